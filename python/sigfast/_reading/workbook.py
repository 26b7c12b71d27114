"""A sheet of an Excel or OpenDocument workbook."""

import zlib
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import Any
from zipfile import BadZipFile

import fastexcel
import polars as pl

from .._messages import UserError, listed, quoted
from .layout import HEAD_ROWS, TAIL_ROWS, find_header, find_layout, footer_rows, is_value
from .names import column_names, find_column, loosely
from .numbers import evident_mark, is_not_available
from .repairs import with_errors_known, with_times_mended
from .request import Block, Request, Shortcut

_DAMAGE = (fastexcel.FastExcelError, BadZipFile, zlib.error, EOFError, RuntimeError)
_NEAR_AN_EPOCH = r"^(1899|190[0-9])-[0-9]{2}-[0-9]{2} "


class Workbook:
    separator: str | None = None
    encoding: str | None = None

    def __init__(self, content: bytes, request: Request, notes: list[str]) -> None:
        self._request = request
        try:
            text = self._open(with_times_mended(content), notes)
            numbers = self._load(self._sheet, dtypes="float").to_polars()
            # Only a true number cell converts to a boolean. Text such as "1.360" does not.
            typed = self._load(self._sheet, dtypes="boolean").to_polars()
        except _DAMAGE:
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
        ids = {find_column(name, column_names(self.header)) for name in self._request.by}
        columns = [
            text if place in ids else self._typed(place, text)
            for place, text in enumerate(self._text)
        ]
        yield Block(pl.DataFrame(columns), self._start + 1, 1.0)

    def _typed(self, place: int, text: pl.Series) -> pl.Series:
        if (spans := self._as_durations(place, text)) is None:
            numbers = self._numbers.to_series(place)
            return _with_all_digits(text, numbers, self._request.stated.decimal)
        if (spans.is_not_null() | is_not_available(text)).all():
            return spans
        return _as_clock(spans).zip_with(spans.is_not_null(), text).alias(text.name)

    def _as_durations(self, place: int, text: pl.Series) -> pl.Series | None:
        """A column's durations or times of day, whose text is a date just after the epoch."""
        early = text.str.contains(_NEAR_AN_EPOCH).fill_null(False)
        if not early.any():
            return None
        spans = pl.select(pl.when(early).then(self._durations.to_series(place))).to_series()
        if spans.null_count() == len(spans):
            return None
        if (spans.dt.total_hours() < 24).any():  # The first day of the count is nobody's date.
            return spans
        row = self._start + spans.is_not_null().arg_true()[0]
        cell = self._load(self._sheet, skip_rows=row, n_rows=1, dtypes=None, use_columns=[place])
        return spans if cell.selected_columns[0].dtype == "duration" else None

    @cached_property
    def _durations(self) -> pl.DataFrame:
        cells = self._load(self._sheet, dtypes="duration").to_polars()
        return cells.slice(self._start, len(self._text))

    def _open(self, content: bytes, notes: list[str]) -> pl.DataFrame:
        self._book = fastexcel.read_excel(content)
        try:
            self._sheet, text = self._choose_sheet(notes)
        except fastexcel.CalamineError:
            if (mended := with_errors_known(content)) is content:
                raise
            self._book = fastexcel.read_excel(mended)
            self._sheet, text = self._choose_sheet(notes)
        return text

    def _choose_sheet(self, notes: list[str]) -> tuple[str, pl.DataFrame]:
        names, request = self._book.sheet_names, self._request
        sheet = request.stated.sheet
        if sheet is None and request.remembered.sheet in names:
            sheet = request.remembered.sheet
        if sheet is not None:
            for name in names:
                if name.strip().casefold() == sheet.strip().casefold():
                    return name, self._load(name).to_polars()
            options = listed(map(quoted, names))
            raise UserError(f"there is no sheet {quoted(sheet)}. The sheets are {options}")

        sheets, merits = {}, {}
        for name in names:
            # Only a macro can show a "very hidden" sheet, so it is never the one that is meant.
            if (loaded := self._load(name)).visible != "veryhidden":
                sheets[name] = loaded.to_polars()
                merits[name] = _merit(sheets[name], request, is_shown=loaded.visible == "visible")
        if not sheets:
            raise UserError("the workbook shows no sheet: name a hidden one with --sheet")
        best = [name for name in sheets if merits[name] == max(merits.values())]
        has_values, _, is_shown, _ = merits[best[0]]
        if len(best) > 1 and has_values:
            options = listed(map(quoted, best))
            raise UserError(f"the sheets {options} each hold a table: choose one with --sheet")
        if len(names) > 1:
            kind = "sheet" if is_shown else "hidden sheet"
            notes.append(f"Read the {kind} {quoted(best[0])}; --sheet chooses another.")
        return best[0], sheets[best[0]]

    def _load(self, name: str, **options: Any) -> fastexcel.ExcelSheet:
        options = {"header_row": None, "skip_rows": 0, "dtypes": "string"} | options
        sheet: fastexcel.ExcelSheet = self._book.load_sheet(name, schema_sample_rows=1, **options)
        return sheet


def _merit(cells: pl.DataFrame, request: Request, *, is_shown: bool) -> tuple[int, int, int, int]:
    """Whether a sheet holds values, how many of the columns asked for, and more than a few rows."""
    rows = _rows(cells.head(HEAD_ROWS))
    place = find_header(rows, request)
    header = set() if place is None else {loosely(cell) for cell in rows[place]}
    with_values = sum(any(map(is_value, row)) for row in rows)
    named = sum(loosely(name) in header for name in request.wanted)
    return with_values > 1, named, is_shown, with_values > 9


def _with_all_digits(text: pl.Series, numbers: pl.Series, stated_mark: str | None) -> pl.Series:
    """A column's numbers, as typed cells where it holds nothing else. Its text is rounded."""
    is_number = text.cast(pl.Float64, strict=False).is_not_null() & numbers.is_not_null()
    if (is_number | is_not_available(text)).all():
        numbers = numbers.set(~is_number, None)
        is_whole = ((numbers % 1 == 0) & (numbers.abs() < 2.0**63)).all()
        return numbers.cast(pl.Int64) if is_whole else numbers
    # An exponent keeps 1.234 from being taken for thousands among cells that are text.
    spelled = numbers.cast(pl.String).str.replace(r"^(.*\.[0-9]{3})$", "${1}e0")
    mark = evident_mark(text.filter(~is_number)) or stated_mark or "."
    spelled = spelled.str.strip_suffix(".0").str.replace(".", mark, literal=True)
    return spelled.zip_with(is_number, text)


def _as_clock(spans: pl.Series) -> pl.Series:
    """Durations as a stopwatch shows them, to stand among cells that were typed as text."""
    size = pl.first().abs()
    within_hour = (pl.datetime(2000, 1, 1) + size).dt.to_string("%M:%S%.f")
    sign = pl.when(pl.first() < size).then(pl.lit("-")).otherwise(pl.lit(""))
    clock = pl.format("{}{}:{}", sign, size.dt.total_hours(), within_hour)
    return spans.to_frame().select(clock).to_series()


def _rows(cells: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in cells.iter_rows()]
