import os
import pickle

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from threadpoolctl import threadpool_info, threadpool_limits

from sigfast import SignatureRegressor, SignatureTransformer
from sigfast._learning import census, cluster, moments, threads
from sigfast._models.paper import embedding

CHUNKS = ((1, 30, 0, 24, 25), 5, 1)  # uneven, one empty, and cut along time and channels too


def assert_same_fit(lazy, eager):
    assert (lazy.order_, lazy.basepoint_) == (eager.order_, eager.basepoint_)
    for name, column in eager.selection_.items():
        assert_allclose(lazy.selection_[name], column, rtol=1e-7)
    assert_allclose(lazy.coef_, eager.coef_, atol=1e-7)
    assert_allclose(lazy.intercept_, eager.intercept_, atol=1e-7)


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (SignatureRegressor, {"max_order": 3}),
        (SignatureRegressor, {"max_order": 5}),  # more columns than rows
        (SignatureRegressor, {"max_order": 3, "order": "cv", "cv": TimeSeriesSplit(2)}),
        (SignatureRegressor.paper, {"max_order": 3, "cv": GroupKFold(2)}),
    ],
)
def test_a_dask_fit_equals_the_fit_in_memory(walks, make, settings):
    rows = np.r_[:70, :10]  # with copies in different chunks
    X, y = walks[0][rows], np.column_stack([walks[1], -walks[1]])[rows]
    weights = np.random.default_rng(0).integers(3, size=80)
    groups = rows % 4 if isinstance(settings.get("cv"), GroupKFold) else None
    eager = make(**settings).fit(X, y, weights, groups)
    paths = da.from_array(X, CHUNKS)
    lazy = make(**settings).fit(paths, da.from_array(y, (7, 1)), da.from_array(weights, 9), groups)
    assert_same_fit(lazy, eager)
    predicted = lazy.predict(paths)
    assert isinstance(predicted, da.Array)
    assert_allclose(predicted.compute(), lazy.predict(X), rtol=1e-12)


def test_curves_and_the_transformer_take_dask_arrays(walks):
    curves, y = walks[0][:, :, 0], walks[1]
    lazy = da.from_array(curves, (30, 5))
    assert_same_fit(SignatureRegressor(2).fit(lazy, y), SignatureRegressor(2).fit(curves, y))
    features = SignatureTransformer().fit_transform(lazy)
    assert isinstance(features, da.Array)
    assert_allclose(features.compute(), SignatureTransformer().fit_transform(curves), atol=1e-12)


def test_bad_values_are_named_by_their_row_in_the_whole_array(walks):
    X, y = walks
    model = SignatureRegressor(1).fit(X, y)
    X[61, 7, 1] = np.nan
    lazy = da.from_array(X, CHUNKS)
    with pytest.raises(ValueError, match="path 61, point 7, channel 1"):
        model.fit(lazy, y)
    with pytest.raises(ValueError, match="path 61, point 7, channel 1"):
        model.predict(lazy).compute()
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        model.fit(lazy[lazy[:, 0, 0] > 0], y)


def test_what_leaves_a_task_does_not_grow_with_its_rows(monkeypatch):
    def most_bytes(n):
        sizes = []

        def measured(function, *args):
            result = function(*args)
            sizes.append(len(pickle.dumps(result)))
            return result

        monkeypatch.setattr(cluster, "on_one_core", measured)
        rng = da.random.default_rng(0)
        SignatureRegressor(2).fit(rng.random((n, 5, 2), chunks=n // 2), rng.random(n))
        return max(sizes)

    monkeypatch.setattr(census, "MOST_DISTINCT", 100)
    assert most_bytes(20_000) < most_bytes(400) + 100


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("lazy", [True, False])
def test_tasks_and_n_jobs_limit_blas_and_then_restore_it(walks, monkeypatch, lazy):
    X, y = walks
    monkeypatch.setattr(threads, "LEAST_SHARED_WORK", 0)
    seen, factor = set(), moments.triangle
    monkeypatch.setattr(moments, "triangle", lambda m: seen.update(blas_threads()) or factor(m))
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        model = SignatureRegressor.paper(order=2, n_jobs=None if lazy else 1)
        model.fit(da.from_array(X, CHUNKS) if lazy else X, y)
        assert (seen, blas_threads()) == ({1}, {2})


def test_each_task_computes_its_signatures_on_one_thread(walks, monkeypatch):
    seen, signature = set(), embedding.signature

    def spy(*args, n_jobs, **options):
        seen.add(n_jobs)
        return signature(*args, n_jobs=n_jobs, **options)

    monkeypatch.setattr(embedding, "signature", spy)
    paths = da.from_array(walks[0], CHUNKS)
    SignatureRegressor(2).fit(paths, walks[1]).predict(paths).compute()
    assert seen == {1}


def test_a_cluster_that_loses_a_worker_still_gives_the_same_fit(walks, tmp_path):
    X, y = walks

    def read(chunk, block_id=None):
        """Kill the worker at the fourth reading of one chunk, when signatures are being summed."""
        if block_id[0] == 5:
            readings = len(list(tmp_path.glob("read-*")))
            (tmp_path / f"read-{readings}").write_text(str(os.getpid()))
            if readings == 3:
                os._exit(1)
        return chunk

    paths = da.from_array(X, (10, -1, -1)).map_blocks(read, meta=X[:0])
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path / "workers",
            silence_logs=50,
        ) as workers,
        Client(workers),
    ):
        model = SignatureRegressor(max_order=3).fit(paths, y)
        predicted = model.predict(paths).compute()

    killed, heir = ((tmp_path / f"read-{i}").read_text() for i in (3, 4))
    assert len({killed, heir, str(os.getpid())}) == 3
    assert_same_fit(model, SignatureRegressor(max_order=3).fit(X, y))
    assert_allclose(predicted, model.predict(X), rtol=1e-12)
