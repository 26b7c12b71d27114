"""Checks on the estimators' parameters."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._transforms import thread_count


def check_running(model: Any) -> None:
    """`verbose` and `n_jobs`, which every model has."""
    if not isinstance(model.verbose, Integral | np.bool_):
        raise ValueError(f"verbose must be True or False, got {model.verbose!r}")
    thread_count(model.n_jobs)


def check_option(
    model: Any, name: str, words: tuple[str | None, ...], *, whole: bool = False
) -> None:
    """Accept one of `words`, or a number that is not negative."""
    value = getattr(model, name)
    if is_one_of(value, words):
        return
    if not (
        is_number(value) and 0 <= value < math.inf and (isinstance(value, Integral) or not whole)
    ):
        number = f"a {'whole' if whole else 'finite'} number that is not negative"
        raise ValueError(
            f"{name} must be {' or '.join([*map(repr, words), number])}, got {value!r}"
        )


def check_flags(model: Any, *names: str) -> None:
    for name in names:
        if not is_flag(value := getattr(model, name)):
            raise ValueError(f"{name} must be True or False, got {value!r}")


def is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not is_flag(value)


def is_one_of(value: object, words: tuple[str | None, ...]) -> bool:
    return (value is None or isinstance(value, str)) and value in words
