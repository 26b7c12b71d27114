from datetime import date, datetime, timedelta

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sigfast
from sigfast import _spans, frames
from sigfast._tables import chunks
from sigfast._transforms import columns as batches

KINDS = {
    "polars": lambda frame: frame,
    "pyarrow": lambda frame: frame.to_arrow(),
    "pandas": lambda frame: frame.to_pandas().set_axis(np.arange(len(frame))[::-1] // 2),
    "pandas on arrow": lambda frame: frame.to_pandas(use_pyarrow_extension_array=True),
}
LENGTHS = {"b": 7, "a": 12, "d": 1, "c": 4}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def long():
    """Groups that are together and in time order, but not in the order of their keys."""
    rng = np.random.default_rng(0)
    n = sum(LENGTHS.values())
    return pl.DataFrame(
        {
            "id": np.repeat(list(LENGTHS), list(LENGTHS.values())),
            "x": rng.normal(size=n),
            "t": rng.integers(1, 9, n).cumsum(),
            "note": ["text"] * n,
            "y": rng.integers(-5, 5, n),
        }
    )


def columns(frame):
    return {name: c.to_list() for name, c in nw.from_native(frame).to_dict().items()}


def values(frame, keys):
    return np.array(list(columns(frame).values())[keys:]).T


def paths(long, *names):
    return [long.filter(id=key).select(names).to_numpy().astype(float) for key in sorted(LENGTHS)]


def test_by_hand(kind):
    frame = kind(pl.DataFrame({"x": [0, 1, 1], "y": [0.0, 0, 1]}))
    result = frames.signature(frame, 2)
    assert type(result) is type(frame)
    assert columns(result) == {
        "S(x)": [1],
        "S(y)": [1],
        "S(x*x)": [0.5],
        "S(x*y)": [1],
        "S(y*x)": [0],
        "S(y*y)": [0.5],
    }


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("basepoint", [False, True])
@pytest.mark.parametrize("time", [None, True, "t"])
def test_each_group_equals_the_array_call(kind, long, time, basepoint, log):
    options = {"time": time, "basepoint": basepoint, "log": log}
    result = frames.signature(kind(long), 3, by="id", channels=["y", "x"], **options)
    transform = sigfast.log_signature if log else sigfast.signature
    arrays = paths(long, "y", "x", *["t"] * (time == "t"))
    assert columns(result)["id"] == sorted(LENGTHS)
    expected = transform(arrays, 3, time=time is True, basepoint=basepoint)
    assert_allclose(values(result, 1), expected, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("window", [None, 3])
def test_any_order_of_rows_gives_the_same_result(kind, long, window):
    orders = [long, long.sort("id"), long.reverse(), long.sample(fraction=1, shuffle=True, seed=0)]
    orders.append(pl.concat([long[:5], long[5:]], rechunk=False))
    results = [frames.signature(kind(f), 2, by="id", time="t", window=window) for f in orders]
    assert all(columns(result) == columns(results[0]) for result in results)
    if isinstance(results[0], pd.DataFrame):
        assert all(result.index.equals(pd.RangeIndex(len(result))) for result in results)


def test_interleaved_groups_keep_their_rows_in_order(kind):
    frame = pl.DataFrame({"id": [2, -1, 2, -1, 2], "x": [0.0, 5, 1, 3, 7]})
    assert columns(frames.signature(kind(frame), 1, by="id", window=2)) == {
        "id": [-1, 2, 2],
        "row": [3, 2, 4],
        "S(x)": [-2, 1, 6],
    }


def test_windows_are_keyed_by_their_last_time(kind, long):
    result = frames.signature(kind(long), 2, by="id", time="t", window=5, step=2)
    windows = [p[i : i + 5] for p in paths(long, "x", "y", "t") for i in range(0, len(p) - 4, 2)]
    assert columns(result)["id"] == list("aaaabb")
    assert columns(result)["t"] == [window[-1, -1] for window in windows]
    assert_allclose(values(result, 2), sigfast.signature(windows, 2), atol=1e-10)


def test_lead_lag_does_not_double_time(long):
    even = long.filter(id="a").select("x", t=pl.int_range(12) / 11)
    result = frames.signature(even, 1, time="t", lead_lag=True)
    rise = even["x"][-1] - even["x"][0]
    assert result.columns == ["S(lag(x))", "S(lead(x))", "S(t)"]
    assert_allclose(result.row(0), [rise, rise, 1])


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (pl.Series([17 * 10**17 + k for k in (1, 2, 4)]).cast(pl.Datetime("ns")), [1e-9, 2e-9]),
        (pl.Series([-9 * 10**18, 0, 9 * 10**18]).cast(pl.Datetime("ns")), [9e9, 9e9]),
        (pl.Series([0, 1, 3]).cast(pl.Datetime("ms")), [1e-3, 2e-3]),
        (pl.Series([date(1500, 1, 1), date(1500, 1, 2), date(1500, 1, 4)]), [86400, 172800]),
        (pl.Series([timedelta(minutes=k) for k in (5, 6, 8)]), [60, 120]),
        (  # The clocks go forward between 1:00 and 3:00.
            pl.Series([datetime(2024, 3, 31, h) for h in (1, 3, 5)]).dt.replace_time_zone("CET"),
            [3600, 7200],
        ),
    ],
    ids=str,
)
def test_datetimes_are_seconds_since_the_start(kind, times, seconds):
    frame = kind(pl.DataFrame({"t": times, "x": [1.0, 2, 3]}))
    whole = frames.signature(frame, 1, time="t", basepoint=True)
    windows = frames.signature(frame, 1, time="t", basepoint=True, window=2)
    assert_allclose(columns(whole)["S(t)"], [sum(seconds)], rtol=1e-14)
    assert_allclose(columns(windows)["S(t)"], seconds, rtol=1e-14)
    assert columns(windows)["t"] == columns(frame)["t"][1:]


