"""Who is coming. Someone who has not answered keeps a seat."""

import re

from seatgpu.inputs.sheets.grid import Grid
from seatgpu.inputs.sheets.headers import words
from seatgpu.model.errors import InputError

_YES = {"yes", "y", "true", "x", "✓", "✔", "✔️", "✅", "☑", "ja", "oui", "si", "sí"}
_NO = {"no", "n", "false", "✗", "✘", "❌", "nein", "non"}
_OPEN = (
    r"(no|awaiting) (response|reply|answer|rsvp)( yet)?|not (yet )?(sure|responded|replied|answered"
    r"|confirmed)( yet)?|not yet"
    r"|pending|maybe|tentative|invited|unknown|unsure|waiting|awaiting|undecided|probably|likely|sent"
)
_DECLINED = (
    r".*\b(declin\w+|regret\w*|cancel\w+|unable|absent|(not|cannot|cant|wont) (be )?(attend\w*|com\w+|going"
    r"|make it|invited|there))\b.*|no\b.*|0"
)
_ACCEPTED = r"(?!.*\bnot\b).*\b(yes|attend\w*|accept\w*|confirm\w*|coming|going|will be there)\b.*|[1-9]\d?"


def yes_or_no(cell: str) -> bool | None:
    text = cell.casefold()
    return True if text in _YES else False if text in _NO else None


def is_coming(grid: Grid, r: int, c: int) -> bool:
    cell = grid.rows[r][c]
    if (answer := yes_or_no(words(cell) or cell)) is not None:
        return answer != bool(re.search(r"declin|regret|\bnot (attend|com)", words(grid.rows[0][c])))
    for pattern, coming in ((_OPEN, True), (_DECLINED, False), (_ACCEPTED, True)):
        if not cell or re.fullmatch(pattern, words(cell.casefold()[:200])):
            return coming
    raise InputError(
        f'{grid.place(r, c)}: it is unclear whether "{cell}" means coming. Write yes, no or pending, '
        f'or use columns.ignore="{grid.rows[0][c]}".'
    )


def holds_replies(grid: Grid, c: int) -> bool:
    """Whether a column's cells are RSVPs, whatever its header. Exports head it with the event's name."""
    cells = {words(row[c].casefold()[:200]) for row in grid.rows[1:] if row[c]}
    return any(re.search("attending|declin|regret", cell) for cell in cells) and all(
        len(cell) < 25 and re.fullmatch(f"{_OPEN}|{_DECLINED}|{_ACCEPTED}", cell) for cell in cells
    )


def choose_column(grid: Grid, found: list[int]) -> list[int]:
    """Of several RSVP columns, the one for the meal; ask if those that are left disagree."""
    headers = {c: words(grid.rows[0][c]) for c in found}
    meal = [
        c
        for c in found
        if re.search("dinner|reception|banquet", headers[c])
        and not re.search("rehearsal|welcome", headers[c])
    ]
    first, *others = meal or found
    for c in others:
        if any(is_coming(grid, r, c) != is_coming(grid, r, first) for r in range(1, len(grid.rows))):
            raise InputError(
                f'{grid.place(0)}: "{grid.rows[0][first]}" and "{grid.rows[0][c]}" disagree on '
                "who is coming. "
                f'Choose one, as in columns.rsvp="{grid.rows[0][first]}".'
            )
    return [first]
