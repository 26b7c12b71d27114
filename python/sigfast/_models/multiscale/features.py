"""From a view's columns to the features that one member's ridge is fitted on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learning.paths import Floats
from ..._learning.threads import Tick, side_by_side
from .grid import Curves
from .pooling import Pooled
from .views import FLOOR, Levels, Pieces, Points, Sorted, free_words

View = Points | Sorted | Levels | Pieces | Pooled

COMPONENTS = 40
LENGTH_SHARE = 0.1  # of the features' variance, for the paths' length where it varies
TAIL = 3.0  # standard deviations, beyond which a bounded column hardly grows


@dataclass(frozen=True)
class Viewed:
    """Some paths through several views."""

    columns: dict[View, NDArray[Any]]  # (n, places, columns) each
    log_lengths: Floats

    @classmethod
    def of(cls, curves: Curves, views: Iterable[View], threads: int) -> "Viewed":
        def job(view: View, _: Tick) -> NDArray[Any]:
            return view(curves, threads)

        views = list(dict.fromkeys(views))
        jobs = [partial(job, view) for view in views]
        work = 4000 * curves.points.size
        columns = side_by_side(jobs, min(threads, len(jobs)), work, bool) if jobs else []
        return cls(dict(zip(views, columns, strict=True)), np.log(curves.lengths))

    @classmethod
    def joined(cls, blocks: list["Viewed"]) -> "Viewed":
        first, *others = blocks
        if not others:
            return first
        columns = {
            view: np.concatenate([b.columns.pop(view) for b in blocks]) for view in [*first.columns]
        }
        return cls(columns, np.concatenate([block.log_lengths for block in blocks]))


@dataclass(frozen=True)
class Plan:
    """A member before it has seen any data."""

    name: str
    view: View
    anywhere: bool = False  # average the view's places
    # With a kernel: how far the principal components are brought to equal variance, from 0 to 1.
    whitening: float | None = None
    reach: float = 1.0  # the kernel's length scale, in typical distances between paths
    detail: float = 1.0  # its share of the landmarks; a view with few dimensions needs fewer


@dataclass(frozen=True)
class Kernel:
    """Likeness to some landmark paths, by the Matérn kernel (1 + r) e⁻ʳ of their distance r."""

    projection: Floats  # (columns, components)
    landmarks: Floats  # (landmarks, components)

    def __call__(self, scaled: Floats) -> Floats:
        return self.of_components(scaled @ self.projection)

    def of_components(self, components: Floats) -> Floats:
        distances = self.distances(components)
        likeness: Floats = np.exp(-distances)
        distances += 1
        likeness *= distances
        return likeness

    def distances(self, components: Floats) -> Floats:
        squares: Floats = components @ (-2 * self.landmarks.T)
        squares += np.square(components).sum(axis=1)[:, None]
        squares += np.square(self.landmarks).sum(axis=1)
        return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)

    def basis(self) -> Floats:
        """Nyström's map: likenesses times this have the kernel as their inner product."""
        among = self.of_components(self.landmarks)
        among[np.diag_indices_from(among)] += 1e-8
        return triangular_inverse(np.asarray(np.linalg.cholesky(among), np.float64)).T


@dataclass(frozen=True)
class Features:
    """A member's map from its view to its features. The last column is the path's log length."""

    name: str
    view: View
    anywhere: bool
    center: Floats
    factors: Floats
    bound: Floats | None  # 1 / the square of the size that each scaled column stays within
    kernel: Kernel | None

    def __call__(self, viewed: Viewed) -> Floats:
        scaled = self.scaled(viewed)
        return self.kernel(scaled) if self.kernel else scaled

    def scaled(self, viewed: Viewed) -> Floats:
        columns = _flat(viewed, self.view, self.anywhere)
        columns -= self.center
        columns *= self.factors
        if self.bound is not None:
            columns /= np.sqrt(1 + self.bound * columns * columns)
        return columns

    @property
    def size(self) -> int:
        return len(self.kernel.landmarks) if self.kernel else int(np.count_nonzero(self.factors))


