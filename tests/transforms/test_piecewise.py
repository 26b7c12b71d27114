import itertools
from fractions import Fraction
from functools import partial, reduce

import dask.array as da
import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import combine, signature
from sigfast._transforms.signatures import piecewise_signature

OPTIONS = [
    dict(zip(("time", "basepoint", "lead_lag"), flags, strict=True))
    for flags in itertools.product([False, True], repeat=3)
]


def parts(path, pieces):
    """Each piece's points and their times from 0 to 1, in exact arithmetic."""
    path = np.vectorize(Fraction, otypes=[object])(path)
    for start, end in itertools.pairwise(
        Fraction(k * (len(path) - 1), pieces) for k in range(pieces + 1)
    ):
        times = sorted({start, end, *(t for t in range(len(path)) if start < t < end)})
        points = [path[t // 1] + t % 1 * (path[-(-t // 1)] - path[t // 1]) for t in times]
        yield np.array(points), np.array([(t - start) / (end - start or 1) for t in times])


def expected(path, m, pieces, *, time=False, basepoint=False, lead_lag=False):
    rows = []
    for points, times in parts(path, pieces):
        points = reference.augment(points, lead_lag=lead_lag)
        if time:
            places = np.linspace(0, len(times) - 1, len(points))
            clock = np.interp(places, np.arange(len(times)), times.astype(float))
            points = np.column_stack([points, clock])
        rows.append(reference.signature(reference.augment(points, basepoint=basepoint), m))
    return np.array(rows)


def test_a_line_gives_equal_pieces():
    rows = piecewise_signature([[0.0, 0], [3, 6], [6, 12]], 2, 3, scalar_term=True)
    assert_close(rows, [[1, 2, 4, 2, 4, 4, 8]] * 3, 1e-15)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(
    ("length", "pieces"), [(1, 3), (2, 5), (4, 7), (9, 4), (11, 4), (12, 1), (90, 2)]
)
def test_each_row_is_the_signature_of_its_part(length, pieces, options):
    for channels, m in [(1, 3), (2, 1), (2, 3)]:
        path = walks(length, length, channels) + 0.5
        want = expected(path, m, pieces, **options)
        assert_close(piecewise_signature(path, m, pieces, **options), want)
        batch = np.broadcast_to(path, (3, 9, *path.shape))
        got = piecewise_signature(batch, m, pieces, **options)
        assert_close(got, np.broadcast_to(want, (3, 9, *want.shape)))
        single = piecewise_signature(batch.astype("f4"), m, pieces, **options)
        assert single.dtype == "f4"
        assert_close(single, got, 1e-4)


@pytest.mark.parametrize(("length", "pieces"), [(50, 7), (5, 64), (30000, 2)])
def test_the_pieces_combine_to_the_whole(length, pieces):
    x = walks(0, length, 3)
    joined = reduce(partial(combine, channels=3, m=4), piecewise_signature(x, 4, pieces))
    assert_close(joined, signature(x, 4))


@pytest.mark.parametrize("m", [1, 3])
def test_cuts_lose_no_digits_far_from_zero(m):
    x = walks(1, 12, 2) + 1e9
    exact = [reference.signature(points, m) for points, _ in parts(x, 30)]
    assert_close(piecewise_signature([x] * 8, m, 30)[0], exact, 1e-14)


def test_lists_and_packed_paths_are_each_cut_by_their_own_length():
    paths = [walks(length, length, 2) for length in (1, 40, 2, 17, 5, 100, 9)]
    want = [expected(path, 3, 6, time=True) for path in paths]
    assert_close(piecewise_signature(paths, 3, 6, time=True), want)
    out, lengths = np.empty((7, 6, 40), order="F"), [len(path) for path in paths]
    packed = partial(piecewise_signature, m=3, pieces=6, time=True, lengths=lengths)
    assert packed(np.concatenate(paths), scalar_term=True, out=out) is out
    assert_close(out, np.insert(want, 0, 1, axis=-1))
    lazy = packed(da.from_array(np.concatenate(paths), (30, 1)))
    assert lazy.shape == (7, 6, 39)
    assert_close(lazy.compute(scheduler="synchronous"), want)


@pytest.mark.parametrize("chunks", [(2, -1, -1), (-1, 20, 1), (3, (1, 1, 29, 0, 4, 26), -1)])
@pytest.mark.parametrize(("m", "pieces"), [(3, 1), (3, 2), (2, 7), (2, 200), (1, 7), (0, 3)])
def test_lazy_results_equal_those_in_memory(chunks, m, pieces):
    x = walks(0, 5, 61, 2) + 0.5
    for options in OPTIONS[0], OPTIONS[-1]:
        call = partial(piecewise_signature, m=m, pieces=pieces, scalar_term=True, **options)
        lazy = call(da.from_array(x, chunks))
        assert lazy.shape == call(x).shape
        assert_close(lazy.compute(scheduler="synchronous"), call(x))


def test_empty_results_keep_their_axes():
    assert piecewise_signature(np.zeros((0, 5, 2)), 2, 3).shape == (0, 3, 6)
    assert piecewise_signature(da.zeros((0, 5, 2)), 2, 3).shape == (0, 3, 6)
    assert piecewise_signature(np.zeros((5, 2)), 0, 10**12).shape == (10**12, 0)


def test_threads_do_not_change_the_bits():
    call = partial(piecewise_signature, walks(0, 3000, 30, 2), 3, 7, time=True)
    assert np.array_equal(call(n_jobs=1), call())


@pytest.mark.parametrize("m", [0, 1, 3])
@pytest.mark.parametrize("point", [0, 7, 19])
def test_nan_is_refused_at_its_place_in_the_path(m, point):
    x = walks(0, 30, 20, 2)
    x[17, point, 1] = np.nan
    with pytest.raises(ValueError, match=f"path 17, point {point}, channel 1"):
        piecewise_signature(x, m, 4)
    lazy = piecewise_signature(da.from_array(x, 6), max(m, 1), 4)
    with pytest.raises(ValueError, match=f"path 17, point {point}, channel 1"):
        lazy.compute(scheduler="synchronous")


@pytest.mark.parametrize(
    ("pieces", "error", "words"),
    [
        (0, ValueError, "pieces must be at least 1"),
        (2.0, TypeError, "pieces must be a whole number"),
        (None, TypeError, "pieces must be a whole number"),
        (10**30, MemoryError, "result"),
    ],
)
def test_bad_counts_are_refused(pieces, error, words):
    with pytest.raises(error, match=words):
        piecewise_signature(np.zeros((5, 2)), 2, pieces)
