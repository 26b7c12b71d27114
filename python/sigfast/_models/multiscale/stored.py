"""A multiscale model as the body of a model file, in version 2 of the format, or in a pickle."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted

from ..._learning.extent import extent_entry, restore_extent
from ..._learning.intervals import LEVELS
from ..._learning.layout import layout_entries, restore_layout
from ..._learning.parameters import check_running
from ..._learning.targets import cv_entry
from ..._model_file import Record, field, numbers, params_for, require, write
from . import records

VERSION = 2
REGRESSOR, CLASSIFIER = "multiscale regressor", "multiscale classifier"
_NONE = type(None)
_LABELS = {"b": (bool,), "i": (int,), "u": (int,), "f": (float,), "U": (str,), "O": (str,)}


def save(cls: type, model: Any, path: str | os.PathLike[str]) -> None:
    """`cls` is the class that will load it: a subclass's own parameters are not kept."""
    check_is_fitted(model)
    write(path, VERSION, _describe(cls, model), partial(rebuild, cls))


def _describe(cls: type, model: Any) -> Record:
    params = {name: getattr(model, name) for name in cls().get_params()}
    params["cv"] = cv_entry(model.cv)
    if not isinstance(model.random_state, int | np.integer):
        params["random_state"] = None
    if is_classifier(model):
        if isinstance(model.class_weight, Mapping):  # JSON's keys are only ever text
            params["class_weight"] = list(model.class_weight.items())
        if model.classes_.dtype.kind not in _LABELS:
            raise ValueError(
                f"a model file holds labels that are text or numbers, not {model.classes_.dtype}; "
                "fit on y.astype(str)"
            )
        labels = {"classes": model.classes_, "class_type": model.classes_.dtype.str}
        own = {"kind": CLASSIFIER, **labels, "sharpness": model._sharpness}
    else:
        own = {"kind": REGRESSOR, "flat": model._flat, "errors": model._errors.T}
    return {
        **own,
        "params": params,
        **layout_entries(model),
        "recipe": model._recipe,
        "table": model.members_,
        **extent_entry(model),
        "ensemble": records.describe(model._ensemble),
    }


def rebuild(cls: type, body: Record) -> Any:
    params = params_for(cls, body)
    field(params, "cv", int, str, _NONE)
    field(params, "random_state", int, _NONE)
    model = cls(**params)
    check_running(model)

    model._ensemble = records.rebuild(field(body, "ensemble", dict))
    model.n_channels_in_, targets = len(model._ensemble.grid.center), len(model._ensemble.low)
    if is_classifier(model):
        _restore_classes(model, body, targets)
    else:
        model._flat = field(body, "flat", bool)
        require(targets == 1 or not model._flat, "flat")
        model._errors = numbers(body, "errors", (targets, len(LEVELS))).T
        require(bool(((model._errors >= 0) & (model._errors < 1e150)).all()), "errors")
    model.members_ = _table(field(body, "table", dict))
    restore_layout(model, body)
    restore_extent(model, body)
    model._recipe = field(body, "recipe", dict, _NONE)
    return model


def _restore_classes(model: Any, body: Record, count: int) -> None:
    classes, code = field(body, "classes", list), field(body, "class_type", str)
    types = _LABELS.get(code[1:2], ())
    require(len(classes) == count and all(type(label) in types for label in classes), "classes")
    try:
        # The width of a text type follows from the labels, so that a file cannot ask for any.
        model.classes_ = np.array(classes, dtype=str if code[1] == "U" else code)
    except (TypeError, SyntaxError):
        raise ValueError("wrong class_type") from None
    require(model.classes_.tolist() == classes, "classes")
    model._sharpness = float(numbers(body, "sharpness", ()))
    require(0 < model._sharpness < 1e6, "sharpness")
    if type(pairs := field(body["params"], "class_weight", str, list, _NONE)) is list:
        require(all(type(pair) is list and len(pair) == 2 for pair in pairs), "class_weight")
        require(not any(isinstance(label, list | dict) for label, _ in pairs), "class_weight")
        model.class_weight = dict(pairs)


def _table(record: Record) -> dict[str, Any]:
    names = field(record, "name", list)
    require(all(type(name) is str for name in names), "table")
    columns = {
        key: numbers(record, key, (len(names),)) for key in ("size", "alpha", "cv_error", "weight")
    }
    require(all((column >= 0).all() for column in columns.values()), "table")
    require(bool((columns["size"] < 1 << 32).all() and (columns["weight"] <= 1).all()), "table")
    return {"name": np.array(names, dtype=str), **columns, "size": columns["size"].astype(np.int64)}


def pickled(state: dict[str, Any]) -> dict[str, Any]:
    """With the ensemble as a model file holds it, so that a pickle names no private class."""
    if "_ensemble" not in state:
        return state
    return state | {"_ensemble": records.describe(state["_ensemble"])}


def unpickled(state: dict[str, Any]) -> dict[str, Any]:
    if "_ensemble" not in state:
        return state
    return state | {"_ensemble": records.rebuild(state["_ensemble"])}
