import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import Ridge

from sigfast import _core
from sigfast._models.multiscale.features import Kernel
from sigfast._models.multiscale.validation import STRENGTHS, RidgePath, leave_groups_out


@pytest.mark.parametrize("columns", [5, 40])
def test_closed_forms_match_refitting_without_each_group(columns):
    rng = np.random.default_rng(0)
    x, y, weights = rng.normal(size=(20, columns)), rng.random((20, 2)), rng.random(20) + 0.5
    groups = np.unique(rng.integers(11, size=20), return_inverse=True)[1]
    path, held_out = leave_groups_out(x.copy(), y, weights, groups)
    whole = np.column_stack([x, y, np.ones(20)])
    summed = RidgePath.of_sums(whole.T * weights @ whole, columns, None)
    for at in (6, 10, 13):
        ridge = Ridge(STRENGTHS[at] * path.scatter)
        for each in path, summed:
            assert_allclose(each.predict(x)[:, at], ridge.fit(x, y, weights).predict(x), atol=1e-8)
        for out in groups == np.unique(groups)[:, None]:
            ridge.fit(x[~out], y[~out], weights[~out])
            assert_allclose(held_out[out, at], ridge.predict(x[out]), atol=1e-7)


def test_likenesses_have_the_matern_kernel_as_their_inner_product():
    points = np.random.default_rng(0).normal(size=(70, 3))
    kernel = Kernel(np.eye(3), points)
    features = kernel(points) @ kernel.basis()
    assert_allclose(features @ features.T, Matern(np.sqrt(3), nu=1.5)(points), atol=1e-6)


@pytest.mark.parametrize("taps", [(1, 1), (3, 2)])
def test_pooling_is_the_mean_of_ramps(simd_level, taps):
    rng, (count, spacing) = np.random.default_rng(0), taps
    values, weights, cuts = (
        rng.normal(size=shape).astype(np.float32)
        for shape in [(3, 30, 2), (2 * count, 32), (4, 32)]
    )
    windows, out = np.array([26, 2, 14], np.uintp), np.empty((3, 2, 128), np.float32)
    _core.pool(values, taps, windows, weights, cuts, out, 2)
    for path, own, shares in zip(values, windows, out, strict=True):
        described = path[np.arange(int(own))[:, None] + spacing * np.arange(count)]
        ramps = ((described.reshape(own, -1) @ weights)[:, None] - cuts).clip(-1, 1)
        assert_allclose(shares, ramps.reshape(2, int(own) // 2, -1).mean(axis=1), atol=1e-5)
    with pytest.raises(ValueError, match=r"."):
        _core.pool(values, taps, windows + 20, weights, cuts, out, 2)


def test_roots_keep_their_signs():
    values, out = np.array([[[-16, 9, 5]]], np.float32), np.empty((1, 1, 3), np.float32)
    _core.signed_roots(values, [(2, 0), (0, 2), (1, 1)], out)
    assert_allclose(out[0, 0], [5, -2, 3])
