"""The report of `sigfast fit`."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .. import plot
from .._messages import printable
from .page import figure, literal, notes_section, on_axis, page, section, table
from .summary import Summary

_MOST_CLASSES = 20  # in the picture of mistakes


def render(summary: Summary, file_name: str, notes: list[str]) -> str:
    trial = summary.trial
    if trial.has_classes:
        measures = ["Missed", "Share missed"]
        test = [figure(partial(_confusion, summary), "Counts off the diagonal are mistakes.", 7, 5)]
    else:
        measures = ["Mean squared error", "Its root, in the target's units"]
        test = [figure(partial(_scatter, summary), "On the line, a test prediction is exact.")]
    if trial.times is not None:
        test.insert(0, figure(partial(_timeline, summary), "The end of the test period."))
    best = int(np.argmin([summary.test_error, *summary.baselines.values()]))
    scores = [(name.capitalize(), *errors) for name, *errors in summary.scores()]
    return page(
        f"Predicting {summary.recipe.target} in {file_name}",
        summary.task(),
        " ".join(filter(None, [summary.verdict(), summary.advice()])),
        [
            section("Scores", summary.split(), table(["Method", *measures], scores, best)),
            notes_section(notes),
            section("Predicted against actual", "", *test),
            *(_order_sections(summary) if summary.has_order else [_members_section(summary)]),
        ],
        is_beaten=bool(summary.winners),
    )


def _order_sections(summary: Summary) -> list[str]:
    model, recipe = summary.trial.model, summary.recipe
    channels = ["curve"] if recipe.shape == "wide" else list(map(printable, recipe.channels))
    channels += ["time"] * recipe.clock
    chooser = (
        "Loss plus penalty is least at the order chosen."
        if recipe.window is None
        else "The order chosen has the least error on later windows than it was trained on."
    )
    selection = figure(lambda ax: plot.selection(model, ax=ax), f"Errors by order. {chooser}")
    slope = figure(
        lambda ax: plot.slope_heuristic(model, ax=ax),
        "The slope heuristic: the order that each strength K of the penalty would select."
        + ("" if recipe.window is None else " Windows overlap, so it is shown but not used."),
    )
    coefficients = figure(
        lambda ax: plot.coefficients(model, ax=ax, channel_names=channels),
        "The refitted model's coefficient for each word of the signature, a row per level.",
        width=10.4,
    )
    return [
        section("The choice of order", summary.refit(), selection, slope),
        section("Coefficients", "", coefficients),
    ]


def _members_section(summary: Summary) -> str:
    members = figure(
        partial(_members, summary),
        "Each member's weight, and the parts of the path that matter to it.",
        width=10.4,
        height=6,
    )
    return section("What the model uses", summary.refit(), members)


def _members(summary: Summary, ax: Axes) -> None:
    plot.members(summary.trial.model, ax=ax)
    if summary.recipe.shape == "wide" and ax.get_xlabel().startswith("point"):
        headings = summary.recipe.channels
        points = np.unique(np.linspace(0, len(headings) - 1, 6).round().astype(int))
        ax.set_xticks((points + 0.5) / len(headings), [literal(headings[k][:12]) for k in points])
        ax.set_xlabel("column")


def _confusion(summary: Summary, ax: Axes) -> None:
    trial, target = summary.trial, literal(summary.recipe.target)
    classes, places = np.unique([trial.actual, trial.predicted], return_inverse=True)
    counts = np.zeros((len(classes), len(classes)), int)
    np.add.at(counts, tuple(places.reshape(2, -1)), 1)
    ax.imshow(counts, cmap="Blues")
    if len(classes) <= _MOST_CLASSES:
        names = [literal(name[:24]) for name in classes]
        ax.set_xticks(range(len(names)), names, rotation=40, ha="right")
        ax.set_yticks(range(len(names)), names)
        for row, column in np.argwhere(counts):
            colour = "white" if counts[row, column] > counts.max() / 2 else "black"
            ax.text(column, row, str(counts[row, column]), ha="center", va="center", color=colour)
    ax.set(xlabel=f"predicted {target}", ylabel=f"actual {target}")


def _scatter(summary: Summary, ax: Axes) -> None:
    actual, target = summary.trial.actual, literal(summary.recipe.target)
    is_many = len(actual) > 500
    size, alpha = (6, 0.3) if is_many else (16, 0.8)
    ax.scatter(actual, summary.trial.predicted, size, alpha=alpha, linewidths=0, rasterized=is_many)
    ends = actual.min(), actual.max()
    ax.plot(ends, ends, color="0.3", linewidth=1)
    ax.set(xlabel=f"actual {target}", ylabel=f"predicted {target}")


def _timeline(summary: Summary, ax: Axes) -> None:
    trial, recipe, shown = summary.trial, summary.recipe, np.s_[-300:]
    assert trial.times is not None
    times = on_axis(trial.times)[shown]
    ax.plot(times, trial.actual[shown], "0.3", linewidth=1, label="actual")
    ax.plot(times, trial.predicted[shown], linewidth=1.3, label="predicted")
    ax.set(xlabel=literal(", ".join(recipe.time) or "row"), ylabel=literal(recipe.target))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
