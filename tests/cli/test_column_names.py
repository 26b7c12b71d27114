"""What a column is called changes nothing but the headings, whatever part it plays."""

import csv
import io
import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sigfast import SignatureRegressor
from sigfast._models.trials import curves, windows

ROLES = ["ID", "WHEN", "LEVEL", "GOAL"]
# Patterns to Polars, and names that the commands use themselves.
AWKWARD = ["^t$", "*", "^.*$", "^($", "time", "row", "prediction", "window_end", "id 0", "S(LEVEL)"]


@pytest.fixture(autouse=True)
def _quick_fits(monkeypatch):
    def quick(**settings):
        return SignatureRegressor(**settings | {"order": 1})

    for trials in (curves, windows):
        monkeypatch.setattr(trials, "SignatureRegressor", quick)


def save(path, names):
    """Ten groups at uneven times, in reverse, with a missing reading."""
    rng = np.random.default_rng(0)
    hours = rng.integers(1, 4, 40).cumsum()
    columns = [
        [f"s{row // 4}" for row in range(40)],
        [datetime(2024, 1, 1) + timedelta(hours=int(hour)) for hour in hours],
        [None if row == 6 else rng.normal() for row in range(40)],
        rng.normal(size=10).repeat(4).tolist(),
    ]
    columns = [column[::-1] for column in columns]
    if path.suffix == ".parquet":
        pq.write_table(pa.table(columns, names), path)
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([names, *zip(*columns, strict=True)])


def load(path):
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        return table.column_names, [column.to_pylist() for column in table.columns]
    header, *rows = csv.reader(path.read_text().splitlines())
    return header, rows


def run_everything(cli, names, suffix):
    """The header and the values of each table that the commands write, and the models' scores."""
    source, out = Path(f"in{suffix}"), Path(f"out{suffix}")
    save(source, names)
    by, time, _, target = (
        [f"--{flag}={name}"] for flag, name in zip(["by", "time", "", "target"], names, strict=True)
    )
    tables, scores = [], []
    for command in [
        ("features -m1", source, by, time, "--window 2 -o", out),
        ("fit", source, target, by, time, "--model m --json"),
        ("predict m", source, "-o", out),
        ("fit", source, target, time, [f"--channels={names[2]}"], "--window 3 --model m --json"),
        ("predict m", source, "-o", out),
    ]:
        result = cli(*command)
        assert result.status == 0, result.err
        if command[0] == "fit":
            scores.append(json.loads(result.out)["test_mse"])
        else:
            tables.append(load(out))
    return [header for header, _ in tables], [values for _, values in tables], scores


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_any_name_in_any_role(cli, suffix):
    _, *expected = run_everything(cli, ROLES, suffix)
    for first in range(len(AWKWARD)):
        names = (2 * AWKWARD)[first : first + len(ROLES)]
        (features, by_group, by_window), *found = run_everything(cli, names, suffix)
        assert found == expected, names
        assert features[:2] == names[:2]
        assert by_group[0] == names[0]
        assert by_window[1].removesuffix("#2") == names[1]


def test_the_headings(cli):
    headers, _, _ = run_everything(cli, ["prediction", "^t$", "*", "y"], ".csv")
    assert headers == [
        ["prediction", "^t$", r"S(\*)", "S(y)", "S(^t$)"],
        ["prediction", "prediction#2"],
        ["window_end", "^t$", "prediction"],
    ]


def test_a_date_and_a_time_of_day_with_awkward_names(read):
    columns, _ = read("^d$,*,time\n2024-01-31,18:00,1\n", "--time=^d$", "--time=*")
    assert columns == {"time#2": [datetime(2024, 1, 31, 18)], "time": [1]}


def test_a_name_sends_the_terminal_nothing_that_it_cannot_show(cli, monkeypatch):
    save(Path("in.parquet"), ["id", "t", "\x1b[2J温度", "y"])
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        assert cli("fit in.parquet --target y --by id").status == 0
    assert terminal.buffer.getvalue().startswith(rb"y for each id, from  [2J\u6e29\u5ea6.")


def test_an_empty_name_is_no_column(cli):
    save(Path("in.csv"), ROLES)
    assert "there is no column ''" in cli("fit in.csv --window 3 --target=").error
