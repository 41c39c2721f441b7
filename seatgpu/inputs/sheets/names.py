"""How names are compared."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_NOTHING = {
    "",
    "-",
    "--",
    "—",
    "–",
    "n/a",
    "none",
    "nobody",
    "noone",
    "null",
    "#n/a",
    "tbd",
    "tbc",
    "?",
    "unassigned",
}
MOST_COMPARISONS = 200_000  # of names, for the suggestions in all of a file's warnings
_MARKS = str.maketrans("’‘`´‐‑–", "''''---")


def key(name: str) -> str:
    """Equal for names that differ only in case, spacing, Unicode form or the shape of an apostrophe."""
    folded = unicodedata.normalize("NFKC", name.translate(_MARKS)).casefold()
    return "".join(unicodedata.normalize("NFC", folded).replace("i\u0307", "i").split())


def is_nothing(cell: str) -> bool:
    """Whether a cell says, in so many words, that it is empty."""
    return key(cell) in _NOTHING


def parts(cell: str) -> list[str]:
    """The entries of a cell that lists several."""
    return [part.strip() for part in re.split(r"[,;\n|、，]", cell) if not is_nothing(part)]


def suggestion(name: str, known: Iterable[str]) -> str:
    by_key = {key(other): other for other in known}
    close = difflib.get_close_matches(key(name), by_key, 1, 0.72)
    return f' Did you mean "{by_key[close[0]]}"?' if close else ""
