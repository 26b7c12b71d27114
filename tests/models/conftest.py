import numpy as np
import pytest

from sigfast._learning import blocks, paths


@pytest.fixture
def walks():
    """80 random walks in two channels, whose target has first and second order terms."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 12, 2)).cumsum(axis=1) / 3
    end = X[:, -1] - X[:, 0]
    return X, 2 + end[:, 0] + end[:, 0] * end[:, 1] + 0.3 * rng.normal(size=80)


@pytest.fixture
def stream(monkeypatch):
    """Call this to make even a small sample pass in many blocks, with no signatures kept."""

    def start(block_values=1000):
        monkeypatch.setattr(paths, "BLOCK_VALUES", block_values)
        monkeypatch.setattr(blocks, "CACHE_VALUES", 0)

    return start
