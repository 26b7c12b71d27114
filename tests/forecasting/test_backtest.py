import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sigfast
from sigfast import SignatureForecaster


@pytest.mark.parametrize(("origin", "gaps"), [(240, False), (247, True), (270, True), (299, False)])
def test_nothing_after_an_origin_moves_its_forecast(seasonal, origin, gaps):
    """The new future has another scale, sign and season, to tempt each choice that is learned."""
    series = seasonal(300)
    observed = np.ones(300, dtype=bool)
    if gaps:
        observed[[100, 101, 230, 250, 251]] = False
    changed, seen = series.copy(), observed.copy()
    changed[origin:] = -1e4 * np.cos(np.arange(300 - origin) * 2 * np.pi / 5)[:, None]
    seen[origin + 1 :: 7] = not gaps

    before, after = (
        sigfast.backtest(SignatureForecaster(6), values, observed=flags)
        for values, flags in ((series, observed), (changed, seen))
    )
    known = np.sum(before.origins <= origin)
    assert before.origins[known - 1] == after.origins[known - 1] == origin
    assert before.forecasts.keys() == {"forecaster", "last value", "last season", "ridge"}
    for method, forecasts in before.forecasts.items():
        assert_allclose(after.forecasts[method][:known], forecasts[:known], rtol=1e-12)
    assert_allclose(after.lower[:known], before.lower[:known], rtol=1e-12)
    assert_allclose(after.upper[:known], before.upper[:known], rtol=1e-12)
    assert not np.allclose(after.actual[known - 1], before.actual[known - 1], equal_nan=True)


def test_no_series_learns_from_anothers_future(seasonal):
    early, late = seasonal(200, 1), seasonal(200, 2)
    changed = late.copy()
    changed[170:] *= -100
    before, after = (
        sigfast.backtest(SignatureForecaster(3), [early, second], starts=[0, 20])
        for second in (late, changed)
    )
    times = before.origins + 20 * before.series
    assert set(before.series[times <= 190]) == {0, 1}
    assert_allclose(
        after.forecasts["forecaster"][times <= 190], before.forecasts["forecaster"][times <= 190]
    )


def test_it_is_what_a_user_would_get_by_hand(seasonal):
    series = seasonal(150)
    result = sigfast.backtest(SignatureForecaster(14), series, test_size=0.2, refits=1)
    assert_array_equal(result.origins, np.arange(120, 150))
    model = SignatureForecaster(14).fit(series[:120])
    histories = [series[:origin] for origin in result.origins]
    assert_allclose(result.forecasts["forecaster"], model.predict(histories))
    assert_allclose([result.lower, result.upper], model.predict_interval(histories))

    assert result.season == 12
    target = series[:, 0]
    assert_array_equal(result.actual[0], target[120:134])
    assert_array_equal(result.actual[-1], [target[-1], *[np.nan] * 13])
    assert_array_equal(result.forecasts["last value"][0], [target[119]] * 14)
    assert_array_equal(result.forecasts["last season"][0], [*target[108:120], *target[108:110]])

    errors = {name: values - result.actual for name, values in result.forecasts.items()}
    for name, error in errors.items():
        assert result.mae[name] == pytest.approx(np.nanmean(np.abs(error)))
        assert result.rmse[name] == pytest.approx(np.nanmean(error**2) ** 0.5)
        assert result.relative[name] == pytest.approx(
            np.nanmean(error**2) / np.nanmean(errors["last value"] ** 2)
        )


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [(1.0, "beats the best baseline (ridge), with 75% less"), (2.0, "no better"), (3.0, "loses")],
)
def test_the_verdict(ours, verdict):
    errors = {"forecaster": ours, "last value": 4.0, "ridge": 2.0}
    forecasts = {name: np.full((1, 1), error) for name, error in errors.items()}
    zero, first = np.zeros((1, 1)), np.zeros(1, dtype=int)
    assert verdict in str(sigfast.Backtest(first, first, zero, forecasts, zero, zero, None, 0.9))


def test_filled_rows_are_neither_origins_nor_truth(seasonal):
    observed = np.arange(100) != 90
    result = sigfast.backtest(SignatureForecaster(2), seasonal(100), observed=observed)
    assert 91 not in result.origins
    assert np.isnan(result.actual[result.origins == 90, 0]).all()


def test_a_constant_series_is_a_tie():
    result = sigfast.backtest(SignatureForecaster(3), np.full(40, 7.0))
    assert set(result.relative.values()) == {1}
    assert result.covered == 1
    assert "no better" in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": [1.0, 2, 3]}, "needs 8 rows to train on"),
        ({"test_size": 20}, "test_size must be a share"),
        ({"refits": 0}, "refits must be"),
        ({"coverage": 90}, "as 0.9 does for 90%"),
        ({"starts": [0, 1]}, "starts must hold"),
    ],
)
def test_refusals(seasonal, arguments, message):
    with pytest.raises(ValueError, match=message):
        sigfast.backtest(SignatureForecaster(), **{"series": seasonal(50)} | arguments)
