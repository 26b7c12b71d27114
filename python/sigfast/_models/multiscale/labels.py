"""Classes as columns of 0 and 1, and the members' scores for them as probabilities."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from ..._learning.paths import Floats
from ..._learning.targets import codes_of
from ..._transforms import is_dask
from .rows import Indices
from .training import Fit

_SHARPNESSES = (1e-3, 1e3)


def check_labels(y: Any, n: int) -> tuple[NDArray[Any], Indices]:
    """The classes in order, and each sample's place among them."""
    if y is None:
        raise ValueError("MultiscaleClassifier requires y to be passed, but the target y is None")
    labels = column_or_1d(_as_array(y), warn=True)
    if len(labels) != n:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n} paths but {len(labels)} labels"
        )
    classes, codes = codes_of(labels, "y")
    if classes.dtype.kind == "O" and all(isinstance(label, Real) for label in classes):
        classes = np.array(classes.tolist())
    try:
        check_classification_targets(classes[codes])
    except ValueError as error:
        raise ValueError(f"{error} To predict a number, use sigfast.MultiscaleRegressor") from None
    return classes, codes


def _as_array(y: Any) -> Any:
    """NumPy would turn the NaN in a list of texts into the class "nan"."""
    if isinstance(y, list | tuple) and len({isinstance(label, str) for label in y}) > 1:
        return np.array(y, dtype=object)
    if is_dask(y):
        y = y.compute()
    if np.ma.is_masked(y):
        return np.where(y.mask, None, y.data)
    return y if nw.dependencies.is_pandas_series(y) and y.dtype.kind == "O" else np.asarray(y)


def class_weighted(
    class_weight: Any, classes: NDArray[Any], codes: Indices, weights: Any
) -> Floats:
    """Each sample's weight times its class's. Two classes at least must keep some."""
    weights = np.ones(len(codes)) if weights is None else np.asarray(weights, dtype=np.float64)
    totals = np.bincount(codes, np.abs(weights), len(classes))
    if isinstance(class_weight, Mapping):
        known = classes.tolist()
        unknown = [label for label in class_weight if label not in known]
        # A fold may lack a class, so only a dict that also misses one is taken for a slip.
        if unknown and any(label not in class_weight for label in known):
            raise ValueError(f"class_weight names {unknown}, but the classes are {known}")
        factors = np.array([class_weight.get(label, 1) for label in known])
        if factors.dtype.kind not in "iuf" or not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError(f"class_weight must hold numbers from 0 up, got {class_weight!r}")
    elif class_weight is None:
        factors = np.ones(len(classes))
    elif isinstance(class_weight, str) and class_weight == "balanced":
        factors = np.divide(1, totals, out=np.zeros(len(classes)), where=totals > 0)
    else:
        raise ValueError(
            'class_weight must be None, "balanced" or a dict from labels to weights, '
            f"got {class_weight!r}"
        )
    if len(present := classes[totals * factors != 0]) == 1:
        raise ValueError(
            f"y has only one class of positive weight, {present.tolist()[0]!r}; "
            "a classifier needs samples of at least two"
        )
    weighted: Floats = weights * factors[codes]
    return weighted


def calibrated_sharpness(fit: Fit) -> float:
    """The factor under which the softmax of held-out scores makes their true classes likeliest.

    As in Platt's method, the truth is doubted by one sample's worth. Otherwise a few samples that
    were all classed rightly would give certainty.
    """
    scores, truth, weights = fit.held_out, fit.tested.y, fit.tested.weights
    count = weights.sum() ** 2 / np.square(weights).sum()
    doubt = 1 / (count + 1) if fit.ensemble.members else 0
    doubted = ((1 - doubt) * truth + doubt / truth.shape[1]) * weights[:, None]

    def surprise(log_sharpness: float) -> float:
        return float(-(doubted * log_softmax(np.exp(log_sharpness) * scores, axis=1)).sum())

    best = minimize_scalar(surprise, bounds=np.log(_SHARPNESSES), options={"xatol": 1e-9})
    return float(np.exp(best.x))
