"""Every kind of column, index and container: the right answer, or a refusal that says why."""

import io
import uuid
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal

import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from sigfast import frames

DAY = 86400
HALF = getattr(pl, "Float16", pl.Float32)  # The oldest Polars allowed has none.
INDIA = timezone(timedelta(hours=5, minutes=30))
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]

# Rising functions of a small whole number.
VALUES = {
    "int": int,
    "float": float,
    "decimal": Decimal,
    "big": lambda n: 2**100 + n,
    "complex": complex,
    "text": lambda n: f"k{n:02}",
    "bytes": lambda n: bytes([n, 0]),
    "uuid": lambda n: uuid.UUID(int=n << 120),
    "date": lambda n: date(2024, 1, n),
    "datetime": lambda n: datetime(2024, 1, n),
    "zoned": lambda n: datetime(2024, 1, n, tzinfo=INDIA),
    "duration": lambda n: timedelta(days=n),
    "clock": time,
    "period": lambda n: pd.Period(date(2024, 1, n), "D"),
    "interval": lambda n: pd.Interval(n, n + 1),
    "list": lambda n: [n],
    "tuple": lambda n: (n, 0),
    "struct": lambda n: {"a": n},
    "map": lambda n: [("a", n)],
    "months": lambda n: (n, 0, 0),
}
# What a kind may be: a key, the time (a number or a date), a channel (by default, or if
# named). Numbers in an "unfit" form are refused as a channel, even by default.
NUMBER, DATE, LABEL, NOTHING = "key time default", "key date", "key", ""


def arrow_array(values, kind):
    """The PyArrow that goes with NumPy 1 converts no Python value to a UUID or a half float."""
    if str(kind) == "float16":
        values = [None if value is None else np.float16(value) for value in values]
    return pa.array([v.bytes if isinstance(v, uuid.UUID) else v for v in values], kind)


def in_pandas(dtype):
    return lambda values: pd.Series(values, dtype=dtype)


def in_numpy(dtype):
    return lambda values: pd.Series(np.array(values).astype(dtype), copy=False)


def in_polars(dtype):
    return lambda values: pl.Series(values, dtype=dtype)


def in_arrow(kind, encode=lambda array: array):
    """In two chunks, of which the second starts within its buffer."""
    return lambda values: pa.chunked_array(
        [encode(arrow_array(values[:2], kind)), encode(arrow_array(values[1:], kind))[1:]]
    )


def runs_of(kind):
    def encode(array):
        return pa.RunEndEncodedArray.from_arrays(np.arange(len(array)) + 1, array)

    return in_arrow(kind, encode)


def with_encoded_nulls(kind):
    return in_arrow(kind, lambda array: array.dictionary_encode(null_encoding="encode"))


def fixed_offset(values):
    file = io.BytesIO()
    pd.DataFrame({"c": values}).to_parquet(file)
    return pd.read_parquet(file)["c"]