def test_large_whole_times_lose_no_digits(kind, long, monkeypatch):
    expected = frames.signature(long, 2, by="id", time="t")
    monkeypatch.setattr(_spans, "SPAN", 5)
    shifted = kind(long.with_columns(pl.col("t") + 2**62))
    assert columns(frames.signature(shifted, 2, by="id", time="t")) == columns(expected)


@pytest.mark.parametrize("threads", [2, 3, 7])
def test_spans_of_rows_join_up(kind, long, monkeypatch, threads):
    expected = columns(frames.signature(long, 2, by="id", time="t"))
    monkeypatch.setattr(_spans, "SPAN", 3)
    monkeypatch.setattr(frames, "thread_count", lambda _: threads)
    assert columns(frames.signature(kind(long), 2, by="id", time="t")) == expected
    for row in range(8, 19):
        repeated = long.with_columns(long["t"].scatter(row, long["t"][row - 1]))
        with pytest.raises(ValueError, match="repeats"):
            frames.signature(kind(repeated), 2, by="id", time="t")


@pytest.mark.parametrize(
    "key",
    [
        pl.Series(["z", "y", "z", "y"], dtype=pl.Enum(["unused", "y", "z"])),
        pl.Series([True, False, True, False]),
        pl.Series([2.5, -1, 2.5, -1]),
        pl.Series([2**64 - 1, 0, 2**64 - 1, 0], dtype=pl.UInt64),
        pl.Series([date(2024, 1, day) for day in (2, 1, 2, 1)]),
    ],
    ids=lambda key: str(key.dtype),
)
def test_kinds_of_key(kind, key):
    frame = kind(pl.DataFrame({"k": key, "x": [0.0, 0, 1, 2]}))
    result = frames.signature(frame, 1, by="k")
    assert columns(result) == {"k": columns(frame)["k"][1:3], "S(x)": [2, 1]}
    assert nw.from_native(result).schema["k"] == nw.from_native(frame).schema["k"]


def test_several_keys(kind):
    frame = pl.DataFrame({"a": list("qpqpqp"), "b": [1, 2, 0, 2, 1, 1], "x": [0, 1, 2, 4, 8, 16]})
    assert columns(frames.signature(kind(frame), 1, by=["a", "b"])) == {
        "a": list("ppqq"),
        "b": [1, 2, 0, 1],
        "S(x)": [0, 3, 0, 8],
    }


def test_pandas_index_levels_and_numbered_columns():
    frame = pd.DataFrame([[1, 3.0], [1, 1.0]], index=pd.Index([20, 10], name="t"))
    before = frame.copy()
    result = frames.signature(frame, 1, by=0, time="t")
    assert result.to_dict("list") == {0: [1], "S(1)": [2], "S(t)": [10]}
    pd.testing.assert_frame_equal(frame, before)


