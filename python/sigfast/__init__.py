"""Fast truncated path signatures, and regression on them."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._core import __version__
from ._transforms import (
    combine,
    log_signature,
    lyndon_words,
    rolling_signature,
    signature,
    signature_size,
    words,
)

__all__ = [
    "SignatureRegressor",
    "SignatureTransformer",
    "__version__",
    "combine",
    "load",
    "log_signature",
    "lyndon_words",
    "rolling_signature",
    "signature",
    "signature_size",
    "words",
]

# Loaded on first use, so that `import sigfast` costs NumPy alone.
_SUBMODULES = ("datasets", "frames", "plot", "selection")
_REGRESSION = ("SignatureRegressor", "SignatureTransformer", "load")

if TYPE_CHECKING:
    from . import datasets as datasets
    from . import frames as frames
    from . import plot as plot
    from . import selection as selection
    from ._regression import SignatureRegressor, SignatureTransformer, load
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _import_module(f".{name}", __name__)
        if name in _REGRESSION:
            return getattr(_import_module("._regression", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, *_SUBMODULES])
