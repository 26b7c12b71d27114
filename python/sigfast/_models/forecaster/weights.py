"""The members' weights at each step ahead, from their held-out errors."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._learning.paths import Floats
from ..._learning.stacking import stack_weights
from .examples import Examples

RECENCY = 2.0  # the newest example counts e² times as much as the oldest
LEAST_PULL = 0.02  # towards equal weights
PRIOR_EXAMPLES = 100  # what the priors count for, beside the held-out errors


def comparable(errors: Floats, examples: Examples) -> Floats:
    """`(members, n, steps)` errors in units of those of the first member, which is "no change".

    So every series and every step ahead counts alike. Rows that were filled in count for nothing.
    """
    errors = errors * (examples.real / examples.sizes[:, None])
    # A whole season ahead, no change may be exact.
    units = np.mean(errors[0] ** 2, axis=0)
    errors /= np.sqrt(np.maximum(units, 0.01 * units.mean())) if units.any() else 1
    return errors


def step_weights(errors: Floats, priors: Floats, seasonal: bool) -> Floats:
    """`(members, steps)`. With few examples they stay near `priors`, which need not sum to 1.

    Nearby steps pool their evidence. Later examples count for more, and those of a stretch that
    all members found hard for less, lest it alone decide.
    """
    members, n, steps = errors.shape
    unrest = uniform_filter1d(np.median(np.einsum("mns,mns->mn", errors, errors), 0), n // 10 + 1)
    counts = np.exp(RECENCY * np.arange(n) / n) / (unrest / (unrest.mean() or 1) + 1)
    by_step = (errors * np.sqrt(counts)[:, None]).transpose(2, 0, 1).copy()
    products = by_step @ by_step.swapaxes(1, 2)
    products /= np.median(np.einsum("sii->si", products), axis=1)[:, None, None] + 1e-12 * n
    distance = np.log1p(np.arange(steps))
    pooled = np.tensordot(np.exp(-2 * (distance[:, None] - distance) ** 2), products, 1)
    pooled *= 1 + np.eye(members) * PRIOR_EXAMPLES / n / priors
    weights = np.column_stack([stack_weights(gram, LEAST_PULL) for gram in pooled])

    trust = 1.0 if seasonal else _trust(errors[0], np.einsum("mns,ms->ns", errors, weights))
    weights *= trust
    weights[0] += 1 - trust
    return weights


def _trust(unchanged: Floats, stacked: Floats) -> float:
    """From 0 to 1, as the gain over "no change" grows from what luck gives to beyond doubt.

    Of many members some will have been lucky, even on a random walk. A season rules that out.
    """
    n, steps = stacked.shape
    gains = np.mean(unchanged**2 - stacked**2, axis=1)
    if n < 2 or np.mean(gains) > 0.5:
        return 1.0
    batches = [batch.mean() for batch in np.array_split(gains, np.clip(n // steps, 2, 30))]
    score = np.mean(batches) / (np.std(batches, ddof=1) / np.sqrt(len(batches)) + 1e-300)
    luck = np.clip(n / 500, 0.25, 1.25)  # With many examples, a real gain shows clearly.
    return float(np.clip((score - luck) / 1.5, 0, 1))
