"""Id columns, which stay text: 007 is not 7, and NA may be Namibia."""

import numpy as np
import polars as pl

from ..errors import UserError, quoted


class IdColumn:
    """Collects one column block by block, as categories."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._blocks: list[pl.Series] = []

    def read(self, cells: pl.Series, rows: pl.Series) -> None:
        if cells.dtype.is_nested() or cells.dtype == pl.Binary:
            raise UserError(f"column {quoted(self.name)} holds {cells.dtype}, not ids")
        if cells.dtype.is_float():
            cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        if cells.dtype != pl.Categorical:
            cells = cells.cast(pl.String).cast(pl.Categorical)
        if _is_blank(cells.unique()).any():
            raise UserError(
                f"row {rows.filter(_is_blank(cells))[0]}, column {quoted(self.name)}: "
                "the id is missing. Fill it in, or delete the row"
            )
        self._blocks.append(cells)

    def finish(self) -> tuple[pl.Series, pl.Series]:
        """The distinct ids in natural order (2 before 10), and each row's place among them."""
        cells = pl.concat(self._blocks)
        self._blocks.clear()
        categories = cells.unique()
        ids = categories.cast(pl.String).str.strip_chars().str.normalize("NFC")
        stem = pl.col("id").str.strip_chars_end("0123456789")
        ordered = ids.unique().to_frame("id").sort(stem, pl.col("id").str.len_bytes(), "id")["id"]
        codes = categories.to_physical().to_numpy()
        places = np.zeros(codes.max() + 1, np.uint32)
        places[codes] = ids.cast(pl.Enum(ordered)).to_physical().to_numpy()
        return ordered.alias(self.name), pl.Series(self.name, places).gather(cells.to_physical())


def _is_blank(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars().fill_null("") == ""
