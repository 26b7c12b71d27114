"""Quotes that open no cell. A parser joins the rows up to the next one, and says nothing."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from .._messages import UserError
from .layout import is_value

_DITTO = r'\1""""'
_INNER_RETURN = re.compile(r"\r(?!\n?\Z)")


def read_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    csv.field_size_limit(1 << 30)
    # The parser gives up at a carriage return within a line.
    lines = (_INNER_RETURN.sub(" ", line) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def with_dittos_quoted(text: bytes, separator: str, width: int = 0) -> bytes:
    """The text with each ditto mark, a lone `"` in a cell, written as the text that it is.

    Its line has as many cells as the one above (at first, `width`). So must the next, or the
    quote may open a cell that starts with a line break.
    """
    edge = re.escape(separator)
    if b'"' not in text or not re.search(rf'"(?<![^{edge}\n ]")(?![^{edge}\r\n ])'.encode(), text):
        return text
    lone = re.compile(rf'((?:^|{edge}) *)"(?= *(?:{edge}|\r?$))')
    lines = text.decode().split("\n")
    filled = [place for place, line in enumerate(lines) if line.strip()]
    starts_row, is_proven = True, False

    def cells(line: str) -> list[str]:
        return next(read_rows([lone.sub(_DITTO, line)], separator))

    def mended() -> Iterator[str]:
        nonlocal starts_row, is_proven
        for k, place in enumerate(filled):
            line = lone.sub(_DITTO, lines[place]) if starts_row else lines[place]
            if line != lines[place] and line.count('"') % 2 == 0 and len(cells(line)) == width:
                pair = (cells(lines[near]) for near in filled[k : k + 2])
                if is_proven := is_proven or all(_is_row(row, width) for row in pair):
                    lines[place] = line
            starts_row = False
            yield lines[place]

    for row in read_rows(mended(), separator):
        starts_row, width = True, len(row)
    return "\n".join(lines).encode()


def refuse_joined_rows(text: bytes, separator: str, width: int, first_row: int) -> None:
    """Refuse a quoted cell whose lines are rows of the table in their own right."""
    lines: list[str] = []

    def noted() -> Iterator[str]:
        for line in io.StringIO(text.decode(), newline=None):
            lines.append(line)
            yield line

    for number, _ in enumerate(read_rows(noted(), separator), first_row):
        if len(lines) > 1:
            bare = (line.replace('"', "") for line in lines if line.strip())
            rows = [_is_row(row, width) for row in read_rows(bare, separator)]
            # A cell in the first column leaves a whole row after its last line break, but one only.
            if sum(rows) > 1 and sum(rows[1:]) * 2 >= len(rows):
                raise UserError(f"row {number} opens a quote that it does not close: remove it")
        lines.clear()


def _is_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and any(map(is_value, cells))
