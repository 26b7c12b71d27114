"""From a model file to the model that it holds."""

import os
from typing import Any

from .._model_file import Record, read
from .forecaster import SignatureForecaster
from .forecaster import stored as stored_forecaster
from .paper import stored
from .paper.regressor import SignatureRegressor


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model that its `save` method or the command line wrote.

    The file is data alone, so loading it runs no code. One that is damaged, is not a model, or
    comes from a later version of the format raises a `ValueError` that says which.
    """
    return read(path, rebuild)


def rebuild(version: int, body: Record) -> Any:
    if version > 1 and body.get("kind") == stored_forecaster.KIND:
        return stored_forecaster.rebuild(SignatureForecaster, body)
    return stored.rebuild(SignatureRegressor, body)
