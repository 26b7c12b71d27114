"""What each member is given to learn from, and what it gives back."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..._learning.paths import Floats
from .examples import Examples
from .views import Reals, Seen, View

RECENCY = 0.7  # the newest example counts twice as much as the oldest

Rule = TypeVar("Rule", covariant=True)


@dataclass(frozen=True)
class Lesson:
    """The examples in one view."""

    examples: Examples
    seasons: tuple[int, ...]
    seen: Seen
    changes: Floats
    weights: Floats

    @staticmethod
    def of(examples: Examples, seasons: tuple[int, ...], view: View) -> "Lesson":
        seen = view.see(examples.windows, np.float32)
        changes = seen.changes(examples.future)
        weights = np.exp(RECENCY * np.arange(len(changes)) / len(changes))
        if view.floor:
            # After a flat window any move is huge in the window's units, and must not rule the fit.
            moves = np.mean(changes**2, axis=1)
            weights /= np.maximum(moves / (25 * np.quantile(moves, 0.75) + 1), 1)
        return Lesson(examples, seasons, seen, changes, weights)


@dataclass(frozen=True)
class Learned(Generic[Rule]):
    """A rule from all the examples, and for each block what a rule that lacked it predicted."""

    rule: Rule
    held_out: Reals
    size: int
    alpha: float = 0.0
