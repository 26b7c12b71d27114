"""A `SignatureRegressor` as the body of a model file, in version 1 of the format."""

import os
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._learning.extent import extent_entry, restore_extent
from ..._learning.layout import layout_entries, restore_layout
from ..._learning.targets import cv_entry
from ..._model_file import Record, field, numbers, params_for, require, write
from ..._transforms import signature_size
from .embedding import letter_count
from .parameters import check_parameters

VERSION = 1
_SELECTION = ("alpha", "loss", "penalty", "cv_error")  # order and size follow from the rest


def save(cls: type, model: Any, path: str | os.PathLike[str]) -> None:
    """`cls` is the class that will load it: a subclass's own parameters are not kept."""
    check_is_fitted(model)
    write(path, VERSION, _describe(cls, model), partial(rebuild, cls))


def _describe(cls: type, model: Any) -> Record:
    params = {name: getattr(model, name) for name in cls().get_params()}
    params["cv"] = cv_entry(model.cv)
    return {
        "params": params,
        "order": model.order_,
        "k_pen": model.k_pen_,
        "alpha": model.alpha_,
        "basepoint": model.basepoint_,
        "total_weight": model._total_weight,
        **layout_entries(model),
        "recipe": model._recipe,
        "selection": {name: model.selection_[name] for name in _SELECTION},
        "center": model.center_,
        "intercept": model.intercept_,
        "coef": model.coef_,
        "effects": model._effects,
        **extent_entry(model),
    }


def rebuild(cls: type, body: Record) -> Any:
    params = params_for(cls, body)
    field(params, "cv", int, str, type(None))
    model = cls(**params)
    check_parameters(model)

    model.center_ = numbers(body, "center", None)
    model.n_channels_in_ = channels = len(model.center_)
    table = field(body, "selection", dict)
    orders = np.arange(len(numbers(table, "loss", None)))
    letters = letter_count(channels, time=model.time, lead_lag=model.lead_lag)
    sizes = [signature_size(letters, int(m), scalar_term=True) for m in orders]
    require(sizes[-1] <= 1 << 32, "selection")
    columns = {name: numbers(table, name, orders.shape) for name in _SELECTION}
    require(all((column >= 0).all() for column in columns.values()), "selection")
    model.selection_ = {"order": orders, "size": np.array(sizes), **columns}

    model.order_ = field(body, "order", int)
    require(0 <= model.order_ < len(orders), "order")
    model.basepoint_ = field(body, "basepoint", bool)
    model.k_pen_ = float(numbers(body, "k_pen", ()))
    model.alpha_ = float(numbers(body, "alpha", ()))
    model._total_weight = float(numbers(body, "total_weight", ()))
    require(model.k_pen_ >= 0, "k_pen")
    require(model.alpha_ >= 0, "alpha")
    require(model._total_weight > 0, "total_weight")

    intercept = numbers(body, "intercept", None if type(body.get("intercept")) is list else ())
    model.intercept_ = intercept if intercept.ndim else float(intercept)
    model.coef_ = numbers(body, "coef", (*intercept.shape, sizes[model.order_] - 1))
    model._effects = numbers(body, "effects", model.coef_.shape)

    restore_layout(model, body)
    restore_extent(model, body)
    model._recipe = field(body, "recipe", dict, type(None))
    return model
