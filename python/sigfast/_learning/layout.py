"""What `check_paths` noted of the training paths' layout, as entries of a model file."""

from typing import Any

import numpy as np

from .._model_file import Record, field, require

_NAMES = {"channel_names": "channel_names_in_", "point_names": "feature_names_in_"}


def layout_entries(model: Any) -> Record:
    names = {key: getattr(model, attribute, None) for key, attribute in _NAMES.items()}
    return {"length": getattr(model, "n_features_in_", None), **names}


def restore_layout(model: Any, body: Record) -> None:
    """Give the model, whose `n_channels_in_` is set, the length and names that its file holds."""
    channels, length = model.n_channels_in_, field(body, "length", int, type(None))
    if length is not None:
        require(length > 0 and channels == 1, "length")
        model.n_features_in_ = length
    restore_names(model, body, "channel_names", channels)
    restore_names(model, body, "point_names", length)


def restore_names(model: Any, body: Record, key: str, count: int | None) -> None:
    if (names := field(body, key, list, type(None))) is not None:
        require(len(names) == count and all(type(name) is str for name in names), key)
        setattr(model, _NAMES[key], np.array(names, dtype=object))
