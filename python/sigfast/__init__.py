"""Fast truncated path signatures, and regression on them."""

import importlib as _importlib
import typing as _typing

__all__ = [
    "Backtest",
    "MultiscaleClassifier",
    "MultiscaleRegressor",
    "SignatureForecaster",
    "SignatureRegressor",
    "SignatureStream",
    "SignatureTransformer",
    "__version__",
    "backtest",
    "combine",
    "fill_missing",
    "load",
    "log_signature",
    "log_signature_backward",
    "lyndon_words",
    "piecewise_signature",
    "rolling_signature",
    "signature",
    "signature_backward",
    "signature_coefficients",
    "signature_from_log",
    "signature_size",
    "words",
]

if _typing.TYPE_CHECKING:
    from . import datasets as datasets
    from . import frames as frames
    from . import jax as jax
    from . import plot as plot
    from . import selection as selection
    from . import torch as torch
    from ._core import __version__
    from ._models.forecaster import Backtest, SignatureForecaster, backtest
    from ._models.loading import load
    from ._models.multiscale.classifier import MultiscaleClassifier
    from ._models.multiscale.regressor import MultiscaleRegressor
    from ._models.paper.regressor import SignatureRegressor
    from ._models.transformer import SignatureTransformer
    from ._transforms import (
        SignatureStream,
        combine,
        fill_missing,
        log_signature,
        log_signature_backward,
        lyndon_words,
        piecewise_signature,
        rolling_signature,
        signature,
        signature_backward,
        signature_coefficients,
        signature_from_log,
        signature_size,
        words,
    )
else:
    # Each name loads on first use: signatures cost NumPy alone, and `sigfast --help` not even that.
    _SUBMODULES = ("datasets", "frames", "plot", "selection")
    _HOMES = {
        **dict.fromkeys(__all__, "._transforms"),
        **dict.fromkeys(("Backtest", "SignatureForecaster", "backtest"), "._models.forecaster"),
        "MultiscaleClassifier": "._models.multiscale.classifier",
        "MultiscaleRegressor": "._models.multiscale.regressor",
        "SignatureRegressor": "._models.paper.regressor",
        "SignatureTransformer": "._models.transformer",
        "load": "._models.loading",
        "__version__": "._core",
    }

    def __getattr__(name: str) -> object:
        # These two are not listed, so that nothing which walks the names loads a framework.
        if name in _SUBMODULES or name in ("jax", "torch"):
            return _importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*__all__, *_SUBMODULES])
