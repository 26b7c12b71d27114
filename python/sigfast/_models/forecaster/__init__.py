"""`SignatureForecaster` and its backtest. Each module uses only those before it:

inputs, seasons             series as people hold them, and their seasons
windows, examples, views    from series to windows, their blocks of time, and their scalings
blocked_ridge, features     what the members are made of
linear, structure, kernel   the three forms of member
members, weights, widths    fitting them, averaging them, and the intervals
ensemble, stored            a fitted model as plain arrays, and as a file
forecaster, backtesting     the public names
"""

from .backtesting import backtest
from .examples import TooShort
from .forecaster import SignatureForecaster
from .scores import Backtest

__all__ = ["Backtest", "SignatureForecaster", "TooShort", "backtest"]
