"""Which members a model has, and how those of one view are fitted and asked."""

from dataclasses import dataclass

import numpy as np

from ..._learning.paths import Floats
from ..._learning.threads import Tick
from .examples import SHORT, Examples
from .kernel import Kernel
from .lesson import Learned, Lesson
from .linear import Linear
from .mixture import WIDEST, Mixture
from .profile import period
from .structure import Structure
from .views import Reals, View
from .windows import Windows

Rule = Linear | Structure | Mixture | Kernel

# Each kind of member, in the order of fitting, and the one whose errors it learns to correct.
# Correcting is safer than starting afresh: where it has nothing to add, ridge leaves the base.
BASES = {
    "changes": None,
    "increments": None,
    "structure": None,
    "profile": None,
    "mixture": None,
    "levels": "changes",
    "signatures": "levels",
    "kernel": "levels",
}
# The weight that a kind deserves before any evidence, if not 1: the fewer parameters, the more.
PRIORS = {"structure": 3.0, "profile": 2.0, "mixture": 2.0, "levels": 0.5, "signatures": 0.5}
FEWEST = 6  # examples, below which nothing can be validated
FEWEST_FOR_KERNEL = 200


@dataclass(frozen=True)
class Panel:
    """The members that share a view, by kind."""

    view: View
    rules: dict[str, Rule]

    def names(self) -> list[str]:
        return [f"{kind} ({self.view.name})" if self.view.name else kind for kind in self.rules]

    def predict(self, windows: Windows) -> list[Floats]:
        """Each member's forecast, in standard units."""
        seen = self.view.see(windows)
        changes: dict[str | None, Floats] = {None: np.zeros(1)}
        for kind, rule in self.rules.items():
            changes[kind] = rule.predict(seen, changes[BASES[kind]])
        return [seen.future(changes[kind]) for kind in self.rules]


def kinds_for(lesson: Lesson) -> list[str]:
    view, n = lesson.seen.view, len(lesson.examples)
    many = len(lesson.examples.series.lengths) > 1
    first = not view.knee and (not view.floor or many)
    wanted = {
        "increments": first or not view.floor,
        "structure": n <= SHORT and (first or view.knee > 0),
        "profile": n <= SHORT and not view.floor and period(lesson) > 1,
        "mixture": many and view.floor > 0 and lesson.seen.path.shape[1] <= WIDEST,
        "signatures": first,
        "kernel": n >= FEWEST_FOR_KERNEL and not view.log,
    }
    return [kind for kind in BASES if wanted.get(kind, True)]


def learn_panel(
    examples: Examples, seasons: tuple[int, ...], view: View, seed: int, tick: Tick
) -> tuple[Panel, list[Learned[Rule]]]:
    """Fit a view's members. Their held-out forecasts come back as errors, in standard units."""
    lesson = Lesson.of(examples, seasons, view)
    held_out: dict[str | None, Reals] = {None: np.zeros(1)}
    learned: dict[str, Learned[Rule]] = {}
    for kind in kinds_for(lesson):
        base = held_out[BASES[kind]]
        member: Learned[Rule]
        if kind == "kernel":
            member = Kernel.learn(lesson, base, np.random.default_rng(seed))
        elif kind in ("structure", "profile"):
            member = Structure.learn(lesson, base, kind)
        elif kind == "mixture":
            member = Mixture.learn(lesson)
        else:
            member = Linear.learn(lesson, base, kind)
        held_out[kind] = member.held_out
        errors = lesson.seen.future(member.held_out) - examples.future
        learned[kind] = Learned(member.rule, errors, member.size, member.alpha)
        tick(1)
    tick(len(BASES) - len(learned))
    panel = Panel(view, {kind: member.rule for kind, member in learned.items()})
    return panel, list(learned.values())