PANDAS = {
    **{t: ("int", in_numpy(t), NUMBER) for t in [*INTEGERS, ">i4", ">u8"]},
    **{t: ("float", in_numpy(t), NUMBER) for t in ["f2", "f4", "f8", "g", ">f4", ">f8"]},
    **{t: ("int", in_pandas(t), NUMBER) for t in ["Int8", "UInt64", "Float32", "Float64"]},
    **{t: ("int", in_pandas(t), NUMBER) for t in ["Sparse[int]", "Sparse[float]"]},
    **{t: ("text", in_pandas(t), LABEL) for t in ["str", "string[python]", "string[pyarrow]"]},
    **{t: ("datetime", in_numpy(t), DATE) for t in ["M8[s]", "M8[ms]", "M8[us]", "M8[ns]"]},
    **{t: ("duration", in_numpy(t), DATE) for t in ["m8[s]", "m8[ns]"]},
    **{f"object {v}": (v, in_pandas(object), LABEL) for v in ["text", "bytes", "uuid", "tuple"]},
    **{f"object {v}": (v, in_pandas(object), LABEL) for v in ["date", "clock"]},
    **{f"object {v}": (v, in_pandas(object), "key unfit") for v in ["int", "big", "decimal"]},
    **{f"object {v}": (v, in_pandas(object), NOTHING) for v in ["list", "struct"]},
    "complex": ("complex", in_pandas(complex), "key unfit"),
    "zoned": ("datetime", lambda values: pd.Series(values).dt.tz_localize("CET"), DATE),
    "dateutil zone": ("datetime", lambda v: pd.Series(v).dt.tz_localize("dateutil/CET"), DATE),
    "fixed offset": ("zoned", pd.Series, DATE),
    "fixed offset from Parquet": ("zoned", fixed_offset, DATE),
    "period": ("period", pd.Series, DATE),
    "interval": ("interval", pd.Series, LABEL),
    "category of text": ("text", in_pandas("category"), LABEL),
    "category of numbers": ("int", in_pandas("category"), "key time named"),
    "category of dates": ("datetime", in_pandas("category"), DATE),
}
POLARS = {
    **{
        str(t): ("int", in_polars(t), NUMBER)
        for t in [pl.Int8, pl.UInt16, pl.Int32, pl.Int64, pl.UInt64, pl.Int128, pl.UInt128]
    },
    **{str(t): ("float", in_polars(t), NUMBER) for t in [HALF, pl.Float32, pl.Float64]},
    **{u: ("datetime", in_polars(pl.Datetime(u, "UTC")), DATE) for u in ["ms", "us", "ns"]},
    **{v: (v, pl.Series, DATE) for v in ["date", "datetime", "duration"]},
    **{v: (v, pl.Series, LABEL) for v in ["text", "bytes", "clock", "list", "struct"]},
    "decimal": ("decimal", in_polars(pl.Decimal(10, 2)), NUMBER),
    "categorical": ("text", in_polars(pl.Categorical), LABEL),
    "enum": ("text", in_polars(pl.Enum([f"k{n:02}" for n in range(20)])), LABEL),
    "array": ("list", in_polars(pl.Array(pl.Int64, 1)), LABEL),
    "object": ("uuid", in_polars(pl.Object), NOTHING),
}
if hasattr(pl, "BaseExtension"):
    POLARS["uuid"] = "uuid", lambda values: pl.Series(arrow_array(values, pa.uuid())), LABEL
DECIMALS = [pa.decimal32(5, 2), pa.decimal64(12, 2), pa.decimal128(30, 2), pa.decimal256(50, 2)]
ARROW_TYPES = [
    *[("int", kind, NUMBER) for kind in INTEGERS],
    *[("float", kind, NUMBER) for kind in ["float16", "float32", "float64"]],
    *[("decimal", kind, NUMBER) for kind in DECIMALS],
    *[("text", kind, LABEL) for kind in ["string", "large_string", "string_view", pa.json_()]],
    *[("bytes", kind, LABEL) for kind in ["binary", "large_binary", "binary_view", pa.binary(2)]],
    *[("date", kind, DATE) for kind in ["date32", "date64"]],
    *[("datetime", pa.timestamp(unit), DATE) for unit in ["s", "ms", "us", "ns"]],
    *[("zoned", pa.timestamp("us", zone), DATE) for zone in ["+05:30", "Asia/Kolkata"]],
    *[("duration", pa.duration(unit), DATE) for unit in ["s", "ns"]],
    *[("clock", kind, LABEL) for kind in [pa.time32("s"), pa.time64("ns")]],
    *[("list", f(pa.int8()), NOTHING) for f in [pa.list_, pa.large_list, pa.list_view]],
    ("list", pa.list_(pa.int8(), 1), NOTHING),
    ("uuid", pa.uuid(), LABEL),
    ("struct", pa.struct({"a": pa.int8()}), NOTHING),
    ("map", pa.map_(pa.string(), pa.int8()), NOTHING),
    ("months", pa.month_day_nano_interval(), NOTHING),
]
ARROW = {str(kind): (value, in_arrow(kind), roles) for value, kind, roles in ARROW_TYPES}
for value, kind, roles in [
    ("int", "int32", NUMBER),
    ("float", "float64", NUMBER),
    ("decimal", pa.decimal128(9, 1), NUMBER),
    ("text", "string", LABEL),
    ("text", "string_view", LABEL),
    ("datetime", pa.timestamp("ms"), DATE),
]:
    ARROW[f"dictionary of {kind}"] = value, in_arrow(kind, pc.dictionary_encode), roles
    ARROW[f"runs of {kind}"] = value, runs_of(kind), roles


