"""Cells to numbers: decimal commas, grouped thousands, and the many ways to say "missing"."""

import math
from collections.abc import Callable
from functools import cache
from typing import NoReturn

import polars as pl

from .._messages import UserError, quoted
from .request import Request

NOT_AVAILABLE = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "n/d", "nan", "-nan", "nat", "<na>", "null", "(null)", "\\n"}
    | {"none", "nil", "missing", "-", "--", "---", "–", "—", "?", ".", "..", "1.#qnan", "-1.#ind"}
    | {"#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
    | {"#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!"}
    | {"'-", "'--"}  # as a spreadsheet keeps a dash from starting a formula
)
_GROUPING = {".": ",", ",": "."}


def is_not_available(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().str.to_lowercase().is_in(list(NOT_AVAILABLE)).fill_null(True)


def share_of_numbers(cells: pl.Series, request: Request) -> float | None:
    """About what share of a column's cells are numbers, or None if it holds nothing."""
    if cells.dtype != pl.String:
        return None if cells.null_count() == len(cells) else float(cells.dtype.is_numeric())
    text = cells.drop_nulls().head(2000)
    if _plainly(text.str.replace(",", ".", literal=True), ".").is_finite().sum() > 0.95 * len(text):
        return 1.0
    text = _tidy(text.filter(~_is_missing(text, request)))
    return int((_fits(text, ".") | _fits(text, ",")).sum()) / len(text) if len(text) else None


def evident_mark(text: pl.Series) -> str | None:
    """The decimal mark that a column's own cells prove. "1,5" proves one; "1,500" does not."""
    text = text.drop_nulls()
    for mark in ".,":  # The common case, without the regular expressions that slow wide files.
        is_proof = text.str.contains(mark, literal=True) & (text.str.slice(-4, 1) != mark)
        if not _plainly(text, mark).has_nulls() and is_proof.any():
            return mark
    text = _tidy(text)
    point, comma = _fits(text, "."), _fits(text, ",")
    for_point, for_comma = text.filter(point & ~comma), text.filter(comma & ~point)
    mark, proof = (".", for_point) if len(for_point) >= len(for_comma) else (",", for_comma)
    grouping = _GROUPING[mark]
    grouped = text.filter(point & comma).str.contains(grouping, literal=True).sum()
    # One mistyped "1,5" must not turn a column of "1.234" into thousands.
    proven = len(proof) > grouped or proof.str.contains(grouping, literal=True).any()
    return mark if proven else None


class NumberColumn:
    """Converts one column block by block, and learns its decimal mark on the way."""

    def __init__(
        self,
        name: str,
        request: Request,
        separator: str | None,
        file_mark: Callable[[], str | None],
        notes: list[str],
    ) -> None:
        self.name = name
        self.mark: str | None = None
        self.is_plain = True  # Whether Polars' own parser has read each of its numbers.
        self.null_values: set[str] = set()
        self._request = request
        self._separator = separator
        self._file_mark = file_mark
        self._notes = notes
        self._sentinels = _numbers_among(tuple(request.missing))

    def read(self, cells: pl.Series, rows: pl.Series) -> pl.Series:
        """The cells as float64, with null for a missing reading."""
        if cells.dtype == pl.String:
            values = self._from_text(cells, rows)
        elif cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
            values = cells if cells.dtype == pl.Float32 else cells.cast(pl.Float64)
        else:
            raise UserError(f"column {quoted(self.name)} holds {cells.dtype}, not numbers")
        if not math.isfinite(values.sum()):
            if (infinite := values.is_infinite().fill_null(False)).any():
                keep = infinite & ~values.is_in(self._sentinels.cast(values.dtype).implode())
                if keep.any():
                    self._refuse(cells.filter(keep), rows.filter(keep), "not a finite number")
            values = values.fill_nan(None)
        for sentinel in self._sentinels.cast(values.dtype):
            values = values.set((values == sentinel).fill_null(False), None)
        return values.cast(pl.Float64)

    def _from_text(self, text: pl.Series, rows: pl.Series) -> pl.Series:
        values = _plainly(text, self.mark)
        if values.null_count() == text.null_count():
            return values
        odd = values.is_null() & text.is_not_null()
        missing = _is_missing(text.filter(odd), self._request)
        self.null_values.update(text.filter(odd).filter(missing).unique())
        odd = odd.scatter(odd.arg_true(), ~missing)
        if not odd.any():
            return values

        if self.mark is None and (mark := self._find_mark(text, odd, rows)):
            self.mark = mark
            return self._from_text(text, rows)
        self.is_plain = False
        mark = self.mark or "."
        tidy = _tidy(text.filter(odd))
        fits = _fits(tidy, mark) | tidy.str.contains(r"(?i)^[+-]?inf(inity)?$")
        if not fits.all():
            wrong = text.filter(odd).filter(~fits)
            like = (
                f" with the decimal mark {mark!r}"
                if _fits(_tidy(wrong), _GROUPING[mark])[0]
                else ""
            )
            self._refuse(wrong, rows.filter(odd).filter(~fits), f"not a number{like}")
        tidy = tidy.str.replace_all(_GROUPING[mark], "", literal=True).str.replace(",", ".")
        return values.scatter(odd.arg_true(), tidy.cast(pl.Float64))

    def _find_mark(self, text: pl.Series, odd: pl.Series, rows: pl.Series) -> str | None:
        marked = text.filter(odd)
        return evident_mark(marked.head(2000)) or evident_mark(marked) or self._settle(text, rows)

    def _settle(self, text: pl.Series, rows: pl.Series) -> str | None:
        """The decimal mark of a column whose only marks are as in "1,234", or None without any."""
        tidy = _tidy(text)
        unclear = tidy.str.contains(r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$").fill_null(False)
        if not unclear.any():
            return None
        if self._request.stated.decimal:
            return self._request.stated.decimal
        example: str = tidy.filter(unclear)[0]
        seen = example[-4]
        # Hundreds written "955" beside "1,360" suggest thousands, whatever the other columns do.
        hundreds = tidy.filter(tidy.str.contains(r"^[+-]?[1-9]\d\d$")).cast(pl.Float64)
        like_thousands = not hundreds.is_in(self._sentinels.implode()).all() and (
            seen == "," or tidy.filter(unclear).str.ends_with("0").any()
        )
        mark, before = self._file_mark(), self._request.remembered
        if mark == _GROUPING[seen]:
            self._notes.append(
                f"In column {quoted(self.name)}, {example} was read as {example.replace(seen, '')}"
                f" since other columns have the decimal mark {mark!r}; --decimal sets another."
            )
            return mark
        if mark == seen and not like_thousands:
            return seen
        if before.decimal and before.separator == self._separator:
            return before.decimal
        if seen == "." and self._separator != ";" and not like_thousands:
            return seen
        raise UserError(
            f"row {rows.filter(unclear)[0]}, column {quoted(self.name)}: {quoted(example)} could "
            f"be {example.replace(seen, '')} or {example.replace(seen, '.')}. Name the decimal "
            f"mark: --decimal '{_GROUPING[seen]}' for the first, --decimal '{seen}' for the second"
        )

    def _refuse(self, cells: pl.Series, rows: pl.Series, what: str) -> NoReturn:
        raise UserError(
            f"row {rows[0]}, column {quoted(self.name)}: {quoted(cells[0])} is {what}. "
            f"Correct it, or if it marks a missing reading, pass --missing={quoted(cells[0])}"
        )


def _plainly(text: pl.Series, mark: str | None) -> pl.Series:
    """The cells that need no tidying, and null for the others."""
    if mark is None:
        return text.cast(pl.Int64, strict=False).cast(pl.Float64)
    if mark == ",":
        text = text.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    return text.cast(pl.Float64, strict=False)


@cache
def _numbers_among(words: tuple[str, ...]) -> pl.Series:
    tidy = _tidy(pl.Series(words, dtype=pl.String)).str.replace(",", ".", literal=True)
    return _plainly(tidy, ".").drop_nulls()


def _is_missing(text: pl.Series, request: Request) -> pl.Series:
    stated = [value.strip().lower() for value in request.missing]
    return text.str.strip_chars().str.to_lowercase().is_in([*NOT_AVAILABLE, *stated])


def _tidy(text: pl.Series) -> pl.Series:
    """Numbers in ASCII, with the minus sign in front and no spaces between the thousands."""
    cell = pl.first().str.normalize("NFKC").str.strip_chars().str.replace_all("[−–]", "-")
    cell = cell.str.replace(r"^\(([0-9][^()]*)\)$|^([0-9][^-]*)-$", "-${1}${2}")
    spaced = cell.str.contains(r"^[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?$")
    tidy = pl.when(spaced).then(cell.str.replace_all("[ '’]", "")).otherwise(cell)
    return text.to_frame().select(tidy).to_series()


def _fits(text: pl.Series, mark: str) -> pl.Series:
    """Which cells are numbers under this decimal mark."""
    grouped = f"[1-9][0-9]{{0,2}}([{_GROUPING[mark]}][0-9]{{3}})+([{mark}][0-9]*)?"
    plain = f"([0-9]+([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?"
    return text.str.contains(f"^[+-]?({grouped}|{plain})$")
