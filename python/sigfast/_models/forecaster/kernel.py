"""The member that is not linear: what followed windows like this one.

It is kernel ridge regression, on a few hundred training windows as landmarks (Nyström). Windows are
compared in a metric that a first, small fit supplies: directions count by how much that fit varies
along them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..._learning.paths import Floats
from . import features
from .blocked_ridge import blocked_ridge
from .examples import Fold, time_folds
from .lesson import Learned, Lesson
from .linear import inverse_spread, recurrence
from .profile import mean_steps, period, phase_odds
from .views import Reals, Seen

LANDMARKS = 500
SAMPLE = 4000  # windows that the metric is learned from


@dataclass(frozen=True)
class Kernel:
    profile: Floats
    harmonics: Floats  # (period, waves): a place on the season's circles for each phase
    centre: Floats
    projection: Floats  # from a window's description to a point
    landmarks: Floats
    reach: Floats  # (1,): the squared distance to the nearest landmark that few examples exceed
    coef: Floats  # (landmarks + 1, steps)

    @staticmethod
    def learn(lesson: Lesson, base: Reals, random: np.random.Generator) -> "Learned[Kernel]":
        examples, seen = lesson.examples, lesson.seen
        steps = examples.series.steps(seen.view.bend(examples.target))
        profile = mean_steps(*steps, period(lesson))
        harmonics = _harmonics(len(profile), lesson.seasons)
        left = lesson.changes - base
        # Held-out predictions differ by block. Where they hold little else, they are a clock.
        credit = _credit(lesson.changes, base, len(examples) / examples.steps)
        blocks = _description(seen, base, profile, harmonics, credit)
        described = np.hstack([block for block, _ in blocks], dtype=np.float32)
        centre = described.mean(axis=0)
        described -= centre

        sample = random.permutation(len(examples))[:SAMPLE]
        projection = block_diag(*(weight * _axes(block[sample]) for block, weight in blocks))
        projection *= recurrence(described)[:, None]
        projection = _to_unit_size(described[sample], projection)
        in_order = np.sort(sample)
        weighted = left[in_order] * np.sqrt(lesson.weights[in_order, None])
        folds = time_folds(examples.times[in_order], examples.steps)
        metric = _metric(
            described[in_order] @ projection, weighted, folds, len(examples) / examples.steps
        )
        projection = _to_unit_size(described[sample], projection @ metric)

        points = described @ projection
        landmarks = points[sample[: min(LANDMARKS, len(examples) // 4)]]
        whitening = _whitening(landmarks)
        likeness = _likeness(points, landmarks)
        reach = np.quantile(-np.log(likeness.max(axis=1)), [0.99]) + 1e-3
        columns = likeness @ whitening
        ridge = blocked_ridge(columns, left, lesson.weights, examples.folds)
        coef = np.vstack([whitening @ ridge.coef[:-1], ridge.coef[-1]])
        arrays = (profile, harmonics, centre, projection, landmarks, reach, coef)
        rule = Kernel(*(np.asarray(array, dtype=np.float64) for array in arrays))
        return Learned(rule, base + ridge.held_out, columns.shape[1], ridge.alpha)

    def predict(self, seen: Seen, base: Floats) -> Floats:
        blocks = _description(seen, base, self.profile, self.harmonics)
        points = (np.hstack([block for block, _ in blocks]) - self.centre) @ self.projection
        likeness = _likeness(points, self.landmarks)
        correction = likeness @ self.coef[:-1] + self.coef[-1]
        # Of a window unlike any in training it knows nothing, and leaves the base to speak.
        distance = -np.log(likeness.max(axis=1, keepdims=True))
        changes: Floats = base + correction * (self.reach / np.maximum(distance, self.reach))
        return changes


def _description(
    seen: Seen, base: Reals, profile: Floats, harmonics: Floats, credit: float = 1
) -> list[tuple[Reals, float]]:
    """Groups of columns, and what each counts for before the metric is learned."""
    blocks = [
        (features.outline(seen), 1.0),
        (base, credit),
        (features.standing(seen), 0.8),
        (seen.steps[:, -6:], 0.7),
        (features.helper_changes(seen, columns=0), 0.5),
    ]
    if len(profile) > 1:
        blocks.append((phase_odds(seen.path, profile) @ harmonics.astype(seen.path.dtype), 1.3))
    return [(block, weight) for block, weight in blocks if block.shape[1]]


def _credit(targets: Floats, held_out: Reals, cases: float) -> float:
    """From 0 to 1, as the variance explained outgrows what luck explains of so many cases."""
    left = np.mean((targets - held_out) ** 2) / (targets.var(axis=0).mean() + 1e-30)
    return float(np.clip(-np.log(left + 1e-30) * cases / 20 - 0.25, 0, 1))


def _harmonics(period: int, seasons: tuple[int, ...]) -> Floats:
    turns = 2 * np.pi * np.arange(period)
    whole = [season for season in seasons if period % season == 0] or [1]
    waves = [f(j * turns / s) / j for s in whole for j in (1, 2) for f in (np.cos, np.sin)]
    return np.column_stack(waves)


def _axes(block: Reals, most: int = 16) -> Floats:
    """The main axes of some columns, partly whitened, and with a total variance of 1."""
    scale = inverse_spread(block)
    centred = (block - block.mean(axis=0)) * scale
    power, axes = np.linalg.eigh((centred.T @ centred).astype(np.float64) / len(block))
    power, axes = np.maximum(power[-most:], 1e-6), axes[:, -most:]
    whitened: Floats = scale[:, None] * axes * power**-0.15 / np.sqrt(np.sum(power**0.7))
    return whitened


def _to_unit_size(described: Reals, projection: Reals) -> Reals:
    """Scaled so that two windows lie at a mean squared distance of 1."""
    size = np.sqrt(np.square(described @ projection).sum() / len(described))
    return np.asarray(projection / (np.sqrt(2) * size or 1), dtype=np.float32)


def _likeness(points: Reals, landmarks: Reals) -> Reals:
    """exp(−distance²)."""
    exponent = points @ (2 * landmarks.T)
    exponent -= np.square(points).sum(axis=1, keepdims=True)
    exponent -= np.square(landmarks).sum(axis=1)
    # The lower bound keeps out subnormal numbers, which are many times slower.
    return np.exp(np.clip(exponent, -20, 0, out=exponent), out=exponent)


def _whitening(landmarks: Reals) -> Reals:
    """Turns likenesses into columns on which plain ridge is kernel ridge."""
    exact = landmarks.astype(np.float64)
    factor = np.linalg.cholesky(_likeness(exact, exact) + 1e-3 * np.eye(len(exact)))
    return np.linalg.inv(factor).T.astype(np.float32)


def _metric(points: Reals, targets: Floats, folds: list[Fold], cases: float) -> Floats:
    """The root of a small fit's mean outer product of gradients, drawn towards the identity.

    It has seen every block, so it would flatter the held-out errors with what it fitted of noise.
    It is therefore trusted only as far as the small fit predicts blocks that it has not seen.
    """
    landmarks = points[np.linspace(0, len(points) - 1, min(200, len(points) // 4)).astype(int)]
    likeness, whitening = _likeness(points, landmarks), _whitening(landmarks)
    columns = likeness @ whitening
    targets = targets / (targets.std(axis=0) + 1e-30)
    power, axes = np.linalg.eigh(targets.T @ targets)
    targets = targets @ (axes[:, -6:] * (np.abs(power[-6:]) + 1e-6) ** -0.15)
    ridge = blocked_ridge(columns, targets, np.ones(len(targets)), folds)
    trust = _credit(targets, ridge.held_out, 4 * cases)
    gram = (columns.T @ columns).astype(np.float64)
    gram += (0.01 * np.trace(gram) / len(gram) + 1e-9) * np.eye(len(gram))
    coef = whitening @ np.linalg.solve(gram, columns.T @ targets)

    outer = np.zeros((points.shape[1],) * 2)
    for output in coef.T.astype(np.float32):
        gradients = likeness @ (output[:, None] * landmarks) - (likeness @ output)[:, None] * points
        outer += gradients.T @ gradients
    power, axes = np.linalg.eigh(outer)
    stretch = trust * np.maximum(power, 0) / (power.mean() or 1) + (1 - trust)
    metric: Floats = axes * np.sqrt(stretch + 0.1)
    return metric
