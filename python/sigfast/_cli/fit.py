"""`sigfast fit`: score a model on data that it has not seen, then refit on everything and save."""

import sys
from argparse import Namespace
from dataclasses import replace

import numpy as np

from .._messages import UserError, quoted
from .._reading import Readings
from .._tables.curves import group_curves, row_curves
from .._tables.from_file import read_recording, read_rows
from .output import check_outputs, print_json, print_lines, write_page
from .recipe import Recipe
from .request import request_from
from .summary import Summary


def run(args: Namespace, notes: list[str]) -> None:
    check_outputs([args.file], args.model, args.report)
    labels = True if args.classify else None if args.window is None else False
    request = request_from(args, shape="wide" if args.wide else "paths", labels=labels)
    if args.wide:
        readings = read_rows(request, notes)
        recipe = Recipe.of(request, readings)
    else:
        recording = read_recording(request, notes)
        readings = recording.readings
        recipe = replace(
            Recipe.of(request, readings),
            window=args.window,
            horizon=args.horizon,
            clock=recording.needs_clock,
            interval=recording.interval,
        )
    multiscale = args.method == "multiscale"
    if not multiscale:
        _refuse_classes(readings)

    # Only now, so that a wrong name is reported without waiting for these to load.
    from .._models.trials.curves import try_curves
    from .._models.trials.windows import try_windows

    if args.report is not None:
        from .fit_report import render

    if args.window is None:
        curves = (
            row_curves(readings, notes)
            if args.wide
            else group_curves(recording, clock=recipe.clock)
        )
        trial = try_curves(curves, multiscale=multiscale, clock=recipe.clock, notes=notes)
    else:
        if not args.time:
            notes.append("Without --time, rows were taken as one series, oldest first.")
        trial = try_windows(recording, args.window, args.horizon, args.step, notes)
    if not (recipe.clock or args.wide):  # So that Python, too, knows the channels by name.
        trial.model.channel_names_in_ = np.array(recipe.channels, dtype=object)
    summary = Summary(recipe, trial, args.method)

    page = None if args.report is None else render(summary, args.file.name, notes)
    if args.model is not None:
        trial.model._recipe = recipe.to_json()
        trial.model.save(args.model)
    if page is not None:
        write_page(page, args.report)

    if args.json:
        print_json(summary.to_json(), notes)
        return
    lines = summary.lines()
    lines += [f"Saved the model to {args.model}." if args.model else "Pass --model OUT to save it."]
    if args.report is not None:
        lines += [f"Wrote the report to {args.report}."]
    print_lines(lines, sys.stdout)


def _refuse_classes(readings: Readings) -> None:
    if readings.classes is not None:
        raise UserError(
            f"the target {quoted(readings.names.target)} holds text, such as "
            f"{quoted(readings.classes[0])}, and not numbers: pass --method multiscale to classify"
        )
