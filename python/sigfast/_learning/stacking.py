"""Weights for a mean of models, from the errors that each made on rows that it had not seen."""

import numpy as np
from scipy.optimize import nnls

from .paths import Floats


def stack_weights(products: Floats, pull: float) -> Floats:
    """Weights that are not negative and sum to 1, given the members' residuals' Gram matrix G.

    They minimise  wᵀGw + pull · Σ wᵢ² Gᵢᵢ.  The first term is the mean's held-out error. The
    second draws members that do equally well towards equal weights, as the first alone would
    follow the noise in its estimate.

    Any v ≥ 0 is a multiple t·w of such weights, and for each w the least of vᵀAv + (Σv − 1)² over
    t is q / (1 + q), with q = wᵀAw. That rises with q, so one non-negative least squares finds w.
    """
    errors = np.diag(products)
    if not errors.min() > 0:
        perfect: Floats = (errors <= 0) / np.sum(errors <= 0)
        return perfect
    # In units of each member's own error, so that a wild member does not drown the others.
    units = np.sqrt(errors)
    values, vectors = np.linalg.eigh(products / units / units[:, None])
    root = np.sqrt(np.maximum(values, 0) + pull)[:, None] * vectors.T
    sums = units.min() / units
    wanted = np.append(np.zeros(len(root)), 1.0)
    weights: Floats = sums * nnls(np.vstack([root, sums]), wanted, maxiter=50 * len(root))[0]
    return weights / float(weights.sum())
