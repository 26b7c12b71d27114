"""`sigfast predict`: a saved model's prediction for each group, or after each window."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import polars as pl

from .._messages import UserError
from .._models.loading import load
from .._models.paper.regressor import SignatureRegressor
from .._progress import progress
from .._tables.from_file import read_recording
from .._tables.recording import Recording
from .._tables.windows import (
    check_windows,
    describe,
    label_name,
    row_labels,
    warn_of_gaps,
    window_paths,
)
from .output import check_outputs, check_table_format, write_table
from .recipe import Recipe
from .request import request_from

# The most numbers in a chunk of windows.
CHUNK_VALUES = 1 << 23


def run(args: Namespace, notes: list[str]) -> None:
    check_table_format(args.output)
    check_outputs([args.model, args.file], args.output)
    model = load(args.model)
    recipe = Recipe.from_json(model._recipe, model.n_channels_in_)
    if model.coef_.ndim != 1:
        raise UserError("the model file is damaged: it has several targets. Fit it again")
    request = request_from(
        args,
        by=recipe.by,
        time=recipe.time,
        channels=recipe.channels,
        missing=recipe.missing,
        remembered=recipe.conventions,
    )
    recording = read_recording(request, notes)
    _compare_intervals(recording, recipe, notes)
    if recipe.window is None:
        keys = recording.readings.names.ids
        predicted = model.predict(recording.paths(clock=recipe.clock))
        chunks = iter([_table(*recording.ids(recording.groups.starts), predicted=predicted)])
    else:
        check_windows(recording, recipe.window, notes)
        keys = ["window_end", label_name(recording)]
        chunks = _forecasts(model, recording, recipe, notes)
    write_table([*keys, "prediction"], chunks, args.output)


def _forecasts(
    model: SignatureRegressor, recording: Recording, recipe: Recipe, notes: list[str]
) -> Iterator[pl.DataFrame]:
    """A row per window: when it ends, the time that it forecasts, and the forecast."""
    window = recipe.window
    assert window is not None
    starts = np.arange(recording.length - window + 1)
    warn_of_gaps(recording, starts, window + recipe.horizon, notes)
    (series,) = recording.paths(clock=recipe.clock)
    size = max(CHUNK_VALUES // (window * series.shape[1]), 1)
    with progress("Forecasting") as show:
        for done in range(0, len(starts), size):
            chunk = starts[done : done + size]
            yield _table(
                row_labels(recording, chunk + window - 1),
                row_labels(recording, chunk + window - 1 + recipe.horizon),
                predicted=model.predict(window_paths(series, chunk, window, clock=recipe.clock)),
            )
            show((done + len(chunk)) / len(starts))


def _table(*keys: pl.Series, predicted: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame({str(place): column for place, column in enumerate([*keys, predicted])})


def _compare_intervals(recording: Recording, recipe: Recipe, notes: list[str]) -> None:
    time, now, then = recording.readings.time, recording.interval, recipe.interval
    if time is not None and now and then and not 2 / 3 < now / then < 3 / 2:
        notes.append(
            f"Rows are {describe(now, time)} apart, but the model was fitted on rows "
            f"{describe(then, time)} apart, so its predictions may mean little."
        )
