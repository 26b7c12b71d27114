"""What `signature` accepts, what it refuses, and where it writes."""

import os
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import log_signature, lyndon_words, rolling_signature, signature, words

X = walks(0, 19, 40, 3)


def unaligned(x):
    buffer = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    buffer[...] = x
    return buffer


def in_records(x):
    records = np.zeros(x.shape, [("flag", "u1"), ("value", x.dtype)])
    records["value"] = x
    return records["value"]


def read_only(x):
    return np.broadcast_to(x, x.shape)


LAYOUTS = {
    "fortran": np.asfortranarray,
    "channels first": lambda x: np.swapaxes(np.swapaxes(x, 1, 2).copy(), 1, 2),
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "gaps": lambda x: np.repeat(x, 2, axis=2)[..., ::2],
    "unaligned": unaligned,
    "records": in_records,
    "read-only": read_only,
    "swapped bytes": lambda x: x.astype(x.dtype.newbyteorder()),
    "nothing masked": np.ma.masked_invalid,
    "list": list,
}


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_same_bits(simd_level, layout, dtype):
    x = X.astype(dtype)
    for m in (1, 4):
        result = signature(LAYOUTS[layout](x), m, time=True)
        assert result.dtype == dtype
        np.testing.assert_array_equal(result, signature(x, m, time=True))


