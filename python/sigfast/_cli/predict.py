"""`sigfast predict`: a saved model's prediction for each curve, window or series."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from .. import _model_file
from .._messages import UserError
from .._progress import progress
from .._tables.curves import Curves, group_curves, row_curves
from .._tables.from_file import read_histories, read_recording, read_rows
from .._tables.histories import Histories
from .._tables.recording import Recording
from .._tables.windows import (
    check_windows,
    describe,
    label_name,
    row_labels,
    warn_of_gaps,
    window_paths,
)
from .forecast_table import forecast_table
from .output import check_outputs, check_table_format, unnamed, write_table
from .recipe import Recipe
from .request import request_from

# The most numbers in a chunk of windows.
CHUNK_VALUES = 1 << 23


def run(args: Namespace, notes: list[str]) -> None:
    check_table_format(args.output)
    check_outputs([args.model, args.file], args.output)
    body = _model_file.read(args.model, lambda _, body: body)
    recipe = Recipe.from_json(body.get("recipe"))
    request = request_from(args, **recipe.reading())
    if recipe.shape == "wide":
        curves = row_curves(read_rows(request, notes), notes)
        _write_predictions(_load(args, recipe), curves, recipe, args)
        return

    if recipe.coverage is not None:
        recording, histories = read_histories(request, notes, recipe.calendar)
        _compare_calendars(histories, recipe, notes)
        coverage = args.coverage or recipe.coverage
        header, rows = forecast_table(_load(args, recipe), recording, histories, coverage)
        write_table(header, iter([rows]), args.output)
        return

    recording = read_recording(request, notes)
    _compare_intervals(recording, recipe, notes)
    if recipe.window is None:
        curves = group_curves(recording, clock=recipe.clock)
        _write_predictions(_load(args, recipe), curves, recipe, args)
    else:
        check_windows(recording, recipe.window, notes)
        chunks = _after_windows(_load(args, recipe), recording, recipe, notes)
        write_table(["window_end", label_name(recording), "prediction"], chunks, args.output)


def _load(args: Namespace, recipe: Recipe) -> Any:
    """The last step before the work, since scikit-learn is slow to load."""
    from .._models.loading import load

    model = load(args.model)
    recipe.check_model(model)
    if args.coverage is not None and not hasattr(model, "predict_interval"):
        raise UserError(
            "this model has no intervals for --coverage: those of `sigfast forecast` have, and "
            "those of `sigfast fit --method multiscale` with a target of numbers"
        )
    if args.probabilities and not hasattr(model, "predict_proba"):
        raise UserError("--probabilities is for a classifier, and this model predicts numbers")
    return model


def _write_predictions(model: Any, curves: Curves, recipe: Recipe, args: Namespace) -> None:
    columns = {"prediction": _one_target(model.predict(curves.paths))}
    if args.coverage is not None:
        columns["lower"], columns["upper"] = model.predict_interval(curves.paths, args.coverage)
    if args.probabilities:
        names = [f"P({name})" for name in model.classes_]
        columns |= zip(names, model.predict_proba(curves.paths).T, strict=True)
    keys = [name.strip() for name in recipe.by] or ["row"]
    write_table([*keys, *columns], iter([unnamed(*curves.keys, *columns.values())]), args.output)


def _after_windows(
    model: Any, recording: Recording, recipe: Recipe, notes: list[str]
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
            yield unnamed(
                row_labels(recording, chunk + window - 1),
                row_labels(recording, chunk + window - 1 + recipe.horizon),
                _one_target(model.predict(window_paths(series, chunk, window, clock=recipe.clock))),
            )
            show((done + len(chunk)) / len(starts))


def _one_target(predicted: np.ndarray) -> np.ndarray:
    if predicted.ndim != 1:
        raise UserError("the model file is damaged: it has several targets. Fit it again")
    return predicted


def _compare_calendars(histories: Histories, recipe: Recipe, notes: list[str]) -> None:
    main, then = histories.longest, recipe.calendar
    if main.times and main.calendar and then and main.is_regular:
        in_seconds = main.times.values.dtype.kind in "Mm"
        now, before = (c.describe(in_seconds=in_seconds) for c in (main.calendar, then))
        if now != before:
            notes.append(
                f"There is a row {now}, but the model was fitted on a row {before}, so its "
                "forecasts may mean little."
            )


def _compare_intervals(recording: Recording, recipe: Recipe, notes: list[str]) -> None:
    time, now, then = recording.readings.time, recording.interval, recipe.interval
    if time is not None and now and then and not 2 / 3 < now / then < 3 / 2:
        notes.append(
            f"Rows are {describe(now, time)} apart, but the model was fitted on rows "
            f"{describe(then, time)} apart, so its predictions may mean little."
        )
