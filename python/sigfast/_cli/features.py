"""`sigfast features`: the signature of each group or window, computed and written in chunks."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import polars as pl

from .. import frames
from .._messages import UserError
from .._names import word_names
from .._progress import progress
from .._tables.from_file import read_recording
from .._tables.groups import Indices, window_starts
from .._tables.recording import Recording
from .._tables.windows import check_windows, label_name, row_labels, warn_of_gaps
from .._transforms import signature_size
from .output import check_outputs, check_table_format, write_table
from .request import request_from

# The most numbers in a chunk of output, and in the rows that it is computed from.
CHUNK_VALUES = 1 << 22
# Beyond this, the columns' names and Parquet's notes on them take gigabytes.
_MOST_COLUMNS = 1_000_000


def run(args: Namespace, notes: list[str]) -> None:
    check_table_format(args.output)
    check_outputs([args.file], args.output)
    recording = read_recording(request_from(args), notes)
    if args.window is None:
        starts = recording.groups.starts
        ends = starts + recording.groups.lengths
    else:
        check_windows(recording, args.window, notes)
        starts = window_starts(recording.groups.lengths, args.window, args.step)
        ends = starts + args.window
        warn_of_gaps(recording, starts, args.window, notes)
    header = _header(recording, args)
    write_table(header, _chunks(recording, starts, ends, len(header), args), args.output)


def _header(recording: Recording, args: Namespace) -> list[str]:
    names = recording.readings.names
    letters = len(names.channels) * (2 if args.lead_lag else 1) + 1
    if args.order > 20 or signature_size(letters, args.order) > _MOST_COLUMNS:
        raise UserError(
            f"order {args.order} in {letters} channels, time included, gives over a million "
            "words: lower -m, or name fewer --channels"
        )
    words = word_names(
        names.channels, args.order, time=names.time or True, lead_lag=args.lead_lag, log=args.log
    )
    return [*names.ids, *([] if args.window is None else [label_name(recording)]), *words]


def _chunks(
    recording: Recording, starts: Indices, ends: Indices, width: int, args: Namespace
) -> Iterator[pl.DataFrame]:
    """The features of the paths that run from `starts` to `ends`, with their keys."""
    frame, by, time = recording.table()
    paths = max(CHUNK_VALUES // width, 1)
    rows = max(CHUNK_VALUES // frame.width, 4 * (args.window or 0))
    done = 0
    with progress("Signatures") as show:
        while done < len(starts):
            reach = int(np.searchsorted(ends, starts[done] + rows, side="right"))
            stop = min(max(reach, done + 1), done + paths)
            features = frames.signature(
                frame[int(starts[done]) : int(ends[stop - 1])],
                args.order,
                by=by,
                time=time or True,
                window=args.window,
                step=args.step,
                log=args.log,
                basepoint=args.basepoint,
                lead_lag=args.lead_lag,
            )
            keys = recording.ids(starts[done:stop])
            if args.window is not None:
                keys.append(row_labels(recording, ends[done:stop] - 1))
            yield features.with_columns(map(pl.Series.alias, keys, features.columns))
            done = stop
            show(done / len(starts))
