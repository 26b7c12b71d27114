"""The columns of a file that holds a curve on each row, as spectra are saved."""

import re
from collections import defaultdict

_NUMBERED = re.compile(r"(.*?)((?<![^\s(])-)?(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)(\D*(?:-1\W?)?)")


def point_columns(names: dict[int, str]) -> list[int]:
    """The places of the columns whose headings are numbers, in the order of those.

    The numbers may share a prefix or a unit, as in `X1100` or `1100 nm`: the largest such family
    is taken. Numbers that fall all the way, as wavenumbers do, stay so. Fewer than three are
    no curve.
    """
    families: defaultdict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for place, name in names.items():
        if match := _NUMBERED.fullmatch(name):
            prefix, sign, digits, unit = match.groups("")
            families[prefix, unit][place] = float(sign + digits.replace(",", "."))
    numbers = max(families.values(), key=len, default={})
    if len(numbers) < 3:
        return []
    rising = sorted(numbers, key=numbers.__getitem__)
    return list(numbers) if rising[::-1] == list(numbers) else rising
