"""What a trial finds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

TRAIN_SHARE = 0.67
LEAST_SAMPLES = 9


@dataclass(frozen=True)
class Trial:
    """The test of the model `tested`, and the `model` that was then fitted on everything."""

    model: Any
    tested: Any
    samples: int
    train_samples: int
    actual: NDArray[Any]
    predicted: NDArray[Any]
    baselines: dict[str, NDArray[Any]]
    times: pl.Series | None = None  # of each forecast

    @property
    def has_classes(self) -> bool:
        return self.actual.dtype.kind != "f"

    def error(self, predicted: NDArray[Any]) -> float:
        """The mean squared error, or the share of classes missed."""
        if self.has_classes:
            return float(np.mean(predicted != self.actual))
        return float(np.mean((predicted - self.actual) ** 2))
