"""The model file: JSON, with a version and a checksum. docs/model-file.md describes it."""

import codecs
import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._files import atomic_write
from .._transforms import signature_size
from . import options
from .features import letter_count
from .paths import Floats
from .regressor import SignatureRegressor

FORMAT = "sigfast-model"
VERSION = 1
_SELECTION = ("alpha", "loss", "penalty", "cv_error")  # order and size follow from the rest
_NAMES = {"channel_names": "channel_names_in_", "point_names": "feature_names_in_"}

Recipe = dict[str, Any] | None


def load(path: str | os.PathLike[str]) -> SignatureRegressor:
    """Read a model that `SignatureRegressor.save` or `sigfast fit` wrote.

    The file is data alone, so loading it runs no code. One that is damaged, is not a model, or
    comes from a later version of the format raises a `ValueError` that says which.
    """
    return read_model(path)[0]


def read_model(path: str | os.PathLike[str]) -> tuple[SignatureRegressor, Recipe]:
    """The model, and the recipe by which the command line made its paths, if it has one."""
    with Path(path).open("rb") as file:
        content = file.read(64)
        if content.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):  # else why read on
            content += file.read()
    try:
        model = from_bytes(content)
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None
    return model, model._recipe


def write_model(
    model: SignatureRegressor, path: str | os.PathLike[str], recipe: Recipe = None
) -> None:
    """Write the model atomically. Without a `recipe`, it keeps the one that it was loaded with."""
    check_is_fitted(model)
    body = json.loads(json.dumps(_describe(model, recipe), allow_nan=False, default=_plain))
    try:
        _rebuild(body)
    except ValueError as error:
        raise ValueError(
            f"the model's parameters no longer match its fit ({error}); fit it again, then save"
        ) from None
    with atomic_write(path) as temporary:
        temporary.write_bytes(to_bytes(body))


def to_bytes(body: object) -> bytes:
    document = {"format": FORMAT, "version": VERSION, "crc32": _checksum(body), "model": body}
    return json.dumps(document, indent=1).encode()


def from_bytes(content: bytes) -> SignatureRegressor:
    """Every fault is a ValueError, whose message reads on from the file's name."""
    foreign = "is not a sigfast model; write one with SignatureRegressor.save or `sigfast fit`"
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
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"is in version {version} of the model format, newer than this sigfast reads "
            f"({VERSION}); upgrade sigfast"
        )
    try:
        _require(type(version) is int and version == VERSION, "version")
        body = _field(document, "model", dict)
        _require(document.get("crc32") == _checksum(body), "checksum")
        return _rebuild(body)
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(damaged.format(error)) from None


def _checksum(body: object) -> int:
    """Of the values, not of their layout, so that an editor's line endings do no harm."""
    text = json.dumps(body, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return zlib.crc32(text.encode())


def _describe(model: SignatureRegressor, recipe: Recipe) -> dict[str, Any]:
    params = {name: getattr(model, name) for name in SignatureRegressor().get_params()}
    if not isinstance(model.cv, int | np.integer | str | None):
        # Restoring a splitter would mean running code that the file names.
        params["cv"] = repr(model.cv) if hasattr(model.cv, "split") else "a list of splits"
    return {
        "params": params,
        "order": model.order_,
        "k_pen": model.k_pen_,
        "alpha": model.alpha_,
        "basepoint": model.basepoint_,
        "total_weight": model._total_weight,
        "length": getattr(model, "n_features_in_", None),
        **{key: getattr(model, attribute, None) for key, attribute in _NAMES.items()},
        "recipe": model._recipe if recipe is None else recipe,
        "selection": {name: model.selection_[name] for name in _SELECTION},
        "center": model.center_,
        "intercept": model.intercept_,
        "coef": model.coef_,
        "effects": model._effects,
    }


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be stored in a model file")


def _rebuild(body: dict[str, Any]) -> SignatureRegressor:
    params = _field(body, "params", dict)
    _require(params.keys() == SignatureRegressor().get_params().keys(), "params")
    _field(params, "cv", int, str, type(None))
    _field(params, "n_jobs", int, type(None))
    model = SignatureRegressor(**params)
    options.check_regressor(model)

    model.center_ = _numbers(body, "center", None)
    model.n_channels_in_ = channels = len(model.center_)
    table = _field(body, "selection", dict)
    orders = np.arange(len(_numbers(table, "loss", None)))
    letters = letter_count(channels, time=model.time, lead_lag=model.lead_lag)
    sizes = [signature_size(letters, int(m), scalar_term=True) for m in orders]
    _require(sizes[-1] <= 1 << 32, "selection")
    columns = {name: _numbers(table, name, orders.shape) for name in _SELECTION}
    _require(all((column >= 0).all() for column in columns.values()), "selection")
    model.selection_ = {"order": orders, "size": np.array(sizes), **columns}

    model.order_ = _field(body, "order", int)
    _require(0 <= model.order_ < len(orders), "order")
    model.basepoint_ = _field(body, "basepoint", bool)
    model.k_pen_ = float(_numbers(body, "k_pen", ()))
    model.alpha_ = float(_numbers(body, "alpha", ()))
    model._total_weight = float(_numbers(body, "total_weight", ()))
    _require(model.k_pen_ >= 0, "k_pen")
    _require(model.alpha_ >= 0, "alpha")
    _require(model._total_weight > 0, "total_weight")

    intercept = _numbers(body, "intercept", None if type(body.get("intercept")) is list else ())
    model.intercept_ = intercept if intercept.ndim else float(intercept)
    model.coef_ = _numbers(body, "coef", (*intercept.shape, sizes[model.order_] - 1))
    model._effects = _numbers(body, "effects", model.coef_.shape)

    length = _field(body, "length", int, type(None))
    if length is not None:
        _require(length > 0 and channels == 1, "length")
        model.n_features_in_ = length
    for (key, attribute), count in zip(_NAMES.items(), (channels, length), strict=True):
        if (names := _field(body, key, list, type(None))) is not None:
            _require(len(names) == count and all(type(name) is str for name in names), key)
            setattr(model, attribute, np.array(names, dtype=object))
    model._recipe = _field(body, "recipe", dict, type(None))
    return model


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"wrong {what}")


def _field(record: dict[str, Any], key: str, *types: type) -> Any:
    _require(key in record and type(record[key]) in types, key)
    return record[key]


def _numbers(record: dict[str, Any], key: str, shape: tuple[int, ...] | None) -> Floats:
    """An array of this shape, or, for None, a vector that is not empty."""
    value = _field(record, key, list, float, int)
    if shape is None:
        _require(type(value) is list and len(value) > 0, key)
        shape = (len(value),)
    leaves = [value]
    for count in shape:
        _require(all(type(row) is list and len(row) == count for row in leaves), key)
        leaves = [item for row in leaves for item in row]
    _require(all(type(leaf) in (float, int) for leaf in leaves), key)
    return np.array(leaves, dtype=np.float64).reshape(shape)
