"""Paths that come with keys and names give the model that the plain arrays give."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sigfast import SignatureRegressor, SignatureTransformer, fill_missing, frames, signature
from sigfast._learning.keys import in_path_order

IDS = [f"u{k}" for k in range(80)]


def long_table(X, ids=IDS):
    n, length, _ = X.shape
    keys = {"id": np.repeat(ids, length), "t": np.tile(np.arange(length), n)}
    return pd.DataFrame(keys | {"T": X[..., 0].ravel(), "RH": X[..., 1].ravel()})


def cut(table, by="id", channels=("T", "RH")):
    return frames.to_paths(table, by=by, channels=list(channels))[1]


def cells(items):
    return pd.Series(np.fromiter(items, dtype=object))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize("ids", [IDS, np.arange(80)[::-1], pd.date_range("2020", periods=80)[::-1]])
def test_targets_weights_and_groups_follow_the_keys(walks, kind, ids):
    X, y = walks
    columns = y, np.arange(80) % 3 + 1, np.array(list("abcde")).repeat(16)
    expected = SignatureRegressor(2, cv=GroupKFold(5)).fit(X, *columns)
    paths, keyed = cut(kind(long_table(X, ids))), [pd.Series(c, index=ids) for c in columns]
    model = SignatureRegressor(2, cv=GroupKFold(5)).fit(paths, *keyed)
    assert_allclose(model.selection_["cv_error"], expected.selection_["cv_error"])
    assert model.score(paths, *keyed[:2]) == pytest.approx(expected.score(X, *columns[:2]))


def test_several_key_columns_and_a_part_of_the_paths(walks):
    table = long_table(walks[0]).assign(site=lambda table: table["id"].str.len())
    targets = table.groupby(["id", "site"], sort=False)[["T", "RH"]].first()
    paths = cut(table, by=["site", "id"])[5:30]
    assert_array_equal(in_path_order(paths, targets)[0], [path[0] for path in paths])


@pytest.mark.parametrize(
    "index", [range(80), range(1, 81), range(200, 120, -1), IDS, range(99, -1, -1), [3] * 80]
)
def test_an_index_that_is_not_the_keys_is_read_by_position(walks, index):
    paths, y = cut(long_table(walks[0], np.arange(80)))[::-1], pd.Series(0.0, index=index)
    assert in_path_order(paths, y)[0] is y


def test_an_index_that_is_nearly_the_keys_is_pointed_out(walks):
    X, y = walks
    with pytest.warns(UserWarning, match="79 of the paths' 80 keys, but not 'u0'"):
        SignatureRegressor(1).fit(cut(long_table(X)), pd.Series(y, index=["U0", *IDS[1:]]))


def test_keys_in_another_type_are_pointed_out(walks):
    X, y = walks
    paths = cut(long_table(X, np.arange(80).astype(str)))
    with pytest.warns(UserWarning, match="another type, 0 for '0'"):
        SignatureRegressor(1).fit(paths, pd.Series(y).rename_axis("id"))


def test_days_are_keys_in_any_library(walks):
    days = pd.date_range("2020", periods=80)[::-1]
    table = pl.from_pandas(long_table(walks[0], days)).cast({"id": pl.Date})
    for by, index in [("id", days), (["id", "site"], [days, [1] * 80])]:
        paths = cut(table.with_columns(site=1), by=by)
        assert in_path_order(paths, pd.Series(range(80), index))[0].tolist() == [*range(80)][::-1]


def test_a_splitter_cannot_pair_by_key_and_says_so(walks):
    paths, y = cut(long_table(walks[0])), pd.Series(walks[1], index=IDS)
    with pytest.warns(UserWarning, match=r"y\.loc"):
        cross_val_score(SignatureRegressor(1), paths, y, cv=2)
    assert_allclose(
        cross_val_score(SignatureRegressor(1), paths, y.loc[paths.ids], cv=2),
        cross_val_score(SignatureRegressor(1), np.array(paths), y[paths.ids].to_numpy(), cv=2),
    )


def test_a_pipeline_cannot_pair_by_key_and_says_so(walks):
    paths, y = cut(long_table(walks[0])), pd.Series(walks[1], index=IDS)
    pipeline = make_pipeline(SignatureTransformer(), Ridge())
    with pytest.warns(UserWarning, match=r"y\.loc"):
        pipeline.fit(paths, y)
    pipeline.fit(paths, y.loc[paths.ids])


def test_channels_are_matched_by_name(walks):
    X, y = walks
    table = long_table(X, np.arange(80))
    swapped = [pd.DataFrame(path[:, ::-1], columns=["RH", "T"]) for path in X]
    mixed = [pd.DataFrame(X[0], columns=["T", "RH"]), *swapped[1:]]
    model = SignatureRegressor(2).fit(cut(table), y)
    for new in (cut(table, channels=["RH", "T"]), swapped, mixed):
        assert_allclose(model.predict(new), model.predict(X))
    with pytest.raises(ValueError, match=r"\['T', 't'\], but fit saw \['T', 'RH'\]"):
        model.predict(cut(table, channels=["T", "t"]))


def panel(X):
    return long_table(X).set_index(["id", "t"])


def panel_newest_first(X):
    table = long_table(X).sort_values("t", ascending=False, kind="stable")
    return table.assign(t=pd.to_datetime(table["t"], unit="D")).set_index(["id", "t"])


def panel_with_text_times(X):
    return long_table(X).astype({"t": str}).set_index(["id", "t"])


def nested(X):
    columns = {name: cells(map(pd.Series, X[..., k])) for k, name in enumerate(["T", "RH"])}
    return pd.DataFrame(columns).set_axis(IDS)


@pytest.mark.parametrize("form", [panel, panel_newest_first, panel_with_text_times, nested])
def test_sktime_frames_are_paths(walks, form):
    X, y = walks
    transformer = SignatureTransformer().set_output(transform="pandas")
    features = transformer.fit_transform(form(X))
    assert_allclose(features, SignatureTransformer().fit_transform(X), atol=1e-12)
    assert (list(features.index), features.columns[1]) == (IDS, "S(RH)")
    expected = SignatureRegressor(2).fit(X, y).predict(X)
    for targets in (y, pd.Series(y, index=IDS).sort_index()):
        assert_allclose(SignatureRegressor(2).fit(form(X), targets).predict(form(X)), expected)


@pytest.mark.parametrize("form", [panel, panel_newest_first, nested])
def test_filling_keeps_sktimes_paths_apart_and_labelled(walks, form):
    X = walks[0].copy()
    X[:, 0, 0] = np.nan
    filled = fill_missing(form(X))
    assert (filled.ids, filled.channel_names) == (IDS, ["T", "RH"])
    X[:, 0, 0] = X[:, 1, 0]
    assert_array_equal(filled, X)


def test_filling_keeps_the_names_of_a_list_of_frames(walks):
    tables = [pd.DataFrame(path, columns=["T", "RH"]) for path in walks[0][:3]]
    assert fill_missing(tables).channel_names == ["T", "RH"]
    assert fill_missing(cells(tables)).channel_names == ["T", "RH"]
    assert type(fill_missing([*tables, walks[0][0]])) is list


def test_a_panel_is_not_taken_for_one_path_in_silence(walks):
    with pytest.warns(UserWarning, match=r"panel of 80.*frames\.signature") as caught:
        signature(panel(walks[0]), 2)
    assert caught[0].filename == __file__
    assert signature(panel(walks[0]), 2, lengths=[12] * 80).shape == (80, 6)


def test_damaged_sktime_frames_are_refused(walks):
    X = walks[0]
    with pytest.raises(ValueError, match=r"several rows at \('u0', 0\)"):
        SignatureTransformer().fit(pd.concat([panel(X), panel(X[::-1])]))
    with pytest.raises(ValueError, match="lacks a key"):
        SignatureTransformer().fit(long_table(X, [None, *IDS[1:]]).set_index(["id", "t"]))
    with pytest.raises(ValueError, match="length"):
        SignatureTransformer().fit(nested(X).assign(short=nested(X[:, :5])["T"]))
    late = nested(X).assign(RH=lambda frame: frame["RH"].map(lambda s: s.set_axis(s.index + 1)))
    with pytest.raises(ValueError, match="align them"):
        SignatureTransformer().fit(late)


def test_curves_under_two_index_levels_stay_curves(walks):
    X, y = walks
    curves = pd.DataFrame(X[..., 0], pd.MultiIndex.from_product([list("abcd"), range(20)]))
    assert SignatureRegressor(1).fit(curves, y).predict(curves).shape == (80,)
    assert len(SignatureTransformer().fit_transform(curves.rename_axis(columns="hour"))) == 80


def test_series_of_unequal_lengths_are_paths_in_one_channel():
    series = [pd.Series([1.0, 4.0]), pd.Series([0.0, 9.0, 2.0])]
    for X in (series, cells(series)):
        assert SignatureTransformer(1, time=False).fit_transform(X).tolist() == [[3], [2]]


@pytest.mark.parametrize(("form", "hint"), [(np.asarray, r"transpose\(0, 2, 1\)"), (list, r"p\.T")])
def test_aeons_layout_is_pointed_out(walks, form, hint):
    X, y = walks
    for estimator in (SignatureRegressor(1), SignatureTransformer()):
        with pytest.warns(UserWarning, match=f"one point in 12 channels.*{hint}"):
            estimator.fit(form(X[:, None, :, 0]), y)


@pytest.mark.parametrize(
    ("columns", "channels"),
    [
        ("frames", ["T", "RH"]),
        (["frames"], ["T", "RH"]),
        ("one frame", ["T"]),
        ("arrays", ["x0", "x1"]),
        ("T", ["T"]),
        (["RH", "T"], ["RH", "T"]),
    ],
)
def test_a_column_transformer_keeps_the_channels_names(walks, columns, channels):
    X = walks[0]
    table = nested(X).reset_index(drop=True).assign(arrays=cells(X))
    table["frames"] = cells(pd.DataFrame(path, columns=["T", "RH"]) for path in X)
    table["one frame"] = cells(frame[["T"]] for frame in table["frames"])
    step = ColumnTransformer([("s", SignatureTransformer(1, time=False), columns)])
    features = step.set_output(transform="pandas").fit_transform(table)
    assert list(features.columns) == [f"s__S({name})" for name in channels]
