"""The report of `sigfast fit`: one HTML page that loads nothing from elsewhere."""

import base64
import io
import warnings
from collections.abc import Callable
from html import escape
from string import Template

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plot
from .._messages import printable
from .._tables.recording import as_seconds
from .summary import Summary

_PAGE = Template("""\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>$title</title>
<style>
  body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff;
         max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
  h1 { font-size: 1.6rem; margin-bottom: 0.25rem; }
  h2 { font-size: 1.2rem; margin-top: 2.25rem; }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
  th, td { padding: 0.35rem 0.9rem; border-bottom: 1px solid #d8dde2; text-align: right;
           overflow-wrap: normal; }
  th:first-child, td:first-child { text-align: left; padding-left: 0; }
  .best { font-weight: 700; }
  .verdict { padding: 0.7rem 1rem; border-left: 4px solid #2e7d4f; background: #eef7f1; }
  .verdict.beaten { border-color: #b7791f; background: #fdf6e7; }
  .row { display: flex; flex-wrap: wrap; gap: 1.5rem; }
  figure { flex: 1 1 20rem; margin: 0.5rem 0; }
  img { width: 100%; }
  figcaption { color: #55606b; font-size: 0.9rem; }
</style>
<h1>$title</h1>
<p>$task</p>
<p class="verdict$beaten">$verdict</p>
<h2>Scores</h2>
<p>$method</p>
<table>
<tr><th>Method<th>Mean squared error<th>Its root, in the target's units
$scores
</table>
$notes
<h2>Predicted against actual</h2>
<div class="row">$test</div>
<h2>The choice of order</h2>
<p>$refit</p>
<div class="row">$selection</div>
<h2>Coefficients</h2>
$coefficients
</html>
""")


def render(summary: Summary, file_name: str, notes: list[str]) -> str:
    model, recipe = summary.trial.model, summary.recipe
    channels = [printable(name) for name in recipe.channels] + ["time"] * recipe.clock
    chooser = (
        "Loss plus penalty is least at the order chosen."
        if recipe.window is None
        else "The order chosen has the least error on later windows than it was trained on."
    )
    test = [_figure(lambda ax: _scatter(ax, summary), "On the line, a test prediction is exact.")]
    if summary.trial.labels is not None:
        test.insert(0, _figure(lambda ax: _timeline(ax, summary), "The end of the test period."))
    selection = [
        _figure(lambda ax: plot.selection(model, ax=ax), f"Errors by order. {chooser}"),
        _figure(
            lambda ax: plot.slope_heuristic(model, ax=ax),
            "The slope heuristic: the order that each strength K of the penalty would select."
            + ("" if recipe.window is None else " Windows overlap, so it is shown but not used."),
        ),
    ]
    coefficients = _figure(
        lambda ax: plot.coefficients(model, ax=ax, channel_names=channels),
        "The refitted model's coefficient for each word of the signature, a row per level.",
        width=10.4,
    )
    items = "".join(f"<li>{escape(note)}" for note in dict.fromkeys(notes))
    return _PAGE.substitute(
        title=escape(f"Predicting {recipe.target} in {file_name}"),
        task=escape(summary.task()),
        beaten=" beaten" if summary.winners else "",
        verdict=escape(summary.verdict()),
        method=escape(summary.method()),
        scores=_score_rows(summary),
        notes=f"<h2>Notes on the data</h2>\n<ul>{items}</ul>" if notes else "",
        test="".join(test),
        refit=escape(summary.refit()),
        selection="".join(selection),
        coefficients=coefficients,
    )


def _score_rows(summary: Summary) -> str:
    least = min(error for _, error in summary.scores())
    return "\n".join(
        ('<tr class="best">' if error == least else "<tr>")
        + f"<td>{escape(name.capitalize())}<td>{error:.5g}<td>{error**0.5:.4g}"
        for name, error in summary.scores()
    )


def _figure(draw: Callable[[Axes], object], caption: str, width: float = 5.2) -> str:
    # The browser sets the text, with its own fonts for the scripts that matplotlib's lacks.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(width, 3.9), layout="constrained")
        draw(figure.add_subplot())
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", dpi=160, metadata={"Date": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return (
        f'<figure><img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>\n"
    )


def _scatter(ax: Axes, summary: Summary) -> None:
    actual, target = summary.trial.actual, _literal(summary.recipe.target)
    is_many = len(actual) > 500
    size, alpha = (6, 0.3) if is_many else (16, 0.8)
    ax.scatter(actual, summary.trial.predicted, size, alpha=alpha, linewidths=0, rasterized=is_many)
    ax.axline((actual.mean(), actual.mean()), slope=1, color="0.3", linewidth=1)
    ax.set(xlabel=f"actual {target}", ylabel=f"predicted {target}")


def _timeline(ax: Axes, summary: Summary) -> None:
    trial, shown = summary.trial, np.s_[-300:]
    assert trial.labels is not None
    labels = as_seconds(trial.labels) if trial.labels.dtype == pl.Duration else trial.labels
    with matplotlib.rc_context({"date.converter": "concise"}):
        ax.plot(labels.to_numpy()[shown], trial.actual[shown], "0.3", linewidth=1, label="actual")
        ax.plot(labels.to_numpy()[shown], trial.predicted[shown], linewidth=1.3, label="predicted")
    ax.set(xlabel=_literal(trial.label_name), ylabel=_literal(summary.recipe.target))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)


def _literal(name: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(name).replace("$", r"\$")
