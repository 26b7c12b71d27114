"""What a model file remembers of its table, so that `sigfast predict` needs no flags."""

import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from .._messages import UserError
from .._reading import Conventions, Readings, Request
from .._reading.request import REPEATS
from .._tables.calendars import DAY, Calendar, Even, Monthly, Weekly

Checks = dict[str, Callable[[Any], bool]]

_LATEST_VERSION = 2


@dataclass(frozen=True)
class Recipe:
    """`window` is None except for `fit --window`. `clock` says that real time is the paths' last
    channel, and `interval` is the usual time between rows."""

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
    # Version 2. A recipe that needs none of these is stored as version 1, which more can read.
    shape: Literal["paths", "series", "wide"] = "paths"
    timezone: str | None = None
    repeats: str | None = None
    coverage: float | None = None
    calendar: Calendar | None = None

    @classmethod
    def of(cls, request: Request, readings: Readings) -> "Recipe":
        """Of a file that was read, with no windows and no clock."""
        names = readings.names
        assert names.target is not None
        return cls(
            target=names.target,
            channels=names.channels,
            time=names.time_columns,
            by=names.ids,
            missing=list(request.missing),
            window=None,
            horizon=1,
            clock=False,
            interval=None,
            conventions=readings.conventions,
            shape=request.shape,
            timezone=request.timezone,
            repeats=request.repeats,
        )

    def reading(self) -> dict[str, Any]:
        """How to read a new file: the arguments of a `Request`."""
        names = ("by", "time", "channels", "missing", "shape", "timezone", "repeats")
        target = self.target if self.shape == "series" else None
        return {n: getattr(self, n) for n in names} | {
            "target": target,
            "remembered": self.conventions,
            # A model that learned from such times as plain numbers must get the same again.
            "named_periods": self.interval is None or self.interval >= 7 * DAY,
        }

    def to_json(self) -> dict[str, Any]:
        stored = asdict(self)
        if all(stored[f.name] == f.default for f in fields(self) if f.name in _VERSION_2):
            return {"version": 1} | {name: stored[name] for name in _VERSION_1}
        return {"version": 2} | stored

    @classmethod
    def from_json(cls, stored: Any) -> "Recipe":
        if stored is None:
            raise UserError(
                "this model was saved from Python and does not know its columns: use sigfast.load "
                "there, or make one with the --model flag of `sigfast fit` or `sigfast forecast`"
            )
        version = stored.get("version") if isinstance(stored, dict) else None
        if not _is_count(version):
            raise _damaged("in its 'version'")
        if stored["version"] > _LATEST_VERSION:
            raise UserError("this model was saved by a newer sigfast: upgrade to use it")
        checks = _VERSION_1 if version == 1 else _VERSION_1 | _VERSION_2
        for name, is_valid in checks.items():
            if name not in stored or not is_valid(stored[name]):
                raise _damaged(f"in its {name!r}")
        values = {name: stored[name] for name in checks}
        values["conventions"] = Conventions(**stored["conventions"])
        values["calendar"] = _calendar(values.get("calendar"))
        recipe = cls(**values)
        has_windows = recipe.shape == "paths" and not recipe.by
        if (
            (recipe.window is not None) != has_windows
            or (recipe.coverage is not None) != (recipe.shape == "series")
            or (recipe.clock and not recipe.time)
            or not recipe.channels
        ):
            raise _damaged("in the parts that its columns play")
        return recipe

    def check_model(self, model: Any) -> None:
        channels = 1 if self.shape == "wide" else len(self.channels) + self.clock
        horizon = self.horizon if self.shape == "series" else None
        if model.n_channels_in_ != channels or getattr(model, "horizon", None) != horizon:
            raise _damaged("and its columns do not fit it")


def _damaged(where: str) -> UserError:
    return UserError(f"the model file is damaged, {where}: fit it again")


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 < value < 2**31


def _is_positive(value: Any) -> bool:
    return type(value) is float and 0 < value < math.inf


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(name, str) for name in value)


def _is_rising(value: Any, kind: type, low: Any, high: Any) -> bool:
    is_list = isinstance(value, list) and all(type(x) is kind and low <= x <= high for x in value)
    return is_list and bool(value) and value == sorted(set(value))


def _is_weekmask(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch("[01]{7}", value)) and "1" in value


def _passes(value: Any, checks: Checks) -> bool:
    has_keys = isinstance(value, dict) and value.keys() == checks.keys()
    return has_keys and all(is_valid(value[name]) for name, is_valid in checks.items())


def _calendar(stored: Any) -> Calendar | None:
    """Its fields tell its kind."""
    for kind, checks in _CALENDARS.items():
        if _passes(stored, checks):
            return kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()})
    return None


_CALENDARS: dict[Callable[..., Calendar], Checks] = {
    Even: {"step": _is_positive, "on_wall": lambda value: isinstance(value, bool)},
    Weekly: {"weekmask": _is_weekmask, "clocks": lambda value: _is_rising(value, float, 0, DAY)},
    Monthly: {
        "months": _is_count,
        "days": lambda value: _is_rising(value, int, 1, 31),
        "weekmask": _is_weekmask,
        "roll": lambda value: value in ("forward", "backward"),
    },
}
_CONVENTIONS: Checks = {
    "date_order": lambda value: value in (None, "dmy", "mdy", "ymd"),
    "decimal": lambda value: value in (None, ".", ","),
    **dict.fromkeys(["encoding", "separator", "sheet"], lambda v: isinstance(v, str | None)),
}
_VERSION_1: Checks = {
    "target": lambda value: isinstance(value, str),
    "channels": _is_names,
    "time": _is_names,
    "by": _is_names,
    "missing": _is_names,
    "window": lambda value: value is None or (_is_count(value) and value > 1),
    "horizon": _is_count,
    "clock": lambda value: isinstance(value, bool),
    "interval": lambda value: value is None or _is_positive(value),
    "conventions": lambda value: _passes(value, _CONVENTIONS),
}
_VERSION_2: Checks = {
    "shape": lambda value: value in ("paths", "series", "wide"),
    "timezone": lambda value: isinstance(value, str | None),
    "repeats": lambda value: value in (None, *REPEATS),
    "coverage": lambda value: value is None or (_is_positive(value) and value < 1),
    "calendar": lambda value: value is None or _calendar(value) is not None,
}
