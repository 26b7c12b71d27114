"""`fill_missing`, and `fill=` in tables."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from reference import walks
from sigfast import fill_missing, frames, signature
from sigfast._transforms import columns

METHODS = ["linear", "previous"]


def holed(*shape):
    """Half of the readings are missing, but in each path neither a channel nor the last row."""
    x = walks(0, *shape)
    missing = np.random.default_rng(1).random(shape) < 0.5
    missing[..., 3, :] = missing[..., -1, 0] = False
    return np.where(missing, nan, x)


def by_pandas(path, method, times=None):
    frame = pd.DataFrame(path, index=times)
    return (frame.interpolate("index") if method == "linear" else frame).ffill().bfill().to_numpy()


@pytest.mark.parametrize("method", METHODS)
def test_every_form_is_filled_as_pandas_fills_it(method):
    x = holed(6, 9, 3)
    before, expected = x.copy(), np.array([by_pandas(path, method) for path in x])
    packed, lengths = x.reshape(-1, 3), [9] * 6
    forms = [
        (x, None),
        (x.reshape(2, 3, 9, 3), None),
        (np.asfortranarray(x), None),
        (list(x), None),
        (np.ma.masked_array(np.nan_to_num(x), np.isnan(x)), None),
        (np.where(np.isnan(x), None, x).tolist(), None),
        (packed, lengths),
        (pd.DataFrame(packed).astype("Float64"), lengths),
        (pl.DataFrame(packed).fill_nan(None), lengths),
        (da.from_array(x, chunks=(4, 2, 1)), None),
        (da.from_array(packed, chunks=(20, 2)), lengths),
    ]
    for form, counts in forms:
        filled = fill_missing(form, method, lengths=counts)
        assert isinstance(filled, list) == isinstance(form, list)
        assert isinstance(filled, da.Array) == isinstance(form, da.Array)
        assert np.shape(filled) == np.shape(form)
        assert_allclose(np.asarray(filled).reshape(x.shape), expected, rtol=1e-13)
    assert_array_equal(x, before)


def test_by_hand():
    assert fill_missing([nan, 1, nan, nan, 4]).tolist() == [1, 1, 2, 3, 4]
    assert fill_missing([nan, 1, nan, nan, 4], "previous").tolist() == [1, 1, 1, 1, 4]
    assert fill_missing([-1e308, nan, 1e308, inf]).tolist() == [-1e308, 0, 1e308, inf]
    assert fill_missing(np.float32([1, nan, 2])).dtype == np.float32
    assert fill_missing(np.empty((0, 4, 2))).shape == (0, 4, 2)
    whole = np.ones((3, 2))
    assert not np.shares_memory(fill_missing(whole), whole)


def test_padding_is_dropped():
    x = np.array([[[0, 1], [nan, nan], [2, nan], [nan, nan]], [[5, 6], *[[nan, nan]] * 3]])
    expected = [[[0, 1], [1, 1], [2, 1]], [[5, 6]]]
    for filled in (fill_missing(x), fill_missing(x.reshape(8, 2), lengths=[4, 4])):
        assert [path.tolist() for path in filled] == expected
    assert [path.tolist() for path in fill_missing(x[0])] == expected[:1]
    with pytest.raises(ValueError, match=r"padding.*x\.compute\(\)"):
        fill_missing(da.from_array(x)).compute()


def test_a_channel_without_a_reading_is_named():
    x = holed(6, 9, 3)
    x[4, :, 2] = nan
    for call in (
        lambda: fill_missing(x),
        lambda: fill_missing(da.from_array(x, chunks=3)).compute(),
        lambda: fill_missing(da.from_array(x.reshape(-1, 3), chunks=20), lengths=[9] * 6).compute(),
    ):
        with pytest.raises(ValueError, match="channel 2 has no reading in path 4"):
            call()
    with pytest.raises(ValueError, match=r"channel 1 \('RH'\) has no reading"):
        fill_missing(pd.DataFrame({"T": [1, 2], "RH": nan}))


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, 2], {"method": "ffill"}, 'method must be "linear" or "previous"'),
        ([nan, nan], {}, "channel 0 has no reading in path 0"),
        (np.ones((2, 0, 3)), {}, "path 0 has no points"),
        (np.ones((2, 0)), {}, "no channels"),
        ([np.ones((2, 1))], {"lengths": [2]}, "leave it out"),
        ([1, 2], {"lengths": [3]}, "add up to 3"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(ValueError, match=message):
        fill_missing(x, **options)


@pytest.mark.parametrize("x", [[1, nan], [1, None], [1, pd.NA], np.ma.masked_equal([1, 2], 2)])
def test_a_refusal_of_a_missing_reading_names_the_way(x):
    with pytest.raises((ValueError, TypeError), match=r"sigfast\.fill_missing"):
        signature(x, 2)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("origin", [0, 2**62])
def test_tables_are_filled_within_groups_in_real_time(kind, method, origin, monkeypatch):
    monkeypatch.setattr(columns, "BATCH_ROWS", 20)
    x, times = holed(6, 9, 2), np.arange(9) ** 2
    expected = np.array([np.c_[by_pandas(path, method, times), times] for path in x])
    long = {"id": np.arange(54) // 9, "t": np.tile(times, 6) + origin}
    long |= dict(zip("ab", x.reshape(-1, 2).T, strict=True))
    for rows in (np.arange(54), np.random.default_rng(0).permutation(54)):
        table = kind({name: column[rows] for name, column in long.items()})
        result = frames.signature(table, 2, by="id", time="t", fill=method)
        assert_allclose(np.asarray(result)[:, 1:], signature(expected, 2), atol=1e-10)
        paths = frames.to_paths(table, by="id", time="t", fill=method)[1]
        assert_allclose(np.array(paths)[..., :2], expected[..., :2], rtol=1e-13)
        assert_array_equal(np.asarray(table["a"]), long["a"][rows])


def test_windows_take_only_the_previous_reading():
    table = pl.DataFrame({"x": [1, None, 5, None]})
    assert frames.signature(table, 1, window=2, fill="previous")["S(x)"].to_list() == [0, 4, 0]
    for fill in (None, "linear"):
        with pytest.raises(ValueError, match='pass fill="previous"'):
            frames.signature(table, 1, window=2, fill=fill)


@pytest.mark.parametrize(
    ("change", "fill", "message"),
    [
        ({}, None, 'row 1, in the group id=1: pass fill="linear" or fill="previous"'),
        ({}, True, 'fill must be "linear" or "previous", got True'),
        ({"x": [1, nan, 2, nan]}, "linear", "'x' has no reading in the group id=2"),
        ({"x": [1, nan, inf, 4]}, "linear", "'x' has an infinite value at row 2"),
        ({"t": [0, 1, 2, nan]}, "previous", "'t' has a null or NaN at row 3"),
    ],
)
def test_what_a_table_cannot_fill(change, fill, message):
    columns = {"id": [1, 1, 1, 2], "t": [0, 1, 2, 0], "x": [1, nan, 2, 4]} | change
    table = pl.DataFrame({name: np.array(column) for name, column in columns.items()})
    with pytest.raises(ValueError, match=message):
        frames.signature(table, 2, by="id", time="t", fill=fill)
    with pytest.raises(ValueError, match=message):
        frames.to_paths(table, by="id", time="t", fill=fill)
