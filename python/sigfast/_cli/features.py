"""`sigfast features`: the signature of each group or window, computed and written in chunks."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import polars as pl

from .. import frames
from .._names import numbered
from .._tables.groups import Indices, window_starts
from .._transforms import signature_size
from .errors import UserError
from .output import check_outputs, check_table_format, write_table
from .progress import progress
from .recording import Recording, read_recording, request_from
from .windows import check_windows, row_labels, warn_of_gaps

# The most numbers in a chunk of output, and in the rows that it is computed from.
CHUNK_VALUES = 1 << 22
# Beyond this, the columns' names and Parquet's notes on them take gigabytes.
_MOST_COLUMNS = 1_000_000


def run(args: Namespace, notes: list[str]) -> None:
    check_table_format(args.output)
    check_outputs([args.file], args.output)
    request = request_from(
        args, by=args.by, time=args.time, channels=args.channels, missing=args.missing
    )
    recording = read_recording(request, notes)
    if args.window is None:
        starts = recording.groups.starts
        ends = starts + recording.groups.lengths
    else:
        check_windows(recording, args.window, notes)
        starts = window_starts(recording.groups.lengths, args.window, args.step)
        ends = starts + args.window
        warn_of_gaps(recording, starts, args.window, notes)
    write_table(_chunks(recording, starts, ends, args), args.output)


def _chunks(
    recording: Recording, starts: Indices, ends: Indices, args: Namespace
) -> Iterator[pl.DataFrame]:
    """The features of the paths that run from `starts` to `ends`, with their keys."""
    frame, readings = recording.frame(), recording.readings
    paths = max(CHUNK_VALUES // _columns(len(readings.channels), args), 1)
    rows = max(CHUNK_VALUES // frame.width, 4 * (args.window or 0))
    done = 0
    with progress("Signatures") as show:
        while done < len(starts):
            reach = int(np.searchsorted(ends, starts[done] + rows, side="right"))
            stop = min(max(reach, done + 1), done + paths)
            features = frames.signature(
                frame[int(starts[done]) : int(ends[stop - 1])],
                args.order,
                by=[codes.name for codes in readings.codes],
                time=True if readings.time is None else readings.time.name,
                window=args.window,
                step=args.step,
                log=args.log,
                basepoint=args.basepoint,
                lead_lag=args.lead_lag,
            )
            keys = recording.ids(starts[done:stop])
            if args.window is not None:
                keys.append(row_labels(recording, ends[done:stop] - 1))
            for place, name in enumerate(numbered(key.name for key in keys)):
                features.replace_column(place, keys[place].alias(name))
            yield features
            done = stop
            show(done / len(starts))


def _columns(channels: int, args: Namespace) -> int:
    letters = channels * (2 if args.lead_lag else 1) + 1
    if args.order > 20 or signature_size(letters, args.order) > _MOST_COLUMNS:
        raise UserError(
            f"order {args.order} in {letters} channels, time included, gives over a million "
            "columns: lower -m, or name fewer --channels"
        )
    return signature_size(letters, args.order)
