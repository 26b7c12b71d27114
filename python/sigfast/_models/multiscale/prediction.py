"""What both estimators do around the ensemble: keep a fit, and apply it to any form of paths."""

from functools import partial
from typing import Any

from sklearn.utils.validation import check_is_fitted

from ..._learning import cluster
from ..._learning.inputs import check_paths
from ..._transforms import is_dask, thread_count
from .training import Fit


def keep(model: Any, fit: Fit) -> None:
    model._ensemble, model._extent, model.members_ = fit.ensemble, fit.extent, fit.table
    model._recipe = None


def predicted(model: Any, X: Any) -> Any:
    """`(n, targets)`; lazily for a Dask array."""
    check_is_fitted(model)
    paths, ensemble = check_paths(model, X, fitting=False), model._ensemble
    if not is_dask(paths):
        return ensemble.predict(thread_count(model.n_jobs), paths)
    threads = thread_count(cluster.task_jobs(model.n_jobs))
    return cluster.map_paths(partial(ensemble.predict, threads), paths, ensemble.low.shape)
