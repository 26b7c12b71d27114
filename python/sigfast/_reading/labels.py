"""A target of text, whose values are classes."""

import polars as pl

from .._messages import UserError, quoted
from .ids import one_spelling
from .numbers import is_not_available, share_of_numbers
from .request import Request


def holds_labels(cells: pl.Series, request: Request) -> bool:
    """As the request says, or else if most are no numbers: a few of those are mistakes."""
    if request.labels is not None:
        return request.labels
    share = share_of_numbers(cells, request)
    return share is not None and share < 0.5


class LabelColumn:
    """Collects one column block by block."""

    def __init__(self, name: str, request: Request) -> None:
        self.name = name
        self._missing = [value.strip().lower() for value in request.missing]
        self._blocks: list[pl.Series] = []

    def read(self, cells: pl.Series) -> None:
        if cells.dtype.is_nested() or cells.dtype == pl.Binary:
            raise UserError(f"column {quoted(self.name)} holds {cells.dtype}, not labels")
        text = cells.cast(pl.String).str.strip_chars().str.normalize("NFC")
        text = text.str.replace(r"^(-?[0-9]+)\.0+$", "${1}")
        lower = text.str.to_lowercase()
        # Of the words for a missing number, these are ordinary names for a class.
        is_missing = is_not_available(text) & ~lower.is_in(["none", "nil", "missing", "-"])
        self._blocks.append(text.set(is_missing | lower.is_in(self._missing), None))

    def finish(self, notes: list[str]) -> tuple[list[str], pl.Series]:
        """The classes, sorted, and each row's place among them. It is null where there is none."""
        labels = pl.concat(self._blocks)
        written = labels.drop_nulls().unique()
        spelled = one_spelling(written)
        labels, classes = labels.replace(written, spelled), spelled.unique().sort()
        bare = classes.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
        if (twins := bare.is_duplicated()).any():
            first, second = classes.filter(bare == bare.filter(twins)[0])[:2]
            notes.append(
                f"Column {quoted(self.name)} has the classes {quoted(first)} and {quoted(second)}. "
                "If they are one, spell them alike."
            )
        return classes.to_list(), labels.cast(pl.Enum(classes)).to_physical().cast(pl.Float64)
