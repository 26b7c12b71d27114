"""What a model file remembers of its table, so that `sigfast predict` needs no flags."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from .._messages import UserError
from .._reading import Conventions

_VERSION = 1


@dataclass(frozen=True)
class Recipe:
    """`window` is None with `by`. `clock` says that real time is the paths' last channel, and
    `interval` is the usual time between rows."""

    target: str
    channels: list[str]
    time: list[str]
    by: list[str]
    missing: list[str]
    window: int | None
    horizon: int
    clock: bool
    interval: float | None
    conventions: Conventions

    def to_json(self) -> dict[str, Any]:
        return {"version": _VERSION, **asdict(self)}

    @classmethod
    def from_json(cls, stored: Any, model_channels: int) -> "Recipe":
        if stored is None:
            raise UserError(
                "this model was saved from Python and does not know its columns: "
                "use sigfast.load there, or make one with `sigfast fit --model`"
            )
        version = stored.get("version") if isinstance(stored, dict) else None
        if _is_count(version) and version != _VERSION:
            raise UserError("this model was saved by a newer sigfast: upgrade to use it")
        for name, is_valid in {"version": _is_count, **_FIELDS}.items():
            if version is None or name not in stored or not is_valid(stored[name]):
                raise UserError(f"the model file is damaged, in its {name!r}: fit it again")
        fields = {name: stored[name] for name in _FIELDS}
        fields["conventions"] = Conventions(**stored["conventions"])
        recipe = cls(**fields)
        if (
            (recipe.window is None) != bool(recipe.by)
            or (recipe.clock and not recipe.time)
            or not 0 < len(recipe.channels) == model_channels - recipe.clock
        ):
            raise UserError("the model file is damaged: its columns do not fit it. Fit it again")
        return recipe


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 < value < 2**31


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)


def _is_conventions(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and value.keys() == asdict(Conventions()).keys()
        and all(isinstance(item, str | None) for item in value.values())
        and value["date_order"] in (None, "dmy", "mdy", "ymd")
        and value["decimal"] in (None, ".", ",")
    )


_FIELDS: dict[str, Callable[[Any], bool]] = {
    "target": lambda value: isinstance(value, str),
    "channels": _is_names,
    "time": _is_names,
    "by": _is_names,
    "missing": _is_names,
    "window": lambda value: value is None or (_is_count(value) and value > 1),
    "horizon": _is_count,
    "clock": lambda value: isinstance(value, bool),
    "interval": lambda value: value is None or (type(value) is float and 0 < value < math.inf),
    "conventions": _is_conventions,
}
