import threading
import time

import pytest
from numpy.testing import assert_allclose

from sigfast import SignatureRegressor
from sigfast._learning import threads


def test_basepoints_fitted_side_by_side_give_the_same_model(walks, monkeypatch):
    alone = SignatureRegressor(max_order=4, n_jobs=1).fit(*walks)
    monkeypatch.setattr(threads, "LEAST_SHARED_WORK", 0)
    assert_allclose(SignatureRegressor(max_order=4).fit(*walks).coef_, alone.coef_)


def test_one_jobs_error_stops_the_other():
    started, finished = threading.Event(), threading.Event()

    def long(tick):
        started.set()
        for _ in range(3000):
            tick(1)
            time.sleep(0.01)
        finished.set()

    def failing(tick):
        started.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.side_by_side([long, failing], 2, 10**12, lambda steps: None)
    assert not finished.is_set()
