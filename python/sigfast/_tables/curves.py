"""A file's samples for a model that predicts one value per curve: a group of rows, or one row."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._messages import UserError, count, quoted
from .._reading import Readings
from .._transforms.missing import fill_missing
from .groups import Indices
from .recording import Floats, Recording


class Curves(NamedTuple):
    """`targets` has NaN for a missing one, and for text holds places among `classes`."""

    paths: list[Floats]
    keys: list[pl.Series]
    targets: Floats | None
    classes: list[str] | None
    noun: str  # what a curve is in the file
    relatives: Indices | None = None  # curves that are not independent share a number


def group_curves(recording: Recording, *, clock: bool) -> Curves:
    targets = None if recording.readings.target is None else _group_targets(recording)
    keys = recording.ids(recording.groups.starts)
    return Curves(recording.paths(clock=clock), keys, targets, recording.readings.classes, "group")


def row_curves(readings: Readings, notes: list[str]) -> Curves:
    """Each row's channels as the points of one curve, keyed by its ids, or else by its number."""
    points = np.column_stack([column.to_numpy() for column in readings.channels])
    is_known = ~np.isnan(points)
    rows = np.flatnonzero(is_known.any(axis=1))
    if not rows.size:
        raise UserError("no row has a reading in the curve's columns")
    if len(rows) < len(points):
        notes.append(f"Left out {count(len(points) - len(rows), 'row')} without any reading.")
    paths = list(fill_missing(points[rows, :, None]))
    if filled := sum(map(len, paths)) - int(is_known.sum()):
        notes.append(f"Filled {count(filled, 'missing point')} from the neighbouring ones.")
    if short := sum(len(path) < points.shape[1] for path in paths):
        notes.append(f"Empty cells at the end of {count(short, 'row')} make those curves shorter.")

    codes = [column.gather(rows) for column in readings.codes]
    keys = [ids.gather(places) for ids, places in zip(readings.ids, codes, strict=True)]
    relatives = None
    if codes:
        distinct, places = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
        relatives = places.ravel() if len(distinct) < len(rows) else None
    targets = None if readings.target is None else readings.target.to_numpy()[rows]
    return Curves(paths, keys or [pl.Series(rows + 1)], targets, readings.classes, "row", relatives)


def _group_targets(recording: Recording) -> Floats:
    readings, starts = recording.readings, recording.groups.starts
    assert readings.target is not None
    low: Floats = np.fmin.reduceat(readings.target.to_numpy(), starts)
    high = np.fmax.reduceat(readings.target.to_numpy(), starts)
    if (low < high).any():
        group = (low < high).argmax()
        first, last = (
            f"{value:g}" if readings.classes is None else quoted(readings.classes[int(value)])
            for value in (low[group], high[group])
        )
        raise UserError(
            f"with --by the target is one value per group, but {quoted(readings.names.target)} "
            f"runs from {first} to {last} for {recording.group_name(starts[group])}. "
            "Give each group one value, or continue each series with `sigfast forecast`"
        )
    return low
