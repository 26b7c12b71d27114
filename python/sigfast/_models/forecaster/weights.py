"""The members' weights at each step ahead, from their held-out errors."""

import numpy as np

from ..._learning.paths import Floats
from ..._learning.stacking import stack_weights
from .examples import Examples

RECENCY = 1.0
PULL, FEW = 0.02, 30
BY = 2.0
T0, T1 = 0.5, 2.0


def comparable(errors: Floats, examples: Examples) -> Floats:
    """`(members, n, steps)` errors in units of those of the first member, which is "no change".

    So every series and every step ahead counts alike. Rows that were filled in count for nothing.
    """
    errors = errors * (examples.real / examples.sizes[:, None])
    errors /= np.sqrt(np.mean(errors[0] ** 2, axis=0)) + 1e-300
    return errors


def step_weights(errors: Floats) -> Floats:
    """`(members, steps)`. Nearby steps pool their evidence, and later examples count for more."""
    _, n, steps = errors.shape
    by_step = (errors * np.exp(RECENCY / 2 * np.arange(n) / n)[:, None]).transpose(2, 0, 1).copy()
    products = by_step @ by_step.swapaxes(1, 2)
    products /= np.einsum("sii->si", products).min(axis=1)[:, None, None] + 1e-12 * n
    distance = np.log1p(np.arange(steps))
    pooled = np.tensordot(np.exp(-BY * (distance[:, None] - distance) ** 2), products, 1)
    weights = np.column_stack([stack_weights(gram, PULL + FEW / n) for gram in pooled])

    trust = _trust(errors[0], np.einsum("mns,ms->ns", errors, weights))
    weights *= trust
    weights[0] += 1 - trust
    return weights


def _trust(unchanged: Floats, stacked: Floats) -> float:
    """From 0 to 1, as the gain over "no change" grows from what luck gives to beyond doubt.

    Of many members some will have been lucky, even on a random walk.
    """
    n, steps = stacked.shape
    gains = np.mean(unchanged**2 - stacked**2, axis=1)
    if np.mean(gains) > 0.5:
        return 1.0
    batches = [batch.mean() for batch in np.array_split(gains, np.clip(n // steps, 2, 30))]
    score = np.mean(batches) / (np.std(batches, ddof=1) / np.sqrt(len(batches)) + 1e-300)
    return float(np.clip((score - T0) / (T1 - T0), 0, 1))
