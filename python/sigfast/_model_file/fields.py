"""The entries of a file, each checked as it is read. A fault is a ValueError that names it."""

import base64
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Record = dict[str, Any]


def require(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"wrong {what}")


def field(record: Record, key: str, *types: type) -> Any:
    require(key in record and type(record[key]) in types, key)
    return record[key]


def whole(record: Record, key: str, least: int, most: int) -> int:
    value: int = field(record, key, int)
    require(least <= value <= most, key)
    return value


def nested(record: Record, key: str) -> list[Record]:
    """A list of records."""
    entries: list[Record] = field(record, key, list)
    require(all(type(entry) is dict for entry in entries), key)
    return entries


def params_for(cls: type, body: Record) -> Record:
    """The constructor's arguments, which must be just those that `cls` takes."""
    params: Record = field(body, "params", dict)
    require(params.keys() == cls().get_params().keys(), "params")
    field(params, "n_jobs", int, type(None))
    return params


def numbers(record: Record, key: str, shape: tuple[int, ...] | None) -> NDArray[np.float64]:
    """An array of this shape, or, for None, a vector that is not empty."""
    value = field(record, key, list, float, int)
    if shape is None:
        require(type(value) is list and len(value) > 0, key)
        shape = (len(value),)
    leaves = [value]
    for count in shape:
        require(all(type(row) is list and len(row) == count for row in leaves), key)
        leaves = [item for row in leaves for item in row]
    require(all(type(leaf) in (float, int) for leaf in leaves), key)
    return np.array(leaves, dtype=np.float64).reshape(shape)


def packed(values: NDArray[Any], dtype: DTypeLike = "<f8") -> str:
    """A large array as text: its bytes in base 64, under half the size of its digits."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def unpacked(
    record: Record, key: str, shape: tuple[int, ...], dtype: DTypeLike = "<f8"
) -> NDArray[Any]:
    """The finite array of this shape that `packed` wrote. One axis may be -1, for any length."""
    try:
        content = base64.b64decode(field(record, key, str), validate=True)
        values = np.frombuffer(content, dtype).reshape(shape)
    except ValueError:
        raise ValueError(f"wrong {key}") from None
    require(bool(np.isfinite(values).all()), key)
    return values.astype(values.dtype.newbyteorder("="))
