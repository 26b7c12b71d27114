"""The file itself: JSON, with a version and a checksum around a model's body."""

import codecs
import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from .._files import atomic_write
from .fields import Record, field, require

FORMAT = "sigfast-model"
LATEST_VERSION = 2

Model = TypeVar("Model")
Rebuild = Callable[[int, Record], Model]  # from a version and a body; a fault is a ValueError


def read(path: str | os.PathLike[str], rebuild: Rebuild[Model]) -> Model:
    with Path(path).open("rb") as file:
        content = file.read(64)
        if content.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):  # else why read on
            content += file.read()
    try:
        return from_bytes(content, rebuild)
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None


def write(
    path: str | os.PathLike[str], version: int, body: Record, check: Callable[[Record], object]
) -> None:
    """Write atomically, and only a body that `check` can read back."""
    body = json.loads(json.dumps(body, allow_nan=False, default=_plain))
    try:
        check(body)
    except ValueError as error:
        raise ValueError(
            f"the model's parameters no longer match its fit ({error}); fit it again, then save"
        ) from None
    with atomic_write(path) as temporary:
        temporary.write_bytes(to_bytes(version, body))


def to_bytes(version: int, body: object) -> bytes:
    document = {"format": FORMAT, "version": version, "crc32": _checksum(body), "model": body}
    return json.dumps(document, indent=1).encode()


def from_bytes(content: bytes, rebuild: Rebuild[Model]) -> Model:
    """Every fault is a ValueError, whose message reads on from the file's name."""
    foreign = "is not a sigfast model; write one with a model's save() or `sigfast fit`"
    damaged = "is a truncated or damaged sigfast model ({}); copy it or save it again"
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        opening = f'{{"format":"{FORMAT}"'.encode()
        ours = opening.startswith(b"".join(content[:100].split())[: len(opening)])
        cause = "its JSON does not parse" if content else "it is empty"
        raise ValueError(damaged.format(cause) if ours else foreign) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(foreign)

    version = document.get("version")
    if type(version) is int and version > LATEST_VERSION:
        raise ValueError(
            f"is in version {version} of the model format, newer than this sigfast reads "
            f"({LATEST_VERSION}); upgrade sigfast"
        )
    try:
        require(type(version) is int and version > 0, "version")
        body = field(document, "model", dict)
        require(document.get("crc32") == _checksum(body), "checksum")
        return rebuild(document["version"], body)
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(damaged.format(error)) from None


def _checksum(body: object) -> int:
    """Of the values, not of their layout, so that an editor's line endings do no harm."""
    text = json.dumps(body, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return zlib.crc32(text.encode())


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be stored in a model file")
