import numpy as np
import pytest


@pytest.fixture(scope="session")
def seasonal():
    """Makes a season of 12 rows on a wandering level, with a second channel of noise."""

    def make(rows, seed=0):
        rng = np.random.default_rng(seed)
        wave = 5 * np.sin(2 * np.pi * np.arange(rows) / 12)
        return np.c_[50 + wave + rng.normal(size=rows).cumsum() / 3, rng.normal(size=rows)]

    return make
