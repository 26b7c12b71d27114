"""Arranging rows, against NumPy's own sort, and the checks that keep it within its arrays."""

import narwhals as nw
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sigfast import _core, frames, signature
from sigfast._tables.groups import find_groups
from sigfast._transforms.request import Request

# More rows than one thread's task has.
ROWS = 150_000


def series(values):
    return nw.from_native(pl.Series(values), series_only=True)


@pytest.mark.parametrize("groups", [1, 7, 5000, 10 * ROWS])
@pytest.mark.parametrize(
    "spread",
    [
        lambda n: n,
        lambda n: (n - 3) * 2**40,
        lambda n: n.astype("u8") + np.uint64(2**63 - 2),
        lambda n: (n - 3.5).astype("f4"),
    ],
)
def test_rows_are_arranged_as_lexsort_arranges_them(groups, spread):
    rng = np.random.default_rng(0)
    keys = [spread(rng.integers(groups, size=ROWS)), rng.integers(2, size=ROWS)]
    times = spread(rng.permutation(ROWS))
    found = find_groups(list(map(series, keys)), times, ROWS, 2)
    assert_array_equal(found.rows, np.lexsort([times, *keys[::-1]]))
    assert_array_equal(found.times, times[found.rows], strict=True)
    assert_array_equal(found.lengths, np.unique(np.rec.fromarrays(keys), return_counts=True)[1])
    assert found.repeat is None
    untimed = find_groups([series(keys[1])], None, ROWS, 2)
    assert_array_equal(untimed.rows, np.argsort(keys[1], kind="stable"))


@pytest.mark.parametrize(
    "times",
    [
        np.array([-(2**63), 2**63 - 1, *range(500)]),
        np.array([0, 2**64 - 1], "u8"),
        np.array([-1e308, 1e308, 0, *np.geomspace(1e-300, 1e300, 500)]),
        2 ** np.arange(63),
    ],
)
def test_times_that_are_spread_unevenly(times):
    times = np.random.default_rng(3).permutation(times)
    assert_array_equal(find_groups([], times, len(times), 1).rows, np.argsort(times))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
@pytest.mark.parametrize("hashes", [2**63, 3])
def test_texts_stay_apart_even_if_they_share_a_hash(dtype, hashes, monkeypatch):
    texts = np.random.default_rng(0).integers(50, size=1000).astype(str)
    monkeypatch.setattr(pl.Series, "hash", lambda s, real=pl.Series.hash: real(s) % hashes)
    found = find_groups([series(pl.Series(texts).cast(dtype))], None, len(texts), 1)
    assert_array_equal(found.rows, np.argsort(texts, kind="stable"))


def test_the_first_repeat_is_found_whichever_thread_meets_it():
    rows = np.random.default_rng(0).permutation(ROWS)
    times = np.arange(ROWS)
    times[[70_001, 140_005]] -= 1
    assert find_groups([series(rows // 10)], times[rows], ROWS, 2).repeat == 70_001


@pytest.mark.parametrize("types", [("f4", "f4", "f4"), ("f4", "i2", "f8"), ("f8", "?", "u1")])
def test_a_shuffled_table_of_mixed_types(types):
    rng = np.random.default_rng(0)
    values = [rng.normal(size=200), rng.integers(2, size=200), np.arange(200)]
    columns = dict(zip("xyt", map(np.ndarray.astype, values, types), strict=True))
    table = pl.DataFrame(columns | {"id": np.arange(200) // 20}).sample(200, shuffle=True, seed=0)
    result = frames.signature(table, 1, by="id", time="t", channels=["x", "y"])[:, 1:].to_numpy()
    expected = signature(np.stack(list(columns.values()), 1).reshape(10, 20, 3), 1)
    assert_array_equal(result, expected, strict=True)


@pytest.mark.parametrize("bad", [-1, 3, 2**62])
def test_an_index_out_of_range_is_an_error(bad):
    indices, values = np.array([0, bad, 1], np.intp), np.zeros(3)
    for call in (
        lambda: _core.gather(values, indices, np.empty(3)),
        lambda: _core.group_rows(indices, np.empty(3, np.intp), np.empty(3, np.intp)),
        lambda: _core.sort_groups(values, np.array([3], np.intp), indices, np.empty(3), None),
        lambda: _core.sort_groups(values, indices, np.arange(3), np.empty(3), None),
        lambda: _core.elapsed(np.arange(3), np.arange(3), indices, 1, np.empty(3)),
        lambda: _core.transform(
            Request(1), [values], indices.view(np.uintp), np.empty((3, 1)), None
        ),
    ):
        with pytest.raises(ValueError, match=r"out of range|do not fit|no points|add up"):
            call()
