"""The paths themselves."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._learning.channels import channel_names as _channel_names
from .._learning.inputs import check_paths
from .._models.transformer import SignatureTransformer
from .._transforms.panels import is_nested, is_panel
from .canvas import COLOURS, GREY, axes


def paths(
    X: Any,
    ax: Axes | None = None,
    *,
    channel_names: Sequence[str] | None = None,
    samples: int = 10,
) -> Axes:
    """The first `samples` paths of X against their points' positions, in a colour per channel.

    X is anything that the estimators take, or one path: a data frame, whose columns of numbers
    are the channels, a 1-D array, or a `(length, channels)` array.

    The estimators take a 2-D array for `(n, length)` curves in one channel. So does this, if
    `channel_names` holds one name or, without it, if there are over 10 columns. A caption says
    what was drawn. `[path]` and `curves[:, :, None]` leave no doubt.
    """
    if samples < 1:
        raise ValueError(f"samples must be at least 1, got {samples}")
    layout = SignatureTransformer()
    every = check_paths(layout, _as_batch(X, channel_names), fitting=True)
    shown = np.asarray(every[:samples])
    names = _channel_names(layout, channel_names)
    ax = axes(ax)
    style: dict[str, Any] = {"linewidth": 1, "alpha": 0.7}
    for path in shown:
        lines = [
            ax.plot(
                values, "-" if len(path) > 1 else ".", color=COLOURS(channel % COLOURS.N), **style
            )[0]
            for channel, values in enumerate(path.T)
        ]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="point", ylabel="value")
    drawn = f"{len(shown)} of {len(every)} paths" if len(every) > 1 else "1 path"
    channels = f"{len(names)} channels" if len(names) > 1 else "1 channel"
    ax.set_title(f"{drawn} in {channels}", loc="right", fontsize="small", color=GREY)
    if len(names) <= COLOURS.N:
        # Named afterwards, since matplotlib may drop a label that starts with an underscore.
        legend = ax.legend(lines, ["channel"] * len(lines), fontsize="small")
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)
    return ax


def _as_batch(X: Any, channel_names: Sequence[str] | None) -> Any:
    """X as the estimators take it: one path is put in a list."""
    if is_panel(X) or is_nested(X):
        return X
    if nw.dependencies.is_into_dataframe(X):
        frame = nw.from_native(X, eager_only=True)
        others = [name for name, dtype in frame.schema.items() if not dtype.is_numeric()]
        if len(others) == len(frame.columns):
            raise ValueError(f"X has no column of numbers to draw, among {others}")
        return [frame.drop(others).to_native()]
    ndim = getattr(X, "ndim", None)
    if ndim == 1 and len(X) and np.ndim(next(iter(X))) == 0:
        return [np.asanyarray(X)[:, None]]
    if ndim != 2:
        return X
    if channel_names is None:
        is_curves = X.shape[1] > COLOURS.N
    else:
        is_curves = X.shape[1] > 1 and np.size(channel_names) == 1
    return X if is_curves else [X]
