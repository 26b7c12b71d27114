"""One series or many, packed end to end."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learning.channels import Names
from ..._learning.paths import Floats

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Series:
    """One series or many. A row is `observed` unless its target was filled in."""

    values: Floats  # (rows, channels)
    lengths: Ints
    observed: Flags
    names: Names = None
    single: bool = False  # whether it came as one series, and not as a list of one

    @property
    def ends(self) -> Ints:
        return np.cumsum(self.lengths)

    @property
    def starts(self) -> Ints:
        return self.ends - self.lengths

    @property
    def owners(self) -> Ints:
        """The series of each row."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @property
    def places(self) -> Ints:
        """The number of each row within its series."""
        return np.arange(len(self.values)) - np.repeat(self.starts, self.lengths)

    def split(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(rows, self.ends[:-1])

    def steps(self, column: Floats) -> tuple[Floats, Flags]:
        """The change into each row, and whether it joins two observed rows. If not, it is 0."""
        real = self.observed & np.roll(self.observed, 1)
        real[self.starts] = False
        return np.diff(column, prepend=column[:1]) * real, real

    def means(self, column: Floats) -> Floats:
        """For each series, the mean of its rows."""
        means: Floats = np.add.reduceat(column, self.starts) / self.lengths
        return means
