"""Where the table is among a file's rows: under titles, a header and units, above any totals."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

from .._messages import UserError, count, quoted
from .names import loosely
from .numbers import NOT_AVAILABLE
from .request import Request

Row: TypeAlias = Sequence[str]

HEAD_ROWS = 400
TAIL_ROWS = 200

_VALUE = re.compile(
    r"[-+−(]?[.,]?\d(?:[\d.,:/'’ \xa0\u202f+-]|(?<=\d)[et][-+]?\d)*(?:\)| ?[ap]m| UTC|(?<=\d)Z)?"
    r"|\d\d?[ -][a-z]{3,9}[ -]\d\d.*|[a-z]{3,9} \d\d?,? \d{4}.*",
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%µ].*|\w{1,4}/\w{1,3}\^?\d?|deg.*|pp[mb]|[hk]?pa|m?bar|[mkc]?[gmsvw]|[-1]",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|mean|average|avg|median"
    r"|min|max|minimum|maximum|count|std|stdev)\W*",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    header: list[str]  # empty cells where the file has no header
    start: int  # how many rows come before the data


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return _VALUE.fullmatch(cell.strip()) is not None


def usual_width(rows: Sequence[Row]) -> int:
    """How many cells most of the later rows have."""
    widths = Counter(len(row) for row in _body(rows))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def find_layout(rows: Sequence[Row], request: Request, notes: list[str]) -> Layout:
    if not any(map(_filled, rows)):
        raise UserError("the file is empty")
    if (request.header_row or 0) > len(rows):
        raise UserError(f"--header-row {request.header_row} is past the end of the file")
    place = find_header(rows, request)
    if place is None:
        start = next((i for i, row in enumerate(rows) if any(map(is_value, row))), 0)
        notes.append("The file has no header, so its columns are called 'column 1', and so on.")
        return Layout([""] * usual_width(rows), start)

    header = list(rows[place])
    if header and header[0].startswith("# "):  # As numpy.savetxt writes it.
        header[0] = header[0][2:]
    elif header[:1] == ["#"] and len(header) > usual_width(rows):
        del header[0]
    if request.header_row is None and any(map(_filled, rows[:place])):
        notes.append(f"Row {place + 1} was taken as the header; --header-row sets another.")
    start = place + 1
    body = _body(rows[start:])
    for row in rows[start : start + 3]:
        if _filled(row):
            if not _is_caption(row, body):
                break
            notes.append(f"Row {start + 1} was skipped as a row of units or captions.")
        start += 1
    return Layout(header, start)


def find_header(rows: Sequence[Row], request: Request) -> int | None:
    """The header's position: the fullest row of labels just above the columns of values."""
    if request.header_row is not None:
        return request.header_row - 1 if 0 < request.header_row <= len(rows) else None
    body = _body(rows)
    columns = _value_columns(body)
    if keys := {loosely(name) for name in request.wanted}:
        named = (i for i, row in enumerate(rows) if keys <= {loosely(cell) for cell in row})
        place = next(named, None)
        # One name alone may be a word in the export's details: "Sensor, T".
        if place is not None and (len(keys) > 1 or _filled(rows[place]) > max(2, len(columns))):
            return place
        # Where the headings are numbers, only the names show the header: so most must do.
        cells = (keys.intersection(map(loosely, row)) for row in rows[:20])
        for place, found in enumerate(cells if len(keys) > 3 else ()):
            if len(found) * 2 > len(keys):
                return place
    filled = [i for i, row in enumerate(rows) if _filled(row)]
    if not columns:
        return max(filled[:20], key=lambda i: _filled(rows[i]), default=None)

    def is_label_row(row: Row) -> bool:
        cells = [_cell(row, column) for column in columns]
        return sum(map(_is_text, cells)) * 2 >= len(cells) and _filled(row) >= min(2, len(cells))

    def is_data(row: Row) -> bool:
        values = sum(is_value(_cell(row, column)) for column in columns)
        return values * 2 > len(columns) or (values > 0 and not any(map(_is_text, row)))

    # Export details can look like data ("Interval, 60"), but not for five rows on end.
    runs = (k for k in range(len(filled)) if all(is_data(rows[i]) for i in filled[k : k + 5]))
    above = filled[: next(runs, len(filled))]
    labels = [i for i in above if is_label_row(rows[i]) and not _is_like(rows[i], body)]
    if not labels:
        # A header that is mostly numbers, such as wavelengths, has a label or counts evenly.
        odd = (i for i in filled[: len(above) + 1] if _span(rows[i]) >= len(columns))
        headers = (
            i for i in odd if _is_numbered(rows[i], body) or _has_label(rows[i], columns, body)
        )
        return next(headers, None)

    def merit(i: int) -> tuple[bool, int, bool, bool, int]:
        row = rows[i]
        apart = not any(map(_filled, rows[i + 1 : i + 2])) or row[0].startswith("#")
        named = {cell for cell in row[: usual_width(body)] if _is_text(cell)}
        return not _is_units(row), len(named), not apart, not any(map(is_value, row)), -i

    return max(labels, key=merit)