def fit_features(plan: Plan, viewed: Viewed, weights: Floats, landmarks: int) -> Features | None:
    """Scale a view to the training rows, which are in random order; None if it never varies."""
    shares = weights / weights.sum()
    columns = _flat(viewed, plan.view, plan.anywhere)
    center = shares @ columns
    columns -= center
    deviations = np.sqrt(np.einsum("i,ij,ij->j", shares, columns, columns))
    by_place = deviations[:-1].reshape(-1, viewed.columns[plan.view].shape[2])
    factors = np.append(plan.view.factors(by_place), 0)
    variance = float(np.square(factors * deviations).sum())
    if deviations[-1] > 1e-9:
        factors[-1] = np.sqrt(LENGTH_SHARE * (variance or 1)) / deviations[-1]
    elif not variance:
        return None
    factors /= np.sqrt(np.square(factors * deviations).sum())
    if isinstance(plan.view, Pooled):  # which was summed in float32, and has many columns
        center, factors = compact(center), compact(factors)

    bound = None
    if isinstance(plan.view, Pieces) and plan.view.pieces > 1:
        bound = _bounds(plan.view, by_place, factors)
    features = Features(plan.name, plan.view, plan.anywhere, center, factors, bound, None)
    if plan.whitening is None:
        return features
    columns *= factors
    projection = _components(columns * np.sqrt(shares)[:, None], plan.whitening) / plan.reach
    projection = compact(projection)
    chosen = columns[: int(plan.detail * landmarks)]
    return replace(features, kernel=Kernel(projection, compact(chosen @ projection)))


def _bounds(view: Pieces, by_place: Floats, factors: Floats) -> Floats:
    """Only products of channels are bounded: their tails are heavy. The rest may extrapolate."""
    channels = view.mix.shape[1]
    powers = [sum(c < channels for c in w) > 1 for w in free_words(channels, view.order).values()]
    spread = np.maximum(by_place, FLOOR * np.sqrt(np.mean(by_place**2, axis=0)))
    size = TAIL * spread * factors[:-1].reshape(by_place.shape)
    return np.append(np.divide(powers, size**2, out=np.zeros_like(size), where=size > 0), 0)


def _components(rows: Floats, whitening: float) -> Floats:
    """The leading principal directions, scaled so that the rows have a total variance of 1/2."""
    wide = rows.shape[1] > len(rows)
    values, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    # Whitening about as many directions as rows would make each row look as if it had been seen.
    count = min(COMPONENTS, 1 + len(rows) // 2) if whitening else COMPONENTS
    first = max(len(values) - count, int(np.searchsorted(values, 1e-10 * values[-1])))
    values, vectors = values[first:], vectors[:, first:]
    if wide:
        vectors = rows.T @ vectors / np.sqrt(values)
    gains = (values + 1e-7 * values[-1]) ** (-whitening / 2)
    directions: Floats = vectors * gains / np.sqrt(2 * values @ gains**2)
    return directions


def _flat(viewed: Viewed, view: View, anywhere: bool) -> Floats:
    columns = viewed.columns[view]
    columns = columns.mean(axis=1, dtype=float) if anywhere else columns.reshape(len(columns), -1)
    return np.column_stack([columns, viewed.log_lengths])


def compact(values: NDArray[Any]) -> Floats:
    """Rounded to float32, which halves its share of a model file."""
    return values.astype(np.float32).astype(np.float64)


def triangular_inverse(lower: Floats) -> Floats:
    """By halves. NumPy has no such routine, and SciPy's would hold the global lock."""
    half = len(lower) // 2
    if half < 16:
        return np.linalg.inv(lower).astype(np.float64)
    inverse = np.zeros_like(lower)
    top = inverse[:half, :half] = triangular_inverse(lower[:half, :half])
    bottom = inverse[half:, half:] = triangular_inverse(lower[half:, half:])
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse
