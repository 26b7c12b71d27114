"""Pictures of paths and of fitted models.

Each function draws on `ax`, or on a new figure, and returns the axes. They need matplotlib.
"""

from ._plots.forecast import backtest, forecast
from ._plots.members import members
from ._plots.paper import coefficients, selection, slope_heuristic
from ._plots.paths import paths

__all__ = [
    "backtest",
    "coefficients",
    "forecast",
    "members",
    "paths",
    "selection",
    "slope_heuristic",
]
