import csv
import io
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import sigfast
from sigfast._cli import features

LENGTHS = {"s2": 30, "s10": 3, "s11": 17}


@pytest.fixture
def paths():
    rng = np.random.default_rng(0)
    arrays = {key: rng.normal(size=(n, 2)) for key, n in LENGTHS.items()}
    rows = [
        (key, datetime(2024, 1, 1) + timedelta(seconds=2 * k), *point)
        for key, array in arrays.items()
        for k, point in enumerate(array)
    ]
    frame = pl.DataFrame(rows, ["id", "t", "x", "y"], orient="row")
    frame.sort("t", maintain_order=True).write_csv("in.csv")
    return list(arrays.values())


def test_groups_with_even_time(cli, paths):
    table = cli("features in.csv -m 3 --by id").table
    assert table["id"].to_list() == list(LENGTHS)
    assert table.columns[:5] == ["id", "S(x)", "S(y)", "S(time)", "S(x*x)"]
    assert_allclose(table[:, 1:], sigfast.signature(paths, 3, time=True), atol=1e-12)


def test_options_reach_the_kernel(cli, paths):
    table = cli("features in.csv -m 2 --by id --channels y --log --basepoint --lead-lag").table
    options = {"time": True, "basepoint": True, "lead_lag": True}
    expected = sigfast.log_signature([path[:, 1:] for path in paths], 2, **options)
    assert_allclose(table[:, 1:], expected, atol=1e-12)


@pytest.mark.parametrize("chunk", [1, 30, 70, 1 << 20])
@pytest.mark.parametrize(("window", "step"), [(None, 1), (5, 1), (5, 3), (2, 7)])
def test_chunks_join_up_in_every_format(cli, paths, monkeypatch, chunk, window, step):
    monkeypatch.setattr(features, "CHUNK_VALUES", chunk)
    timed = [np.c_[path, 2 * np.arange(len(path))] for path in paths]
    command = "features in.csv -m 2 --by id --time t"
    if window:
        command += f" --window {window} --step {step}"
        timed = [p[i : i + window] for p in timed for i in range(0, len(p) - window + 1, step)]
    assert cli(command, "-o out.parquet").status == cli(command, "-o out.TSV").status == 0
    table = pl.read_parquet("out.parquet")
    assert_allclose(table[:, -12:], sigfast.signature(timed, 2), atol=1e-10)
    assert_frame_equal(pl.read_csv("out.TSV", separator="\t", try_parse_dates=True), table)
    assert cli(command).out == Path("out.TSV").read_text().replace("\t", ",")
    if window:
        assert table["t"].dt.second().to_list() == [path[-1, -1] for path in timed]


def test_windows_without_time_are_keyed_by_their_last_row(cli):
    Path("in.csv").write_text("id,x\na,\nb,1\na,2\nb,4\na,8\n")
    assert cli("features in.csv -m1 --by id --window 2").out.splitlines() == [
        "id,row,S(x),S(time)",
        "a,5,6.0,1.0",
        "b,4,3.0,1.0",
    ]


def test_a_time_of_day_alone(cli):
    Path("in.csv").write_text("t,x\n0:00:01.5,1\n0:01:00,4\n")
    assert cli("features in.csv -m1 --time t --window 2").table.row(0) == (60, 3, 58.5)


def test_only_gaps_within_a_window_are_reported(cli):
    Path("in.csv").write_text("t,x\n1,0\n2,0\n3,0\n10,0\n11,0\n12,0\n")
    command = "features in.csv -m1 --time t"
    assert "1 gap in time, the longest from 3 to 10" in cli(command, "--window 3").err
    assert "gap" in cli(command, "--window 2 --step 2").err
    assert "gap" not in cli(command, "--window 3 --step 3").err
    assert "gap" not in cli(command).err


def test_ids_and_names_do_not_become_formulas(cli):
    ids = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-5", "007", 'a,"b"']
    pl.DataFrame({"=id": ids, "=x": 1.0}).write_csv("in.csv")
    rows = list(csv.reader(io.StringIO(cli("features in.csv -m1 --by =id").out)))
    assert rows[0] == ["'=id", "S(=x)", "S(time)"]
    assert {row[0] for row in rows[1:]} == {*("'" + text for text in ids[:4]), *ids[4:]}
    cli("features in.csv -m1 --by =id -o out.parquet")
    assert set(pl.read_parquet("out.parquet")["=id"]) == set(ids)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-m2 -o in.csv", "also an input"),
        ("-m2 -o ./link.csv", "also an input"),
        ("-m2 -o out.xlsx", ".parquet"),
        ("-m2 -o nowhere/out.csv", "no folder"),
        ("-m2 --window 99", "needs 99 rows, but the file has 50"),
        ("-m2 --step 2", "--step needs --window"),
        ("-m2 --encoding rot13", "not an encoding"),
        ("-m2 --time t", "repeated"),
        ("-m 0", "whole number"),
        ("-m 19", "lower -m"),
        ("-m 99", "lower -m"),
        ("", "required"),
    ],
)
@pytest.mark.usefixtures("paths")
def test_refusals_change_nothing(cli, flags, message):
    Path("link.csv").hardlink_to("in.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in cli("features in.csv", flags).error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("output", ["out.csv", "out.parquet"])
def test_a_failure_in_a_late_chunk_keeps_the_old_output(cli, monkeypatch, output):
    monkeypatch.setattr(features, "CHUNK_VALUES", 1)
    Path("in.csv").write_text("x\n1\n2\n3\n4\n1e200\n")
    Path(output).write_text("old")
    assert "rescale" in cli("features in.csv -m2 --window 2 -o", output).error.lower()
    assert Path(output).read_text() == "old"
    assert len(list(Path().iterdir())) == 2


def test_a_missing_file(cli):
    assert "absent.csv: No such file" in cli("features absent.csv -m2").error
