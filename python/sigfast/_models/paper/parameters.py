"""Checks on the parameters of a `SignatureRegressor`."""

from typing import Any

from ..._learning.parameters import (
    check_flags,
    check_option,
    check_running,
    is_flag,
    is_number,
    is_one_of,
)


def check_parameters(model: Any) -> None:
    check_option(model, "order", ("penalty", "cv"), whole=True)
    check_option(model, "max_order", (None,), whole=True)
    check_option(model, "k_pen", ("slope",))
    check_option(model, "alpha", ("auto", "order1"))
    if not (is_number(model.rho) and 0 < model.rho < 0.5):
        raise ValueError(f"rho must lie strictly between 0 and 0.5, got {model.rho!r}")
    check_flags(model, "scale", "fit_intercept", "time", "lead_lag")
    if not (is_flag(model.basepoint) or is_one_of(model.basepoint, ("auto",))):
        raise ValueError(f"basepoint must be 'auto', True or False, got {model.basepoint!r}")
    check_running(model)