def test_names_never_clash(kind):
    frame = pl.DataFrame({"S(time)": [1, 1], "row": [1, 1], "time": [0.0, 5], "*": [0, 1]})
    result = frames.signature(kind(frame), 1, by=["S(time)", "row"], time=True, window=2)
    assert list(columns(result)) == ["S(time)", "row", "row#2", "S(time)#2", r"S(\*)", "S(time#2)"]


def test_float32_stays_float32():
    frame = pa.table({"x": np.arange(3, dtype=np.float32)})
    assert frames.signature(frame, 1).schema.types == [pa.float32()]


@pytest.mark.parametrize("by", [None, "id"])
def test_no_rows(kind, long, by):
    for frame, window in [(long[:0], None), (long[:0], 2), (long, 99)]:
        result = columns(frames.signature(kind(frame), 1, by=by, time="t", window=window))
        assert list(result)[-3:] == ["S(x)", "S(y)", "S(t)"]
        assert not any(result.values())
    assert frames.to_paths(kind(long[:0]), by=by)[1] == []


@pytest.mark.parametrize("window", [None, 5])
@pytest.mark.parametrize("column", ["x", "y", "t"])
def test_a_null_names_its_column_and_group(kind, long, column, window):
    frame = kind(long.with_columns(long[column].scatter(21, None)))
    message = f"column '{column}' has a null or NaN at row 21, in the group id='c'"
    with pytest.raises(ValueError, match=message):
        frames.signature(frame, 2, by="id", time="t", window=window)
    with pytest.raises(ValueError, match=message):
        frames.to_paths(frame, by="id", time="t")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": ["a", None, "b"]}, "column 'id' has a null or NaN at row 1"),
        ({"id": [1.0, np.nan, 2.0]}, "column 'id' has a null or NaN at row 1"),
        ({"t": [1.0, 2.0, np.nan]}, "column 't' has a null or NaN at row 2, in the group id='b'"),
        ({"t": [np.nan, 1.0, 2.0]}, "column 't' has a null or NaN at row 0, in the group id='a'"),
        ({"x": [1.0, 2.0, np.inf]}, "column 'x' has an infinite value at row 2"),
        ({"t": [1, 5, 5]}, r"time column 't' repeats 5 at row \d, in the group id='b'"),
    ],
)
def test_bad_values(kind, change, message):
    frame = pl.DataFrame({"id": list("abb"), "t": [1, 1, 2], "x": [1.0, 2, 3]} | change)
    with pytest.raises(ValueError, match=message):
        frames.signature(kind(frame), 2, by="id", time="t")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"by": "ID"}, ValueError, "did you mean 'id'"),
        ({"channels": "note"}, TypeError, "'note' holds String"),
        ({"channels": []}, ValueError, "channels is empty"),
        ({"time": "note"}, TypeError, "numbers or datetimes"),
        ({"time": ["t", "x"]}, TypeError, "one column"),
        ({"time": "t", "channels": ["t"]}, ValueError, "named twice"),
        ({"by": ["x", "y", "t"]}, ValueError, "no channels"),
        ({"step": 2}, ValueError, "pass window"),
        ({"window": 0}, ValueError, "window"),
    ],
)
def test_bad_arguments(long, options, error, message):
    with pytest.raises(error, match=message):
        frames.signature(long, 2, **options)


def test_to_paths(kind, long):
    frame = kind(long)
    keys, found = frames.to_paths(frame, by="id", time="t")
    assert type(keys) is type(frame)
    assert columns(keys) == {"id": sorted(LENGTHS)}
    for path, expected in zip(found, paths(long, "x", "y", "t"), strict=True):
        assert_array_equal(path, expected)
    even = frames.to_paths(frame, by="id", time=True, channels="x")[1]
    assert_allclose(even[2][:, 1], [0, 1 / 3, 2 / 3, 1])
    assert even[3][:, 1].tolist() == [0]


@pytest.mark.parametrize("readings", [[4.0, pd.NA, 9.0], [None, 6, 9], [4.0, 6.0, 9.0]])
def test_numbers_held_as_objects_are_not_passed_over(readings):
    frame = pd.DataFrame({"T": [1.0, 2, 3], "RH": pd.Series(readings, dtype=object)})
    with pytest.raises(TypeError, match=r"'RH' holds Object.*pd\.to_numeric"):
        frames.signature(frame, 1)


