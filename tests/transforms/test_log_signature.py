import itertools
from fractions import Fraction

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import log_signature, lyndon_words, words


def is_lyndon(word):
    return all(word < word[i:] + word[:i] for i in range(1, len(word)))


def bracket(word):
    """The expansion of a Lyndon word's bracket, as (word, sign) pairs."""
    if len(word) == 1:
        return [(word, 1)]
    split = next(i for i in range(1, len(word)) if is_lyndon(word[i:]))
    pairs = list(itertools.product(bracket(word[:split]), bracket(word[split:])))
    return [term for (u, a), (v, b) in pairs for term in ((u + v, a * b), (v + u, -a * b))]


@pytest.mark.parametrize(("channels", "m"), [(1, 5), (2, 9), (3, 6), (7, 3), (4, 1), (4, 0)])
def test_lyndon_words(channels, m):
    assert lyndon_words(channels, m) == [word for word in words(channels, m) if is_lyndon(word)]


def test_two_segments_give_the_baker_campbell_hausdorff_series():
    # a + b + [a,b]/2 + [a,[a,b]]/12 + [[a,b],b]/12 + [a,[[a,b],b]]/24
    result = log_signature([[0, 0], [1, 0], [1, 1]], 4, basis="brackets")
    assert_close(result, [1, 1, 1 / 2, 1 / 12, 1 / 12, 0, 1 / 24, 0], 1e-15)


@pytest.mark.parametrize(("channels", "m", "length"), [(2, 7, 6), (3, 5, 40), (5, 3, 9), (1, 4, 3)])
@pytest.mark.parametrize("copies", [1, 35])
def test_exact_rationals(simd_level, channels, m, length, copies):
    eighths = np.random.default_rng(0).integers(-4, 5, (length, channels)).cumsum(axis=0)
    exact = reference.logarithm(reference.levels(eighths.astype(object) * Fraction(1, 8), m))
    exact = dict(zip(words(channels, m), exact, strict=True))
    paths, lyndon = [eighths / 8] * copies, lyndon_words(channels, m)
    assert_close(log_signature(paths, m)[-1], [exact[word] for word in lyndon])

    expanded = dict.fromkeys(exact, 0.0)
    for word, value in zip(lyndon, log_signature(paths, m, basis="brackets")[-1], strict=True):
        for term, sign in bracket(word):
            expanded[term] += sign * value
    assert_close(np.array([*expanded.values()]), [*exact.values()])


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 1e-5)])
def test_options(simd_level, dtype, tolerance):
    options = {"time": True, "basepoint": True, "lead_lag": True}
    paths = [walks(n, n, 1).astype(dtype) for n in [*range(1, 20), 900]]
    logs = [
        reference.logarithm(reference.levels(reference.augment(p, **options), 4)) for p in paths
    ]
    out = np.empty((20, 32), dtype)
    log_signature(np.vstack(paths), 4, lengths=[len(p) for p in paths], out=out, **options)
    assert_close(out, np.array(logs)[:, [is_lyndon(word) for word in words(3, 4)]], tolerance)


def test_refusals():
    with pytest.raises(ValueError, match=r"basis must be.*'lyndon'"):
        log_signature([[0, 1]], 2, basis="lyndon")
    with pytest.raises(ValueError, match='use basis="words"'):
        log_signature(np.ones((3, 2)), 24, basis="brackets")
