"""Checks on the forecaster's parameters."""

from numbers import Integral
from typing import Any

from ..._learning.parameters import check_running, is_flag, is_one_of

LONGEST = 1 << 20  # horizon
WIDEST = 1 << 12  # window


def check_parameters(model: Any) -> None:
    if not is_whole(model.horizon, 1, LONGEST):
        raise ValueError(
            f"horizon must be a whole number of rows from 1 to {LONGEST}, got {model.horizon!r}"
        )
    if not (is_one_of(model.window, ("auto",)) or is_whole(model.window, 1, WIDEST)):
        raise ValueError(
            f"window must be 'auto' or a whole number of rows from 1 to {WIDEST}, "
            f"got {model.window!r}"
        )
    seasons = model.seasons
    if not (isinstance(seasons, tuple | list) and all(is_whole(s, 1) for s in seasons)):
        raise ValueError(f"seasons must list whole numbers of rows, as (24, 168); got {seasons!r}")
    if not (model.random_state is None or is_whole(model.random_state, 0)):
        raise ValueError(
            "random_state must be None or a whole number that is not negative, "
            f"got {model.random_state!r}"
        )
    check_running(model)


def is_whole(value: object, least: int, most: float = float("inf")) -> bool:
    return isinstance(value, Integral) and not is_flag(value) and least <= int(value) <= most
