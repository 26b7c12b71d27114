"""Signatures as a step in a scikit-learn pipeline."""

from typing import Any, Self

import numpy as np
from narwhals.dependencies import get_pandas
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._learning.caller import warn
from .._learning.channels import channel_names
from .._learning.inputs import all_or_nothing, check_paths
from .._learning.keys import key_order
from .._learning.parameters import check_flags, check_option
from .._learning.paths import check_finite, is_ragged
from .._names import word_names
from .._transforms import is_dask, log_signature, signature, thread_count
from .._transforms.panels import is_nested, is_panel, panel_keys


class SignatureTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turn each path into a row of features: its signature, without the leading 1.

    `X` is `(n, length, channels)`, a list of `(length_i, channels)` arrays or data frames,
    `(n, length)` for curves in one channel, or a Dask array, which stays lazy. The result is
    `(n, words)`, in float32 for float32 and else in float64. Nothing is scaled: words of different
    lengths differ by orders of magnitude, so follow this with a scaler for most models.

    Parameters
    ----------
    order : int
        The length of the longest word. With d channels there are d + d² + … + d^order words.
    time : bool
        Add a last channel that runs from 0 to 1. Without it the features ignore the path's speed.
    basepoint : bool
        Start each path from the origin. Without it the features ignore the path's position.
    lead_lag : bool
        Pair each channel with itself one step later, which exposes quadratic variation.
    log : bool
        Give the log-signature at the Lyndon words: the same information in fewer columns.
    n_jobs : int or None
        Threads. None or -1 means all the cores that this process may use.

    Attributes
    ----------
    n_channels_in_ : int
    channel_names_in_ : array of str
        Only if the paths came from data frames. Named channels are then matched by name.
    n_features_in_ : int
        The curves' length; only for the 2-D form, in which it may not change.
    """

    __module__ = "sigfast"  # the name that pickles store
    n_channels_in_: int

    def __init__(
        self,
        order: int = 2,
        *,
        time: bool = True,
        basepoint: bool = False,
        lead_lag: bool = False,
        log: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.order = order
        self.time = time
        self.basepoint = basepoint
        self.lead_lag = lead_lag
        self.log = log
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the channels of X; there is nothing else to learn."""
        with all_or_nothing(self):
            check_option(self, "order", (), whole=True)
            check_flags(self, "time", "basepoint", "lead_lag", "log")
            thread_count(self.n_jobs)
            paths = check_paths(self, X, fitting=True, y=y)
            if not is_dask(paths):
                check_finite(paths)
            self._columns = _nested_columns(X)
            if (order := key_order(X, y)) is not None and (order != np.arange(len(order))).any():
                warn(
                    "y is indexed by the paths' keys, but in another order, and a pipeline's next "
                    "step pairs them by position; pass y.loc[keys], with the keys in X's order"
                )
        return self

    def transform(self, X: Any) -> Any:
        """The `(n, words)` features."""
        check_is_fitted(self)
        paths = check_paths(self, X, fitting=False)
        features = (log_signature if self.log else signature)(
            list(paths) if is_ragged(paths) else paths,
            self.order,
            time=self.time,
            basepoint=self.basepoint,
            lead_lag=self.lead_lag,
            n_jobs=self.n_jobs,
        )
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        wants_pandas = (output or get_config()["transform_output"]) == "pandas"
        if wants_pandas and is_panel(X) and len(paths) < len(X):
            # scikit-learn would give the rows X's own index, which has an entry for each point.
            return get_pandas().DataFrame(features, index=panel_keys(X))
        return features

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """A name for each column, such as `S(T*RH*time)`.

        `input_features` names the channels. They default to the data frames' columns, or else to
        x0, x1, …. In the 2-D form it names the points, as scikit-learn has it, and is only checked.
        A `ColumnTransformer` passes the name of the column that held the paths, which stands for
        their channel only if they have one, without a name of its own.
        """
        check_is_fitted(self)
        if input_features is not None and list(input_features) == getattr(self, "_columns", None):
            if hasattr(self, "channel_names_in_") or self.n_channels_in_ > 1:
                input_features = None
        elif input_features is not None and hasattr(self, "n_features_in_"):
            self._check_point_names(list(input_features))
            input_features = None
        names = word_names(
            channel_names(self, input_features),
            self.order,
            time=bool(self.time),
            lead_lag=self.lead_lag,
            log=self.log,
        )
        return np.array(names, dtype=object)

    def _check_point_names(self, names: list[Any]) -> None:
        if names != list(getattr(self, "feature_names_in_", names)):
            raise ValueError("input_features is not equal to feature_names_in_")
        if len(names) != self.n_features_in_:
            raise ValueError(
                "input_features should have length equal to number of features "
                f"({self.n_features_in_}), got {len(names)}"
            )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _nested_columns(X: Any) -> list[Any] | None:
    """The names of the columns whose cells hold the paths."""
    if not is_nested(X):
        return None
    return [X.name] if X.ndim == 1 else list(X.columns)
