"""An ensemble as entries of a model file, and back. Every size is checked before it is used."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learning.paths import Floats
from ..._model_file import Record, field, nested, numbers, packed, require, unpacked, whole
from .ensemble import Ensemble, Member
from .features import Features, Kernel, View
from .grid import LONGEST, Grid
from .pooling import CUTS, LANES, PIECES, Patterns, Pooled, Windows
from .views import Levels, Pieces, Points, Sorted, free_words

LARGEST = 1e30  # of any number that standardised paths are multiplied by


def describe(ensemble: Ensemble) -> Record:
    views = list(dict.fromkeys(member.features.view for member in ensemble.members))
    return {
        "grid": {name: np.asarray(value).tolist() for name, value in vars(ensemble.grid).items()},
        "low": ensemble.low.tolist(),
        "span": ensemble.span.tolist(),
        "views": [{"kind": type(view).__name__.lower(), **_entries(view)} for view in views],
        "members": [
            _entries(member.features, view=views.index(member.features.view))
            | {"coef": _packed(member.coef)}
            | {"intercept": member.intercept.tolist(), "weights": member.weights.tolist()}
            for member in ensemble.members
        ],
    }


def _entries(item: Any, **own: Any) -> Record:
    return {name: own[name] if name in own else _entry(value) for name, value in vars(item).items()}


def _entry(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _packed(value)
    if isinstance(value, tuple):
        return [_entry(item) for item in value]
    return _entries(value) if isinstance(value, Kernel | Patterns | Windows) else value


def _packed(values: NDArray[Any]) -> Record:
    """In float32 where that loses nothing."""
    with np.errstate(over="ignore"):
        dtype = "<f4" if np.array_equal(values.astype(np.float32), values) else "<f8"
    return {"shape": list(values.shape), "type": dtype, "values": packed(values, dtype)}


def rebuild(record: Record) -> Ensemble:
    grid = _grid(field(record, "grid", dict))
    low = numbers(record, "low", None)
    span = numbers(record, "span", low.shape)
    require(bool((span >= 0).all()) and max(span.max(), np.abs(low).max()) < 1e150, "span")
    views = [_view(entry, grid) for entry in nested(record, "views")]
    members = tuple(_member(entry, views, len(low)) for entry in nested(record, "members"))
    if members:
        require(np.allclose(sum(member.weights for member in members), 1), "weights")
    return Ensemble(grid, members, low, span)


def _grid(record: Record) -> Grid:
    center = numbers(record, "center", None)
    factors = numbers(record, "factors", center.shape)
    length = whole(record, "length", 1, LONGEST)
    room = whole(record, "unstretched_length", 0, LONGEST)
    require(not room or room >= length, "unstretched_length")
    return Grid(center, factors, length, room)


def _view(record: Record, grid: Grid) -> tuple[View, tuple[int, int]]:
    """The view, and the places and columns that it gives."""
    length, channels, kind = grid.length, len(grid.center), field(record, "kind", str)
    if kind == "pieces":
        pieces, order = whole(record, "pieces", 1, length), whole(record, "order", 1, 5)
        mix = _array(record, "mix", channels, None)
        require(pieces * (mix.shape[1] + 1) ** order <= 1 << 16, "order")
        view = Pieces(pieces, order, field(record, "basepoint", bool), mix)
        return view, (pieces, len(free_words(mix.shape[1], order)))
    parts = whole(record, "parts", 1, 1024)
    if kind == "points":
        differences = whole(record, "differences", 0, min(parts, length, 3) - 1)
        flags = field(record, "standardised", bool), field(record, "blurred", bool)
        return Points(parts, differences, *flags), (min(parts, length) - differences, channels)
    if kind == "sorted":
        return Sorted(parts), (1, parts * channels)
    if kind == "levels":
        cuts = _array(record, "cuts", None, channels)
        return Levels(parts, cuts), (min(parts, length) + 2, cuts.size)
    require(kind == "pooled", "kind of view")
    patterns = tuple(_patterns(entry, grid) for entry in nested(record, "patterns"))
    require(bool(patterns), "patterns")
    pooled = Pooled(parts, field(record, "unstretched", bool), patterns)
    return pooled, (parts, sum(each.cuts.size for each in patterns))


def _patterns(record: Record, grid: Grid) -> Patterns:
    entry = field(record, "windows", dict)
    order, span = whole(entry, "order", 0, 4), whole(entry, "span", 1, grid.length - 2)
    mix = _array(entry, "mix", len(grid.center), None)
    require(span.bit_count() == 1, "span")
    require(mix.shape[1] <= 4, "mix")
    size = len(free_words(mix.shape[1], order)) if order else PIECES * mix.shape[1]
    weights = _array(record, "weights", size, None).astype(np.float32)
    require(weights.shape[1] % LANES == 0, "weights")
    cuts = _array(record, "cuts", CUTS, weights.shape[1]).astype(np.float32)
    return Patterns(Windows(order, span, field(entry, "differenced", bool), mix), weights, cuts)


def _member(record: Record, views: list[tuple[View, tuple[int, int]]], targets: int) -> Member:
    view, (places, columns) = views[whole(record, "view", 0, len(views) - 1)]
    anywhere = field(record, "anywhere", bool)
    size = width = 1 + columns * (1 if anywhere else places)
    bound = kernel = None
    if field(record, "bound", dict, type(None)) is not None:
        bound = _array(record, "bound", width)
        require(bool((bound >= 0).all()), "bound")
    if (entry := field(record, "kernel", dict, type(None))) is not None:
        projection = _array(entry, "projection", width, None)
        kernel = Kernel(projection, _array(entry, "landmarks", None, projection.shape[1]))
        size = len(kernel.landmarks)
    center, factors = _array(record, "center", width), _array(record, "factors", width)
    weights = numbers(record, "weights", (targets,))
    require(bool(((weights >= 0) & (weights <= 1)).all()), "weights")
    return Member(
        Features(field(record, "name", str), view, anywhere, center, factors, bound, kernel),
        _array(record, "coef", size, targets),
        numbers(record, "intercept", (targets,)),
        weights,
    )


def _array(record: Record, key: str, *wanted: int | None) -> Floats:
    """An array that is not empty. None stands for an axis of any length."""
    entry = field(record, key, dict)
    shape, dtype = field(entry, "shape", list), field(entry, "type", str)
    require(dtype in ("<f4", "<f8") and len(shape) == len(wanted), key)
    pairs = zip(shape, wanted, strict=True)
    require(all(type(got) is int and got > 0 and want in (None, got) for got, want in pairs), key)
    values = unpacked(entry, "values", tuple(shape), dtype).astype(np.float64)
    require(bool(np.abs(values).max() < LARGEST), key)
    return values
