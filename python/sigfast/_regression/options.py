"""Checks on the estimators' parameters."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._transforms import thread_count


def check_regressor(model: Any) -> None:
    _check(model, "order", ("penalty", "cv"), whole=True)
    _check(model, "max_order", (None,), whole=True)
    _check(model, "k_pen", ("slope",))
    _check(model, "alpha", ("auto", "order1"))
    if not (_is_number(model.rho) and 0 < model.rho < 0.5):
        raise ValueError(f"rho must lie strictly between 0 and 0.5, got {model.rho!r}")
    _check_flags(model, "scale", "fit_intercept", "time", "lead_lag")
    if not (_is_flag(model.basepoint) or _is_one_of(model.basepoint, ("auto",))):
        raise ValueError(f"basepoint must be 'auto', True or False, got {model.basepoint!r}")
    if not isinstance(model.verbose, Integral | np.bool_):
        raise ValueError(f"verbose must be True or False, got {model.verbose!r}")
    thread_count(model.n_jobs)


def check_transformer(transformer: Any) -> None:
    _check(transformer, "order", (), whole=True)
    _check_flags(transformer, "time", "basepoint", "lead_lag", "log")
    thread_count(transformer.n_jobs)


def _check(model: Any, name: str, words: tuple[str | None, ...], *, whole: bool = False) -> None:
    """Accept one of `words`, or a number that is not negative."""
    value = getattr(model, name)
    if _is_one_of(value, words):
        return
    if not (
        _is_number(value) and 0 <= value < math.inf and (isinstance(value, Integral) or not whole)
    ):
        number = f"a {'whole' if whole else 'finite'} number that is not negative"
        raise ValueError(
            f"{name} must be {' or '.join([*map(repr, words), number])}, got {value!r}"
        )


def _check_flags(model: Any, *names: str) -> None:
    for name in names:
        if not _is_flag(value := getattr(model, name)):
            raise ValueError(f"{name} must be True or False, got {value!r}")


def _is_flag(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not _is_flag(value)


def _is_one_of(value: object, words: tuple[str | None, ...]) -> bool:
    return (value is None or isinstance(value, str)) and value in words
