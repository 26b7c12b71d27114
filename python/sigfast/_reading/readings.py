"""The columns that were read, and what they are called."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import polars as pl

from .request import Conventions


@dataclass(frozen=True)
class Names:
    """What the user calls each column.

    No series bears these names, since Polars would take one such as `^t$` or `*` for a pattern.
    """

    ids: list[str]
    time: str | None
    time_columns: list[str]
    channels: list[str]
    target: str | None


@dataclass
class Readings:
    """A file's columns, in file order."""

    ids: list[pl.Series]  # each id column's distinct values, sorted
    codes: list[pl.Series]  # each row's place among them
    time: pl.Series | None
    channels: list[pl.Series]  # null for a missing reading
    target: pl.Series | None
    names: Names
    conventions: Conventions
    offsets: pl.Series | None = None  # from UTC, in minutes, where the file gives them
    classes: list[str] | None = None  # of a target of text, which then holds places among them
    likely_id: str | None = None  # an unused column that would tell repeated times apart

    def replace_columns(self, change: Callable[[pl.Series], pl.Series]) -> None:
        """Change every column in place, two at a time, so that no second table is ever held."""
        others = [self.time, self.target, self.offsets]
        self.time = self.target = self.offsets = None

        def replace_one(place: tuple[list[Any], int]) -> None:
            columns, index = place
            if columns[index] is not None:
                columns[index] = change(columns[index])

        lists: list[list[Any]] = [self.codes, self.channels, others]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(replace_one, [(c, index) for c in lists for index in range(len(c))]))
        self.time, self.target, self.offsets = others
