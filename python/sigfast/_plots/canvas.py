"""What all pictures share: colours, axes, and the check of a model."""

from matplotlib import colormaps
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"
COLOURS = colormaps["tab10"]  # of channels


def check_model(model: object, *kinds: type) -> None:
    if not isinstance(model, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(
            f"model must be a {wanted}, got a {type(model).__name__}; "
            "pass a pipeline's last step, or a search's best_estimator_"
        )
    check_is_fitted(model)


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is not None:
        if not hasattr(ax, "plot") or not hasattr(ax, "figure"):
            raise TypeError(f"ax must be one matplotlib Axes or None, got a {type(ax).__name__}")
        return ax
    from matplotlib import pyplot  # only now, since it starts a window system

    return pyplot.subplots(figsize=size, layout="constrained")[1]
