"""A trial's result in words and numbers, for the terminal, the JSON object and the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import count, listed
from .._models.trials.trial import Trial
from .recipe import Recipe

_BASELINES = {
    "mean": "the training mean",
    "majority": "the commonest class",
    "last_value": "the target's last value",
    "ridge": "ridge on the points",
}


@dataclass(frozen=True)
class Summary:
    recipe: Recipe
    trial: Trial
    method: str

    @property
    def test_error(self) -> float:
        return self.trial.error(self.trial.predicted)

    @property
    def baselines(self) -> dict[str, float]:
        return {name: self.trial.error(guess) for name, guess in self.trial.baselines.items()}

    @property
    def winners(self) -> list[str]:
        """The baselines that do at least as well as the model, best first."""
        errors = self.baselines
        ties = self.test_error * (1 + 1e-9)
        return sorted((name for name in errors if errors[name] <= ties), key=errors.__getitem__)

    @property
    def has_order(self) -> bool:
        return self.method == "signature"

    def scores(self) -> list[tuple[str, str, str]]:
        """A row for each method, the model first: its name, and its error in two measures."""
        order = f", order {self.trial.tested.order_}" if self.has_order else ""
        errors = {f"{self.method} model{order}": self.test_error}
        errors |= {self._baseline(name): error for name, error in self.baselines.items()}
        if self.trial.has_classes:
            tests = len(self.trial.actual)
            return [(name, f"{e * tests:.0f}", f"{e:.1%}") for name, e in errors.items()]
        return [(name, f"{error:.5g}", f"{error**0.5:.4g}") for name, error in errors.items()]

    def task(self) -> str:
        recipe, channels = self.recipe, self.recipe.channels
        if recipe.shape == "wide":
            return (
                f"{recipe.target} for each row, from a curve of {count(len(channels), 'point')}: "
                f"the columns {channels[0]} to {channels[-1]}."
            )
        if recipe.window is None:
            return f"{recipe.target} for each {listed(recipe.by)}, from {listed(channels)}."
        return (
            f"{recipe.target}, {count(recipe.horizon, 'row')} ahead, from the last "
            f"{recipe.window} rows of {listed(channels)}."
        )

    def split(self) -> str:
        train, test = self.trial.train_samples, len(self.trial.actual)
        if self.recipe.window is None:
            return f"Trained on {count(train, self._noun)} and tested on {test} others."
        return (
            f"Trained on the first {train} windows and tested on the last {test}, "
            "with a gap of one window between."
        )

    def verdict(self) -> str:
        errors, model = self.baselines, f"{self.method} model"
        best = min(errors, key=errors.__getitem__)
        if not self.winners:
            return (
                f"The {model} beats every baseline: its error is "
                f"{1 - self.test_error / errors[best]:.0%} below that of {self._baseline(best)}."
            )
        if errors[best] >= self.test_error * (1 - 1e-9):
            return f"A baseline ties: the {model} is no better than {self._baseline(best)}."
        better = [name for name in self.winners if errors[name] < self.test_error * (1 - 1e-9)]
        winners = " and ".join(map(self._baseline, better))
        beat = "beats" if len(better) == 1 else "beat"
        return f"A baseline wins: {winners} {beat} the {model} on this file."

    def advice(self) -> str | None:
        if self.recipe.window is not None:
            return "`sigfast forecast` is made for this: it gives every step ahead, with intervals."
        if self.winners and self.has_order:
            return "Try --method multiscale, which also sees where along a curve things happen."
        return None

    def refit(self) -> str:
        model = self.trial.model
        if self.has_order:
            chosen = f"order {model.order_}"
        else:
            used = int(np.count_nonzero(model.members_["weight"]))
            chosen = f"a weighted mean of {count(used, 'member')}"
        return f"Refitted on all {count(self.trial.samples, self._noun)}: {chosen}."

    def lines(self) -> list[str]:
        measures = ("missed", "share") if self.trial.has_classes else ("MSE", "RMSE")
        table = [
            f"{a:<28}{b:>12}{c:>12}" for a, b, c in [("test error", *measures), *self.scores()]
        ]
        end = filter(None, [self.verdict(), self.advice(), self.refit()])
        return [self.task(), self.split(), "", *table, "", *end]

    def to_json(self) -> dict[str, Any]:
        trial = self.trial
        result: dict[str, Any] = {"method": self.method}
        if self.has_order:
            result |= {"order": int(trial.model.order_), "tested_order": int(trial.tested.order_)}
        if trial.has_classes:
            result |= {"classes": trial.model.classes_.tolist(), "accuracy": 1 - self.test_error}
        return result | {
            "test_error" if trial.has_classes else "test_mse": self.test_error,
            "baselines": self.baselines,
            "beaten_by": self.winners,
            "verdict": self.verdict(),
            "advice": self.advice(),
            "target": self.recipe.target,
            "channels": self.recipe.channels,
            "n_samples": trial.samples,
            "n_train": trial.train_samples,
            "n_test": len(trial.actual),
        }

    @property
    def _noun(self) -> str:
        return "window" if self.recipe.window else "row" if self.recipe.shape == "wide" else "group"

    def _baseline(self, name: str) -> str:
        is_window = name == "ridge" and self.recipe.window is not None
        return "ridge on the raw window" if is_window else _BASELINES[name]
