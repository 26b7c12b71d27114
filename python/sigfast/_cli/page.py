"""A report: one HTML page that loads nothing from elsewhere."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape
from string import Template
from typing import Any

import matplotlib
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._messages import printable
from .._reading.zones import local_times
from .._tables.recording import as_seconds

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
  .row { display: flex; flex-wrap: wrap; align-items: start; gap: 1.5rem; }
  figure { flex: 1 1 20rem; margin: 0.5rem 0; }
  figure.small { max-width: 30rem; }
  figure.small:only-child { max-width: 38rem; }
  img { width: 100%; }
  figcaption { color: #55606b; font-size: 0.9rem; }
</style>
<h1>$title</h1>
<p>$task</p>
<p class="verdict$beaten">$verdict</p>
$sections
</html>
""")


def page(title: str, task: str, verdict: str, sections: Iterable[str], *, is_beaten: bool) -> str:
    """`sections` are HTML, as the functions below give it. All else is plain text."""
    return _PAGE.substitute(
        title=escape(title),
        task=escape(task),
        beaten=" beaten" if is_beaten else "",
        verdict=escape(verdict),
        sections="\n".join(sections),
    )


def section(heading: str, text: str, *parts: str) -> str:
    paragraph = f"<p>{escape(text)}</p>\n" if text else ""
    return f'<h2>{escape(heading)}</h2>\n{paragraph}<div class="row">{"".join(parts)}</div>'


def notes_section(notes: list[str]) -> str:
    items = "".join(f"<li>{escape(note)}" for note in dict.fromkeys(notes))
    return section("Notes on the data", "", f"<ul>{items}</ul>") if notes else ""


def table(header: Sequence[str], rows: Iterable[Sequence[str]], best: int | None = None) -> str:
    lines = ["<tr>" + "".join(f"<th>{escape(name)}" for name in header)]
    for place, row in enumerate(rows):
        cells = "".join(f"<td>{escape(cell)}" for cell in row)
        lines.append(('<tr class="best">' if place == best else "<tr>") + cells)
    return "<table>\n" + "\n".join(lines) + "\n</table>"


def figure(
    draw: Callable[[Axes], object], caption: str, width: float = 5.2, height: float = 3.9
) -> str:
    # The browser sets the text, with its own fonts for the scripts that matplotlib's lacks.
    settings: Any = {"svg.fonttype": "none", "date.converter": "concise"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        canvas = Figure(figsize=(width, height), layout="constrained")
        draw(canvas.add_subplot())
        picture = io.BytesIO()
        canvas.savefig(picture, format="svg", dpi=160, metadata={"Date": None})
    data = base64.b64encode(picture.getvalue()).decode()
    return (
        f'<figure class="{"small" if width < 8 else "wide"}">'
        f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>\n"
    )


def on_axis(times: pl.Series) -> NDArray[Any]:
    """Times as matplotlib draws them: by the local clock, and durations in seconds."""
    if times.dtype == pl.Duration:
        return as_seconds(times).to_numpy()
    return (local_times(times) if times.dtype in (pl.Struct, pl.Datetime) else times).to_numpy()


def literal(name: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(name).replace("$", r"\$")