@pytest.mark.parametrize("layout", sorted(set(LAYOUTS) - {"swapped bytes"}))
def test_native_floats_are_not_copied(layout):
    x = LAYOUTS[layout](walks(1, 4, 20000, 3))
    tracemalloc.start()
    signature(x, 2, time=True, basepoint=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_leading_axes_that_do_not_merge():
    x = walks(2, 4, 6, 5, 7, 2)[::2, 1:5:3, ::-1].transpose(2, 0, 1, 3, 4)
    assert_close(signature(x, 3), reference.signature(x, 3))


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i4", ">i8", "u8", "f2", np.longdouble, object])
def test_other_real_types_are_converted_not_reinterpreted(dtype):
    result = signature(np.array([[1, 1], [0, 1], [0, 0]], dtype), 2)
    assert result.dtype == np.float64
    assert result.tolist() == [-1, -1, 0.5, 1, 0, 0.5]


def test_lists():
    corner, line = [[0, 0], [1, 0], [1, 1]], ((0, 0), (Fraction(2), 0))
    expected = [[1, 1, 0.5, 1, 0, 0.5], [2, 0, 2, 0, 0, 0]]
    assert signature([corner, line], 2).tolist() == expected
    assert signature((np.float32(corner), np.int8(line)), 2).tolist() == expected
    assert signature(np.array([corner, line], dtype=object), 2).tolist() == expected
    assert signature([np.array(point) for point in corner], 2).tolist() == expected[0]
    assert signature([[corner], [corner]], 2).shape == (2, 1, 6)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("m", [0, 1, 3])
@pytest.mark.parametrize("place", [(0, 0, 0), (11, 17, 1), (18, 39, 2)])
def test_values_that_are_not_finite_are_named(simd_level, value, m, place):
    x = X.copy()
    x[place] = value
    message = "path {}, point {}, channel {}".format(*place)
    for call in (
        lambda: signature(x, m),
        lambda: signature(x.astype("f4").reshape(-1, 3), m, lengths=[40] * 19),
        lambda: log_signature(list(x), m),
        lambda: rolling_signature(x, m, 2, step=5),
    ):
        with pytest.raises(ValueError, match=message) as refusal:
            call()
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize("offset", [0, 1, 5])
def test_between_the_end_points_every_value_is_checked(simd_level, dtype, offset):
    for count in (7, 8, 17, 33, 70):
        for place in range(count):
            x = np.zeros(count + offset, dtype)[offset:]
            x[place] = np.nan
            with pytest.raises(ValueError, match=f"point {place},"):
                signature(x, 1)


@pytest.mark.parametrize("shape", [(3, 70_000, 2), (9000, 10, 1), (500, 30, 9)])
@pytest.mark.parametrize("gap", [0, 1])
def test_end_points_of_calls_cut_into_many_tasks(shape, gap):
    x = walks(5, *shape)[:, gap:]
    assert np.array_equal(signature(x, 1), x[:, -1] - x[:, 0])
    for path, point in np.random.default_rng(0).integers(1, np.subtract(x.shape[:2], 1), (20, 2)):
        value, x[path, point, 0] = x[path, point, 0], np.inf
        with pytest.raises(ValueError, match=f"path {path}, point {point},"):
            signature(x, 1)
        x[path, point, 0] = value


def test_a_lone_point_is_checked_too():
    with pytest.raises(ValueError, match="NaN at path 1, point 0, channel 1"):
        signature([X[0], [[0, np.nan, 0]]], 2)


def test_masked_values_are_named():
    x = np.ma.masked_array(X)
    x[2, 5, 1] = np.ma.masked
    for form in (x, list(x), [list(path) for path in x], x.astype(int)):
        with pytest.raises(ValueError, match=r"masked.*path 2, point 5, channel 1"):
            signature(form, 2)


@pytest.mark.parametrize(
    ("x", "m", "options", "error", "message"),
    [
        (X * 1e200, 2, {}, ValueError, "overflows float64.*rescale"),
        (np.float32(X * 1e20), 2, {}, ValueError, "overflows float32.*rescale"),
        ([-1e308, 1e308], 1, {}, ValueError, "rescale"),
        ([1, 10**400], 1, {}, ValueError, "rescale"),
        (X * 1j, 2, {}, TypeError, "x is complex"),
        ([["1", "2"]], 2, {}, TypeError, "x holds text"),
        (np.array([[1, "2"]], object), 2, {}, TypeError, "text"),
        ([[1, None]], 2, {}, TypeError, "None"),
        (None, 2, {}, TypeError, "None"),
        (iter(X), 2, {}, TypeError, "real numbers"),
        (np.zeros(3, "M8[s]"), 2, {}, TypeError, "x holds times"),
        (3.0, 2, {}, ValueError, "single number"),
        ([], 2, {}, ValueError, "no points"),
        (np.empty((2, 0, 3)), 2, {}, ValueError, "path 0 has no points"),
        ([X[0], X[0, :0]], 2, {}, ValueError, "path 1 has no points"),
        ([X[0], []], 2, {}, ValueError, "path 1 of x has no points"),
        (np.empty((5, 0)), 2, {}, ValueError, "no channels"),
        ([X[0], X[1, :, :2]], 2, {}, ValueError, "path 0 has 3 and path 1 has 2"),
        ([X[0].T, X[1, :9].T], 2, {}, ValueError, r"p\.T"),
        ([np.ones(3), np.ones(4)], 2, {}, ValueError, "add the channel axis"),
        ([[[1, 2], [3]]], 2, {}, ValueError, "ragged"),
        (X, -1, {}, ValueError, "m, the order, must be at least 0, got -1"),
        (X, 2.5, {}, TypeError, "whole number.*2.5"),
        (X, True, {}, TypeError, "whole number"),
        (X, 65, {}, ValueError, "limit of 64"),
        (X, 10**30, {}, ValueError, "limit of 64"),
        (X, 30, {}, ValueError, r"2\^28 values per path; lower the order or use fewer channels$"),
        (np.ones((4, 3, 500)), 4, {}, ValueError, r"sktime.*x\.transpose\(0, 2, 1\)"),
        (np.broadcast_to(1.0, (10**9, 3, 500)), 3, {}, MemoryError, r"GB.*transpose"),
        (np.broadcast_to(1.0, (10**15, 9, 9)), 8, {}, MemoryError, "GB"),
        (X, 2, {"time": np.arange(40)}, TypeError, "time must be True or False.*as a channel"),
        (X, 2, {"scalar_term": "no"}, TypeError, "scalar_term must be True or False"),
        (X, 2, {"n_jobs": 0}, ValueError, "n_jobs"),
        (X, 2, {"n_jobs": 1.5}, TypeError, "n_jobs"),
        (X[0], 2, {"lengths": [10, 20]}, ValueError, "add up to 30, but x has 40"),
        (X[0], 2, {"lengths": [2**63 - 1, 2**63 - 1, 42]}, ValueError, "add up to"),
        (X[0], 2, {"lengths": [41, -1]}, ValueError, r"lengths\[1\] is -1"),
        (X[0], 2, {"lengths": [20.5, 19.5]}, TypeError, "lengths must be"),
        (X, 2, {"lengths": [19]}, ValueError, r"shape \(sum\(lengths\), channels\)"),
        (list(X), 2, {"lengths": [19]}, ValueError, "list of paths"),
        (X, 2, {"out": []}, TypeError, "out must be.*got list"),
        (X, 2, {"out": np.empty((19, 12), "f4")}, TypeError, "float64, got dtype float32"),
        (X, 2, {"out": np.empty((19, 13))}, ValueError, r"\(19, 12\).*got shape \(19, 13\)"),
        (X, 2, {"out": read_only(np.empty((19, 12)))}, ValueError, "read-only"),
    ],
)
def test_refusals(x, m, options, error, message):
    with pytest.raises(error, match=message):
        signature(x, m, **options)


def test_lists_of_words_are_bounded():
    for listing in (words, lyndon_words):
        with pytest.raises(ValueError, match="lower the order"):
            listing(10, 30)
        with pytest.raises(ValueError, match="channels must be at least 1"):
            listing(0, 2)


@pytest.mark.parametrize("layout", ["fortran", "reversed", "unaligned", "records"])
@pytest.mark.parametrize("count", [1, 19])
def test_out_at_any_strides(simd_level, layout, count):
    out = LAYOUTS[layout](np.zeros((count, 121)))
    assert signature(X[:count], 4, scalar_term=True, out=out) is out
    np.testing.assert_array_equal(out, signature(X[:count], 4, scalar_term=True))


def test_out_must_not_overlap_x_or_itself():
    table = np.ones((4, 12))
    x, out = table[:, :6].reshape(4, 3, 2), table[:, 6:]
    assert not signature(x, 2, out=out).any()
    for form in (x, list(x)):
        with pytest.raises(ValueError, match="out overlaps x"):
            signature(form, 2, out=table[:, 5:11])
    assert (x == 1).all()
    with pytest.raises(ValueError, match="share memory"):
        signature(x, 2, out=np.lib.stride_tricks.as_strided(np.empty(24), (4, 6), (8, 8)))


def test_memory_maps(tmp_path):
    np.save(tmp_path / "x.npy", X)
    x = np.load(tmp_path / "x.npy", mmap_mode="r")
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", shape=(19, 12))
    signature(x, 2, out=out).flush()
    assert_close(np.load(tmp_path / "out.npy"), reference.signature(X, 2))

    same_file = np.load(tmp_path / "x.npy", mmap_mode="r+")
    with pytest.raises(ValueError, match="out overlaps x"):
        signature(x, 1, out=same_file[:, 0])
    os.link(tmp_path / "x.npy", tmp_path / "link.npy")
    linked = np.load(tmp_path / "link.npy", mmap_mode="r+")
    with pytest.raises(ValueError, match="out overlaps x"):
        signature(np.asarray(x), 1, out=np.asarray(linked)[:, 0])
    assert_close(signature(x[:5], 1, out=linked[-5:, 0]), reference.signature(X[:5], 1))
