"""A sheet of an Excel or OpenDocument workbook."""

from collections.abc import Callable, Collection, Iterator
from typing import Literal

import fastexcel
import polars as pl

from .._messages import UserError, listed, quoted
from .layout import HEAD_ROWS, TAIL_ROWS, find_header, find_layout, footer_rows, is_value
from .names import loosely
from .numbers import evident_mark, is_not_available
from .request import Block, Request, Shortcut


class Workbook:
    separator: str | None = None
    encoding: str | None = None

    def __init__(self, content: bytes, request: Request, notes: list[str]) -> None:
        try:
            self._book = fastexcel.read_excel(content)
            self._sheet, text = self._choose_sheet(request, notes)
            numbers = self._load(self._sheet, "float")
            # Only a true number cell converts to a boolean. Text such as "1.360" does not.
            typed = self._load(self._sheet, "boolean")
        except fastexcel.FastExcelError:
            raise UserError(
                "this is a damaged or locked workbook, or an archive of another kind: "
                "unpack it, or save the table again as xlsx or CSV"
            ) from None
        head = _rows(text.head(HEAD_ROWS + (request.header_row or 0)))
        self.header, self._start = find_layout(head, request, notes)
        length = len(text) - self._start
        length -= footer_rows(_rows(text[self._start :].tail(TAIL_ROWS)), notes)
        self._text = text.slice(self._start, length)
        pairs = zip(numbers, typed, strict=True)
        numbers = pl.DataFrame([values.set(truth.is_null(), None) for values, truth in pairs])
        self._numbers = numbers.slice(self._start, length)

    def blocks(self, keys: Collection[int], shortcut: Callable[[], Shortcut]) -> Iterator[Block]:
        columns = [
            text if place in keys else _with_all_digits(text, numbers)
            for place, (text, numbers) in enumerate(zip(self._text, self._numbers, strict=True))
        ]
        yield Block(pl.DataFrame(columns), self._start + 1, 1.0)

    def _choose_sheet(self, request: Request, notes: list[str]) -> tuple[str, pl.DataFrame]:
        names = self._book.sheet_names
        sheet = request.stated.sheet
        if sheet is None and request.remembered.sheet in names:
            sheet = request.remembered.sheet
        if sheet is not None:
            for name in names:
                if name.strip().casefold() == sheet.strip().casefold():
                    return name, self._load(name, "string")
            options = listed(map(quoted, names))
            raise UserError(f"there is no sheet {quoted(sheet)}. The sheets are {options}")

        sheets = {name: self._load(name, "string") for name in names}
        merits = {name: _merit(cells, request) for name, cells in sheets.items()}
        best = [name for name in names if merits[name] == max(merits.values())]
        if len(best) > 1 and merits[best[0]][0]:
            options = listed(map(quoted, best))
            raise UserError(f"the sheets {options} each hold a table: choose one with --sheet")
        if len(names) > 1:
            notes.append(f"Read the sheet {quoted(best[0])}; --sheet chooses another.")
        return best[0], sheets[best[0]]

    def _load(self, name: str, dtype: Literal["string", "float", "boolean"]) -> pl.DataFrame:
        return self._book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()


def _merit(cells: pl.DataFrame, request: Request) -> tuple[bool, int, bool]:
    """Whether a sheet holds values, how many of the columns asked for, and more than a few rows."""
    rows = _rows(cells.head(HEAD_ROWS))
    place = find_header(rows, request)
    header = set() if place is None else {loosely(cell) for cell in rows[place]}
    with_values = sum(any(map(is_value, row)) for row in rows)
    return with_values > 1, sum(loosely(name) in header for name in request.wanted), with_values > 9


def _with_all_digits(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """A column's numbers, as typed cells where it holds nothing else. Its text is rounded."""
    is_number = text.cast(pl.Float64, strict=False).is_not_null() & numbers.is_not_null()
    if (is_number | is_not_available(text)).all():
        return numbers.set(~is_number, None)
    # An exponent keeps 1.234 from being taken for thousands among cells that are text.
    spelled = numbers.cast(pl.String).str.replace(r"^(.*\.[0-9]{3})$", "${1}e0")
    mark = evident_mark(text.filter(~is_number)) or "."
    spelled = spelled.str.strip_suffix(".0").str.replace(".", mark, literal=True)
    return spelled.zip_with(is_number, text)


def _rows(cells: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in cells.iter_rows()]
