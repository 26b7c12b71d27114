import itertools
import os

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

from reference import assert_close, walks
from sigfast import _core, log_signature, rolling_signature, signature

X = walks(0, 5, 61, 2) + 0.5
CHUNKS = [(2, -1, -1), (-1, 20, 1), (3, (1, 1, 30, 0, 4, 25), -1)]
CALLS = {
    "signature": lambda x, **options: signature(x, 3, scalar_term=True, **options),
    "order 0": lambda x, **options: signature(x, 0, scalar_term=True, **options),
    "order 1": lambda x, **options: log_signature(x, 1, **options),
    "words": lambda x, **options: log_signature(x, 3, **options),
    "brackets": lambda x, **options: log_signature(x, 3, basis="brackets", **options),
    "sliding": lambda x, **options: rolling_signature(x, 3, 25, step=3, **options),
    "sparse": lambda x, **options: rolling_signature(x, 2, 2, step=27, **options),
    "too long": lambda x, **options: rolling_signature(x, 2, 62, scalar_term=True, **options),
    "growing": lambda x, **options: rolling_signature(x, 3, None, **options),
    "growing by 7": lambda x, **options: rolling_signature(x, 3, None, step=7, **options),
}


def computed(lazy):
    assert isinstance(lazy, da.Array)
    result = lazy.compute(scheduler="synchronous")
    assert (result.shape, result.dtype) == (lazy.shape, lazy.dtype)
    return result


@pytest.mark.parametrize("chunks", CHUNKS, ids=str)
@pytest.mark.parametrize("name", CALLS)
def test_lazy_results_equal_those_in_memory(name, chunks):
    for flags in itertools.product([False, True], repeat=2):
        options = {"time": flags[0], "basepoint": flags[1], "lead_lag": flags[0] == flags[1]}
        result = computed(CALLS[name](da.from_array(X, chunks), **options))
        assert_close(result, CALLS[name](X, **options))


@pytest.mark.parametrize("x", [X[0, :, 0], X[0].astype("f4"), (X * 9).astype(int), X[None], X[:0]])
@pytest.mark.parametrize("name", ["signature", "sliding", "growing"])
def test_shapes_and_types(name, x):
    expected = CALLS[name](x, time=True)
    result = computed(CALLS[name](da.from_array(x, 17), time=True))
    assert result.dtype == expected.dtype
    assert_close(result, expected, 1e-5 if x.dtype == "f4" else 1e-12)


def test_packed_paths():
    lengths = [3, 40, 1, 1, 9, 7]
    result = computed(signature(da.from_array(X[0], 10), 3, lengths=lengths))
    assert_close(result, signature(X[0], 3, lengths=lengths))


@pytest.mark.parametrize("name", ["signature", "sliding", "sparse", "growing"])
@pytest.mark.parametrize("point", [0, 43, 60])
def test_nan_is_refused_late_by_its_place_in_the_whole(name, point):
    x = X.copy()
    x[3, point, 1] = np.nan
    lazy = CALLS[name](da.from_array(x, (2, 20, 2)))
    with pytest.raises(ValueError, match=f"path 3, point {point}, channel 1"):
        computed(lazy)


def test_a_task_takes_one_thread_unless_told_otherwise(monkeypatch):
    threads, transform = set(), _core.transform

    def spy(*arguments):
        threads.add(arguments[-1])
        transform(*arguments)

    monkeypatch.setattr(_core, "transform", spy)
    computed(signature(da.from_array(X, 20), 2))
    assert threads == {1}
    threads.clear()
    computed(signature(da.from_array(X, 20), 2, n_jobs=-1))
    assert threads == {_core.cores()}


def test_refusals_come_at_once():
    x = da.from_array(X, 2)
    with pytest.raises(TypeError, match=r"dask\.array\.store"):
        signature(x, 2, out=np.empty((5, 6)))
    with pytest.raises(TypeError, match="complex"):
        signature(x * 1j, 2)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        signature(x[x[:, 0, 0] > 0], 2)
    with pytest.raises(ValueError, match=r"2\^28"):
        signature(x, 40)


def test_a_cluster_survives_a_worker_killed_in_mid_job(tmp_path):
    def die_once(chunk, block_id=None):
        if block_id[1] == 7 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return chunk

    x = walks(1, 4, 1200, 3)
    lazy = da.from_array(x, (4, 100, 3)).map_blocks(die_once, meta=np.empty((0, 0, 0)))
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster),
    ):
        whole, windows = da.compute(signature(lazy, 4, time=True), rolling_signature(lazy, 3, 150))
    assert (tmp_path / "died").exists()
    assert_close(whole, signature(x, 4, time=True))
    assert_close(windows, rolling_signature(x, 3, 150))
