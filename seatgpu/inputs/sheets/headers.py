"""What a column's header says about it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from seatgpu.inputs.sheets.grid import TITLE_ROWS, Grid
from seatgpu.inputs.sheets.names import key, suggestion
from seatgpu.model.errors import InputError

_WHO = "guest|person|attendee|invitee|name"
_BESIDE = "with|near|next to|together|apart|beside"
_NEAR = f"sit|seat|seated|sitting|{_BESIDE}"
_NOT = r"(?=.*\b(not|dont|doesnt|shouldnt|mustnt|cant|cannot|never|apart|avoid\w*|away|separat\w+)\b)"
_NO_TABLE = r"(?!.*\btables?\b)"

# The first pattern that matches a header's words gives its role.
_PATTERNS = {
    "ignore": r".*\b(e ?mail|phone|mobile|address|street|city|zip|postcode|postal|country|notes?|remarks?"
    r"|comments?|meal|menu|diet\w*|allerg\w+|gifts?|age|title|prefix|suffix|date|sent|song|hotel|deadline)"
    r"\b.*|id|no|nr|number|index",
    "prefers_table": r"(?!.*\b(not|avoid)\b)(.*\b(prefer\w*|favou?rite|wanted|requested|desired) tables?"
    r"|table (prefer\w*|wish\w*|request\w*|choice))\b.*",
    "table": r"((must (sit|be|be seated) )?at |fixed |assigned |pinned (to )?)?table"
    r"( (no|nr|number|name|assignment))?|pin(ned)?",
    "must_not": rf"{_NO_TABLE}((?=.*\b(must|mustnt|cannot|cant|can not|never)\b){_NOT}"
    rf"(?=.*\b({_NEAR}|avoid)\b).*|must not|keep (apart|away).*)",
    "must": rf"{_NO_TABLE}((must|has to|have to|needs? to) .*\b({_NEAR})\b.*|keep (together|with).*)",
    "avoid": rf"{_NO_TABLE}({_NOT}(?=.*\b({_NEAR}|avoid\w*|from)\b).*"
    r"|(dislikes?|enem(y|ies)|conflicts?|feuds?|separate)( with)?( \d+)?)",
    "wish": rf"{_NO_TABLE}(.*\b(sits?|seat|seated|sitting|be) (with|near|next to|beside|by|together)\b.*"
    rf"|(seating )?(wish(es)?|wants?|likes?|prefers?|preferences?|requests?|friends?|{_BESIDE})"
    r"( with)?( \d+)?)",
    "rsvp": r".*\b(rsvp\w*|attending|attendance|coming)\b.*"
    r"|response|reply|replied|status|confirmed|accepted|attends?|declined|regrets|zusage",
    "count": r"(party|group|household) size"
    r"|(number|no|num|total) (of |in )?(guests|people|party|seats|persons)( in party)?"
    r"|(guest|head) ?count|seats( needed)?|size|pax|count|(number of |no of )?adults",
    "first": rf"(({_WHO}) )?(first|given|christian) ?(names?)?|forename|vorname|prénom|voornaam",
    "last": rf"(({_WHO}) )?((last|family) ?name|surname|last)|nachname|apellidos?|achternaam",
    "name": rf"(({_WHO})s? )?(full ?)?(({_WHO})s?)( s)?|who|people|gast|gäste|naam",
    "party": r"(party|household|couple|invitation)( (name|id|no|nr|number))?",
    "group": r"(social |friend )?"
    r"(groups?|circles?|tags?|category|categories|family|relation(ship)?( to .*)?)( name)?( \d+)?",
    "score": r"scores?|weight|affinity|value|strength|rating|points",
    "rule": r"rule|type|kind|constraint",
}
_COMPANION = re.compile(
    r"(?P<who>(partner|spouse|plus (one|1)|companion|(additional|extra) guests?|child|children|kids?)( \d+)?"
    rf"|({_WHO}) (\d+|a|b))s?( (?P<what>.*))?"
)
ROLES = ("name", "first", "last", "companion", "count", "party", "group", "table", "prefers_table", "must",
         "must_not", "wish", "avoid", "rsvp", "guest_a", "guest_b", "score", "rule", "ignore")  # fmt: skip
NAMING = ("name", "first", "last")
RELATIONS = ("wish", "avoid", "must", "must_not")


class Column(NamedTuple):
    role: str | None
    person: str = ""  # in a household's row, whose column it is; "" for the row's own guest


def words(header: str) -> str:
    header = unicodedata.normalize("NFKC", header)
    header = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", re.sub(r"['’]s\b|\(s\)", "", header))
    return " ".join(re.findall(r"[^\W_]+", re.sub("['’]", "", header.replace("+", " plus ")).casefold()))


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(r"(grand |sub ?)?totals?( guests| people| attending)?( \d+)?|sum", words(cell)))


@lru_cache(4096)
def classify(header: str) -> Column:
    if len(header) > 100:
        return Column(None)
    text = words(header)
    if (companion := _COMPANION.fullmatch(text)) or (
        companion := re.fullmatch(r"(?P<what>(first|last) name) (?P<who>\d+)", text)
    ):
        what = companion["what"] or "name"
        role = "name" if what in ("allowed", "invited") else classify(what).role
        first = re.fullmatch(rf"(({_WHO}) )?(1|a)", companion["who"])
        return Column(
            role if role in (*NAMING, "rsvp", "ignore") else None, "" if first else companion["who"]
        )
    for form in (text, words(re.sub(r"\(.*\)", "", header)), words(header.casefold())):
        for role, pattern in _PATTERNS.items():
            if re.fullmatch(pattern, form):
                return Column(role)
    return Column(None)


def classify_row(row: Sequence[str], mapping: Mapping[str, str | Sequence[str]]) -> list[Column]:
    """The role of each header. A role in the user's mapping goes to the headers named there alone."""
    chosen = {key(header): role for role, headers in mapping.items() for header in _several(headers)}
    overruled = set(mapping) | (
        set(NAMING) if "name" in mapping else {"name"} if "first" in mapping else set()
    )
    columns = []
    for cell in row:
        role, guess = chosen.get(key(cell)), classify(cell)
        if role:
            columns.append(Column("name", cell) if role == "companion" else Column(role))
        else:
            columns.append(Column("ignore") if guess.role in overruled and not guess.person else guess)
    return columns


def _several(headers: str | Sequence[str]) -> list[str]:
    return [headers] if isinstance(headers, str) else list(map(str, headers))


def find_header(grid: Grid, mapping: Mapping[str, str | Sequence[str]]) -> int | None:
    """The first row that names a column of guests, unless it is a title above such a row."""
    found = []
    for r, row in enumerate(grid.rows[:TITLE_ROWS]):
        columns = classify_row(row, mapping)
        if any(column.role in (*NAMING, "guest_a") for column in columns):
            found.append((r, sum(column.role is not None for column in columns), sum(map(bool, row))))
    if not found:
        return None
    first, known, filled = found[0]
    later = [
        r
        for r, more, cells in found[1:]
        if known == 1 and cells > filled and (more > 1 or filled == 1) and r <= first + 5
    ]
    return later[0] if later else first


def require_mapped(grid: Grid, mapping: Mapping[str, str | Sequence[str]]) -> None:
    """Refuse a mapping that names a column which the file does not have."""
    top = [cell for row in grid.rows[:TITLE_ROWS] for cell in row]
    for role, headers in mapping.items():
        for header in _several(headers):
            if key(header) not in map(key, top):
                raise InputError(
                    f'{grid.source}: no column is called "{header}". '
                    f"Correct columns.{role}.{suggestion(header, top)}"
                )
