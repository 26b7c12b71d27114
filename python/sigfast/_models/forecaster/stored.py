"""A `SignatureForecaster` as the body of a model file, in version 2 of the format."""

import os
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..._learning.extent import extent_entry, restore_extent
from ..._learning.intervals import LEVELS
from ..._learning.layout import restore_names
from ..._model_file import (
    Record,
    field,
    nested,
    numbers,
    packed,
    params_for,
    require,
    unpacked,
    write,
)
from .ensemble import Ensemble
from .kernel import Kernel
from .linear import Linear
from .members import BASES, Panel, Rule
from .mixture import Mixture
from .parameters import WIDEST, check_parameters, is_whole
from .structure import Structure
from .views import View
from .widths import Widths
from .windows import HELPER_ROWS, MOST_HELPERS, Cutter, Windows

VERSION = 2
KIND = "forecaster"
_COLUMNS = ("size", "alpha", "cv_error")  # of `members_`; names and weights follow from the rest


def save(cls: type, model: Any, path: str | os.PathLike[str]) -> None:
    """`cls` is the class that will load it: a subclass's own parameters are not kept."""
    check_is_fitted(model)
    write(path, VERSION, _describe(cls, model), partial(rebuild, cls))


def _describe(cls: type, model: Any) -> Record:
    return {
        "kind": KIND,
        "params": {name: getattr(model, name) for name in cls().get_params()},
        "n_channels": model.n_channels_in_,
        "channel_names": getattr(model, "channel_names_in_", None),
        "recipe": model._recipe,
        "members": {name: model.members_[name] for name in _COLUMNS},
        **extent_entry(model),
        **ensemble_record(model._ensemble),
    }


def ensemble_record(ensemble: Ensemble) -> Record:
    """Plain lists, numbers and text, which pickles hold too."""
    arrays = {name: np.asarray(value).tolist() for name, value in vars(ensemble.cutter).items()}
    return {
        "seasons": list(ensemble.seasons),
        "horizon": ensemble.horizon,
        "steps": ensemble.weights.shape[1],
        "never_negative": ensemble.never_negative,
        "cutter": arrays | {"covariance": packed(ensemble.cutter.covariance)},
        "widths": asdict(ensemble.widths) | {"table": packed(ensemble.widths.table)},
        "weights": packed(ensemble.weights),
        "panels": [
            asdict(panel.view) | {"rules": [_rule_entry(*item) for item in panel.rules.items()]}
            for panel in ensemble.panels
        ],
    }


def _rule_entry(kind: str, rule: Rule) -> Record:
    arrays = {name: a for name, a in vars(rule).items() if isinstance(a, np.ndarray)}
    return {"kind": kind, **{name: packed(array) for name, array in arrays.items()}}


def rebuild(cls: type, body: Record) -> Any:
    params = params_for(cls, body)
    model = cls(**params | {"seasons": tuple(field(params, "seasons", list))})
    check_parameters(model)

    model.n_channels_in_ = channels = field(body, "n_channels", int)
    field(body, "extent", list)
    restore_extent(model, body)
    restore_names(model, body, "channel_names", channels)
    model._recipe = field(body, "recipe", dict, type(None))

    model._ensemble = ensemble = rebuild_ensemble(body, channels)
    require(ensemble.horizon == model.horizon, "horizon")
    model.seasons_, model.window_ = ensemble.seasons, ensemble.cutter.window
    model.target_ = int(ensemble.cutter.channels[0])

    names, weights = ensemble.names, ensemble.weights
    table = {name: numbers(field(body, "members", dict), name, (len(names),)) for name in _COLUMNS}
    require(all(c.min() >= 0 and c.max() < 1e300 for c in table.values()), "members")
    require(table["size"].max() < 1 << 32, "members")
    table["size"] = table["size"].astype(int)
    model.members_ = {"name": np.array(names), **table, "weight": weights.mean(axis=1)}
    return model


