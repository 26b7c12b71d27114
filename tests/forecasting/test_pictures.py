import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import sigfast
from sigfast import SignatureForecaster, plot


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line.get_data() for line in ax.lines}


def test_a_forecast_goes_on_from_its_history(seasonal, ax):
    series = seasonal(100)
    model = SignatureForecaster(6).fit(series[:94])
    assert plot.forecast(model, series[:94], actual=series[94:, 0], coverage=0.8, ax=ax) is ax
    drawn = lines(ax)
    assert_array_equal(drawn["history"][1][-20:], series[74:94, 0])
    assert_allclose(drawn["forecast"], [range(7), [series[93, 0], *model.predict(series[:94])]])
    assert_allclose(drawn["actual"], [range(1, 7), series[94:, 0]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(model.predict_interval(series[:94], 0.8), band).all()
    with pytest.raises(ValueError, match="draw one at a time"):
        plot.forecast(model, [series, series], ax=ax)


def test_regular_dates_are_continued(seasonal, ax):
    months = pd.date_range("2020-01-31", periods=63, freq="ME")
    sales = pd.Series(seasonal(60)[:, 0], months[:60], name="sales")
    plot.forecast(SignatureForecaster(3).fit(sales), sales, ax=ax)
    assert_array_equal(lines(ax)["forecast"][0], months[-4:])
    assert ax.get_ylabel() == "sales"


def test_a_backtest_has_a_line_for_each_method(seasonal, ax):
    result = sigfast.backtest(SignatureForecaster(4), seasonal(100), refits=1)
    drawn = lines(plot.backtest(result, ax=ax))
    assert drawn.keys() == result.forecasts.keys()
    errors = np.nanmean((result.forecasts["ridge"] - result.actual) ** 2, axis=0)
    assert_allclose(drawn["ridge"][1] / drawn["ridge"][1][0], np.sqrt(errors / errors[0]))


def test_the_members_are_drawn(seasonal, ax):
    model = SignatureForecaster(4).fit(seasonal(100))
    plot.members(model, ax=ax)
    assert model.members_["name"][model.members_["weight"].argmax()] in {
        label.get_text() for label in ax.get_yticklabels()
    }
