"""Members with few parameters, for short series: the best linear forecast under a classic model.

The series is a sum of independent parts: noise, a wandering level, swings that fade, slopes that
fade, and seasons that change slowly. Exponential smoothing is a special case. Only the parts'
variances are learned, so a few dozen rows are enough.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from ..._learning.paths import Floats
from .lesson import Learned, Lesson
from .profile import courses, mean_steps, period, phase_odds
from .seasons import lagged_products, taper
from .series import Flags
from .views import Reals, Seen
from .windows import even_steps

ROUNDS = 12  # of the fit of the variances. Stopping early keeps them from extremes.
DRIFT = 0.5  # the share of the mean step that is taken to last; a window's own slope adds the rest


@dataclass(frozen=True)
class Structure:
    """The steps are the profile at the window's phase, plus a stationary rest."""

    profile: Floats  # of length 1 for a plain drift
    coef: Floats  # (window − 1, steps): from the rest's past to its future

    @staticmethod
    def learn(lesson: Lesson, base: Reals, kind: str) -> "Learned[Structure]":
        examples, seen = lesson.examples, lesson.seen
        bent = seen.view.bend(examples.target)
        series = examples.series
        steps, real = even_steps(series, bent) if seen.view.floor else series.steps(bent)
        masks = [real & examples.rows_outside(fold)[-len(real) :] for fold in examples.folds]
        masks.append(real)
        if seen.view.floor:  # whose units differ by window
            profiles = [np.zeros(1) for _ in masks]
        elif kind == "profile":
            profiles = [mean_steps(steps, mask, period(lesson)) for mask in masks]
        else:
            profiles = [_drift(steps, mask) for mask in masks]

        past = seen.steps.shape[1]
        lags = past + examples.steps
        rests = np.array([steps - np.resize(profile, len(steps)) for profile in profiles])
        parts = part_correlations(max(min(len(steps), 4 * lags), lags), lesson.seasons)
        rules = []
        for profile, variances in zip(
            profiles, likeliest_variances(rests, masks, parts), strict=True
        ):
            covariance = toeplitz(variances @ parts[:, :lags])
            known = covariance[:past, :past] + 1e-8 * covariance[0, 0] * np.eye(past)
            rules.append(Structure(profile, np.linalg.solve(known, covariance[:past, past:])))
        blocks = zip(rules, examples.folds, strict=False)
        held_out = np.concatenate([rule._changes(seen.path[fold.held]) for rule, fold in blocks])
        return Learned(rules[-1], held_out, len(parts) + len(profiles[-1]))

    def predict(self, seen: Seen, base: Floats) -> Floats:
        return self._changes(seen.path)

    def _changes(self, path: Reals) -> Floats:
        past = len(self.coef)
        usual = courses(self.profile, sum(self.coef.shape))
        offsets = usual[:, past:] - usual[:, :past] @ self.coef
        if len(offsets) > 1:
            offsets = phase_odds(path, self.profile) @ offsets
        return np.cumsum(np.diff(path) @ self.coef + offsets, axis=1)


def _drift(steps: Floats, mask: Flags) -> Floats:
    return np.full(1, DRIFT * (steps @ mask) / max(mask.sum(), 1))


def part_correlations(lags: int, seasons: tuple[int, ...]) -> Floats:
    """`(parts, lags)`: the autocorrelation of each part's steps, from its variogram."""
    k = np.arange(lags + 1.0)
    variograms = [k, np.sign(k)]
    variograms += [1 - np.exp(-k / life) for life in (1.5, 4, 12, 40)]
    variograms += [k - life * (1 - np.exp(-k / life)) for life in (2, 8, 40)]
    for season in seasons:
        for alike in (k % season == 0, np.exp(-4 * np.sin(np.pi * k / season) ** 2)):
            variograms += [1 - alike * np.exp(-k / season / life) for life in (1.5, 6, 40)]
    mirrored = np.pad(variograms, ((0, 0), (1, 0)), mode="reflect")
    covariances = np.diff(mirrored, 2)
    correlations: Floats = covariances / covariances[:, :1]
    return correlations


def likeliest_variances(rests: Floats, masks: list[Flags], parts: Floats) -> Floats:
    """For each mask, the variances under which the periodogram is likeliest (Whittle).

    Each part's spectrum is blurred just as the taper and the gaps blur the data's. A round
    multiplies each variance by the ratio of its gradient's two terms, so none turns negative.
    """
    lags = parts.shape[1]
    tapers = np.array([taper(mask) for mask in masks])

    def spectrum(products: Floats) -> Floats:
        power: Floats = fft.dct(products * np.linspace(1, 0, lags, endpoint=False), type=3)
        return np.maximum(power, 1e-9)

    rests = rests / (np.abs(rests).max() or 1)
    observed = spectrum(lagged_products(rests * tapers, lags))[:, None]
    expected = spectrum(parts * lagged_products(tapers, lags)[:, None])
    variances = np.ones((len(masks), 1, len(parts)))
    for _ in range(ROUNDS):
        inverse = 1 / (variances @ expected)
        variances *= ((observed * inverse**2) @ expected.swapaxes(1, 2)) / (
            inverse @ expected.swapaxes(1, 2)
        )
    return variances[:, 0]
