"""A trial's result in words and numbers, for the terminal, the JSON object and the report."""

from dataclasses import dataclass
from typing import Any

from .._messages import count, listed
from .._models.trials.held_out import Trial
from .recipe import Recipe

_BASELINES = {
    "mean": "the training mean",
    "last_value": "the target's last value",
    "ridge": "ridge on the raw window",
}


@dataclass(frozen=True)
class Summary:
    recipe: Recipe
    trial: Trial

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

    def scores(self) -> list[tuple[str, float]]:
        """Each method and its mean squared error, the model first."""
        model = (f"signature model, order {self.trial.tested_order}", self.test_error)
        return [model, *((_BASELINES[name], error) for name, error in self.baselines.items())]

    def task(self) -> str:
        recipe = self.recipe
        if recipe.window is None:
            return f"{recipe.target} for each {listed(recipe.by)}, from {listed(recipe.channels)}."
        return (
            f"{recipe.target}, {count(recipe.horizon, 'row')} ahead, from the last "
            f"{recipe.window} rows of {listed(recipe.channels)}."
        )

    def method(self) -> str:
        train, test = self.trial.train_samples, len(self.trial.actual)
        if self.recipe.window is None:
            return f"Trained on {train} groups and tested on {test} others."
        return (
            f"Trained on the first {train} windows and tested on the last {test}, "
            "with a gap of one window between."
        )

    def verdict(self) -> str:
        errors = self.baselines
        best = min(errors, key=errors.__getitem__)
        if not self.winners:
            return (
                "The signature model beats every baseline: its error is "
                f"{1 - self.test_error / errors[best]:.0%} below that of {_BASELINES[best]}."
            )
        if errors[best] >= self.test_error * (1 - 1e-9):
            return f"A baseline ties: the signature model is no better than {_BASELINES[best]}."
        winners = " and ".join(_BASELINES[name] for name in self.winners)
        beat = "beats" if len(self.winners) == 1 else "beat"
        return f"A baseline wins: {winners} {beat} the signature model on this file."

    def refit(self) -> str:
        samples = count(self.trial.samples, "group" if self.recipe.window is None else "window")
        return f"Refitted on all {samples}: order {self.trial.model.order_}."

    def lines(self) -> list[str]:
        scores = [f"{name:<28}{error:>12.5g}{error**0.5:>12.4g}" for name, error in self.scores()]
        heading = f"{'test error':<28}{'MSE':>12}{'RMSE':>12}"
        return [self.task(), self.method(), "", heading, *scores, "", self.verdict(), self.refit()]

    def to_json(self) -> dict[str, Any]:
        return {
            "order": int(self.trial.model.order_),
            "tested_order": int(self.trial.tested_order),
            "test_mse": self.test_error,
            "baselines": self.baselines,
            "beaten_by": self.winners,
            "verdict": self.verdict(),
            "target": self.recipe.target,
            "channels": self.recipe.channels,
            "n_samples": self.trial.samples,
            "n_train": self.trial.train_samples,
            "n_test": len(self.trial.actual),
        }
