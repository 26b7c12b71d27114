"""`sigfast fit`: score a model on data that it has not seen, then refit on everything and save."""

import json
import sys
from argparse import Namespace

import numpy as np

from .._files import atomic_write
from .._messages import printable
from .._models.trials.held_out import try_forecasts, try_groups
from .._tables.from_file import read_recording
from .output import check_outputs
from .recipe import Recipe
from .request import request_from
from .summary import Summary


def run(args: Namespace, notes: list[str]) -> None:
    check_outputs([args.file], args.model, args.report)
    if args.report is not None:
        from .report import render  # Before the work, in case matplotlib is missing.

    request = request_from(
        args,
        by=args.by,
        time=args.time,
        channels=args.channels,
        target=args.target,
        missing=args.missing,
    )
    recording = read_recording(request, notes)
    recipe = Recipe(
        target=args.target.strip(),
        channels=recording.readings.names.channels,
        time=args.time,
        by=args.by,
        missing=args.missing,
        window=args.window,
        horizon=args.horizon,
        clock=recording.needs_clock,
        interval=recording.interval,
        conventions=recording.readings.conventions,
    )
    if args.window is None:
        trial = try_groups(recording, notes)
    else:
        if not args.time:
            notes.append("Without --time, rows were taken as one series, oldest first.")
        trial = try_forecasts(recording, args.window, args.horizon, args.step, notes)
    if not recipe.clock:  # So that Python, too, refuses frames with the columns in another order.
        trial.model.channel_names_in_ = np.array(recipe.channels, dtype=object)
    summary = Summary(recipe, trial)

    page = None if args.report is None else render(summary, args.file.name, notes)
    if args.model is not None:
        trial.model._recipe = recipe.to_json()
        trial.model.save(args.model)
    if page is not None:
        with atomic_write(args.report) as temporary:
            temporary.write_text(page, encoding="utf-8", errors="replace")

    if args.json:
        print(json.dumps(summary.to_json() | {"notes": list(dict.fromkeys(notes))}, indent=2))
        return
    lines = summary.lines()
    lines += [f"Saved the model to {args.model}." if args.model else "Pass --model OUT to save it."]
    if args.report is not None:
        lines += [f"Wrote the report to {args.report}."]
    # A name that the terminal cannot spell must not fail a finished fit.
    encoding = sys.stdout.encoding
    print("\n".join(map(printable, lines)).encode(encoding, "backslashreplace").decode(encoding))
