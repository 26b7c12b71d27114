from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sigfast
from sigfast import datasets

MAKERS = [
    datasets.make_signature_regression,
    datasets.make_smooth_curves,
    datasets.make_gaussian_process,
]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_shapes_and_seeds(make, seed):
    draw = partial(make, 7, channels=3, length=11)
    X, y = draw(random_state=seed(1))
    assert (X.shape, y.shape) == ((7, 11, 3), (7,))
    assert_array_equal(draw(random_state=seed(1))[1], y)
    assert (draw(random_state=seed(2))[1] != y).all()


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("wrong", [{"n": 0}, {"n": 2.5}, {"channels": 0}, {"length": 1}])
def test_impossible_sizes_are_named(make, wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must be"):
        make(**{"n": 5, "channels": 2} | wrong)


def test_the_toy_target_is_linear_in_the_signature_plus_uniform_noise():
    X, clean = datasets.make_signature_regression(400, order=2, noise=0, random_state=0)
    features = sigfast.signature(X, 2, time=True, scalar_term=True)
    beta = np.linalg.lstsq(features, clean, rcond=1e-10)[0]
    assert_allclose(features @ beta, clean, atol=1e-12)
    without_time = beta[[4, 5, 7, 8]]  # the other words are collinear
    assert ((without_time > 0) & (without_time < 0.001)).all()

    noise = datasets.make_signature_regression(400, order=2, noise=3, random_state=0)[1] - clean
    assert 2.9 < np.abs(noise).max() <= 3


def test_smooth_curves_start_where_the_formula_says_and_are_followed_by_their_target():
    X, y = datasets.make_smooth_curves(4000, channels=2, length=500, random_state=0)
    assert X[:, 0].mean() == pytest.approx(0.5 - 10 / 4, abs=0.1)  # a1 − 10 a4³
    assert X[:, 0].var() == pytest.approx(1 / 12 + 100 * (1 / 7 - 1 / 16), rel=0.05)
    next_point = 2 * X[:, -1] - X[:, -2]
    assert np.median(np.abs(y - next_point.mean(axis=1))) == pytest.approx(0.5, abs=0.03)


def test_the_gaussian_process_has_its_covariance_and_target():
    X, y = datasets.make_gaussian_process(40_000, channels=1, length=5, random_state=0)
    t = np.linspace(0, 1, 5)
    expected = np.exp(-np.abs(t[:, None] - t)) + 3 * np.outer(t, t)  # a slope's variance is 3
    assert_allclose(np.cov(X[:, :, 0].T), expected, atol=0.06)
    assert (y.mean(), y.var()) == pytest.approx((1.5, 0.75 + 1 / 3), abs=0.03)


def test_air_quality_agrees_with_pandas(air_quality_csv):
    table = pd.read_csv(air_quality_csv, sep=";", decimal=",", na_values=["-200"])
    table = table.dropna(subset="Date").ffill()
    X, y = datasets.load_air_quality(air_quality_csv)
    assert X.shape == (9189, 168, 3)
    assert_allclose(y, table["NO2(GT)"][168:] / 100)
    for start in (0, 500, 9188):
        assert_allclose(X[start], table[["PT08.S4(NO2)", "T", "RH"]][start : start + 168])
    assert X.min() > -200
    assert_array_equal(
        datasets.load_air_quality(air_quality_csv, multivariate=False)[0], X[..., :1]
    )


def test_copies_saved_by_other_programs_read_alike(air_quality_csv):
    X, y = datasets.load_air_quality(air_quality_csv)
    copies = sorted((air_quality_csv.parent / "resaved").glob("*.csv"))
    if not copies:
        pytest.skip("needs the resaved copies")
    for copy in copies:
        own_X, own_y = datasets.load_air_quality(copy)
        assert_array_equal(own_X, X[:432])
        assert_array_equal(own_y, y[:432])


HEADER = "PT08.S4(NO2);T;RH;NO2(GT)\n"


def test_first_rows_with_nothing_to_fill_from_are_dropped(tmp_path):
    path = tmp_path / "air.csv"
    path.write_text(HEADER + "1;-200;3;4\n" + "5;6,5;7;800\n" + "9;-200;;-200\n" * 168)
    X, y = datasets.load_air_quality(path)
    assert X[0, :2].tolist() == [[5, 6.5, 7], [9, 6.5, 7]]
    assert y.tolist() == [8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column"),
        ("a,b\n1,2\n", "no column 'PT08"),
        (HEADER + "1;2;3;4\n1;x;3;4\n", "line 3"),
        (HEADER + "1;2\n", "cut short"),
        (HEADER + "1;2;3;4\n", "holds 1 usable hours"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "air.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        datasets.load_air_quality(tmp_path / "air.csv")


@pytest.mark.parametrize("mark", ["-200", "", "NA", "NaN", "#N/A", "null"])
def test_any_mark_of_a_missing_reading_repeats_the_one_before(tmp_path, mark):
    rows = [f"1;{hour};3;4\n" for hour in range(170)]
    rows[5] = f"1;{mark};3;4\n"
    (path := tmp_path / "air.csv").write_text(HEADER + "".join(rows))
    assert datasets.load_air_quality(path)[0][0, 3:7, 1].tolist() == [3, 4, 4, 6]
