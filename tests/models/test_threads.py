import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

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


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def four_blas_threads():
    """Set from a thread that has ended, so that no living one has the say."""
    before = blas_threads()
    if not before:
        pytest.skip("threadpoolctl cannot steer this BLAS")
    in_a_thread(lambda: threadpool_limits(4, "blas"))
    yield
    in_a_thread(lambda: threadpool_limits(max(before), "blas"))


def in_a_thread(function):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(function).result()


@pytest.mark.usefixtures("four_blas_threads")
@pytest.mark.parametrize(("first", "second"), [(1, 1), (2, 1), (1, 2)])
def test_limits_that_overlap_leave_blas_as_it_was(first, second):
    limits = threads.blas_limit(first), threads.blas_limit(second)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(limits[0].__enter__).result()
        assert one.submit(blas_threads).result() == {first}
        other.submit(limits[1].__enter__).result()
        one.submit(limits[0].__exit__, None, None, None).result()
        other.submit(limits[1].__exit__, None, None, None).result()
        assert blas_threads() == {4}
        with threadpool_limits(3, "blas"):  # and no thread of ours still has the say
            assert blas_threads() == {3}


@pytest.mark.usefixtures("four_blas_threads")
def test_threaded_and_dask_fits_leave_blas_as_it_was(walks):
    X, y = walks
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: SignatureRegressor(2).fit(X, y), range(8)))
    assert blas_threads() == {4}
    lazy = da.from_array(X, (10, -1, -1))
    SignatureRegressor(1).fit(lazy, y).predict(lazy).compute()
    assert blas_threads() == {4}
