"""Interleaved timing: contenders take turns, so that a noisy machine slows them all alike."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping


def interleaved(
    calls: Mapping[str, Callable[[], object]], *, seconds: float = 1.0, rounds: int = 5
) -> dict[str, float]:
    """Each call's median time in seconds, over at least `rounds` turns and `seconds` in all."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    deadline = time.perf_counter() + seconds
    done = 0
    while done < rounds or time.perf_counter() < deadline:
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
        done += 1
    return {name: statistics.median(taken) for name, taken in times.items()}


def geometric_mean(ratios: Iterable[float]) -> float:
    return statistics.geometric_mean(ratios)


def verdict(
    case: str, figure: float, *, at_least: float = 0, at_most: float = float("inf")
) -> bool:
    """Print a figure beside its target, and return whether it is met."""
    met = at_least <= figure <= at_most
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    print(f"{'ok    ' if met else 'MISSED'} {case}: {figure:.3g} ({target})", flush=True)
    return met
