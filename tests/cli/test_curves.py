"""`sigfast fit` with `--wide` or `--method multiscale`, and `predict` on those models."""

import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import RidgeCV

import sigfast
from sigfast._models.trials.baselines import ridge_on_points

WAVES = [str(nm) for nm in range(1100, 1180, 4)]
MULTISCALE = "--method multiscale --model m.sigfast --json"


def spectra(n=45):
    """`sugar` is the height of one peak among several, and `kind` says which is the highest."""
    rng = np.random.default_rng(0)
    heights = rng.uniform(1, 2, (n, 3))
    heights[np.arange(n), np.arange(n) % 3] += 2
    peaks = np.exp(-((np.arange(20) - np.array([[4], [10], [16]])) ** 2) / 4)
    curves = pl.DataFrame(heights @ peaks + rng.normal(0, 0.01, (n, 20)), WAVES, orient="row")
    labels = {"sample": [f"s{k}" for k in range(n)], "sugar": heights[:, 1]}
    return pl.DataFrame(labels | {"kind": np.resize(["pear", "fig", "None"], n)}).hstack(curves)


def long_form(table):
    return table.unpivot(WAVES, index=["sample", "sugar", "kind"], variable_name="nm")


def fit(cli, table, *flags):
    table.write_csv("in.csv")
    result = cli("fit in.csv", *flags)
    assert result.status == 0, result.err
    return json.loads(result.out)


def pictures():
    return Path("r.html").read_text(encoding="utf-8").count("<img")


def test_a_curve_on_each_row_is_the_same_as_a_group_of_rows(cli):
    table = spectra()
    wide = fit(cli, table, "--target sugar --wide --report r.html", MULTISCALE)
    assert (wide["method"], wide["channels"], wide["n_samples"]) == ("multiscale", WAVES, 45)
    assert wide["test_mse"] < 0.01 * wide["baselines"]["mean"]
    assert pictures() == 2

    table.drop("sugar").select(pl.all().reverse())[:, ::-1].write_csv("new.csv")
    predicted = cli("predict m.sigfast new.csv --coverage 0.9").table
    assert predicted.columns == ["row", "prediction", "lower", "upper"]
    expected = sigfast.load("m.sigfast").predict(table[WAVES].to_numpy()[:, :, None])
    assert_allclose(predicted["prediction"], expected[::-1])
    assert (predicted["lower"] < predicted["upper"]).all()
    assert "classifier" in cli("predict m.sigfast new.csv --probabilities").error

    long = fit(cli, long_form(table), "--target sugar --by sample --time nm", MULTISCALE)
    assert long["test_mse"] == pytest.approx(wide["test_mse"])
    assert long["baselines"] == pytest.approx(wide["baselines"])
    assert_allclose(cli("predict m.sigfast in.csv").table["prediction"], expected)


@pytest.mark.parametrize("flags", ["--wide", "--time nm --channels value"])
def test_a_target_of_text_gives_a_classifier(cli, flags):
    table = spectra().with_columns(kind=pl.when(pl.col("sample") != "s7").then("kind"))
    saved = table if flags == "--wide" else long_form(table)
    result = fit(cli, saved, "--target kind --by sample --report r.html", flags, MULTISCALE)
    assert (result["classes"], result["n_samples"]) == (["None", "fig", "pear"], 44)
    assert result["accuracy"] == 1
    assert result["baselines"]["majority"] > 0.6
    assert pictures() == 2

    saved.drop("kind").write_csv("new.csv")
    predicted = cli("predict m.sigfast new.csv --probabilities").table
    assert predicted.columns == ["sample", "prediction", "P(None)", "P(fig)", "P(pear)"]
    assert predicted["prediction"].to_list() == spectra()["kind"].to_list()
    assert_allclose(predicted[:, 2:].sum_horizontal(), 1)
    assert "no intervals" in cli("predict m.sigfast new.csv --coverage 0.9").error


def test_classes_may_be_numbers_or_truth_values(cli):
    table = spectra(24).with_columns(code=pl.int_range(24) % 3, ripe=pl.col("kind") == "fig")
    assert fit(cli, table, "--target code --wide --classify", MULTISCALE)["classes"] == list("012")
    assert fit(cli, table, "--target ripe --wide", MULTISCALE)["classes"] == ["false", "true"]


def test_the_papers_model_names_the_flag_only_when_it_loses(cli):
    result = fit(cli, spectra(), "--target sugar --wide --json --report r.html")
    assert (result["method"], result["beaten_by"]) == ("signature", ["ridge"])
    assert "--method multiscale" in cli("fit in.csv --target sugar --wide").out
    assert pictures() == 4

    table = spectra(90).with_columns(rise=(pl.col(WAVES[-1]) - pl.col(WAVES[0])) ** 2)
    result = fit(cli, table, "--target rise --wide --json")
    assert (result["beaten_by"], result["advice"]) == ([], None)


@pytest.mark.parametrize("heading", ["{}", "X{}", "{} nm", "nm_{}", "{}.5"])
def test_headings_that_are_numbers_order_the_points(cli, heading):
    names = [heading.format(wave) for wave in WAVES]
    table = spectra(12).rename(dict(zip(WAVES, names, strict=True))).with_columns(batch2=1)
    shuffled = table.select(sorted(table.columns, key=lambda name: name[::-1]))
    assert fit(cli, shuffled, "--target sugar --wide --json")["channels"] == names


def test_empty_cells_are_filled_or_end_a_curve(cli):
    table = spectra(12)
    table[0, WAVES[3]] = table[1, WAVES[-1]] = None
    notes = " ".join(fit(cli, table, "--target sugar --wide", MULTISCALE)["notes"])
    assert "Filled 1 missing point" in notes
    assert "end of 1 row" in notes


def test_rows_of_one_sample_are_tested_together(cli):
    """Were they not, a copy would give away a target that is only noise."""
    table = spectra(20).with_columns(sugar=np.random.default_rng(0).normal(size=20))
    result = fit(cli, pl.concat([table] * 3), "--target sugar --wide --by sample", MULTISCALE)
    assert (result["n_train"], result["n_test"]) == (39, 21)
    assert result["test_mse"] > 0.5 * result["baselines"]["mean"]


def test_the_baseline_is_ridge_on_the_points():
    table = spectra()
    X, y = table[WAVES].to_numpy(), table["sugar"].to_numpy()
    predicted = ridge_on_points(list(X[:, :, None]), y, np.arange(30), np.arange(30, 45))
    expected = RidgeCV(np.logspace(-6, 3, 40)).fit(X[:30], y[:30]).predict(X[30:])
    assert_allclose(predicted, expected, atol=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target kind --wide", "pass --method multiscale"),
        ("--target sample --wide --method multiscale", "several samples of each"),
        ("--target sugar --method multiscale", "--by --wide --window is required"),
        ("--target sugar --method multiscale --window 3", "sigfast forecast"),
        ("--target sugar --wide --classify", "needs --method multiscale"),
        ("--target sugar --wide --time sample", "not allowed"),
    ],
)
def test_refusals(cli, flags, message):
    spectra().write_csv("in.csv")
    assert re.search(message, cli("fit in.csv", flags).error)
