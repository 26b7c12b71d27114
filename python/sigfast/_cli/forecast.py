"""`sigfast forecast`: each series' next rows with their intervals, and a backtest's verdict."""

import sys
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._messages import count, listed
from .._progress import on_terminal
from .._tables.from_file import read_histories
from .._tables.histories import Histories
from .forecast_table import forecast_table
from .output import (
    as_records,
    check_outputs,
    check_table_format,
    print_json,
    print_lines,
    write_page,
    write_table,
)
from .recipe import Recipe
from .request import request_from

if TYPE_CHECKING:
    from .._models.forecaster import Backtest, SignatureForecaster


def run(args: Namespace, notes: list[str]) -> None:
    check_table_format(args.output)
    check_outputs([args.file], args.output, args.model, args.report)
    request = request_from(args, shape="series", find_time=not args.no_time)
    recording, histories = read_histories(request, notes)
    recipe = replace(
        Recipe.of(request, recording.readings),
        channels=histories.channels,
        horizon=args.horizon,
        interval=recording.interval,
        coverage=args.coverage,
        calendar=histories.longest.calendar,
    )
    if not recipe.time and not args.no_time:
        notes.append("No column of times was found, so rows were taken in order, oldest first.")

    # Only now, so that a wrong name is reported without waiting for these to load.
    from .._models.forecaster import TooShort
    from .._models.table_forecasts import backtest_forecaster, fit_forecaster

    if args.report is not None:
        from .forecast_report import render

    model = fit_forecaster(histories, args.horizon, args.window, verbose=on_terminal())
    header, rows = forecast_table(model, recording, histories, args.coverage)
    try:
        tested = backtest_forecaster(model, histories, args.coverage)
    except TooShort as error:
        tested = None
        notes.append(f"The forecast is untested: {error}.")

    task = _task(recipe, model, histories)
    page = None
    if args.report is not None:
        title = f"Forecast of {recipe.target} in {args.file.name}"
        table = header, as_records(rows)
        page = render(title, task, model, recording, histories, tested, args.coverage, table, notes)
    if args.model is not None:
        model._recipe = recipe.to_json()
        model.save(args.model)
    if page is not None:
        write_page(page, args.report)
    if args.output is not None or not args.json:
        write_table(header, iter([rows]), args.output)

    if args.json:
        forecasts = [dict(zip(header, row, strict=True)) for row in as_records(rows)]
        print_json(_to_json(recipe, model, tested) | {"forecasts": forecasts}, notes)
        return
    sys.stdout.flush()
    written = {"forecast": args.output, "model": args.model, "report": args.report}
    lines = [task, *([] if tested is None else str(tested).splitlines())]
    lines += [f"Wrote the {what} to {path}." for what, path in written.items() if path]
    print_lines(lines, sys.stderr)


def _task(recipe: Recipe, model: "SignatureForecaster", histories: Histories) -> str:
    each = f" for each {listed(recipe.by)} ({len(histories.series)} series)" if recipe.by else ""
    task = (
        f"{recipe.target}{each}, up to {count(recipe.horizon, 'row')} ahead, from the last "
        f"{count(model.window_, 'row')} of {listed(recipe.channels)}."
    )
    main = histories.longest
    if main.times is not None and main.calendar is not None and main.is_regular:
        spacing = main.calendar.describe(in_seconds=main.times.values.dtype.kind in "Mm")
        task += f" Time: {listed(recipe.time)}; a row {spacing}."
    if model.seasons_:
        task += f" Seasons: {listed(map(str, model.seasons_))} rows."
    return task


def _to_json(
    recipe: Recipe, model: "SignatureForecaster", tested: "Backtest | None"
) -> dict[str, Any]:
    return {
        "target": recipe.target,
        "channels": recipe.channels,
        "time": recipe.time,
        "by": recipe.by,
        "horizon": recipe.horizon,
        "window": int(model.window_),
        "seasons": [int(season) for season in model.seasons_],
        "coverage": recipe.coverage,
        "backtest": None if tested is None else tested.summary(),
        "verdict": None if tested is None else tested._verdict(),
    }
