"""From a model file to the model that it holds."""

import os
from functools import partial
from typing import Any

from .._model_file import Record, field, read, require
from .forecaster import SignatureForecaster
from .forecaster import stored as forecaster
from .multiscale import stored as multiscale
from .multiscale.classifier import MultiscaleClassifier
from .multiscale.regressor import MultiscaleRegressor
from .paper import stored as paper
from .paper.regressor import SignatureRegressor

_KINDS = {
    forecaster.KIND: partial(forecaster.rebuild, SignatureForecaster),
    multiscale.CLASSIFIER: partial(multiscale.rebuild, MultiscaleClassifier),
    multiscale.REGRESSOR: partial(multiscale.rebuild, MultiscaleRegressor),
}


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model that its `save` method or the command line wrote.

    The file is data alone, so loading it runs no code. One that is damaged, is not a model, or
    comes from a later version of the format raises a `ValueError` that says which.
    """
    return read(path, rebuild)


def rebuild(version: int, body: Record) -> Any:
    if version == paper.VERSION:
        return paper.rebuild(SignatureRegressor, body)
    require(field(body, "kind", str) in _KINDS, "kind")
    return _KINDS[body["kind"]](body)
