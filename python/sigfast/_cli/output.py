"""Writing results: whole or not at all, chunk by chunk, and never over an input."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path
from queue import Full, Queue
from typing import Any, BinaryIO, TextIO

import polars as pl
from polars.io.plugins import register_io_source

from .._files import atomic_write, check_writable
from .._messages import UserError, printable
from .._names import numbered
from .._reading.zones import TIME_FORMAT, offset_text
from .._tables.recording import as_seconds

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_PARQUET = (".parquet", ".pq")
# What a spreadsheet would run as a formula; a plain number such as -5 is harmless.
_FORMULA = r"^\s*[=+@-]"
_NUMBER = r"^[+-]?[0-9]*\.?[0-9]+$"


def check_outputs(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Refuse now what would fail, or do harm, only after the work."""
    taken = dict.fromkeys(inputs, "an input")
    for path in filter(None, outputs):
        for other, role in taken.items():
            if _is_same(path, other):
                raise UserError(f"{path} is also {role}, and would be overwritten: choose another")
        if path.is_dir():
            raise UserError(f"{path} is a folder: name a file in it")
        if not path.parent.is_dir():
            raise UserError(f"cannot write {path}: there is no folder {path.parent}")
        check_writable(path)
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UserError(f"cannot write {path}: permission denied")
        taken[path] = "another output"


def check_table_format(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in (*_SEPARATORS, *_PARQUET):
        raise UserError(f"cannot tell the format of {path}: end its name in .csv, .tsv or .parquet")


def write_table(header: list[str], chunks: Iterator[pl.DataFrame], path: Path | None) -> None:
    """Write at least one chunk, holding only a few in memory. No `path`: standard output.

    The chunks' own column names are not used. Repeats in the `header` are numbered.
    """
    header, chunks = numbered(header), map(_without_durations, chunks)
    if path is None:
        _write_text(header, chunks, sys.stdout.buffer, ",")
        return
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if path.suffix.lower() in _PARQUET:
            _write_parquet(header, chunks, file)
        else:
            _write_text(header, chunks, file, _SEPARATORS[path.suffix.lower()])


def unnamed(*columns: Any) -> pl.DataFrame:
    """A chunk for `write_table`, of series and arrays."""
    return pl.DataFrame({str(place): column for place, column in enumerate(columns)})


def write_page(page: str, path: Path) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def print_json(result: dict[str, Any], notes: list[str]) -> None:
    print(json.dumps(result | {"notes": list(dict.fromkeys(notes))}, indent=2))


def print_lines(lines: Iterable[str], file: TextIO) -> None:
    """A name that the terminal cannot spell must not fail a finished fit."""
    text = "\n".join(map(printable, lines))
    print(text.encode(file.encoding, "backslashreplace").decode(file.encoding), file=file)


def as_records(chunk: pl.DataFrame) -> list[tuple[Any, ...]]:
    """Its rows as numbers and text, with times as in a CSV file."""
    chunk = _with_offsets_as_text(_without_durations(chunk))
    stamps = pl.col(pl.Datetime, pl.Datetime(time_zone="*")).dt.to_string(_time_format(chunk))
    return chunk.with_columns(stamps, pl.col(pl.Date).cast(pl.String)).rows()


def _is_same(path: Path, other: Path) -> bool:
    if str(other) == "-" and path.exists():
        return os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


def _without_durations(chunk: pl.DataFrame) -> pl.DataFrame:
    return chunk.with_columns(as_seconds(c) for c in chunk if c.dtype == pl.Duration)


def _as_instants(chunk: pl.DataFrame) -> pl.DataFrame:
    """A Parquet timestamp has no place for an offset of its own."""
    pairs = (column for column in chunk if column.dtype == pl.Struct)
    return chunk.with_columns(pair.struct.field("instant").alias(pair.name) for pair in pairs)


def _with_offsets_as_text(chunk: pl.DataFrame) -> pl.DataFrame:
    return chunk.with_columns(offset_text(c).alias(c.name) for c in chunk if c.dtype == pl.Struct)


def _time_format(chunk: pl.DataFrame) -> str:
    is_zoned = any(getattr(dtype, "time_zone", None) for dtype in chunk.dtypes)
    return TIME_FORMAT + ("%:z" if is_zoned else "")


def _write_text(
    header: list[str], chunks: Iterator[pl.DataFrame], file: BinaryIO, separator: str
) -> None:
    header = _as_text(pl.Series(header)).to_list()
    is_first = True
    for chunk in chunks:
        safe = chunk.with_columns(_as_text(c) for c in chunk if c.dtype == pl.String)
        safe = _with_offsets_as_text(safe)
        # Python does the writing, so that a full disk or a closed pipe raises its usual error.
        for rows in safe.iter_slices(max(2**20 // chunk.width, 1)):
            text = _named(header, rows).write_csv(
                separator=separator, include_header=is_first, datetime_format=_time_format(rows)
            )
            file.write(text.encode())
            is_first = False


def _named(header: list[str], chunk: pl.DataFrame) -> pl.DataFrame:
    """The last step before writing, since Polars can compute nothing on a column called `^t$`."""
    chunk.columns = header
    return chunk


def _as_text(cells: pl.Series) -> pl.Series:
    """An apostrophe in front tells a spreadsheet that a cell is text."""
    risky = cells.str.contains(_FORMULA) & ~cells.str.contains(_NUMBER)
    return ("'" + cells).zip_with(risky, cells).alias(cells.name) if risky.any() else cells


def _write_parquet(header: list[str], chunks: Iterator[pl.DataFrame], file: BinaryIO) -> None:
    """Polars writes on another thread, so that this one is free to answer Ctrl-C or `kill`."""
    chunks = (_named(header, _as_instants(chunk)) for chunk in chunks)
    first = next(chunks)
    waiting: Queue[pl.DataFrame | None] = Queue(1)

    def take(*_: object) -> Iterator[pl.DataFrame]:
        while (chunk := waiting.get()) is not None:
            yield chunk

    def hand_over(chunk: pl.DataFrame | None) -> None:
        while not writing.done():
            with suppress(Full):
                waiting.put(chunk, timeout=0.1)
                return
        with suppress(Full):
            waiting.put_nowait(None)  # The writer has failed, and may have left `take` waiting.
        writing.result()

    def write() -> None:
        source = register_io_source(take, schema=first.schema)
        try:
            source.sink_parquet(file, compression="snappy", row_group_size=max(len(first), 1))
        except pl.exceptions.ComputeError as error:  # Its name for a full disk, too.
            raise UserError(f"cannot write the output: {error}") from None

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        try:
            for chunk in chain([first], chunks):
                hand_over(chunk)
        finally:
            hand_over(None)
    writing.result()
