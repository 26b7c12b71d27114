"""`SignatureForecaster` and its backtest. Each module uses only those before it:

series, containers, inputs  series as people hold them, checked and packed
seasons                     their seasons, and a window that covers them
windows, examples, views    from series to windows, their blocks of time, and their scalings
blocked_ridge, features     what the members are made of
lesson, profile             what each is given; a season's usual course
linear, structure, mixture, kernel   the forms of member
members, weights, widths    fitting them, averaging them, and the intervals
ensemble, stored            a fitted model as plain arrays, and as a file
parameters, outliers        checks of the arguments, and of a history
forecaster, scores, backtesting   the public names
"""

from .backtesting import backtest
from .examples import TooShort
from .forecaster import SignatureForecaster
from .scores import Backtest

__all__ = ["Backtest", "SignatureForecaster", "TooShort", "backtest"]
