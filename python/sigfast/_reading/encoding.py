"""A text file as blocks of whole rows, in UTF-8 with Unix or Windows line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from io import BufferedIOBase, BufferedReader

from .._messages import UserError, quoted
from .code_pages import guess_code_page
from .request import Request

# The first block is parsed as text and settles most conventions; the rest can go faster.
FIRST_BLOCK = 1 << 21
BLOCK = 1 << 23

NOT_A_TABLE = "this is not a CSV, TSV, Parquet or Excel file: export the table as one of these"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class TextFile:
    """Iterating gives the blocks. `encoding` is None until a byte beyond ASCII settles it."""

    def __init__(self, stream: BufferedIOBase, request: Request, notes: list[str]) -> None:
        self._stream = stream
        self._request = request
        self._notes = notes
        self._decode: Callable[[bytes, bool], str] | None = None
        self.encoding: str | None = None

    def __iter__(self) -> Iterator[bytes]:
        raw = self._stream.read(FIRST_BLOCK)
        if encoding := _marked_encoding(raw) or self._request.stated.encoding:
            self._settle(encoding)
        raw = raw.removeprefix(codecs.BOM_UTF8) + self._stream.readline(BLOCK)
        rest, old_mac = b"", None
        while raw:
            following = self._read_lines()
            if len(following) < FIRST_BLOCK // 8:  # The last block must hold a footer whole.
                raw, following = raw + following, b""
            text = rest + self._to_utf8(raw, last=not following)
            if old_mac is None:
                if text.count(b"\0", 0, 4096) > 8:
                    raise UserError(NOT_A_TABLE)
                text = text.removeprefix(codecs.BOM_UTF8)
                old_mac = re.search(rb"\r(?!\n|\Z)", text) is not None
            end = _end_of_rows(text, b"\r" if old_mac else b"\n") if following else len(text)
            text, rest = text[:end], text[end:]
            if old_mac:
                text = re.sub(rb"\r*\n|\r", b"\n", text)
            if text:
                yield text
            raw = following

    def _read_lines(self) -> bytes:
        """A block that ends with a line where it can, so that it need not be cut and copied."""
        stream = self._stream
        if not (isinstance(stream, BufferedReader) and stream.seekable()):
            return stream.read(BLOCK) + stream.readline(BLOCK)
        start = stream.tell()
        stream.seek(start + BLOCK)
        size = BLOCK + len(stream.readline(BLOCK))
        stream.seek(start)
        return stream.read(size)

    def _settle(self, encoding: str) -> None:
        self.encoding = codecs.lookup(encoding).name
        self._decode = codecs.getincrementaldecoder(encoding)().decode

    def _to_utf8(self, raw: bytes, *, last: bool) -> bytes:
        if self.encoding in (None, "utf-8") and raw.isascii():
            return raw
        if self._decode is None:
            self._settle(self._guess(raw))
            assert self._decode is not None
        try:
            text = self._decode(raw, last)
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            near = raw[max(start - 25, 0) : start + 15].decode(self.encoding or "", "replace")
            raise UserError(
                f"the file is not valid {self.encoding} near {near!r}: "
                "mend it there, or name the file's encoding with --encoding"
            ) from None
        return text.encode()

    def _guess(self, raw: bytes) -> str:
        lines = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:2000])
        text = lines.decode("utf-8", "replace")
        damaged = text.count("\ufffd")
        if sum(not char.isascii() for char in text) >= 2 * damaged + (damaged > 0):
            return "utf-8"  # Text in a code page is seldom valid UTF-8 by chance.
        page = guess_code_page(lines, self._request.wanted, self._request.remembered.encoding)
        cells = re.split(r'[,;|"\t\n]', lines.decode(page))
        example = max(cells[:1000], key=lambda cell: sum(not char.isascii() for char in cell))
        self._notes.append(
            f"The file is not UTF-8. It was read as {page}, a guess, which spells "
            f"{quoted(example.strip())}; --encoding sets another."
        )
        return page


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:2000:2], start[1:2000:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 20:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 20:
        return "utf-16-be"
    return None


def _end_of_rows(text: bytes, line_end: bytes) -> int:
    """Just past the last line end that is not inside quotes."""
    end = last = len(text) if text.endswith(b"\n") else text.rfind(line_end, 0, -1) + 1
    if text[last - 1 : last + 1] == b"\r\n":
        end = last = last + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        start = text.rfind(line_end, 0, end - 1) + 1
        quotes -= text.count(b'"', start, end)
        end = start
    return last  # No cell has that many lines: the odd quote is a stray, such as an inch mark.
