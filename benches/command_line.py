"""The command line's speed: `--help`, `features` on a large CSV against Polars reading it, and
`forecast` on the Air Quality data against `fit --window 168`.

python benches/command_line.py [--gigabytes 1] [--files sorted interleaved ...] [--folder DIR]
                               [--air-quality AirQualityUCI.csv]

Each figure is of a whole process, start-up included. Peak memory needs Linux or macOS.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import interleaved, verdict

FILES = {
    "sorted": "text ids, whole times, each group's rows together",
    "interleaved": "text ids, ISO timestamps, rows in time order across the groups",
    "european": "semicolons, decimal commas, day-first date and time columns, 1% missing",
}
POINTS = 200
SIGFAST = [sys.executable, "-m", "sigfast"]


def write_file(path: Path, form: str, size: float) -> None:
    import numpy as np
    import polars as pl

    def rows(first: int, count: int, groups: int) -> pl.DataFrame:
        rng = np.random.default_rng(first)
        row = pl.int_range(first, first + count, eager=True)
        group, point = divmod(row.to_numpy(), POINTS)
        if form == "interleaved":
            point, group = divmod(row.to_numpy(), groups)
        stamp = pl.Series(1_710_000_000_000 + 3_600_000 * point).cast(pl.Datetime("ms"))
        time = {
            "sorted": {"t": point},
            "interleaved": {"t": stamp.dt.strftime("%Y-%m-%d %H:%M:%S")},
            "european": {"d": stamp.dt.strftime("%d/%m/%Y"), "t": stamp.dt.strftime("%H:%M:%S")},
        }[form]
        readings = {name: pl.Series(rng.normal(20, 5, count).round(5)) for name in "wxyz"}
        if form == "european":
            readings["x"].scatter(np.flatnonzero(rng.random(count) < 0.01), None)
        return pl.DataFrame({"id": "s" + pl.Series(group).cast(pl.String), **time, **readings})

    style = {"separator": ";", "decimal_comma": True} if form == "european" else {}
    row_size = len(rows(10**7, 10**4, 10**5).write_csv(**style)) / 10**4
    groups = int(size / row_size / POINTS)
    with path.open("wb") as file:
        for first in range(0, groups * POINTS, 10**6):
            block = rows(first, min(10**6, groups * POINTS - first), groups)
            block.write_csv(file, include_header=first == 0, **style)


def peak_memory(command: list[str]) -> int:
    """Run the command, and return the most bytes that it held."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(process.stderr.read().decode())
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def compare(path: Path, form: str) -> bool:
    style = ", separator=';', decimal_comma=True" if form == "european" else ""
    read = [sys.executable, "-c", f"import polars; polars.read_csv({str(path)!r}{style})"]
    features = [*SIGFAST, "features", str(path), "-m", "3", "--by", "id"]
    features += ["--time", "d"] * (form == "european") + ["--time", "t"]
    features += ["-o", str(path.with_suffix(".parquet"))]
    peaks = []
    times = interleaved(
        {"polars": lambda: peak_memory(read), "ours": lambda: peaks.append(peak_memory(features))},
        rounds=3,
    )
    size = path.stat().st_size
    print(f"{form} ({FILES[form]}), {size / 1e9:.2f} GB:")
    print(f"  Polars reads it in {times['polars']:.2f} s; features take {times['ours']:.2f} s")
    quick = verdict("time over Polars'", times["ours"] / times["polars"], at_most=3)
    return verdict("peak memory over the file's size", max(peaks) / size, at_most=3) and quick


def chunked(folder: Path) -> bool:
    """Memory must not grow with the output."""
    source, output = folder / "series.csv", folder / "windows.parquet"
    subprocess.run([sys.executable, __file__, "--write", "sorted", source, "2e7"], check=True)
    flags = ["-m", "4", "--window", "50", "--by", "id", "--time", "t", "-o", str(output)]
    peak = peak_memory([*SIGFAST, "features", str(source), *flags])
    size = output.stat().st_size
    output.unlink()
    print(f"sliding windows: {size / 1e9:.2f} GB written, {peak / 1e9:.2f} GB held")
    return verdict("peak memory over the output's size", peak / size, at_most=0.5)


def air_quality(path: Path) -> bool:
    """Both commands read the same four columns, and test their model before they fit it again."""
    columns = ["--target", "NO2(GT)", "--time", "Date", "--time", "Time", "--missing=-200"]
    columns += [f"--channels={name}" for name in ("PT08.S4(NO2)", "T", "RH")]
    commands = {
        "fit": ["fit", path, *columns, "--window", "168"],
        "forecast": ["forecast", path, *columns, "--horizon", "24", "--json"],
        "wrong name": ["forecast", path, "--target", "NO3"],
    }
    printed = {}

    def run(name: str) -> None:
        command = [*SIGFAST, *commands[name]]
        done = subprocess.run(command, capture_output=True, check=name != "wrong name")
        printed[name] = done.stdout

    times = interleaved({name: partial(run, name) for name in commands}, rounds=3)
    print("Air Quality:", ", ".join(f"{name} {taken:.2f} s" for name, taken in times.items()))
    errors = json.loads(printed["forecast"])["backtest"]["relative"]
    error = errors.pop("forecaster") / min(errors.values())
    best = verdict("squared error over the best baseline's", error, at_most=1)
    return verdict("time over that of fit", times["forecast"] / times["fit"], at_most=1) and best


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=1)
    parser.add_argument("--files", nargs="*", choices=[*FILES, "windows"])
    parser.add_argument("--folder", type=Path, help="keep the files here, and use them again")
    parser.add_argument("--air-quality", type=Path, help="the path of AirQualityUCI.csv")
    # A child's peak memory starts from its parent's, so the files are made in another process.
    parser.add_argument("--write", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.write:
        write_file(Path(args.write[1]), args.write[0], float(args.write[2]))
        return True

    seconds = interleaved({"help": lambda: peak_memory([*SIGFAST, "--help"])})["help"]
    met = [verdict("seconds for --help", seconds, at_most=0.3)]
    if args.air_quality is not None:
        met.append(air_quality(args.air_quality))
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.folder or Path(scratch)
        for form in [*FILES, "windows"] if args.files is None else args.files:
            if form == "windows":
                met.append(chunked(folder))
                continue
            path = folder / f"{form}.csv"
            if not path.exists():
                write = ["--write", form, path, str(args.gigabytes * 1e9)]
                subprocess.run([sys.executable, __file__, *write], check=True)
            met.append(compare(path, form))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
