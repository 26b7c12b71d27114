"""The values of `signature` and `combine`, against closed forms, exact rationals and identities."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import combine, signature, signature_size, words

OPTIONS = [
    dict(zip(("time", "basepoint", "lead_lag"), flags, strict=True))
    for flags in itertools.product([False, True], repeat=3)
]
TYPES = [(np.float64, 1e-12), (np.float32, 2e-5)]


def test_the_corner_by_hand():
    corner = [[0, 0], [1, 0], [1, 1]]
    assert signature(corner, 2).tolist() == [1, 1, 0.5, 1, 0, 0.5]
    assert signature(corner, 2, scalar_term=True).tolist() == [1, 1, 1, 0.5, 1, 0, 0.5]


def test_sizes_and_words():
    assert [signature_size(6, m) for m in (0, 1, 2, 5, 7)] == [0, 6, 42, 9330, 335922]
    assert signature_size(6, 2, scalar_term=True) == 43
    assert words(2, 2) == [(0,), (1,), (0, 0), (0, 1), (1, 0), (1, 1)]
    assert words(3, 0) == []


@pytest.mark.parametrize(("channels", "m"), [(1, 64), (2, 12), (3, 6), (7, 4), (20, 3), (300, 2)])
def test_a_straight_line_has_the_closed_form(simd_level, channels, m):
    z = np.random.default_rng(0).uniform(0.5, 1.5, channels)
    expected = [math.prod(z[list(word)]) / math.factorial(len(word)) for word in words(channels, m)]
    line = np.outer([0, 0.25, 0.25, 1], z)
    np.testing.assert_allclose(signature(line, m), expected, rtol=1e-11)


@pytest.mark.parametrize(("channels", "m", "length"), [(2, 7, 12), (3, 5, 40), (5, 3, 9)])
@pytest.mark.parametrize("copies", [1, 40])
def test_exact_rationals(simd_level, channels, m, length, copies):
    eighths = np.random.default_rng(1).integers(-4, 5, (length, channels)).cumsum(axis=0)
    exact = reference.signature(eighths.astype(object) * Fraction(1, 8), m)
    assert_close(signature([eighths / 8] * copies, m), [exact] * copies)


@pytest.mark.parametrize(("dtype", "tolerance"), TYPES)
def test_both_sides_of_each_lane_and_block_boundary(simd_level, dtype, tolerance):
    x = walks(2, 33, 130, 3).astype(dtype)
    for length, exact in enumerate(reference.running_levels(x.astype(float), 4), start=1):
        if length < 11 or length % 16 in (0, 1, 2):
            for count in (1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33):
                result = signature(x[:count, :length], 4)
                assert result.dtype == dtype
                assert_close(result, np.hstack(exact[1:])[:count], tolerance)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(("channels", "m"), [(1, 1), (1, 4), (3, 1), (2, 3)])
def test_options_on_unequal_lengths(simd_level, options, channels, m):
    lengths = [1, 2, 700, 31, 32, 33, 34, 5, 64, 65, 1, 17, 3, 16, 15, 40, 9, 10]
    paths = [walks(seed, length, channels) + 0.5 for seed, length in enumerate(lengths)]
    expected = [reference.signature(reference.augment(path, **options), m) for path in paths]
    assert_close(signature(paths, m, **options), expected)
    assert_close(signature(np.vstack(paths), m, lengths=lengths, **options), expected)
    assert_close(signature(paths[2], m, **options), expected[2])


def test_a_large_batch_of_unequal_lengths():
    lengths = np.random.default_rng(0).geometric(0.2, 10_000)
    lengths[[5, 9000]] = 3000
    x, starts = walks(0, lengths.sum(), 2), lengths.cumsum() - lengths
    result = signature(x, 3, lengths=lengths, out=np.empty((len(lengths), 14), order="F"))
    for length in set(lengths):
        same = lengths == length
        assert_close(result[same], reference.signature(x[starts[same, None] + range(length)], 3))


def test_time_ends_at_one_for_every_length():
    # A grid built by stepping is one point too long at some lengths, 499 among them.
    paths = [np.zeros((length, 1)) for length in range(2, 1100)]
    assert_close(signature(paths, 2, time=True), [[0, 1, 0, 0, 0, 0.5]] * len(paths), 1e-15)


@pytest.mark.parametrize("m", [1, 2])
def test_thousands_of_channels(simd_level, m):
    x = walks(3, 2, 5, 1345)
    assert_close(signature(x, m), reference.signature(x, m))


def test_a_signature_of_a_million_words():
    x = walks(4, 6, 4)
    assert_close(signature(x, 10), reference.signature(x, 10))


@pytest.mark.parametrize("seed", range(6))
def test_identities(simd_level, seed):
    random = np.random.default_rng(seed)
    channels, m = random.integers(2, 5), random.integers(3, 6)
    x = walks(seed, random.integers(1, 40), random.integers(3, 90), channels)
    whole = signature(x, m)

    cut = random.integers(x.shape[1])
    parts = signature(x[:, : cut + 1], m), signature(x[:, cut:], m)
    assert_close(combine(*parts, channels, m), whole)

    there_and_back = combine(whole, signature(x[:, ::-1], m), channels, m)
    assert np.abs(there_and_back).max() < 1e-11

    assert_close(signature(np.repeat(x, 2, axis=1) + 3, m), whole)

    lengths = np.linalg.norm(np.diff(x, axis=1), axis=2).sum(axis=1)
    assert (np.linalg.norm(signature(x, m, scalar_term=True), axis=1) <= np.exp(lengths)).all()

    column = dict(zip(words(channels, m), whole.T, strict=True))
    for split in range(1, m):
        letters = tuple(random.integers(channels, size=m))
        u, v = letters[:split], letters[split:]
        assert_close(sum(column[w] for w in shuffles(u, v)), column[u] * column[v], 1e-10)


def shuffles(u, v):
    if not u or not v:
        return [u + v]
    return [u[:1] + w for w in shuffles(u[1:], v)] + [v[:1] + w for w in shuffles(u, v[1:])]


def test_extending_step_by_step_does_not_drift():
    x = walks(5, 3000, 3)
    steps = signature(np.stack([x[:-1], x[1:]], axis=1), 4)
    extended = steps[0]
    for step in steps[1:]:
        extended = combine(extended, step, 3, 4)
    assert_close(extended, signature(x, 4))


def test_combine_broadcasts_and_keeps_the_scalar_term(simd_level):
    a, b = walks(6, 3, 1, 5, 9), walks(7, 4, 6, 9)
    expected = np.concatenate(
        reference.product(
            [np.broadcast_to(level, (3, 4, level.shape[-1])) for level in reference.levels(a, 3)],
            [np.broadcast_to(level, (3, 4, level.shape[-1])) for level in reference.levels(b, 3)],
        ),
        axis=-1,
    )
    assert_close(combine(signature(a, 3), signature(b, 3), 9, 3), expected[..., 1:])
    with_ones = [signature(x, 3, scalar_term=True) for x in (a, b)]
    assert_close(combine(*with_ones, 9, 3), expected)
    assert combine(*(s.astype("f4") for s in with_ones), 9, 3).dtype == np.float32


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (np.ones(6), np.ones(5), r"b has shape \(5,\).*6 values"),
        (np.zeros(7), np.zeros(7), "a has shape.*a 1 and then"),
        (np.ones((2, 6)), np.ones((3, 6)), "do not broadcast"),
        (np.ones(6), [[1, 1, 1, np.nan, 1, 1]], r"b holds NaN.*\(0, 3\)"),
        (np.full(6, 1e200), np.full(6, 1e200), "rescale"),
    ],
)
def test_combine_refuses(a, b, message):
    with pytest.raises(ValueError, match=message):
        combine(a, b, 2, 2)


def test_edges():
    assert signature([[3.0, 4.0]], 3).tolist() == [0] * 14
    assert signature([[3.0]], 2, time=True, basepoint=True).tolist() == [3, 0, 4.5, 0, 0, 0]
    assert signature(np.empty((0, 5, 2)), 2).shape == (0, 6)
    assert signature(np.empty((0, 2)), 2, lengths=[]).shape == (0, 6)
    assert signature(np.ones((4, 5, 2)), 0).shape == (4, 0)
    assert signature(np.ones((2, 5, 2)), 0, scalar_term=True).tolist() == [[1], [1]]
    assert signature([1, 5, 3], 3).tolist() == [2, 2, 4 / 3]
    assert combine(np.empty((2, 0)), np.empty(0), 3, 0).shape == (2, 0)
