"""Where along the path each member looks, read off its coefficients."""

import numpy as np

from ..._learning.paths import Floats
from .ensemble import Member
from .grid import Curves, Grid
from .views import Levels


def by_place(member: Member, grid: Grid, bins: int) -> Floats | None:
    """The member's attention to each of `bins` equal parts of the path, which sums to 1.

    A column counts for how far the prediction moves when it alone moves by its usual spread.
    A member that takes no notice of places gives None.
    """
    features = member.features
    still = np.zeros((1, grid.length, len(grid.center)))
    places = features.view(Curves(still, np.array([grid.length]), None), 1).shape[1]
    if features.anywhere or places == 1:
        return None
    sizes = (_slopes(member) * (features.factors != 0))[:-1].reshape(places, -1).sum(axis=1)
    if isinstance(features.view, Levels):  # whose first and last places are the path's ends
        np.add.at(sizes, [1, -2], sizes[[0, -1]])
        sizes = sizes[1:-1]
    reached = np.append(0, np.cumsum(sizes))
    shares = np.diff(np.interp(np.linspace(0, len(sizes), bins + 1), range(len(reached)), reached))
    return shares / reached[-1] if reached[-1] else None


def _slopes(member: Member) -> Floats:
    """The size of the prediction's slope in each scaled column; for a kernel, at its landmarks."""
    coef, kernel = member.coef * member.weights, member.features.kernel
    if kernel is None:
        return np.asarray(np.linalg.norm(coef, axis=1))
    # The gradient of (1 + r) e⁻ʳ at u, for r = |u − v|, is (v − u) e⁻ʳ.
    at, squares = kernel.landmarks[:128], np.zeros(len(kernel.projection))
    decay = np.exp(-kernel.distances(at))
    for target in coef.T:
        gradients = decay * target @ kernel.landmarks - (decay @ target)[:, None] * at
        squares += np.square(gradients @ kernel.projection.T).sum(axis=0)
    return np.sqrt(squares)
