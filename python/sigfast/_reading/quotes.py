"""Quotes that open no cell. A parser joins the rows up to the next one, and says nothing."""

import csv
import io
import re
from collections.abc import Iterator

from .._messages import UserError
from .layout import is_value


def read_rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    csv.field_size_limit(1 << 30)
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
    mended = [lone.sub(r'\1""""', lines[place]) for place in filled]
    rows = [next(read_rows(iter([line]), separator)) for line in mended]
    is_proven = False
    for k, place in enumerate(filled):
        if mended[k] == lines[place]:
            width = len(rows[k])
        elif len(rows[k]) == width and mended[k].count('"') % 2 == 0:
            is_proven = is_proven or all(_is_row(row, width) for row in rows[k : k + 2])
            if is_proven:
                lines[place] = mended[k]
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
            if sum(rows[1:]) * 2 >= len(rows):
                raise UserError(f"row {number} opens a quote that it does not close: remove it")
        lines.clear()


def _is_row(cells: list[str], width: int) -> bool:
    return len(cells) == width and any(map(is_value, cells))
