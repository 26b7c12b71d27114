"""The data of the paper's experiments (Fermanian, arXiv 2006.08442).

Each function returns `(X, y)`: paths of shape `(n, length, channels)`, without a time channel,
and targets of shape `(n,)`. `random_state` is anything that `numpy.random.default_rng` takes.
"""

import csv
import io
import os
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ._transforms import signature

__all__ = [
    "load_air_quality",
    "make_gaussian_process",
    "make_signature_regression",
    "make_smooth_curves",
]

_Array = NDArray[np.float64]
_Seed = int | np.random.Generator | np.random.RandomState | None

_WEEK = 168
_MISSING = -200
_MISSING_WORDS = ("", "na", "n/a", "#n/a", "null", "none", "?")  # as other programs save it again


def make_signature_regression(
    n: int,
    *,
    channels: int = 2,
    order: int = 5,
    noise: float = 10.0,
    length: int = 100,
    random_state: _Seed = None,
) -> tuple[_Array, _Array]:
    """The toy model: smooth curves, and a target that is linear in their signature.

    `y = <β, S> + U[-noise, noise]`, where S is the signature at `order`, with time and the
    leading 1, and each β is uniform on [0, 0.001]. Every call draws a new β, so take training
    and test samples from one call.
    """
    _check_sizes(n, channels, length)
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be a finite number, at least 0, got {noise!r}")
    rng = _generator(random_state)
    paths = _smooth(rng, n, channels, np.linspace(0, 1, length))
    features = signature(paths, order, time=True, scalar_term=True)
    beta = rng.uniform(0, 0.001, features.shape[1])
    return paths, features @ beta + rng.uniform(-noise, noise, n)


def make_smooth_curves(
    n: int, *, channels: int, length: int = 100, random_state: _Seed = None
) -> tuple[_Array, _Array]:
    """Smooth curves, and the mean of their channels one step after the end, plus U[-1, 1].

    A channel is `a1 + 10 a2 sin(2πt / a3) + 10 (t - a4)³` for t in [0, 1], with each a uniform
    on [0, 1] and drawn anew for each channel and sample.
    """
    _check_sizes(n, channels, length)
    rng = _generator(random_state)
    curves = _smooth(rng, n, channels, np.arange(length + 1) / (length - 1))
    return curves[:, :-1].copy(), curves[:, -1].mean(axis=1) + rng.uniform(-1, 1, n)


def make_gaussian_process(
    n: int, *, channels: int, length: int = 100, random_state: _Seed = None
) -> tuple[_Array, _Array]:
    """Rough paths with a trend, and the norm of the trend's slopes, plus U[-1, 1].

    A channel is `a t` plus a Gaussian process with covariance `exp(-|s - t|)`, for t in [0, 1],
    with the slope a uniform on [-3, 3].
    """
    _check_sizes(n, channels, length)
    rng = _generator(random_state)
    slopes = rng.uniform(-3, 3, (n, channels))
    # On an even grid this process is exactly a first-order autoregression.
    memory = np.exp(-1 / (length - 1))
    paths = rng.standard_normal((n, length, channels))
    for point in range(1, length):
        paths[:, point] = memory * paths[:, point - 1] + np.sqrt(1 - memory**2) * paths[:, point]
    paths += np.linspace(0, 1, length)[:, None] * slopes[:, None]
    return paths, np.linalg.norm(slopes, axis=1) + rng.uniform(-1, 1, n)


def load_air_quality(
    path: str | os.PathLike[str], *, multivariate: bool = True
) -> tuple[_Array, _Array]:
    """Every week-long window of the UCI Air Quality data, and the next hour's NO2.

    `path` is `AirQualityUCI.csv` (De Vito, Massera, Piga, Martinotto and Di Francia, 2008;
    CC BY 4.0), as published or saved again with commas. The channels are `PT08.S4(NO2)`, `T` and
    `RH`, or the first alone. The target is `NO2(GT)` / 100. A missing reading (-200) is replaced
    by the last one before it.

    The 9189 windows come in time order, and neighbours share 167 of their 168 hours, so a
    shuffled split flatters any method.
    """
    channels = ["PT08.S4(NO2)", "T", "RH"] if multivariate else ["PT08.S4(NO2)"]
    readings = _fill_forward(_read_columns(Path(path), [*channels, "NO2(GT)"]))
    if len(readings) <= _WEEK:
        raise ValueError(
            f"{path} holds {len(readings)} usable hours; a window and its target need {_WEEK + 1}"
        )
    windows = sliding_window_view(readings[:-1, :-1], _WEEK, axis=0)
    return windows.transpose(0, 2, 1).copy(), readings[_WEEK:, -1] / 100


def _check_sizes(n: int, channels: int, length: int) -> None:
    for name, value, least in (("n", n, 1), ("channels", channels, 1), ("length", length, 2)):
        if not isinstance(value, int | np.integer) or value < least:
            raise ValueError(f"{name} must be a whole number, at least {least}, got {value!r}")


def _generator(seed: _Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):  # which NumPy before 2.2 does not convert
        return np.random.default_rng(seed.randint(2**31, size=4))
    return np.random.default_rng(seed)


def _smooth(rng: np.random.Generator, n: int, channels: int, times: _Array) -> _Array:
    a1, a2, a3, a4 = 1 - rng.random((4, n, 1, channels))  # never 0, as a3 divides
    t = times[:, None]
    curves: _Array = a1 + 10 * a2 * np.sin(2 * np.pi * t / a3) + 10 * (t - a4) ** 3
    return curves


def _read_columns(path: Path, names: list[str]) -> _Array:
    """The named columns, with NaN for a missing reading."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    separator = max(";,\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator)
    try:
        header = [name.strip() for name in next(reader, [])]
        if absent := [name for name in names if name not in header]:
            raise ValueError(f"it has no column {absent[0]!r}")
        positions = [header.index(name) for name in names]
        rows = [[_reading(row[at]) for at in positions] for row in reader if any(row)]
    except (ValueError, IndexError, csv.Error) as error:
        cause = "the row is cut short" if isinstance(error, IndexError) else error
        raise ValueError(
            f"{path} is not the UCI file AirQualityUCI.csv (line {reader.line_num}: {cause})"
        ) from None
    readings = np.array(rows, dtype=np.float64).reshape(-1, len(names))
    readings[readings == _MISSING] = np.nan
    return readings


def _reading(cell: str) -> float:
    cell = cell.strip()
    return np.nan if cell.lower() in _MISSING_WORDS else float(cell.replace(",", "."))


def _fill_forward(readings: _Array) -> _Array:
    """Replace each NaN by the value above it, and drop first rows that have none above."""
    hours = np.arange(len(readings))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(readings), -1, hours), axis=0)
    return np.take_along_axis(readings, last_seen[(last_seen >= 0).all(axis=1)], axis=0)
