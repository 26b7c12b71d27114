"""Opening a file as what its first bytes say it is, whatever its extension says."""

import gzip
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase

from .._messages import UserError
from .delimited import Delimited
from .encoding import NOT_A_TABLE, TextFile
from .parquet import Parquet
from .request import Request, Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = (b"%PDF", b"\x89PNG", b"ARROW1", b"SQLite", b"BZh9", b"\xfd7zXZ", b"(\xb5/\xfd")
_MARKUP = (b'{"', b"[{", b"{\n", b"[\n", b"<?xml", b"<!doctype", b"<html")


@contextmanager
def open_source(request: Request, notes: list[str]) -> Iterator[Source]:
    with ExitStack() as stack:
        if str(request.path) == "-":
            file = stack.enter_context(open(sys.stdin.fileno(), "rb", closefd=False))
        else:
            file = stack.enter_context(request.path.open("rb"))
        size = request.path.stat().st_size if request.path.is_file() else 0
        start = file.peek(16)[:16]
        if start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable():
            if not size:
                raise UserError("Parquet cannot be read from a pipe: give the file's name")
            yield Parquet(request.path)
        elif start.startswith(_WORKBOOKS):
            from .workbook import Workbook

            yield Workbook(file.read(), request, notes)
        elif start.startswith(_OTHER_FORMATS) or start.lower().startswith(_MARKUP):
            raise UserError(NOT_A_TABLE)
        else:
            stream: BufferedIOBase = file
            if start.startswith(b"\x1f\x8b"):
                stream = stack.enter_context(gzip.GzipFile(fileobj=file))
            text = TextFile(stream, request, notes)
            try:
                yield Delimited(text, lambda: file.tell() / size if size else 0.0, request, notes)
            except (EOFError, zlib.error):
                raise UserError("this gzip file is damaged or cut short: make it again") from None
