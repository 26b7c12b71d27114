import numpy as np
import pytest
from numpy.testing import assert_allclose

from sigfast.selection import jumps, penalty, select_order

SQUARES = [1, 4, 9, 16]  # with n = 1, the penalty at K is K times 1, 2, 3, 4


def test_penalty_by_hand():
    assert_allclose(penalty([1, 4, 9], 32, 8), [2, 4, 6])
    assert_allclose(penalty([1, 4, 9], 16, 1, rho=0.25), [0.5, 1, 1.5])


def test_a_tie_goes_to_the_smallest_order():
    assert select_order([3, 2, 1, 1], SQUARES, 1, 1) == 0
    assert select_order([3, 2, 1, 1], SQUARES, 1, 0) == 2


@pytest.mark.parametrize(
    ("losses", "expected"),
    [
        ([10, 4, 2, 1], [[1, 3, 2], [2, 2, 1], [6, 1, 0]]),
        ([10, 9, 2, 1], [[1, 3, 2], [4, 2, 0]]),  # order 1 lies above the hull
        ([4, 3, 2, 1], [[1, 3, 0]]),  # points in a line make one step
        ([5, 1, 1, 2], [[4, 1, 0]]),  # the loss need not fall
        ([1, 1, 2, 3], []),
    ],
)
def test_jumps_by_hand(losses, expected):
    assert_allclose(jumps(losses, SQUARES, 1), np.reshape(expected, (-1, 3)))


@pytest.mark.parametrize("seed", range(30))
def test_jumps_are_where_the_selected_order_changes(seed):
    rng = np.random.default_rng(seed)
    sizes = np.cumsum(3 ** np.arange(8))
    losses = np.sort(rng.lognormal(size=8))[::-1] * rng.uniform(0.8, 1.2, 8)
    steps = jumps(losses, sizes, 200, 0.3)
    assert (np.diff(steps[:, 0]) > 0).all()
    assert steps[0, 1] == select_order(losses, sizes, 200, 0, 0.3)
    assert steps[-1, 2] == 0
    assert (steps[1:, 1] == steps[:-1, 2]).all()
    for k, before, after in steps:
        assert select_order(losses, sizes, 200, k * (1 - 1e-9), 0.3) == before
        assert select_order(losses, sizes, 200, k * (1 + 1e-9), 0.3) == after


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"losses": [1, 2]}, "one entry per order"),
        ({"losses": [1, np.nan, 1, 1]}, "finite"),
        ({"sizes": [1, 4, 4, 9]}, "must rise"),
        ({"sizes": [0, 4, 5, 9]}, "positive"),
        ({"n": 0}, "n must be"),
        ({"k_pen": -1}, "k_pen"),
        ({"rho": 0.5}, "rho"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        select_order(**{"losses": [4, 3, 2, 1], "sizes": SQUARES, "n": 9, "k_pen": 1} | change)