def arrow_backed(columns):
    table = pa.table(columns)
    return pd.DataFrame({name: pd.arrays.ArrowExtensionArray(table[name]) for name in columns})


KINDS = {
    f"{library} {name}": (make_frame, *kind)
    for library, make_frame, kinds in [
        ("pandas", lambda columns: pd.DataFrame(columns, copy=False), PANDAS),
        ("polars", pl.DataFrame, POLARS),
        ("arrow", pa.table, ARROW),
        ("pandas on arrow", arrow_backed, ARROW),
    ]
    for name, kind in kinds.items()
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def table(kind, numbers, **others):
    """A table whose column `c` is of that kind, and what that may be."""
    make_frame, value, make_column, roles = KINDS[kind]
    column = make_column([VALUES[value](n) for n in numbers])
    return make_frame({"c": column, **others}), roles.split()


def column(frame, name):
    return nw.from_native(frame)[name].to_list()


@every_kind
@pytest.mark.parametrize("keys", [[10, 2, 10, 2, 10, 2], [10, 10, 10, 2, 2, 2]])
def test_as_a_key(kind, keys):
    frame, roles = table(kind, keys, x=[k * n for n, k in enumerate(keys)])
    if "key" not in roles:
        with pytest.raises(TypeError, match=r"'c' holds .* cannot be a key"):
            frames.signature(frame, 1, by="c")
        return
    result = frames.signature(frame, 1, by="c")
    assert column(result, "S(x)") == ([8, 40] if keys[1] == 2 else [4, 20])
    assert type(result) is type(frame)
    assert frames.to_paths(frame, by="c")[1].ids == column(result, "c")
    assert column(result, "c") == [column(frame, "c")[keys.index(key)] for key in (2, 10)]


@every_kind
@pytest.mark.parametrize("times", [[1, 2, 10], [2, 10, 1]])
def test_as_the_time(kind, times):
    frame, roles = table(kind, times, x=[-t for t in times])
    if "time" not in roles and "date" not in roles:
        with pytest.raises(TypeError, match=r"time column 'c' holds .*convert it"):
            frames.signature(frame, 1, time="c")
        return
    unit = DAY if "date" in roles else 1
    result = frames.signature(frame, 1, time="c", window=2)
    assert (column(result, "S(x)"), column(result, "S(c)")) == ([-1, -8], [unit, 8 * unit])
    assert column(result, "c") == [column(frame, "c")[times.index(t)] for t in (2, 10)]
    with pytest.raises(ValueError, match="time column 'c' repeats"):
        frames.signature(table(kind, [1, 2, 1], x=[0, 0, 0])[0], 1, time="c")


@every_kind
@pytest.mark.parametrize("times", [[0, 1, 2], [2, 1, 0]])
def test_as_a_channel(kind, times):
    frame, roles = table(kind, [1, 5, 10], t=times, x=[0, 0, 0])
    rise = [9 if times[0] == 0 else -9]
    if "default" in roles or "named" in roles:
        assert column(frames.signature(frame, 1, time="t", channels="c"), "S(c)") == rise
    else:
        with pytest.raises(TypeError, match=r"channel 'c' holds .*convert it"):
            frames.signature(frame, 1, channels="c")
    if "unfit" in roles:
        with pytest.raises(TypeError, match="channel 'c' holds"):
            frames.signature(frame, 1, time="t")
    else:
        names = nw.from_native(frames.signature(frame, 1, time="t")).columns
        assert names == ["S(c)"] * ("default" in roles) + ["S(x)", "S(t)"]


@every_kind
def test_without_rows(kind):
    frame, roles = table(kind, [1, 2, 3], x=[0, 0, 0])
    for role, options in [("key", {"by": "c"}), ("date", {"time": "c"}), ("default", {})]:
        if role in roles:
            assert len(frames.signature(frame[:0], 1, window=2, **options)) == 0


@pytest.mark.parametrize(
    ("make_frame", "make_column"),
    [
        *[
            (make_frame, make_column(kind))
            for make_frame in (pa.table, arrow_backed)
            for make_column in (in_arrow, runs_of, with_encoded_nulls)
            for kind in ("int64", "float16", "float64")
            if kind != "float16" or make_column is not with_encoded_nulls or pa.__version__ >= "21"
        ],
        *[(pd.DataFrame, in_pandas(t)) for t in ("Sparse[float]", "category", "Int8", "Float32")],
        *[(pl.DataFrame, in_polars(t)) for t in (pl.Int128, HALF, pl.Decimal(5, 1))],
    ],
)
def test_a_null_is_seen_however_it_is_stored(make_frame, make_column):
    frame = make_frame({"c": make_column([1, 2, None, 4]), "x": [0, 1, 2, 3]})
    for options in ({"by": "c"}, {"time": "c"}, {"channels": "c"}):
        with pytest.raises(ValueError, match="'c' has a null or NaN at row 2"):
            frames.signature(frame, 1, **options)
    filled = frames.to_paths(frame, by=None, channels="c", fill="linear")[1]
    assert filled[0].ravel().tolist() == [1, 2, 3, 4]


def test_a_null_among_the_values_of_a_dictionary_is_a_null_key():
    frame = pa.table({"c": with_encoded_nulls("string")(["a", None, "a"]), "x": [0, 1, 2]})
    with pytest.raises(ValueError, match="'c' has a null or NaN at row 1"):
        frames.signature(frame, 1, by="c")


@pytest.mark.parametrize("ordered", [False, True])
def test_pandas_categories_sort_in_their_own_order(ordered):
    sizes = pd.Categorical(["L", "S", "M", "L"], ["S", "M", "XL", "L"], ordered=ordered)
    result = frames.signature(pd.DataFrame({"c": sizes, "x": [0, 1, 2, 3]}), 1, by="c")
    assert result.to_dict("list") == {"c": ["S", "M", "L"], "S(x)": [0, 0, 3]}


def test_other_categories_sort_by_value_wherever_they_first_appear():
    frame = pl.DataFrame({"c": pl.Series(["z", "y"], dtype=pl.Categorical), "x": [0, 1]})
    for form in (frame, frame.to_arrow(), frame.to_pandas(use_pyarrow_extension_array=True)):
        assert frames.to_paths(form, by="c")[1].ids == ["y", "z"]


def test_keys_that_differ_in_little_stay_apart():
    almost_one = np.nextafter(np.longdouble(1), 2)
    for pair in (["a\0b", "a\0c"], [1, "1"], np.array([1, almost_one]), [2**100, 2**100 + 1]):
        frame = pd.DataFrame({"c": pair, "x": [0, 1]})
        assert len(frames.signature(frame, 1, by="c")) == 2
    assert len(frames.signature(pd.DataFrame({"c": [0.0, 1, -0.0], "x": 1}), 1, by="c")) == 2


def test_times_beyond_64_bits_are_refused():
    frame = pl.DataFrame({"t": pl.Series([2**100, 2**100 + 1], dtype=pl.Int128), "x": [0, 1]})
    with pytest.raises(ValueError, match="subtract its least value"):
        frames.signature(frame, 1, time="t")


@pytest.mark.parametrize(
    ("index", "span"),
    [
        (pd.RangeIndex(9, 0, -3), -6),
        (pd.Index([0.5, 1, 4]), 3.5),
        (pd.date_range("2024-01-01", periods=3), 2 * DAY),
        (pd.date_range("2024-01-01", periods=3, tz=INDIA), 2 * DAY),
        (pd.period_range("2024-01", periods=3, freq="M"), 60 * DAY),
        (pd.timedelta_range(0, periods=3, freq="h"), 7200),
        (pd.CategoricalIndex([1, 2, 4]), 3),
    ],
)
@pytest.mark.parametrize("name", [None, "t"])
def test_an_index_as_the_time(index, span, name):
    series = pd.Series([1.0, 2, 4], index.rename(name), name="x")
    for frame in (series, series.to_frame()):
        for clock in (frame.index, name or "index"):
            result = frames.signature(frame, 1, time=clock)
            assert result.to_numpy().tolist() == [[3 * np.sign(span), abs(span)]]
        assert frames.signature(frame, 1).to_dict("list") == {"S(x)": [3]}
    assert list(frame) == ["x"]


def test_a_panel_of_index_levels():
    index = pd.MultiIndex.from_product([["b", "a"], [0, 2]], names=["id", "t"])
    panel = pd.Series([0, 1, 5, 9], index)
    for clock in ("t", index.get_level_values("t")):
        assert frames.signature(panel, 1, by="id", time=clock).to_dict("list") == {
            "id": ["a", "b"],
            "S(value)": [4, 1],
            "S(t)": [2, 2],
        }
    with pytest.raises(TypeError, match="time names one column"):
        frames.signature(panel, 1, time=index)


@pytest.mark.parametrize(
    ("frame", "returned"),
    [
        (pd.Series([1, 4], name="x"), pd.DataFrame),
        (pl.Series("x", [1, 4]), pl.DataFrame),
        (pl.LazyFrame({"x": [1, 4], "note": ["a", "b"]}), pl.DataFrame),
        (pa.record_batch({"x": [1, 4]}), pa.Table),
        (pa.table({"x": [1, 4]}).to_reader(), pa.Table),
        (pa.chunked_array([[1], [4]]), pa.Table),
        (pd.DataFrame({("x", "mean"): [1, 4]}), pd.DataFrame),
    ],
)
def test_containers(frame, returned):
    result = frames.signature(frame, 1)
    assert type(result) is returned
    assert np.asarray(result).tolist() == [[3]]


def test_of_a_lazy_frame_only_the_named_columns_are_collected():
    lazy = pl.LazyFrame({"^t$": [0, 2], "x": [1, 4], "text": ["a", "b"]})
    lazy = lazy.with_columns(pl.col("text").cast(pl.Int64))
    assert frames.signature(lazy, 1, time="^t$", channels="x").rows() == [(3, 2)]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (dd.from_pandas(pd.DataFrame({"x": [1, 4]}), 1), r"Dask frame.*compute\(\)"),
        (dd.from_pandas(pd.Series([1, 4]), 1), r"Dask frame.*compute\(\)"),
        (pd.DataFrame({"x": [pd.Series([1, 4])]}), r"cells are series.*sigfast\.signature"),
        (pd.DataFrame({"x": [1, 4]}).groupby("x"), "grouped already"),
        (np.zeros((3, 2)), r"got ndarray.*sigfast\.signature"),
    ],
)
def test_other_things_point_to_the_right_tool(frame, message):
    with pytest.raises((TypeError, ValueError), match=message):
        frames.signature(frame, 1)


@pytest.mark.parametrize("by", [pd.Series(["a", "b"]), pl.col("x") > 1, pd.Grouper(freq="D")])
def test_keys_are_named_not_given(by):
    with pytest.raises((TypeError, ValueError), match="by takes the names of columns"):
        frames.signature(pd.DataFrame({"x": [1, 4]}), 1, by=by)
