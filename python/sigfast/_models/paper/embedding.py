"""From paths to the columns that are fitted: their signatures, with the leading 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learning.paths import (
    Floats,
    Packed,
    Paths,
    check_finite,
    is_ragged,
    rows_per_block,
    slices,
    values_per_path,
)
from ..._transforms import signature, signature_size

MOST_WORDS = 1 << 28  # the kernel's limit, checked before anything of that size is allocated


@dataclass(frozen=True)
class Embedding:
    """The map from a path X to `signature((X - center) / unit)`, always in float64."""

    order: int
    time: bool
    basepoint: bool
    lead_lag: bool
    center: Floats
    unit: Floats  # powers of two, so that dividing by them, and undoing it, is exact
    n_jobs: int | None

    def __post_init__(self) -> None:
        if self.order > 64 or self.sizes[-1] > MOST_WORDS:
            raise ValueError(
                f"order {self.order} is too high for paths of {self.letters} channels, time and "
                f"lags included: the limits are order 64 and {MOST_WORDS} words; lower it"
            )

    def check_room(self, n: int) -> None:
        """Refuse at once a fit whose statistics could never be held. No memory is touched."""
        shape = (min(n, self.sizes[-1]), self.sizes[-1])
        try:
            np.empty(shape)
        except MemoryError:
            raise MemoryError(
                f"fitting {n} paths at order {self.order}, with {shape[1]} words, needs over "
                f"{8e-9 * shape[0] * shape[1]:.0f} GB; lower the order"
            ) from None

    def __call__(self, paths: Paths) -> Floats:
        features = np.empty((len(paths), self.sizes[-1]))
        options: dict[str, Any] = {
            "time": self.time,
            "basepoint": self.basepoint,
            "lead_lag": self.lead_lag,
            "scalar_term": True,
            "n_jobs": self.n_jobs,
        }
        for rows in slices(len(paths), rows_per_block(values_per_path(paths))):
            packed = Packed.of(paths[rows])
            if is_ragged(paths):
                points = self._standardised(packed.points, 1)
                signature(points, self.order, lengths=packed.lengths, out=features[rows], **options)
            else:
                points = self._standardised(packed.points, paths.shape[1])
                signature(
                    points.reshape(paths[rows].shape), self.order, out=features[rows], **options
                )
        return features

    def predict(self, coef: Floats, paths: Paths, first_row: int) -> Floats:
        """`self(paths) @ coef`, a block at a time, for the rows of X from `first_row` on."""
        predictions = np.empty((len(paths), *coef.shape[1:]))
        for rows in slices(len(paths), rows_per_block(len(coef))):
            try:
                features = self(paths[rows])
            except ValueError:
                check_finite(paths[rows], first_row + rows.start)  # to name the path by its row
                raise
            # Not BLAS, whose rounding depends on how many threads it has.
            predictions[rows] = np.einsum("ij,j...->i...", features, coef)
        return predictions

    def _standardised(self, points: Floats, run: int) -> Floats:
        """`(points - center) / unit`, taken `run` points at a time: NumPy is slow on short rows."""
        if not self.center.any() and (self.unit == 1).all():
            return points
        moved = points.reshape(len(points) // run, -1) - np.tile(self.center, run)
        moved *= np.tile(1 / self.unit, run)
        return moved.reshape(points.shape)

    @property
    def letters(self) -> int:
        """The number of channels that the kernel walks, the paper's d."""
        return letter_count(len(self.center), time=self.time, lead_lag=self.lead_lag)

    @property
    def sizes(self) -> list[int]:
        """s(m), for each order m from 0."""
        return [signature_size(self.letters, m, scalar_term=True) for m in range(self.order + 1)]

    @property
    def levels(self) -> NDArray[np.intp]:
        """The length of each word."""
        return np.repeat(np.arange(self.order + 1), np.diff(self.sizes, prepend=0))

    def per_letter(self, per_channel: Floats, for_time: float) -> Floats:
        """Values along a last axis of channels, spread over the lags, the leads and time."""
        parts = [per_channel] * (2 if self.lead_lag else 1)
        if self.time:
            parts.append(np.full((*per_channel.shape[:-1], 1), for_time))
        return np.concatenate(parts, axis=-1)

    def per_word(self, per_letter: Floats, combine: np.ufunc) -> Floats:
        """For each word, the sum or product of its letters' values."""
        levels = [np.full(1, combine.identity, dtype=np.float64)]
        for _ in range(self.order):
            levels.append(combine.outer(levels[-1], per_letter).ravel())
        return np.concatenate(levels)

    def in_original_units(self, coef: Floats) -> Floats:
        """Coefficients `(words, targets)` of these columns, as those of `signature(X - center)`."""
        powers = self.per_word(self.per_letter(np.log2(self.unit), 0), np.add)[: len(coef)]
        if np.abs(powers[coef.any(axis=1)]).max(initial=0) > 900:
            raise ValueError(
                f"X is in units so extreme (about {self.unit.min():.0e} to {self.unit.max():.0e}) "
                "that its signature does not fit in float64; rescale X"
            )
        return np.ldexp(coef, -np.rint(powers).astype(np.int32)[:, None])


def letter_count(channels: int, *, time: bool, lead_lag: bool) -> int:
    return channels * (2 if lead_lag else 1) + bool(time)
