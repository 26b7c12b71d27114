import io

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import sigfast
from sigfast import SignatureRegressor, datasets, plot

X, Y = datasets.make_signature_regression(150, order=2, noise=0.01, length=20, random_state=0)
OF_MODELS = [plot.selection, plot.slope_heuristic, plot.coefficients]


@pytest.fixture(scope="module")
def model():
    return SignatureRegressor(max_order=4).fit(X, Y)


@pytest.fixture
def ax():
    return Figure(figsize=(9, 4)).subplots()


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found


def test_selection_draws_the_table(model, ax):
    table = model.selection_
    assert plot.selection(model, ax) is ax
    assert_array_equal(line(ax, "training loss").get_ydata(), table["loss"])
    assert_array_equal(line(ax, "penalty").get_ydata(), table["penalty"])
    assert np.argmin(line(ax, "loss + penalty").get_ydata()) == model.order_ == 2


def test_the_slope_plot_shows_what_each_k_selects(model, ax):
    assert plot.slope_heuristic(model, ax=ax) is ax
    ks, orders = line(ax, "order selected").get_data()
    loss, sizes = model.selection_["loss"], model.selection_["size"]
    for k, order in zip(ks, orders, strict=True):
        assert sigfast.selection.select_order(loss, sizes, 150, 1.0001 * k) == order
    assert line(ax, "K =").get_xdata()[0] == model.k_pen_ == 2 * line(ax, "jump").get_xdata()[0]


def test_coefficients_have_a_row_per_level_and_words_for_labels(model, ax):
    assert plot.coefficients(model, ax, channel_names=["a", "b"]) is ax
    features = sigfast.signature(X - model.center_, 2, time=True, basepoint=model.basepoint_)
    spread = features.std(axis=0)
    for mesh, row in zip(ax.collections, np.split(model.coef_ * spread, [3]), strict=True):
        assert_allclose(mesh.get_array().ravel(), row)
    assert [text.get_text() for text in ax.texts][:6] == ["a", "b", "time", "a*a", "a*b", "a*time"]


@pytest.mark.parametrize("paths", [X, [X[0], X[1, :1], X[2, :5]], X[:, :, 0]])
def test_paths_draws_each_channel_of_each_sample(ax, paths):
    assert plot.paths(paths, ax, samples=3) is ax
    assert len(ax.lines) == 3 * np.reshape(paths[0], (20, -1)).shape[1]
    assert_array_equal(ax.lines[0].get_ydata(), X[0, :, 0])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("given", "names", "lines", "caption"),
    [
        (X[0], None, X[0].T, "1 path in 2 channels"),
        (list(X[:2, :3, 0]), None, X[:2, :3, 0], "2 of 2 paths in 1 channel"),
        (X[0, :, 0], None, X[:1, :, 0], "1 path in 1 channel"),
        (pd.Series(X[0, :, 0]), "a", X[:1, :, 0], "1 path in 1 channel"),
        (X[0, :, :1], ["a"], X[:1, :, 0], "1 path in 1 channel"),
        (X[:, :, 0], list("abcdefghijklmnopqrst"), X[:, :, 0].T, "1 path in 20 channels"),
        (pd.DataFrame(X[:, :, 0]), None, X[:, :, 0].T, "1 path in 20 channels"),
        (X[:, :, 0], None, X[:10, :, 0], "10 of 150 paths in 1 channel"),
        (X[:, :3, 0], ["a"], X[:10, :3, 0], "10 of 150 paths in 1 channel"),
    ],
)
def test_one_path_is_told_from_many_curves_and_a_caption_says_which(
    ax, given, names, lines, caption
):
    plot.paths(given, ax, channel_names=names)
    assert_array_equal([line.get_ydata() for line in ax.lines], lines)
    assert ax.get_title("right") == caption


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_data_frame_is_one_path_in_its_columns_of_numbers(ax, kind):
    days = np.arange(20).astype("datetime64[D]").astype("datetime64[us]")
    plot.paths(kind({"day": days, "T": X[0, :, 0], "site": ["a"] * 20, "RH": X[0, :, 1]}), ax)
    assert_array_equal([line.get_ydata() for line in ax.lines], X[0].T)
    assert legend(ax) == ["T", "RH"]
    with pytest.raises(ValueError, match="no column of numbers"):
        plot.paths(kind({"day": days}), ax)


@pytest.mark.parametrize(
    ("given", "names", "message"),
    [
        (X[0], ["a", "b", "c"], "each of the 2 channels"),
        ([np.ones(3), np.ones(4)], None, "add the channel axis"),
        (np.ma.masked_greater(X[0], 0), None, "masked"),
    ],
)
def test_paths_refuses_what_it_would_misread(ax, given, names, message):
    with pytest.raises(ValueError, match=message):
        plot.paths(given, ax, channel_names=names)


@pytest.mark.parametrize("draw", OF_MODELS)
@pytest.mark.parametrize(
    ("settings", "y"),
    [({"order": 0}, Y), ({"max_order": 2}, 0 * Y), ({"order": 5}, np.column_stack([Y, Y]))],
)
def test_odd_models_render_after_loading(tmp_path, ax, draw, settings, y):
    SignatureRegressor(**settings).fit(X, y).save(tmp_path / "model")
    draw(sigfast.load(tmp_path / "model"), ax).figure.savefig(image := io.BytesIO(), dpi=30)
    assert image.getvalue().startswith(b"\x89PNG")


def test_names_are_never_read_as_mathematics(model):
    matplotlib.use("agg")
    from matplotlib import pyplot

    names = ["$\\bad$", "_US$"]
    for ax in (plot.coefficients(model, channel_names=names), plot.paths(X, channel_names=names)):
        ax.figure.canvas.draw()
        pyplot.close(ax.figure)
    assert legend(ax) == names


@pytest.mark.parametrize("draw", OF_MODELS)
def test_only_a_fitted_regressor_is_drawn(ax, draw):
    with pytest.raises(NotFittedError):
        draw(SignatureRegressor(), ax)
    with pytest.raises(TypeError, match="best_estimator_"):
        draw(sigfast.SignatureTransformer(), ax)


def test_something_else_in_the_place_of_ax(model):
    with pytest.raises(TypeError, match="ax must be one matplotlib Axes"):
        plot.paths(X, Y)
    with pytest.raises(TypeError, match="ax must be one matplotlib Axes"):
        plot.coefficients(model, ["T", "RH"])


def test_members_shows_the_weights_and_the_part_that_matters():
    X = np.random.default_rng(0).normal(size=(150, 40))
    model = sigfast.MultiscaleRegressor().fit(X, X[:, 10] + X[:, 11])
    ax = plot.members(model, Figure().subplots())
    heaviest = model.members_["name"][model.members_["weight"].argmax()]
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["all members", heaviest]
    (total,) = (patch.get_data() for patch in ax.patches if hasattr(patch, "get_data"))
    assert set(np.argsort(total.values)[:2]) == {10, 11}  # The axis points downwards.


def test_members_draws_every_stacked_model():
    rng = np.random.default_rng(0)
    paths = [rng.normal(size=(20 + i, 2)) for i in range(12)]
    for model in (
        sigfast.MultiscaleClassifier().fit(paths, [0, 1, 2] * 4),
        sigfast.MultiscaleRegressor().fit(paths, np.ones(12)),
        sigfast.SignatureForecaster(3).fit(rng.normal(size=80).cumsum()),
    ):
        ax = plot.members(model, Figure().subplots())
        shares = [text for text in ax.texts if text.get_text().endswith("%")]
        assert len(shares) == np.count_nonzero(model.members_["weight"])
