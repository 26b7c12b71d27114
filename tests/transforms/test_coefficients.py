import math
from fractions import Fraction

import numpy as np
import pytest

import reference
from derivatives import OPTIONS
from reference import assert_close, walks
from sigfast import signature_coefficients, words


def exact(path, word):
    """One coefficient in rationals, by Chen's identity for the word's prefixes."""
    prefixes = [Fraction(1)] + [Fraction(0)] * len(word)
    for step in np.diff([[Fraction(value) for value in point] for point in path.tolist()], axis=0):
        for end in range(len(word), 0, -1):
            term = Fraction(1)
            for start in range(end - 1, -1, -1):
                term *= step[word[start]] / (end - start)
                prefixes[end] += prefixes[start] * term
    return float(prefixes[-1])


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 1e-5)])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_they_are_columns_of_the_signature(options, dtype, tolerance, simd_level):
    paths = [walks(n, n, 2).astype(dtype) for n in (5, 1, 70, 2, 33)]
    augmented = [reference.augment(path, **options) for path in paths]
    every = words(augmented[0].shape[1], 4)
    columns = np.random.default_rng(0).integers(len(every), size=90)
    found = signature_coefficients(paths, [every[column] for column in columns], **options)
    assert found.dtype == dtype
    assert_close(found, [reference.signature(path, 4)[columns] for path in augmented], tolerance)


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-11), ("f4", 1e-4)])
@pytest.mark.parametrize(("channels", "letters"), [(20, 12), (3, 30), (1000, 2)])
def test_long_words_and_many_channels(channels, letters, dtype, tolerance):
    random = np.random.default_rng(0)
    path = random.integers(-9, 10, (8, channels)).astype(dtype)
    chosen = random.integers(channels, size=(5, letters)).tolist()
    want = [exact(path, word) for word in chosen]
    assert_close(signature_coefficients(path, chosen), want, tolerance)


def test_a_straight_line_to_the_longest_word():
    found = signature_coefficients(np.linspace(0, 20, 50), [(0,) * k for k in range(65)])
    np.testing.assert_allclose(found, [20**k / math.factorial(k) for k in range(65)], rtol=1e-12)


def test_shapes():
    x = walks(0, 2, 3, 7, 2)
    assert signature_coefficients(x, []).shape == (2, 3, 0)
    assert signature_coefficients(x[:0], [(0,)]).shape == (0, 3, 1)
    assert (signature_coefficients(x, [()]) == 1).all()
    packed = signature_coefficients(x.reshape(-1, 2), iter([(1, 0)]), lengths=[7] * 6)
    assert_close(packed, reference.signature(x, 2)[..., 4].reshape(6, 1))


def test_results_do_not_depend_on_the_threads():
    x = walks(0, 20, 2000, 4)
    alone = signature_coefficients(x, words(4, 4), n_jobs=1)
    np.testing.assert_array_equal(signature_coefficients(x, words(4, 4)), alone)


@pytest.mark.parametrize(
    ("chosen", "error", "message"),
    [
        ([(0,), (0, 2)], ValueError, r"words\[1\] is \(0, 2\), but channel 2 does not exist"),
        ([(-1,)], ValueError, "channel -1 does not exist"),
        ([(0,) * 65], ValueError, "65 letters, above the limit of 64"),
        ((0, 1), TypeError, "list of tuples"),
        (["01"], TypeError, "list of tuples"),
        ([(0.5,)], TypeError, "list of tuples"),
    ],
)
def test_bad_words(chosen, error, message):
    with pytest.raises(error, match=message):
        signature_coefficients(walks(0, 5, 2), chosen)


def test_nan_is_refused_even_in_a_channel_that_no_word_has():
    with pytest.raises(ValueError, match="path 0, point 1, channel 1"):
        signature_coefficients([[0, 0], [1, np.nan]], [(0,)])


@pytest.mark.parametrize("letters", [4, 12])
def test_overflow(letters):
    with pytest.raises(ValueError, match=r"overflows? float32"):
        signature_coefficients(np.array([0, 1e12], "f4"), [(0,) * letters])
