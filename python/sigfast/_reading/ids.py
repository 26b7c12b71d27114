"""Id columns, which stay text: 007 is not 7, and NA may be Namibia."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._messages import UserError, quoted

_PADDING = " \t\r\n\0\xa0\u200b\u3000\ufeff"
_INVISIBLE = "[\xad\u200b\u200e\u200f\u2060\ufeff]"


class _Block(NamedTuple):
    heads: pl.Series  # the id of each run of rows, as a category
    lengths: pl.Series | None  # None: each run is one row
    first_row: int
    rows: pl.Series | None  # None: they follow on from the first


class IdColumn:
    """Collects one column block by block. In a sorted file, only each run's first id is hashed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_scattered = False  # If so, the parser does better to make the categories itself.
        self._blocks: list[_Block] = []

    def read(self, cells: pl.Series, rows: pl.Series) -> None:
        if cells.dtype.is_nested() or cells.dtype == pl.Binary:
            raise UserError(f"column {quoted(self.name)} holds {cells.dtype}, not ids")
        if cells.dtype.is_float():
            cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        lengths = None
        if cells.dtype != pl.Categorical:
            lengths, heads = cells.rle().struct.unnest()
            self.is_scattered = len(heads) > len(cells) / 4
            cells = heads.cast(pl.String).fill_null("").cast(pl.Categorical)
        is_unbroken = rows[-1] - rows[0] == len(rows) - 1
        self._blocks.append(
            _Block(cells.rechunk(), lengths, rows[0], None if is_unbroken else rows)
        )

    def finish(self) -> tuple[pl.Series, pl.Series]:
        """The distinct ids in natural order (2 before 10), and each row's place among them."""
        categories = _distinct([block.heads for block in self._blocks])
        if _is_blank(categories).any():
            self._refuse_blank()
        ids = one_spelling(categories.cast(pl.String).str.strip_chars(_PADDING))
        stem = pl.col("id").str.strip_chars_end("0123456789")
        ordered = ids.unique().to_frame("id").sort(stem, pl.col("id").str.len_bytes(), "id")["id"]
        codes = categories.to_physical().to_numpy()
        places = np.zeros(codes.max() + 1, np.uint32)
        places[codes] = ids.cast(pl.Enum(ordered)).to_physical().to_numpy()
        pieces = []
        for heads, lengths, _, _ in self._blocks:
            piece = places.take(heads.to_physical().to_numpy())
            pieces.append(piece if lengths is None else piece.repeat(lengths.to_numpy()))
        self._blocks.clear()
        return ordered, pl.Series(np.concatenate(pieces))

    def _refuse_blank(self) -> None:
        heads, lengths, first_row, rows = next(b for b in self._blocks if _is_blank(b.heads).any())
        run = _is_blank(heads).arg_true()[0]
        place = run if lengths is None else int(lengths.head(run).sum())
        raise UserError(
            f"row {first_row + place if rows is None else rows[place]}, column "
            f"{quoted(self.name)}: the id is missing. Fill it in, or delete the row"
        )


def _distinct(blocks: list[pl.Series]) -> pl.Series:
    """As `unique`, without hashing: later blocks seldom bring a new category."""
    codes = [block.to_physical().to_numpy() for block in blocks]
    is_new = np.ones(max(block.max() for block in codes) + 1, np.bool_)
    found = []
    for block, block_codes in zip(blocks, codes, strict=True):
        found.append(block.filter(is_new.take(block_codes)).unique())
        is_new[found[-1].to_physical().to_numpy()] = False
    return pl.concat(found)


def one_spelling(ids: pl.Series) -> pl.Series:
    """Ids that differ only in their spaces, or in what cannot be seen, all spelled alike."""
    own = pl.first().str.normalize("NFC")
    plain = own.str.replace_all(_INVISIBLE, "").str.replace_all(r"\s+", " ").str.strip_chars()
    both = ids.to_frame().select(own=own, plain=plain)
    if both["own"].equals(both["plain"]):
        return both["own"]
    is_mixed = pl.col("own").n_unique().over("plain") > 1
    return both.select(pl.when(is_mixed).then("plain").otherwise("own")).to_series()


def _is_blank(cells: pl.Series) -> pl.Series:
    """Empty, or a ditto mark, which would make a group of its own."""
    return cells.cast(pl.String).str.strip_chars(_PADDING).fill_null("").is_in(["", '"', "〃"])
