"""A Parquet file, whose columns have their types already."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import polars as pl

from .._messages import UserError
from .request import Block, Shortcut

_BLOCK_CELLS = 1 << 25


class Parquet:
    separator: str | None = None
    encoding: str | None = None

    def __init__(self, path: Path) -> None:
        self._scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        try:
            self.header = self._scan.collect_schema().names()
            self._length: int = self._scan.select(pl.len()).collect().item()
        except pl.exceptions.PolarsError:
            raise UserError("this Parquet file is damaged or cut short: export it again") from None

    def blocks(self, keys: Collection[int], shortcut: Callable[[], Shortcut]) -> Iterator[Block]:
        rows = max(_BLOCK_CELLS // max(len(self.header), 1), 1)
        for start in range(0, self._length, rows):
            cells = self._scan.slice(start, rows).collect()
            cells.columns = [str(place) for place in range(cells.width)]
            cells = cells.cast({pl.Categorical: pl.String, pl.Enum: pl.String, pl.Null: pl.String})
            yield Block(cells, start + 1, (start + len(cells)) / self._length)
