"""Finding a column by the name that a person typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from .._messages import UserError, listed, quoted
from .._names import folded, near_names, numbered

_PUNCTUATION = r"[\s_.()\[\]]+"
_NUMBER = re.compile(r"-?\d{1,15}([.,]\d+)?([eE][+-]?\d\d?)?")


def column_names(header: Sequence[str]) -> list[str]:
    """A unique name per column: `column 3` for one without, `T#1` and `T#2` for namesakes."""
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in header]
    names = [name or f"column {place}" for place, name in enumerate(names, 1)]
    uses = Counter(names)
    seen: Counter[str] = Counter()
    for place, name in enumerate(names):
        if uses[name] > 1:
            seen[name] += 1
            names[place] = f"{name}#{seen[name]}"
    return numbered(names)


def find_column(wanted: str, names: Sequence[str]) -> int:
    """The position of the one column that `wanted` names, by the strictest match that finds any."""
    for spelling in (str.strip, folded, loosely):
        key = spelling(wanted)
        found = [place for place, name in enumerate(names) if key and spelling(name) == key]
        if len(found) == 1:
            return found[0]
        if found:
            options = " or ".join(quoted(names[place]) for place in found)
            raise UserError(f"{quoted(wanted)} could be the column {options}: spell it exactly")

    if near := near_names(wanted, names):
        options = " or ".join(map(quoted, near))
        raise UserError(f"there is no column {quoted(wanted)}. Did you mean {options}?")
    options = listed(map(quoted, names))
    raise UserError(f"there is no column {quoted(wanted)}. The columns are {options}")


def loosely(name: str) -> str:
    """The name as R and databases respell it, so that `NO2(GT)` finds `NO2.GT.` and `no2_gt`."""
    if _NUMBER.fullmatch(name.strip()):  # A spreadsheet respells a heading that is a number.
        return repr(float(name.replace(",", ".")))
    # Digits stay apart, or `PM2.5` would find `PM25`.
    name = re.sub(rf"(?<=\d){_PUNCTUATION}(?=\d)", ":", name)
    return re.sub(_PUNCTUATION, "", folded(name))