def footer_rows(rows: Sequence[Row], notes: list[str]) -> int:
    """How many of the last rows are not data: empty ones, totals and remarks."""
    body = [row for row in rows if _filled(row)]
    body = body[: max(len(body) - 10, len(body) // 2)]
    columns = _value_columns(body)
    if not columns:
        return 0
    footer = []
    for row in reversed(rows):
        first = next((place for place, cell in enumerate(row) if cell.strip()), None)
        if first is not None:
            cell = row[first].strip()
            alone = _filled(row) == 1 and _is_text(cell)
            out_of_place = len(row) == 1 or (first == 0 and 0 in columns)
            remark = alone and len(body[-1]) > 1 and out_of_place
            is_id = sum(_cell(other, first).strip() == cell for other in rows) > 1
            if is_id or not (remark or _SUMMARY.fullmatch(cell) or cell == "```"):
                break
        footer.append(row)
    if skipped := [" ".join(filter(None, row)).strip() for row in footer if _filled(row)]:
        notes.append(
            f"{count(len(skipped), 'row')} of totals or remarks under the table "
            f"{'was' if len(skipped) == 1 else 'were'} skipped, from {quoted(skipped[-1])}."
        )
    return len(footer)


def has_row_names(header: Row, rows: Sequence[Row], *, quoted: bool, commas: bool) -> bool:
    """Whether each row starts with a name that the header has no cell for, as R writes them.

    R puts them in quotes unless told not to. Bare ones must be whole numbers, and between `commas`
    the extra cell must not be one that a decimal comma could have made.
    """
    rows = [row for row in rows if _filled(row)]
    longer = [row for row in rows if len(row) == len(header) + 1]
    names = [row[0] for row in longer]
    if len(longer) * 2 <= len(rows) or len(set(names)) < len(names):
        return False
    if not any(row[-1].strip() for row in longer):
        return False  # The rows merely end in a separator.
    if quoted or names == [str(k) for k in range(1, len(names) + 1)]:
        return True
    points = any(re.fullmatch(r"-?\d+\.\d+", cell) for row in longer for cell in row)
    return all(map(str.isdigit, names)) and (points or not commas)


def _is_numbered(row: Row, body: Sequence[Row]) -> bool:
    """Whether it is a header of numbers: 0, 1, 2 as in pandas, or years or wavelengths."""
    cells = [cell.strip() for cell in row if cell.strip()]
    others = [other for other in body[:20] if other is not row]
    is_indexed = not row[0].strip() and all(other[0].strip() for other in others)
    if cells == [str(k) for k in range(len(cells))]:
        return len(cells) > 1 or (is_indexed and len(row) == 2)
    if not (steps := _axis_steps(row)):
        return False
    return is_indexed or (len(steps) == 1 and all(len(_axis_steps(o)) != 1 for o in others))


def _axis_steps(row: Row) -> set[float]:
    """The steps between a row's numbers, if there are eight or more and they rise or fall."""
    numbers = [float(cell) for cell in row if _PLAIN_NUMBER.fullmatch(cell.strip())]
    steps = {round(after - before, 6) for before, after in pairwise(numbers)}
    return steps if len(numbers) > 7 and (min(steps) > 0 or max(steps) < 0) else set()


def _is_caption(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row under the header describes the columns, rather than holding readings."""
    columns = _value_columns(body)
    cells = [_cell(row, column).strip() for column in columns]
    if not columns or any(map(is_value, row)) or _is_like(row, body):
        return False
    words = {cell for cell in cells if _is_text(cell)}
    return len(words) > 1 or _is_units(row)


def _is_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    # A single letter is more often a column's name than a unit.
    units = [
        cell for cell in cells if _UNIT.fullmatch(cell) and not (cell.isalpha() and not cell[1:])
    ]
    return len(units) * 2 >= len(cells) and not any(re.match(r"\w.*[ (\[_]", u) for u in units)


def _is_like(row: Row, body: Sequence[Row]) -> bool:
    """Whether the row shares an id or a label with rows that hold values."""
    data = [other for other in body if other is not row and any(map(is_value, other))]
    texts = ((place, cell) for place, cell in enumerate(row) if _is_text(cell))
    return any(_cell(other, place) == cell for place, cell in islice(texts, 20) for other in data)


def _has_label(row: Row, columns: Sequence[int], body: Sequence[Row]) -> bool:
    return any(_is_text(_cell(row, column)) for column in columns) and not _is_like(row, body)


def _body(rows: Sequence[Row]) -> list[Row]:
    """Rows that are surely under the header: the later ones."""
    filled = [row for row in rows if _filled(row)]
    if len(filled) > 12:
        return filled[min(len(filled) // 2, HEAD_ROWS // 2) :]
    return filled[1:] or filled


def _value_columns(body: Sequence[Row]) -> list[int]:
    values = Counter(i for row in body[:50] for i, cell in enumerate(row) if is_value(cell))
    texts = Counter(i for row in body[:50] for i, cell in enumerate(row) if _is_text(cell))
    return sorted(column for column in values if values[column] >= texts[column])


def _is_text(cell: str) -> bool:
    return cell.strip().casefold() not in NOT_AVAILABLE and not is_value(cell)


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _span(row: Row) -> int:
    """The filled cells, and the empty one that pandas puts above its index."""
    return _filled(row) + (not row[0].strip())


def _filled(row: Row) -> int:
    return sum(1 for cell in row if cell.strip())
