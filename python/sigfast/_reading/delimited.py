"""CSV and its kin. Polars parses each block; the standard library's more forgiving parser reads
the first and last rows, and any block that Polars refuses."""

import io
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from operator import length_hint

import numpy as np
import polars as pl

from .._messages import UserError
from .encoding import TextFile
from .layout import (
    HEAD_ROWS,
    TAIL_ROWS,
    find_header,
    find_layout,
    footer_rows,
    has_row_names,
    is_value,
    usual_width,
)
from .names import loosely
from .quotes import read_rows, refuse_joined_rows, with_dittos_quoted
from .request import Block, Request, Shortcut

_SEPARATORS = "\t;|, "
_SAMPLE_BYTES = 1 << 20  # Of a wide file's first and last rows, about this much is looked at.
# What is left of a row that was split at the space between its date and its time of day.
_TIME_THEN_CELLS = re.compile(r"\d+:[\d:.]+([;|\t]|,.*[,.])")


class Delimited:
    def __init__(
        self, text: TextFile, share_read: Callable[[], float], request: Request, notes: list[str]
    ) -> None:
        self._file = text
        self._share_read = share_read
        self._notes = notes
        self._texts = iter(text)
        first = next(self._texts, b"")
        head = first[:_SAMPLE_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
        self._mend = _spreadsheet_damage([line.strip() for line in head if line.strip()])
        first = self._mend(first)

        lines = io.StringIO(first.decode(), newline="\n").readlines()
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
        self._separator = request.stated.separator or (
            declared[1] if declared else _find_separator(lines[:HEAD_ROWS], request)
        )
        self.separator: str | None = self._separator
        first = with_dittos_quoted(first, self._separator)
        lines = io.StringIO(first.decode(), newline="\n").readlines()
        unread = iter(lines)
        reader = read_rows(unread, self._separator)
        wanted = HEAD_ROWS + (request.header_row or 0)
        rows = [(row, len(lines) - length_hint(unread)) for row in islice(reader, wanted)]
        cells = [[] if declared and end == 1 else row for row, end in rows]
        self.header, self._start = find_layout(cells, request, notes)
        body = lines[rows[self._start - 1][1] if self._start else 0 :]
        quoted = all(line.startswith('"') for line in body[:2])
        commas = self._separator == ","
        if has_row_names(self.header, cells[self._start :], quoted=quoted, commas=commas):
            notes.append("The first column has no heading, so it was taken for R's row names.")
            self.header.insert(0, "")
        self._named = len(self.header)
        named = [place for place, name in enumerate(self.header) if name.strip()]
        self._last_named = max(named, default=self._named - 1)
        self._has_short_rows = False
        # Rows may end in more separators than the header does.
        self._width = max(self._named, usual_width(cells[self._start :]))
        self._first = "".join(body).encode()

    @property
    def encoding(self) -> str | None:
        return self._file.encoding

    def blocks(self, keys: Collection[int], shortcut: Callable[[], Shortcut]) -> Iterator[Block]:
        row = self._start + 1
        for text, cells in self._parsed(keys, shortcut):
            if cells is None:
                cells = self._as_text(text, row)
            if b'"' in text and len(cells) < text.count(b"\n") + (not text.endswith(b"\n")):
                refuse_joined_rows(text, self._separator, self._width, row)
            self._note_short_rows(text, cells, row)
            yield Block(cells, row, self._share_read())
            row += len(cells)

    def _parsed(
        self, keys: Collection[int], shortcut: Callable[[], Shortcut]
    ) -> Iterator[tuple[bytes, pl.DataFrame | None]]:
        """Each block's text and typed cells. The next is parsed while the caller uses this one."""
        texts = self._bodies()
        yield next(texts), None
        with ThreadPoolExecutor(1) as pool:
            waiting: deque[tuple[bytes, Future[pl.DataFrame | None]]] = deque()
            for text in texts:
                waiting.append((text, pool.submit(self._typed, text, keys, shortcut())))
                if len(waiting) > 2:
                    earliest, cells = waiting.popleft()
                    yield earliest, cells.result()
            for text, cells in waiting:
                yield text, cells.result()

    def _bodies(self) -> Iterator[bytes]:
        text = self._first
        for following in self._texts:
            yield text
            text = with_dittos_quoted(self._mend(following), self._separator, self._width)
        yield self._without_footer(text)

    def _without_footer(self, text: bytes) -> bytes:
        start = text.rfind(b"\n", 0, max(len(text) - _SAMPLE_BYTES, 0)) + 1
        lines = text[start:].split(b"\n")[-TAIL_ROWS:]
        rows = [next(read_rows([x.decode()], self._separator), []) for x in lines]
        footer = footer_rows(rows, self._notes)
        if any(line.count(b'"') % 2 for line in lines[len(lines) - footer - 1 :]):
            return text  # These lines are the end of a quoted cell.
        if not footer and len(rows) > 2 and len(rows[-1]) < min(map(len, rows[-3:-1])):
            self._notes.append("The last line is cut short, as in an unfinished export: skipped.")
            footer = 1
        return text[: max(len(text) - sum(len(x) + 1 for x in lines[len(lines) - footer :]), 0)]

    def _note_short_rows(self, text: bytes, cells: pl.DataFrame, first_row: int) -> None:
        """Some programs drop a row's empty last cells; but a cell lost earlier shifts the rest."""
        if self._has_short_rows or not cells.to_series(self._last_named).has_nulls():
            return
        separators = np.count_nonzero(np.frombuffer(text, np.uint8) == ord(self._separator))
        if separators == len(cells) * (self._width - 1):
            return
        lines = pl.Series([text.decode()]).str.replace_all(r"\r\n?", "\n").str.split("\n")[0]
        lines = lines.head(len(cells))
        found = lines.str.count_matches(self._separator, literal=True)
        short = (found < self._last_named) & lines.str.contains(r"^[^#]*[0-9]")
        short &= cells.to_series(self._last_named).is_null()
        if short.any():
            self._has_short_rows = True
            self._notes.append(
                f"Row {first_row + short.arg_true()[0]} has fewer cells than the header. In such "
                "rows the last cells count as missing: check that none was lost before them."
            )

    def _typed(self, text: bytes, keys: Collection[int], how: Shortcut) -> pl.DataFrame | None:
        """The block with its numbers parsed, or None where only the text can tell what is meant."""
        if not how.dtypes or (how.decimal_comma and b"." in text):
            return None  # Polars would take a thousands point for a decimal one.
        cells = self._parse(text, how)
        if cells is None or any(cells.to_series(key).has_nulls() for key in keys):
            return None
        if all(column.has_nulls() for column in cells) and (
            cells.select(pl.all_horizontal(pl.all().is_null()).any()).item()
        ):
            return None  # An empty row, or one of missing readings.
        return cells

    def _as_text(self, text: bytes, first_row: int) -> pl.DataFrame:
        cells = self._parse(text, Shortcut({}, [], decimal_comma=False))
        if cells is not None:
            return cells
        rows = list(read_rows(io.StringIO(text.decode(), newline=None), self._separator))
        for number, row in enumerate(rows, first_row):
            if any(cell.strip() for cell in row[self._named :]) and not row[0].startswith("#"):
                raise UserError(
                    f"row {number} has {len(row)} cells, but the header has {self._named}. If a "
                    f"number or a text holds {self._separator!r}, save the file with it in quotes; "
                    "if the table was misjudged, pass --separator or --header-row"
                )
            if sum(cell.count("\n") for cell in row) > 1 and _swallows_rows(row, self._separator):
                raise UserError(f"row {number} opens a quote that it does not close: remove it")
        padded = [[*row, *[None] * self._named][: self._named] for row in rows]
        return pl.DataFrame(padded, {str(i): pl.String for i in range(self._named)}, orient="row")

    def _parse(self, text: bytes, how: Shortcut) -> pl.DataFrame | None:
        if b'"' in text and f'{self._separator} "'.encode() in text:
            return None  # Polars would keep these quotes as part of the text.
        try:
            cells = pl.read_csv(
                text,
                has_header=False,
                separator=self._separator,
                schema={str(i): how.dtypes.get(i, pl.String) for i in range(self._width)},
                null_values=how.null_values or None,
                decimal_comma=how.decimal_comma,
            )
        except (pl.exceptions.PolarsError, OSError):
            return None
        if any(column.null_count() < len(cells) for column in cells[:, self._named :]):
            return None
        return cells[:, : self._named]


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell holds several lines that are themselves rows of values."""
    lines = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return sum(len(cells) > 1 and any(map(is_value, cells)) for cells in lines) > 1


def _find_separator(lines: list[str], request: Request) -> str:
    """The separator that gives a header over the most values; "1,5;2,5" splits best at ";"."""
    wanted = {loosely(name) for name in request.wanted}

    def merit(separator: str) -> tuple[int, int, int]:
        rows = list(read_rows(lines, separator))
        is_split = usual_width(rows) > 1
        if not is_split and separator != "\t":  # No separator at all is the tab's to claim.
            return -1, 0, 0
        if separator == " " and any(_TIME_THEN_CELLS.match(cell) for row in rows for cell in row):
            return -1, 0, 0
        place = find_header(rows, request)
        header = [loosely(cell) for cell in ([] if place is None else rows[place]) if cell]
        found = len(wanted.intersection(header))
        values = sum(len(cell.strip(",")) for row in rows for cell in row if is_value(cell))
        if not is_split:
            return found, int(bool(header and values)), values if header else 0
        return found, 2 * (len(header) > 1 and values > 0), values

    return max(_SEPARATORS, key=merit)


def _spreadsheet_damage(lines: list[bytes]) -> Callable[[bytes], bytes]:
    """What undoes a spreadsheet's saving a file that it had split at the wrong separator.

    It either quotes each line whole, or pads the shorter lines with its own separator.
    """
    whole = [line for line in lines if re.fullmatch(rb'"([^"]|"")*[;\t,]([^"]|"")*"[,;]*', line)]
    if len(whole) * 2 > len(lines) and re.search(rb"[;\t,]", lines[0].rstrip(b",;")):
        quoted_line = re.compile(rb'(?m)^"(.*)"[,;]*(?=\r?$)')
        return lambda text: quoted_line.sub(lambda line: line[1].replace(b'""', b'"'), text)
    if lines and lines[0].endswith(b",") and all(b";" in line for line in lines):
        return lambda text: re.sub(rb"(?m),+(?=\r?$)", b"", text)
    return lambda text: text
