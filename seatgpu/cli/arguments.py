"""From the words on the command line to overrides that Hydra's grammar accepts."""

import os
import re
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from seatgpu.model.errors import InputError

_OVERRIDE = re.compile(r"[+~]*([A-Za-z_][\w./@]*)=(.*)", re.DOTALL)
_PATHS = ("tables", "wishes", "table_values", "previous", "plan", "solution", "to", "out")


def quoted(text: str) -> str:
    """Hydra's grammar chokes on brackets, commas and accents, and OmegaConf would expand ``${``."""
    return QuotedString(re.sub(r"(\\*)\$\{", r"\1\1\\${", text), Quote.single).with_quotes()


def to_overrides(words: Sequence[str], multirun: bool) -> list[str]:
    files, overrides = [], []
    for word in words:
        match = None if os.path.exists(word) else _OVERRIDE.fullmatch(word)
        if match and match[1].startswith("hydra"):
            overrides.append(word)
        elif match:
            overrides.append(f"{match[1]}={_value(match[1], match[2], multirun)}")
        elif word.startswith("-") and not os.path.exists(word):
            raise InputError(f"{word} is not an option. Settings are written key=value; see seatgpu --help.")
        else:
            files.append(word)
    return overrides + [f"files=[{','.join(map(quoted, files))}]"] * bool(files)


def _value(key: str, text: str, multirun: bool) -> str:
    if key.startswith("space.") and "," in text and not text.startswith("[") and not multirun:
        return f"[{text}]"
    if not (key in _PATHS or key == "sheet" or key.startswith("columns.")) or text == "null":
        return text
    if key.startswith("columns.") and text.startswith("[") and text.endswith("]"):
        return f"[{','.join(quoted(_bare(item.strip())) for item in text[1:-1].split(','))}]"
    whole = not multirun or key == "out" or os.path.exists(text)
    items = [_bare(item) for item in ([text] if whole else text.split(","))]
    return ",".join(quoted(os.path.expanduser(item) if key in _PATHS else item) for item in items)


def _bare(text: str) -> str:
    """Without the quotes that someone used to Hydra has put around it."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" and not os.path.exists(text) else text
