import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import log_signature, lyndon_words, signature_from_log, words


@pytest.mark.parametrize("basis", ["words", "brackets"])
@pytest.mark.parametrize(("channels", "m"), [(1, 5), (2, 1), (2, 7), (3, 6), (9, 3), (30, 2)])
def test_it_inverts_log_signature(channels, m, basis, simd_level):
    x = walks(m, 2, 3, 8, channels)
    found = signature_from_log(log_signature(x, m, basis=basis), channels, m, basis=basis)
    assert reference.worst_error(found, x, m) < 1e-10


def test_any_values_are_the_logarithm_of_the_result():
    log = np.random.default_rng(0).normal(size=len(lyndon_words(3, 4)))
    levels = np.split(np.r_[1, signature_from_log(log, 3, 4)], [1, 4, 13, 40])
    columns = [words(3, 4).index(word) for word in lyndon_words(3, 4)]
    assert_close(reference.logarithm(levels)[columns], log)


def test_a_high_order_from_an_exact_logarithm():
    # Here the rounding of the logarithm alone is magnified millions of times.
    x, every = walks(10, 6, 8, 2), words(2, 10)
    columns = [every.index(word) for word in lyndon_words(2, 10)]
    log = reference.logarithm(reference.levels(x.astype(np.longdouble), 10))[:, columns]
    wide = np.finfo(np.longdouble).eps < 1e-17
    assert reference.worst_error(signature_from_log(log, 2, 10), x, 10) < (1e-8 if wide else 1e-5)


def test_types_and_edges():
    assert signature_from_log(np.ones(3, "f4"), 2, 2).dtype == np.float32
    assert signature_from_log(np.ones((0, 3)), 2, 2).shape == (0, 6)
    assert signature_from_log(np.ones((4, 0)), 2, 0).shape == (4, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(6), 2, 2), r"log has shape \(6,\).* have 3 values"),
        (([[0, 0, 0], [1, np.nan, 1]], 2, 2), r"log holds NaN.* \(1, 1\)"),
        (([1e200, 1, 1], 2, 2), "overflows float64"),
        ((np.broadcast_to(0.0, 111_013), 2, 20), "too many.*lower the order"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        signature_from_log(*arguments)
