"""`sigfast.frames` against the packed-array call on the same points, and its growth with size.

python benches/tables.py
"""

import sys

import numpy as np
import polars as pl

import sigfast
from sigfast import frames
from timing import interleaved, verdict

GROUPS, POINTS, CHANNELS, ORDER = 100_000, 100, ["w", "x", "y", "z"], 3


def table(groups: int) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    rows = np.arange(groups * POINTS)
    readings = {name: rng.standard_normal(len(rows)) for name in CHANNELS}
    return pl.DataFrame({"id": rows // POINTS, "t": rows % POINTS, **readings})


def against_packed(case: str, frame, packed: np.ndarray, *, target: bool = True, **options) -> bool:
    lengths = np.full(GROUPS, POINTS)
    calls = {
        "frame": lambda: frames.signature(frame, ORDER, by="id", channels=CHANNELS, **options),
        "packed": lambda: sigfast.signature(packed, ORDER, lengths=lengths),
    }
    ours, expected = np.asarray(calls["frame"]()[:1000])[:, 1:], calls["packed"]()[:1000]
    np.testing.assert_allclose(ours.astype(float), expected, rtol=1e-9, atol=1e-7)
    times = interleaved(calls, rounds=7 if target else 3)
    case += f", {times['frame'] * 1e3:.0f} ms over {times['packed'] * 1e3:.0f} ms packed"
    if target:
        return verdict(case, times["frame"] / times["packed"], at_most=2)
    print(f"       {case}: {times['frame'] / times['packed']:.3g}")
    return True


def main() -> bool:
    frame = table(GROUPS)
    plain = frame.select(CHANNELS).to_numpy(order="c")
    timed = frame.select(*CHANNELS, "t").to_numpy(order="c")
    dated = frame.with_columns((pl.col("t") * 10**6 + 17 * 10**14).cast(pl.Datetime("us")))
    named = frame.with_columns(pl.col("id").cast(pl.String).str.zfill(6))
    pieces = pl.concat(frame.iter_slices(123_456), rechunk=False)
    shuffled = frame.sample(fraction=1, shuffle=True, seed=0)
    shuffled_names = named.sample(fraction=1, shuffle=True, seed=0)
    met = [
        against_packed("no time column", frame, plain),
        against_packed("whole times", frame, timed, time="t"),
        against_packed("datetimes", dated, timed, time="t"),
        against_packed("text ids and whole times", named, timed, time="t"),
        against_packed("in 82 chunks, as read from a file", pieces, timed, time="t"),
        against_packed("pandas", frame.to_pandas(), timed, time="t", target=False),
        against_packed("shuffled", shuffled, timed, time="t", target=False),
        against_packed("shuffled, with text ids", shuffled_names, timed, time="t", target=False),
    ]
    tenth = table(GROUPS // 10)
    times = interleaved(
        {
            "all": lambda: frames.signature(frame, ORDER, by="id", time="t"),
            "tenth": lambda: frames.signature(tenth, ORDER, by="id", time="t"),
        },
        rounds=9,
    )
    met.append(verdict("ten times the groups", times["all"] / times["tenth"], at_most=12))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
