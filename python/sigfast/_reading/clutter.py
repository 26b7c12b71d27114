"""What a table holds besides data: empty rows, comments, repeated headers and row numbers."""

import re
from collections.abc import Sequence

import polars as pl

from .numbers import is_not_available
from .request import Block

# What pandas calls its index in a file, and what else pandas, R and Polars may call row numbers.
_INDEX = re.compile(r"unnamed: ?\d+(\.\d+)?|__index_level_\d+__", re.IGNORECASE)
_COUNTER = re.compile(r"X|(?i:index|level_0|\.\.\.1|row ?(names?|nr)?|#)")


def is_row_numbers(name: str, place: int, cells: pl.Series) -> bool:
    if _INDEX.fullmatch(name):
        return True
    if place > 0 or cells.dtype.is_nested() or not _COUNTER.fullmatch(name):
        return False
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all()


def data_rows(
    block: Block, header: Sequence[str], *, has_keys: bool
) -> tuple[pl.DataFrame, pl.Series]:
    """The block's rows and their numbers, less empty rows, comments and repeated headers."""
    cells, dtypes = block.cells, block.cells.dtypes
    rows = pl.int_range(block.first_row, block.first_row + len(cells), eager=True)
    header = [name.strip() for name in header]
    places = [place for place in range(cells.width) if header[place]] or range(cells.width)
    telling = [place for place in places if not _INDEX.fullmatch(header[place])]
    if not telling:
        return cells, rows

    suspects = pl.int_range(len(cells), eager=True)
    # Typed columns come first: without nulls, they clear every row at once.
    for place in sorted(telling, key=lambda place: not dtypes[place].is_numeric()):
        column = cells.to_series(place)
        if column.dtype.is_integer() and not column.has_nulls():
            return cells, rows
        column = column if len(suspects) == len(cells) else column.gather(suspects)
        suspects = suspects.filter(_is_empty(column, header[place], place, has_keys))
        if suspects.is_empty():
            return cells, rows
    keep = pl.repeat(True, len(cells), eager=True).scatter(suspects, False)
    return cells.filter(keep), rows.filter(keep)


def _is_empty(cells: pl.Series, name: str, place: int, has_keys: bool) -> pl.Series:
    if cells.dtype not in (pl.String, pl.Categorical):
        return cells.is_nan().fill_null(True) if cells.dtype.is_float() else cells.is_null()
    text = cells.cast(pl.String).str.strip_chars(" \t\r\xa0\ufeff\x1a")
    empty = text.is_in(["", name]).fill_null(True)
    if place == 0:
        empty |= text.str.starts_with("# ").fill_null(False)
    # A row of NA is a row of missing readings, unless its time or id is NA too.
    return empty | is_not_available(text) if has_keys else empty
