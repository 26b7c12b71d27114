"""Paths held in other libraries' containers."""

from datetime import datetime, time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from reference import walks
from sigfast import combine, fill_missing, rolling_signature, signature

DATES = pl.Series([datetime(2024, 1, day) for day in (1, 2, 4)])
TIMES = [DATES, DATES.dt.cast_time_unit("ms"), DATES.dt.date(), DATES - DATES[0]]


@pytest.mark.parametrize("times", [*TIMES, pl.Series([time(1), time(2), time(4)])])
def test_times_in_a_path_are_never_read_as_ticks(times):
    table = pl.DataFrame({"x": [1.0, 2, 4], "when": times})
    nested = table.to_struct(), table["when"].reshape((3, 1))
    for x in (table, [table, table], table.lazy(), table["when"], table.to_arrow(), *nested):
        for call in (lambda x: signature(x, 1), fill_missing):
            with pytest.raises(TypeError, match=r"holds times.*sigfast\.frames"):
                call(x)


@pytest.mark.parametrize(
    "x", [[[np.timedelta64(1, "ns"), 1.0]], pd.DataFrame({"x": 1.0, "t": DATES.to_numpy()})]
)
def test_times_among_objects_are_refused_too(x):
    with pytest.raises(TypeError, match=r"holds times.*sigfast\.frames"):
        signature(x, 1)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series([1, 4], pd.date_range("2024", periods=2)),
        pl.LazyFrame({"x": [1, 4]}),
        pl.Series([1, 4], dtype=pl.Int128),
        pl.DataFrame({"x": [1, 4]}, {"x": pl.Int128}),
        pa.record_batch({"x": [1, 4]}),
        dd.from_pandas(pd.DataFrame({"x": [1, 4]}), 1),
    ],
)
def test_a_table_or_series_is_one_path(x):
    assert signature(x, 2).tolist() == [3, 4.5]


def test_a_frame_whose_cells_are_series():
    paths = [walks(seed, 4 + seed, 2) for seed in range(3)]
    nested = pd.DataFrame({c: [pd.Series(path[:, c]) for path in paths] for c in range(2)})
    assert_array_equal(signature(nested, 2), signature(paths, 2))
    assert_array_equal(signature(pd.Series(paths), 2), signature(paths, 2))
    assert_array_equal(signature(nested[0], 2), signature([path[:, :1] for path in paths], 2))
    with pytest.raises(TypeError, match="keep only the columns of series"):
        signature(nested.assign(label="a"), 2)
    for change in (lambda cell: cell[1:], lambda cell: cell[::-1]):
        with pytest.raises(ValueError, match="row 0 of x differ in length or index"):
            signature(nested.assign(other=nested[0].map(change)), 2)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_tables_in_a_list_must_not_swap_their_columns(kind):
    first = kind({"a": [0, 1], "b": [0, 2]})
    assert signature([first, kind({"c": [0, 3], "d": [0, 4]})], 1).tolist() == [[1, 2], [3, 4]]
    with pytest.raises(ValueError, match=r"x\[1\] has the columns \['b', 'a'\]"):
        signature([first, kind({"b": [0, 2], "a": [0, 1]})], 1)


@pytest.mark.parametrize(
    "view",
    [lambda a: pd.DataFrame(a, copy=False), lambda a: [pd.DataFrame(a, copy=False)], memoryview],
)
def test_out_must_not_overlap_what_a_container_shows(view):
    a = walks(0, 5000, 2)
    before, x = a.copy(), view(a)
    with pytest.raises(ValueError, match="out overlaps x"):
        rolling_signature(x, 1, 3, out=a[None, 2:] if isinstance(x, list) else a[2:])
    assert_array_equal(a, before)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 has at most 32 axes")
def test_too_many_axes_to_combine():
    with pytest.raises(ValueError, match=r"a has 40 axes.*a\.reshape\(-1, 2\)"):
        combine(np.ones((1,) * 39 + (2,)), np.ones(2), 2, 1)


def test_a_sparse_matrix():
    with pytest.raises(TypeError, match="toarray"):
        signature(scipy.sparse.eye(3), 1)


def test_a_tensor_that_needs_gradients_points_to_sigfast_torch():
    torch = pytest.importorskip("torch")
    x = torch.ones(3, 2, requires_grad=True)
    for call in (
        lambda: signature(x, 1),
        lambda: signature(list(x), 1),
        lambda: combine(x, x, 2, 1),
    ):
        with pytest.raises(TypeError, match=r"needs gradients.*sigfast\.torch"):
            call()
    assert signature(x.detach(), 1).tolist() == [0, 0]


def test_a_traced_array_points_to_sigfast_jax():
    jax = pytest.importorskip("jax")
    with pytest.raises(TypeError, match=r"sigfast\.jax"):
        jax.jit(lambda x: signature(x, 1))(np.ones((3, 2)))
