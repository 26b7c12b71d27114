"""Reading the columns that a command asks for, in one pass over the file."""

import re
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from ..._names import numbered
from ..errors import UserError, listed, quoted
from ..progress import progress
from .ids import IdColumn
from .names import column_names, find_column
from .numbers import NumberColumn, evident_mark, is_not_available, share_of_numbers
from .opening import open_source
from .request import Block, Conventions, Request, Shortcut, Source
from .times import TimeColumn, combine, from_serial_days, unswapped

# What pandas, R and Polars call a column of row numbers.
_ROW_NUMBERS = re.compile(
    r"unnamed: ?\d+(\.\d+)?|__index_level_\d+__|index|level_0|x|\.\.\.1|row ?(names?|nr)?|#", re.I
)


@dataclass
class Readings:
    """A file's columns, in file order. Each series bears the name that the user gave it."""

    ids: list[pl.Series]  # each id column's distinct values, sorted
    codes: list[pl.Series]  # each row's place among them
    time: pl.Series | None
    channels: list[pl.Series]  # null for a missing reading
    target: pl.Series | None
    conventions: Conventions

    def replace_columns(self, change: Callable[[pl.Series], pl.Series]) -> None:
        """Change every column in place, two at a time, so that no second table is ever held."""
        others = [self.time, self.target]
        self.time = self.target = None

        def replace_one(place: tuple[list[Any], int]) -> None:
            columns, index = place
            if columns[index] is not None:
                columns[index] = change(columns[index])

        lists: list[list[Any]] = [self.codes, self.channels, others]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(replace_one, [(c, index) for c in lists for index in range(len(c))]))
        self.time, self.target = others


def read_table(request: Request, notes: list[str]) -> Readings:
    """Without `request.channels`, all the other number columns are channels.

    The target is among them unless the request has ids, which make it a label for a group.
    """
    if len(request.time) > 2:
        raise UserError("--time can be given twice at most: for a date and for a time of day")
    with open_source(request, notes) as source, progress("Reading") as show:
        reader = _Reader(source, request, notes)
        for block in source.blocks(reader.keys, reader.shortcut):
            reader.read(block)
            show(block.share_read)
        return reader.finish()


