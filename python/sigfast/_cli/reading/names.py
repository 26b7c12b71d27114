"""Finding a column by the name that a person typed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from ..._names import numbered
from ..errors import UserError, quoted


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
    for spelling in (str.strip, _without_case_or_spaces, loosely):
        key = spelling(wanted)
        found = [place for place, name in enumerate(names) if key and spelling(name) == key]
        if len(found) == 1:
            return found[0]
        if found:
            options = " or ".join(quoted(names[place]) for place in found)
            raise UserError(f"{quoted(wanted)} could be the column {options}: spell it exactly")

    key = _without_case_or_spaces(wanted)
    folded = {_without_case_or_spaces(name): name for name in names}
    near = get_close_matches(key, folded, n=4)
    holding = (name for name in folded if name.startswith(key) or (len(key) > 2 and key in name))
    near += [name for name in holding if name not in near]
    if near:
        options = " or ".join(quoted(folded[name]) for name in near[:5])
        raise UserError(f"there is no column {quoted(wanted)}. Did you mean {options}?")
    listed = ", ".join(quoted(name) for name in names[:20]) + (", ..." if len(names) > 20 else "")
    raise UserError(f"there is no column {quoted(wanted)}. The columns are {listed}")


def loosely(name: str) -> str:
    """The name as R and databases respell it, so that `NO2(GT)` finds `NO2.GT.` and `no2_gt`."""
    return re.sub(r"[\s_.()\[\]]+", "", _fold(re.sub(r"(?<=\d)[\s_.()\[\]]+(?=\d)", ":", name)))


def _without_case_or_spaces(name: str) -> str:
    return "".join(_fold(name).split())


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
