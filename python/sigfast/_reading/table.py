"""Reading the columns that a command asks for, in one pass over the file."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import polars as pl

from .._messages import UserError, listed, quoted
from .._names import numbered
from .._progress import progress
from .clutter import data_rows, is_row_numbers
from .headings import point_columns
from .ids import IdColumn
from .labels import LabelColumn, holds_labels
from .names import column_names, find_column
from .numbers import NumberColumn, evident_mark, share_of_numbers
from .opening import open_source
from .readings import Names, Readings
from .request import Block, Conventions, Request, Shortcut, Source
from .time_search import find_id, find_time
from .timeline import timeline
from .times import TimeColumn
from .zones import check_zone, zoned


def read_table(request: Request, notes: list[str]) -> Readings:
    """The columns that `request` asks for, in the file's order of rows."""
    if request.timezone is not None:
        check_zone(request.timezone)
    with open_source(request, notes) as source, progress("Reading") as show:
        reader = _Reader(source, request, notes)
        for block in source.blocks(reader.keys, reader.shortcut):
            reader.read(block)
            show(block.share_read)
        return reader.finish()


class _Reader:
    """Hands each block's cells to a reader for each column. Columns are known by their place."""

    def __init__(self, source: Source, request: Request, notes: list[str]) -> None:
        self._source = source
        self._request = request
        self._notes = notes
        self._names = column_names(source.header)
        self._by, self._time, self._channels = (
            {find_column(name, self._names): name.strip() for name in names}
            for names in (request.by, request.time, request.channels)
        )
        self._target = None if request.target is None else find_column(request.target, self._names)
        self.keys = [*self._by, *self._time]
        self._check_roles()

        self._sample: pl.DataFrame | None = None
        self._ids = {place: IdColumn(name) for place, name in self._by.items()}
        self._labels: LabelColumn | None = None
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
        cells, rows = data_rows(block, self._source.header, has_keys=bool(self.keys))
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
            with self._owning_up(place in self._times):
                key.read(cells.to_series(place), rows)
        if self._labels is not None and self._target is not None:
            self._labels.read(cells.to_series(self._target))
        for place, column in list(self._numbers.items()):
            try:
                self._values[place].append(column.read(cells.to_series(place), rows))
            except UserError as error:
                if self._request.shape != "series" or self._channels or place == self._target:
                    raise
                self._notes.append(f"A column could not be read, and was not used: {error}.")
                self._drop(place)

    def finish(self) -> Readings:
        if self._sample is None:
            raise UserError("the file has a header but no rows")
        values = {place: pl.concat(self._values.pop(place)) for place in self._numbers}
        classes = None
        if self._labels is not None and self._target is not None:
            classes, values[self._target] = self._labels.finish(self._notes)
        filled = {place for place, column in values.items() if column.null_count() < len(column)}
        is_wide = self._request.shape == "wide"  # There, short curves leave the last columns empty.
        for place in [*([] if is_wide else self._channels), self._target]:
            if place is not None and place not in filled:
                raise UserError(f"column {quoted(self._names[place])} has no readings")
        channels = list(self._channels) or self._default_channels(filled)
        if self._request.shape == "series" and self._target is not None:
            channels = list(dict.fromkeys([self._target, *channels]))

        ids = [column.finish() for column in self._ids.values()]
        codes = [places for _, places in ids]
        time = offsets = None
        if self._times:
            with self._owning_up(True):
                columns = list(self._times.values())
                stamps = timeline(columns, self._notes, is_one_series=not self._by)
            time, offsets = zoned(*stamps, self._request.timezone, codes)
        elif self._request.timezone or self._request.repeats:
            raise UserError("--timezone and --repeats need --time: name the column of the times")
        return Readings(
            ids=[distinct for distinct, _ in ids],
            codes=codes,
            time=time,
            channels=[values[place] for place in channels],
            target=None if self._target is None else values[self._target],
            names=Names(
                ids=list(self._by.values()),
                time=self._time_name(),
                time_columns=list(self._time.values()),
                channels=[self._numbers[place].name for place in channels],
                target=None if self._target is None else self._name(self._target),
            ),
            conventions=self._conventions(),
            offsets=offsets,
            classes=classes,
            likely_id=find_id(self._others(), self._sample, self.keys) if self._times else None,
        )

    @contextmanager
    def _owning_up(self, is_time: bool) -> Iterator[None]:
        """A refusal of a time that nobody asked for says how to do without it."""
        try:
            yield
        except UserError as error:
            if self._request.time or not is_time:
                raise
            raise UserError(
                f"{error}. If this is not the time, name that with --time, or pass --no-time"
            ) from None

    def _check_roles(self) -> None:
        for place, uses in Counter([*self.keys, *{*self._channels, self._target}]).items():
            if uses > 1 and place is not None:
                raise UserError(
                    f"column {quoted(self._names[place])} can be only one of --by, --time and "
                    "--channels or --target"
                )
        if self._request.target_is_label and self._target in self._channels:
            raise UserError("with --by or --wide, the target cannot also be one of the --channels")

    def _start(self, cells: pl.DataFrame) -> None:
        self._sample = cells.head(2000)
        self._check_unnamed(self._sample)
        request = self._request
        if request.find_time and not self._time:
            self._time = {
                place: self._names[place]
                for place in find_time(self._others(), self._sample, self.keys)
            }
            self.keys += self._time
        if request.shape == "wide" and not self._channels:
            self._channels = {place: self._names[place] for place in point_columns(self._others())}
        for place, name in self._time.items():
            # --missing is about readings: with --missing=0, a clock may still start at 0.
            numbers = self._number_column(name, replace(request, missing=()))
            follows_date = any(not column.is_clock for column in self._times.values())
            self._times[place] = TimeColumn(
                numbers, cells.to_series(place), request, follows_date=follows_date
            )
        named = list(self._channels)
        if self._target is not None:
            if holds_labels(cells.to_series(self._target), request):
                self._labels = LabelColumn(self._name(self._target), request)
            else:
                named.append(self._target)
        if not self._channels:
            self._undecided = {
                p for p in self._others() if self._may_be_channel(p, cells.to_series(p))
            }
        for place in [*named, *self._undecided]:
            self._numbers[place] = self._number_column(self._name(place), request)
            self._values[place] = []

    def _others(self) -> dict[int, str]:
        """The columns that have no part yet."""
        taken = {*self.keys, *self._channels, self._target}
        return {place: name for place, name in enumerate(self._names) if place not in taken}

    def _name(self, place: int) -> str:
        """As the user spelled it."""
        target = self._request.target if place == self._target else None
        return self._channels.get(place) or (target or self._names[place]).strip()

    def _drop(self, place: int) -> None:
        self._undecided.discard(place)
        del self._numbers[place], self._values[place]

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
        return not is_row_numbers(self._names[place], place, cells)

    def _decide(self, place: int, cells: pl.Series) -> None:
        """Keep a default channel if enough of it is numbers that the rest must be mistakes."""
        share = share_of_numbers(cells, self._request)
        if share is not None or cells.dtype.is_nested() or cells.dtype.is_temporal():
            self._undecided.remove(place)
            if (share or 0) < 0.25:
                self._drop(place)

    def _default_channels(self, filled: set[int]) -> list[int]:
        channels = sorted(filled - {self._target} if self._request.target_is_label else filled)
        if not channels:
            raise UserError(
                "found no column of numbers to use as a channel, among "
                f"{', '.join(map(quoted, self._names[:8]))}. Name one with --channels to see why, "
                "or pass --separator or --header-row if these are not the columns"
            )
        used = {*self.keys, *filled}
        unused = [n for p, n in enumerate(self._names) if p not in used and self._source.header[p]]
        if self._request.shape != "series":  # Its channels are not all chosen yet.
            self._notes.append(
                f"Channels: {listed([self._numbers[place].name for place in channels])}."
                + (f" Not used: {listed(unused)}." if unused else "")
            )
        return channels

    def _time_name(self) -> str | None:
        if len(self._time) < 2:
            return next(iter(self._time.values()), None)
        taken = [column.name for column in (self._ids | self._numbers).values()]
        return numbered([*taken, "time"])[-1]

    def _conventions(self) -> Conventions:
        stated = self._request.stated
        marks = Counter(column.mark for column in self._numbers.values() if column.mark)
        return Conventions(
            date_order=next((time.order for time in self._times.values() if time.order), None),
            decimal=stated.decimal or max(marks, key=marks.__getitem__, default=None),
            encoding=self._source.encoding,
            separator=self._source.separator,
            sheet=stated.sheet,
        )
