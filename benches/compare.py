"""The working tree against an earlier build of it, taking turns in one process.

python benches/compare.py EARLIER [small timed batches float32 growing sweep] [--shape 500,100,3,4]

EARLIER is a commit, which is built once and kept in benches/output, or a ready build: a wheel, or a
folder that holds the package. The working tree is the sigfast that Python imports.
"""

import argparse
import importlib.util
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import sigfast
from shapes import BATCHES, SMALL, Shape, check_agreement, random_walks
from sweep import draw_shapes, repeated
from timing import geometric_mean, interleaved, verdict

ROOT = Path(__file__).parents[1]


def built(commit: str) -> Path:
    """The folder in which `commit` is installed, by the compiler that is on PATH now."""
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "--quiet", f"{commit}^{{commit}}"],
        capture_output=True,
        text=True,
        check=False,
    )
    if found.returncode:
        raise SystemExit(f"{commit} is neither a commit, a wheel nor a folder")
    name = found.stdout.strip()
    site = ROOT / "benches" / "output" / "builds" / name
    if not (site / "sigfast").exists():
        with tempfile.TemporaryDirectory() as scratch:
            source = f"{scratch}/source.tar.gz"
            subprocess.run([*git, "archive", "--prefix=source/", "-o", source, name], check=True)
            install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", str(site)]
            subprocess.run([sys.executable, *install, source], check=True)
    return site


def load(earlier: str, scratch: Path) -> ModuleType:
    """The earlier package, under a name of its own."""
    site = Path(earlier)
    if site.suffix == ".whl":
        with zipfile.ZipFile(site) as wheel:
            wheel.extractall(site := scratch)
    elif not (site / "sigfast").is_dir():
        site = built(earlier)
    spec = importlib.util.spec_from_file_location("earlier", site / "sigfast" / "__init__.py")
    if spec is None or spec.loader is None:
        raise SystemExit(f"{site} holds no package that can be loaded")
    package = sys.modules["earlier"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


def race(calls: dict[str, Callable[[], Any]], seconds: float) -> dict[str, float]:
    """Median seconds of each call. Brief ones are timed many at a go."""
    count = max(1, min(50, int(3e-4 / max(interleaved(calls, seconds=0, rounds=1).values()))))
    times = interleaved({name: repeated(c, count) for name, c in calls.items()}, seconds=seconds)
    return {name: time / count for name, time in times.items()}


def gains(
    earlier: ModuleType, shapes: Iterable[Shape], seconds: float, **options: Any
) -> list[float]:
    """Prints and returns how many times as fast as `earlier` each shape is now."""
    ratios = []
    for shape in shapes:
        x = random_walks(*shape[:3])
        now, then = (partial(p.signature, x, shape[3], **options) for p in (sigfast, earlier))
        check_agreement(now(), then())
        times = race({"now": now, "then": then}, seconds)
        ratios.append(times["then"] / times["now"])
        print(f"{shape!s:>24} {times['now'] * 1e3:9.3f} ms {ratios[-1]:6.2f} times", flush=True)
    return ratios


def small(earlier: ModuleType, seconds: float) -> list[bool]:
    mean = geometric_mean(gains(earlier, SMALL, seconds))
    return [verdict("small shapes, geometric mean", mean, at_least=1.7)]


def timed(earlier: ModuleType, seconds: float) -> list[bool]:
    """The small shapes with time as their last channel, and with time as a further one."""
    fewer = [(paths, length, channels - 1, order) for paths, length, channels, order in SMALL]
    verdicts = []
    for case, shapes in {"among their channels": fewer, "added": SMALL}.items():
        mean = geometric_mean(gains(earlier, shapes, seconds, time=True))
        verdicts.append(verdict(f"small shapes with time {case}", mean, at_least=1.7))
    return verdicts


def batches(earlier: ModuleType, seconds: float) -> list[bool]:
    ratios = gains(earlier, BATCHES, seconds)
    return [
        verdict("the eleven shapes, geometric mean", geometric_mean(ratios), at_least=1.25),
        verdict("the eleven shapes, worst", min(ratios), at_least=0.95),
    ]


def float32(_: ModuleType, seconds: float) -> list[bool]:
    ratios = []
    for shape in dict.fromkeys([*SMALL, *BATCHES]):
        x = random_walks(*shape[:3])
        calls = {t: partial(sigfast.signature, x.astype(t), shape[3]) for t in ("f4", "f8")}
        check_agreement(calls["f4"](), calls["f8"](), 1e-4)
        times = race(dict(calls), seconds)
        ratios.append(times["f8"] / times["f4"])
        print(f"{shape!s:>24} {times['f4'] * 1e3:9.3f} ms {ratios[-1]:6.2f} times float64")
    return [verdict("float32 against float64, worst shape", min(ratios), at_least=1)]


def growing(earlier: ModuleType, seconds: float) -> list[bool]:
    verdicts = []
    for length, channels, order in [(1_000_000, 2, 3), (100_000, 4, 4)]:
        x = random_walks(1, length, channels)[0]
        now, then = (partial(p.rolling_signature, x, order, None) for p in (sigfast, earlier))
        check_agreement(now(), then())
        calls = {"one": partial(now, n_jobs=1), "two": partial(now, n_jobs=2), "then": then}
        times = race(dict(calls), seconds)
        case = f"growing windows of {length, channels, order}"
        print(f"{case}: {times['two'] * 1e3:.1f} ms, {times['then'] / times['two']:.2f} times")
        scaling = times["one"] / times["two"]
        verdicts.append(verdict(f"{case}, two threads against one", scaling, at_least=1.6))
    return verdicts


def sweep(earlier: ModuleType, seconds: float) -> list[bool]:
    shapes = draw_shapes()
    ratios = gains(earlier, shapes, seconds / 20)
    print(f"geometric mean: {geometric_mean(ratios):.2f}. The ten worst, which chance picks too:")
    again = gains(earlier, [shapes[i] for i in np.argsort(ratios)[:10]], seconds)
    return [verdict("the sweep, worst shape", min(again), at_least=0.9)]


SUITES = {suite.__name__: suite for suite in (small, timed, batches, float32, growing, sweep)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier")
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--shape", action="append", default=[], help="paths,length,channels,order")
    parser.add_argument("--seconds", type=float, default=1, help="for each shape")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        earlier = load(arguments.earlier, Path(scratch))
        shapes: list[Any] = [tuple(map(int, shape.split(","))) for shape in arguments.shape]
        gains(earlier, shapes, arguments.seconds)
        suites = arguments.suites or ([] if shapes else SUITES)
        verdicts = [met for name in suites for met in SUITES[name](earlier, arguments.seconds)]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