def test_a_newcomers_mistakes_with_names():
    frame = pd.DataFrame({"T": [1.0, 2, 3], "t": [0, 1, 2]})
    with pytest.raises(ValueError, match="there are 'T', 't'"):
        frames.signature(frame, 1, by="zzz")
    with pytest.raises(TypeError, match="time must be a column's name"):
        frames.signature(frame, 1, time=frame["t"])


@pytest.mark.parametrize("window", [None, 3])
@pytest.mark.parametrize("dates", [False, True])
@pytest.mark.parametrize(("batch", "chunk"), [(1, 24), (3, 3), (12, 5), (100, 1)])
def test_batches_and_chunks_join_up(kind, long, monkeypatch, batch, chunk, dates, window):
    frame = long.with_columns(pl.col("t").cast(pl.Datetime("ms"))) if dates else long
    frame = frame.with_columns(pl.col("id").rank("dense"))
    options = {"by": "id", "time": "t", "window": window, "basepoint": True}
    expected = frames.signature(frame, 2, **options)
    monkeypatch.setattr(batches, "BATCH_ROWS", batch)
    monkeypatch.setattr(chunks, "LEAST_ROWS", 1)
    monkeypatch.setattr(_spans, "SPAN", 4)

    def in_chunks(frame):
        return kind(pl.concat(frame.iter_slices(chunk), rechunk=False))

    result = frames.signature(in_chunks(frame), 2, **options)
    keys = 2 if window else 1
    assert columns(result)["id"] == columns(expected)["id"]
    assert_allclose(values(result, keys), values(expected, keys), rtol=1e-12, atol=1e-14)
    for row in (0, 13, 19, 23):
        holed = frame.with_columns(frame["x"].scatter(row, None))
        with pytest.raises(ValueError, match=f"'x' has a null or NaN at row {row}, in the group"):
            frames.signature(in_chunks(holed), 2, **options)


def test_keys_wider_than_numpy_stay_apart():
    ids = pl.Series([2**100, 2**100, 2**100 + 1, 2**100 + 1], dtype=pl.Int128)
    result = frames.signature(pl.DataFrame({"id": ids, "x": [0.0, 1, 5, 7]}), 1, by="id")
    assert result.rows() == [(2**100, 1), (2**100 + 1, 2)]


@pytest.mark.parametrize("column", ["id", "t", "x"])
@pytest.mark.parametrize("name", ["^t$", "*", "^.*$"])
def test_a_name_is_never_a_pattern(long, column, name):
    frame = long.select("id", "t", "x").reverse()
    expected = frames.signature(frame, 2, by="id", time="t", window=2)
    names = [name if old == column else old for old in frame.columns]
    renamed = pl.DataFrame(dict(zip(names, frame, strict=True)))
    result = frames.signature(renamed, 2, by=names[0], time=names[1], window=2)
    assert result.columns[:2] == names[:2]
    assert result.rows() == expected.rows()
    assert frames.to_paths(renamed, by=names[0], time=names[1])[0].columns == names[:1]


@pytest.mark.parametrize("dtype", ["i2", "u1", "i8", "u8", "f4", "f8"])
def test_a_repeat_or_a_new_key_is_seen_at_any_row(simd_level, dtype):
    top = 2**63 - 20 if dtype == "u8" else 0  # These times cross the sign bit.
    times = np.arange(40, dtype=dtype) + np.array(top, dtype)
    for row in range(1, 40):
        ids = (np.arange(40) >= row).astype(dtype)
        frame = pl.DataFrame({"id": ids, "t": times, "x": np.arange(40.0)})
        result = frames.signature(frame, 1, by="id", time="t")
        assert result["S(x)"].to_list() == result["S(t)"].to_list() == [row - 1, 39 - row]
        repeated = frame.with_columns(t=np.insert(times, row, times[row - 1])[:-1])
        with pytest.raises(ValueError, match="repeats"):
            frames.signature(repeated, 1, time="t")


def test_what_holds_a_tables_paths_is_not_taken_for_them(kind, long):
    with pytest.raises(ValueError, match=r"x is the pair that frames\.to_paths returns"):
        sigfast.signature(frames.to_paths(kind(long), by="id"), 2)
    for grouped in (long.group_by("id"), long.to_pandas().groupby("id")):
        with pytest.raises(ValueError, match="x is a grouped table"):
            sigfast.signature(grouped, 2)
