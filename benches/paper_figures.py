"""The figures of paper.py."""

import io

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image

from sigfast import plot

COLOURS = ["#0072b2", "#56b4e9", "#e69f00", "#f0e442", "#009e73", "#cc79a7", "#d55e00", "#999999"]


def selection(model, path):
    figure = Figure(figsize=(9.5, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot.selection(model, left).set_title("The true order, 5, has the least penalised loss")
    plot.slope_heuristic(model, right).set_title("The penalty's constant comes from the data")
    save(figure, path)


def toy_model(fixed, slope, orders_by_n, path):
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    plot.selection(fixed, left).set_title("Loss and penalty, n = 500")
    plot.slope_heuristic(slope, middle).set_title("Slope heuristic")
    counts = np.array([np.bincount(orders, minlength=7) for orders in orders_by_n.values()])
    for order, (count, top) in enumerate(zip(counts.T, counts.cumsum(axis=1).T, strict=True)):
        colour = "#0072b2" if order == 5 else colormaps["Oranges"](0.1 + order / 7)
        right.bar(list(orders_by_n), count, bottom=top - count, color=colour, label=str(order))
    right.set(xlabel="n", ylabel="repeats", title="Order selected with K = 20")
    right.locator_params(axis="y", integer=True)
    right.legend(title="order", loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
    save(figure, path)


def simulations(studies, path):
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    for ax, (study, cases) in zip(figure.subplots(len(studies)), studies.items(), strict=True):
        legend = boxes(ax, cases, "error")
        ax.set(title=study, xlabel="channels", ylabel="test error")
    figure.legend(
        handles=legend, loc="outside upper center", ncols=len(legend), frameon=False, fontsize=8.5
    )
    save(figure, path)


def air_quality(cases, path):
    figure = Figure(figsize=(10, 6), layout="constrained")
    errors, times = figure.subplots(2)
    legend = boxes(errors, cases, "error")
    errors.set_ylabel("test error")
    fitted = {case: {k: v for k, v in runs.items() if k != "mean"} for case, runs in cases.items()}
    boxes(times, fitted, "seconds")
    times.set_ylabel("CPU seconds to tune, fit and predict")
    figure.legend(
        handles=legend, loc="outside upper center", ncols=len(legend), frameon=False, fontsize=8.5
    )
    save(figure, path)


def coefficients(model, channel_names, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    plot.coefficients(model, figure.subplots(), channel_names=channel_names)
    save(figure, path)


def boxes(ax, cases, measure):
    """A group of boxes for each case, with each median as a dot. Returns the legend's entries."""
    for group, methods in enumerate(cases.values()):
        for place, (runs, colour) in enumerate(zip(methods.values(), COLOURS, strict=False)):
            at = group + (place - 3.5) / 10
            ax.boxplot(
                runs[measure],
                positions=[at],
                widths=0.085,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colour, "linewidth": 0.5},
                medianprops={"color": "black"},
                flierprops={"markersize": 2},
            )
            ax.plot(at, np.median(runs[measure]), "o", color=colour, markersize=5, mec="k", mew=0.5)
    ax.set_yscale("log")
    if np.diff(np.log10(ax.get_ylim())) < 3:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_xticks(range(len(cases)), list(cases))
    ax.grid(axis="y", alpha=0.3)
    return [Patch(color=c, label=name) for name, c in zip(methods, COLOURS, strict=False)]


def save(figure, path):
    """With a palette, which makes the file a third of the size."""
    figure.savefig(image := io.BytesIO(), dpi=100)
    Image.open(image).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )
