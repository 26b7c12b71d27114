"""What a command asks of a file, and what each kind of file gives back."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

import polars as pl

REPEATS = ("mean", "first", "last", "sum")


@dataclass(frozen=True)
class Conventions:
    """How a file spells what can be read in two ways. None: not known."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Request:
    """The columns to read, by the names that the user gave them. No `channels`: all numbers.

    `shape` says what the table holds. For "paths" the target is a label where there are ids, and
    else one of the channels. For "series" to forecast it is the first channel, and a column that
    was not named cannot cause a refusal. "wide" has a curve on each row. `labels` says whether the
    target holds classes; None leaves that to its cells.
    """

    path: Path
    by: Sequence[str] = ()
    time: Sequence[str] = ()
    channels: Sequence[str] = ()
    target: str | None = None
    missing: Sequence[str] = ()
    header_row: int | None = None
    stated: Conventions = Conventions()
    remembered: Conventions = Conventions()
    timezone: str | None = None
    repeats: str | None = None
    shape: Literal["paths", "series", "wide"] = "paths"
    labels: bool | None = False
    find_time: bool = False
    named_periods: bool = True  # whether 202053, in a column called a week, is a date

    @property
    def target_is_label(self) -> bool:
        return self.shape == "wide" or (self.shape == "paths" and bool(self.by))

    @property
    def wanted(self) -> list[str]:
        return [*self.by, *self.time, *self.channels, *([self.target] if self.target else [])]


class Shortcut(NamedTuple):
    """How a text file's next block may be parsed straight to numbers, going by those before."""

    dtypes: dict[int, type[pl.DataType]]
    null_values: list[str]
    decimal_comma: bool


class Block(NamedTuple):
    """Consecutive rows of every column, as text or already typed."""

    cells: pl.DataFrame
    first_row: int  # as a spreadsheet would number it
    share_read: float


class Source(Protocol):
    """An open file. `header` has a cell per column, empty where the column has no name."""

    header: list[str]
    separator: str | None

    @property
    def encoding(self) -> str | None: ...

    def blocks(self, keys: Collection[int], shortcut: Callable[[], Shortcut]) -> Iterator[Block]:
        """The rows under the header. `keys` are the id and time columns, which keep their text."""
        ...