class _Reader:
    def __init__(self, source: Source, request: Request, notes: list[str]) -> None:
        self._source = source
        self._request = request
        self._notes = notes
        self._names = column_names(source.header)
        self._by, self._time, self._channels = (
            {find_column(name, self._names): name.strip() for name in names}
            for names in (request.by, request.time, request.channels)
        )
        self._target = find_column(request.target, self._names) if request.target else None
        self.keys = [*self._by, *self._time]
        parts = [*self.keys, *{*self._channels, self._target}]
        for place, uses in Counter(parts).items():
            if uses > 1 and place is not None:
                raise UserError(
                    f"column {quoted(self._names[place])} can be only one of --by, --time and "
                    "--channels or --target"
                )
        if request.by and self._target in self._channels:
            raise UserError("with --by, the target cannot also be one of the --channels")

        self._sample: pl.DataFrame | None = None
        self._ids = {place: IdColumn(name) for place, name in self._by.items()}
        self._times: dict[int, TimeColumn] = {}
        self._numbers: dict[int, NumberColumn] = {}
        self._values: dict[int, list[pl.Series]] = {}
        self._undecided: set[int] = set()  # Default channels that have been empty so far.

    def shortcut(self) -> Shortcut:
        columns = self._numbers | {p: t.numbers for p, t in self._times.items() if t.numbers}
        comma = any(column.mark == "," for column in columns.values())
        dtypes: dict[int, type[pl.DataType]] = {
            place: pl.Float64 if column.mark else pl.Int64
            for place, column in columns.items()
            if column.is_plain and column.mark != ("." if comma else ",")
        }
        dtypes |= {place: pl.Categorical for place, ids in self._ids.items() if ids.is_scattered}
        null_values = {value for column in columns.values() for value in column.null_values}
        return Shortcut(dtypes, sorted(null_values), comma)

    def read(self, block: Block) -> None:
        cells, rows = self._without_empty_rows(block)
        if cells.is_empty():
            return
        if not self._time and rows[-1] - rows[0] >= len(rows):
            self._notes.append(
                "Empty rows were skipped. If they stand for missing readings, write NA in them."
            )
        if self._sample is None:
            self._start(cells)
        for place in list(self._undecided):
            self._decide(place, cells.to_series(place))
        for place, key in (self._ids | self._times).items():
            key.read(cells.to_series(place), rows)
        for place, column in self._numbers.items():
            self._values[place].append(column.read(cells.to_series(place), rows))

    def finish(self) -> Readings:
        if self._sample is None:
            raise UserError("the file has a header but no rows")
        values = {p: pl.concat(self._values.pop(p)) for p in self._numbers}
        values = {p: v.alias(self._numbers[p].name) for p, v in values.items()}
        empty = [p for p, v in values.items() if v.null_count() == len(v)]
        for place in empty:
            if place in self._channels or place == self._target:
                raise UserError(f"column {quoted(self._names[place])} has no readings")
        channels = [values[place] for place in self._channels]
        if not channels:
            label = self._target if self._by else None
            channels = [values[p] for p in sorted(values) if p not in empty and p != label]
            self._report_default(channels)

        marks = Counter(column.mark for column in self._numbers.values() if column.mark)
        time = self._finish_time()
        ids = [column.finish() for column in self._ids.values()]
        return Readings(
            ids=[distinct for distinct, _ in ids],
            codes=[codes for _, codes in ids],
            time=time,
            channels=channels,
            target=None if self._target is None else values[self._target],
            conventions=Conventions(
                date_order=next((t.order for t in self._times.values() if t.order), None),
                decimal=self._request.stated.decimal
                or max(marks, key=marks.__getitem__, default=None),
                encoding=self._source.encoding,
                separator=self._source.separator,
                sheet=self._request.stated.sheet,
            ),
        )

    def _start(self, cells: pl.DataFrame) -> None:
        self._sample = cells.head(2000)
        self._check_unnamed(self._sample)
        for place, name in self._time.items():
            # --missing is about readings: with --missing=0, a clock may still start at 0.
            numbers = self._number_column(name, replace(self._request, missing=()))
            follows_date = any(not column.is_clock for column in self._times.values())
            self._times[place] = TimeColumn(
                numbers, cells.to_series(place), self._request, follows_date=follows_date
            )
        named = dict(self._channels)
        if self._target is not None and self._request.target:
            named.setdefault(self._target, self._request.target.strip())
        if not self._channels:
            others = set(range(cells.width)) - {*self.keys, *named}
            self._undecided = {p for p in others if self._may_be_channel(p, cells.to_series(p))}
            named |= {place: self._names[place] for place in self._undecided}
        for place, name in named.items():
            self._numbers[place] = self._number_column(name, self._request)
            self._values[place] = []

    def _check_unnamed(self, sample: pl.DataFrame) -> None:
        """Decimal commas without quotes spill a row's numbers into the empty columns at its end."""
        named = [place for place, name in enumerate(self._source.header) if name.strip()]
        if self._source.separator != "," or self._request.stated.separator or not named:
            return
        for cells in sample[:, named[-1] + 1 :]:
            if cells.str.contains("^[0-9]+$").sum() * 2 > len(cells) and self._file_mark is None:
                raise UserError(
                    "the rows hold more numbers than the header has names, as when decimal commas "
                    "lack quotes. Export the file again, or pass --separator ',' if it is right"
                )

    def _number_column(self, name: str, request: Request) -> NumberColumn:
        return NumberColumn(
            name, request, self._source.separator, lambda: self._file_mark, self._notes
        )

    @cached_property
    def _file_mark(self) -> str | None:
        """The decimal mark of the columns that prove theirs, if they agree."""
        assert self._sample is not None
        marks = {
            evident_mark(cells)
            for cells in self._sample
            if cells.dtype == pl.String and (share_of_numbers(cells, self._request) or 0) > 0.9
        } - {None}
        return marks.pop() if len(marks) == 1 else None

    def _may_be_channel(self, place: int, cells: pl.Series) -> bool:
        if not self._source.header[place].strip():
            return not any(cell.strip() for cell in self._source.header)
        if cells.dtype.is_nested() or not _ROW_NUMBERS.fullmatch(self._names[place]):
            return True
        if self._names[place] == "x":  # R writes X; this is a coordinate.
            return True
        if self._names[place].lower().startswith(("unnamed", "__index")):
            return False
        numbers = cells.cast(pl.Float64, strict=False)
        return not (place == 0 and numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all())

    def _decide(self, place: int, cells: pl.Series) -> None:
        """Keep a default channel if enough of it is numbers that the rest must be mistakes."""
        share = share_of_numbers(cells, self._request)
        if share is not None or cells.dtype.is_nested() or cells.dtype.is_temporal():
            self._undecided.remove(place)
            if (share or 0) < 0.25:
                del self._numbers[place], self._values[place]

    def _report_default(self, channels: list[pl.Series]) -> None:
        if not channels:
            raise UserError(
                "found no column of numbers to use as a channel, among "
                f"{', '.join(map(quoted, self._names[:8]))}. Name one with --channels to see why, "
                "or pass --separator or --header-row if these are not the columns"
            )
        used = {*self.keys, self._target, *(self._numbers.keys() - self._undecided)}
        unused = [n for p, n in enumerate(self._names) if p not in used and self._source.header[p]]
        self._notes.append(
            f"Channels: {listed([channel.name for channel in channels])}."
            + (f" Not used: {listed(unused)}." if unused else "")
        )

    def _finish_time(self) -> pl.Series | None:
        times = [column.finish(self._notes).alias(column.name) for column in self._times.values()]
        if not times:
            return None
        if len(times) == 1:
            time = from_serial_days(times[0], self._notes)
        else:
            taken = [column.name for column in (self._ids | self._numbers).values()]
            time = combine(times).alias(numbered([*taken, "time"])[-1])
        if not self._by and (mended := unswapped(time)) is not None:
            self._notes.append(
                "Day and month were exchanged in the dates up to the 12th, as a spreadsheet of "
                "another country leaves them. They were changed back, which puts the rows in order."
            )
            return mended
        return time

    def _without_empty_rows(self, block: Block) -> tuple[pl.DataFrame, pl.Series]:
        """The block's rows and their numbers, less empty rows, comments and repeated headers."""
        cells = block.cells
        rows = pl.int_range(block.first_row, block.first_row + len(cells), eager=True)
        header = self._source.header
        named = [p for p in range(cells.width) if header[p].strip()] or range(cells.width)
        named = [p for p in named if not self._names[p].startswith(("Unnamed: ", "__index"))]
        dtypes = cells.dtypes
        suspects = pl.int_range(len(cells), eager=True)
        # Typed columns come first: without nulls, they clear every row at once.
        for place in sorted(named, key=lambda place: not dtypes[place].is_numeric()):
            column = cells.to_series(place)
            if column.dtype.is_integer() and not column.has_nulls():
                return cells, rows
            column = column if len(suspects) == len(cells) else column.gather(suspects)
            suspects = suspects.filter(self._is_empty(column, place))
            if suspects.is_empty():
                return cells, rows
        keep = pl.repeat(True, len(cells), eager=True).scatter(suspects, False)
        return (cells.filter(keep), rows.filter(keep)) if named else (cells, rows)

    def _is_empty(self, cells: pl.Series, place: int) -> pl.Series:
        if cells.dtype not in (pl.String, pl.Categorical):
            return cells.is_nan().fill_null(True) if cells.dtype.is_float() else cells.is_null()
        text = cells.cast(pl.String).str.strip_chars(" \t\r\xa0\ufeff\x1a")
        empty = text.is_in(["", self._source.header[place].strip()]).fill_null(True)
        if place == 0:
            empty |= text.str.starts_with("# ").fill_null(False)
        # A row of NA is a row of missing readings, unless its time or id is NA too.
        return empty | is_not_available(text) if self.keys else empty