def rebuild_ensemble(record: Record, channels: int) -> Ensemble:
    seasons = tuple(field(record, "seasons", list))
    require(all(is_whole(season, 2, WIDEST) for season in seasons), "seasons")
    horizon, steps = field(record, "horizon", int), field(record, "steps", int)
    require(1 <= steps <= horizon, "steps")
    cutter = _cutter(field(record, "cutter", dict), channels, steps)
    panels = [_panel(entry, cutter, steps) for entry in nested(record, "panels")]
    weights = unpacked(record, "weights", (1 + sum(len(p.rules) for p in panels), steps))
    require(weights.min() >= 0 and np.allclose(weights.sum(axis=0), 1), "weights")
    widths = _widths(field(record, "widths", dict), steps)
    never_negative = field(record, "never_negative", bool)
    return Ensemble(horizon, seasons, never_negative, cutter, panels, weights, widths)


def _cutter(entry: Record, channels: int, steps: int) -> Cutter:
    window, read, relative = (
        field(entry, key, kind)
        for key, kind in (("window", int), ("channels", list), ("relative", list))
    )
    require(1 <= window <= WIDEST, "window")
    require(1 <= len(read) <= 1 + MOST_HELPERS, "channels")
    require(all(is_whole(channel, 0, channels - 1) for channel in read), "channels")
    require([type(flag) for flag in relative] == [bool] * len(read), "relative")
    centre, unit, floor = (numbers(entry, key, (len(read),)) for key in ("centre", "unit", "floor"))
    require(unit.min() > 0 and floor.min() > 0, "unit")
    covariance = unpacked(entry, "covariance", (len(read), window + steps))
    cutter = Cutter(window, np.array(read), np.array(relative), centre, unit, floor, covariance)
    require(cutter.is_sound(), "covariance")
    return cutter


def _widths(entry: Record, steps: int) -> Widths:
    usual, share, power = (float(numbers(entry, key, ())) for key in ("usual", "share", "power"))
    table = unpacked(entry, "table", (len(LEVELS), steps))
    require(usual > 0 and share >= 0 and 0 <= power <= 1 and table.min() >= 0, "widths")
    return Widths(usual, share, power, table)


def _panel(entry: Record, cutter: Cutter, steps: int) -> Panel:
    low, knee, floor = (float(numbers(entry, key, ())) for key in ("low", "knee", "floor"))
    view = View(low, knee, floor, field(entry, "log", bool))
    require(view.knee >= 0 and view.floor >= 0, "view")
    rules: dict[str, Rule] = {}
    for rule in nested(entry, "rules"):
        kind = field(rule, "kind", str)
        require(kind in BASES and kind not in rules and BASES[kind] in (None, *rules), "kind")
        rules[kind] = _rule(rule, kind, cutter.window, steps)
    panel = Panel(view, rules)

    # How many columns each rule must have is known to its features alone, so ask them.
    helpers = np.zeros((1, len(cutter.channels) - 1, min(cutter.window, HELPER_ROWS)))
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            panel.predict(Windows(np.zeros((1, cutter.window)), helpers, np.ones(1, dtype=int)))
    except (ValueError, FloatingPointError):
        raise ValueError("wrong rules") from None
    return panel


def _rule(entry: Record, kind: str, window: int, steps: int) -> Rule:
    if kind == "mixture":
        covariances = unpacked(entry, "covariances", (-1, window - 1 + steps))
        require(len(covariances) > 0, "covariances")
        return Mixture(covariances)
    coef = unpacked(entry, "coef", (-1, steps))
    if kind not in ("structure", "profile", "kernel"):
        require(len(coef) > 0, "coef")
        return Linear(kind, coef)
    profile = unpacked(entry, "profile", (-1,))
    require(len(profile) > 0, "profile")
    if kind != "kernel":
        return Structure(profile, coef)
    harmonics = unpacked(entry, "harmonics", (len(profile), -1))
    centre = unpacked(entry, "centre", (-1,))
    projection = unpacked(entry, "projection", (len(centre), -1))
    landmarks = unpacked(entry, "landmarks", (-1, projection.shape[1]))
    reach = unpacked(entry, "reach", (1,))
    require(len(coef) == len(landmarks) + 1 > 1, "coef")
    require(reach[0] > 0, "reach")
    return Kernel(profile, harmonics, centre, projection, landmarks, reach, coef)
