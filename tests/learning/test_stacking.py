import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from sigfast._learning.stacking import stack_weights


def test_independent_members_are_weighted_by_their_precision():
    variances = np.array([1.0, 2.0, 1e12])
    assert_allclose(stack_weights(np.diag(variances), 0.2), 1 / variances / (1 / variances).sum())


@pytest.mark.parametrize("pull", [0, 0.3])
def test_the_weights_are_those_of_a_general_optimiser(pull):
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(50, 1)) * [1, 2, 1, 3, 1] + rng.normal(size=(50, 5))
    products = residuals.T @ residuals / 50
    penalised = products + pull * np.diag(np.diag(products))
    expected = minimize(
        lambda w: w @ penalised @ w,
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    ).x
    assert_allclose(stack_weights(products, pull), expected, atol=1e-6)


def test_members_without_error_share_all_the_weight():
    assert_allclose(stack_weights(np.diag([0.0, 1.0, 0.0]), 0.2), [0.5, 0, 0.5])
