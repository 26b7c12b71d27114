"""A Parquet file, whose columns have their types already."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import polars as pl

from .._messages import UserError
from .request import Block, Shortcut

_BLOCK_CELLS = 1 << 25
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


class Parquet:
    separator: str | None = None
    encoding: str | None = None

    def __init__(self, path: Path) -> None:
        self._scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        with _reading():
            self.header = self._scan.collect_schema().names()
            self._length: int = self._scan.select(pl.len()).collect().item()

    def blocks(self, keys: Collection[int], shortcut: Callable[[], Shortcut]) -> Iterator[Block]:
        rows = max(_BLOCK_CELLS // max(len(self.header), 1), 1)
        for start in range(0, self._length, rows):
            with _reading():
                cells = self._scan.slice(start, rows).collect()
                cells = pl.DataFrame({str(k): _zoned(column) for k, column in enumerate(cells)})
            cells = cells.cast({pl.Categorical: pl.String, pl.Enum: pl.String, pl.Null: pl.String})
            yield Block(cells, start + 1, (start + len(cells)) / self._length)


@contextmanager
def _reading() -> Iterator[None]:
    """Polars panics at a zone that has no name, such as +05:30, unless it is told to let it by."""
    before = os.environ.get(_ANY_ZONE)
    os.environ[_ANY_ZONE] = "1"
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise UserError("this Parquet file is damaged or cut short: export it again") from None
    finally:
        if before is None:
            os.environ.pop(_ANY_ZONE, None)
        else:
            os.environ[_ANY_ZONE] = before


def _zoned(column: pl.Series) -> pl.Series:
    """The column, rid of any zone that Polars cannot work in. A fixed offset stays, in text."""
    if column.dtype.is_nested():
        return column.to_physical()
    if not isinstance(column.dtype, pl.Datetime) or (zone := column.dtype.time_zone) is None:
        return column
    utc = column.to_physical().cast(pl.Datetime(column.dtype.time_unit))
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d):?(\d\d)", zone):
        sign, hours, minutes = offset.groups()
        local = utc.dt.offset_by(f"{sign.strip('+')}{hours}h{minutes}m")
        return local.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.6f{sign}{hours}:{minutes}")
    return column if _is_known(zone) else utc.dt.replace_time_zone("UTC")


def _is_known(zone: str) -> bool:
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    return True
