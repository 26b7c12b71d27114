"""The table of forecasts that `sigfast forecast` and `sigfast predict` both write."""

from typing import Any

import numpy as np
import polars as pl

from .._names import numbered
from .._tables.histories import Histories
from .._tables.recording import Recording
from .._tables.windows import label_name
from .output import unnamed


def forecast_table(
    model: Any, recording: Recording, histories: Histories, coverage: float
) -> tuple[list[str], pl.DataFrame]:
    """Its header, and a row for each series and step: the ids, the time, and the forecast."""
    from .._models.table_forecasts import forecast_columns

    lasts, later = np.repeat(histories.lasts, model.horizon), histories.future(model.horizon)
    time = recording.readings.time
    labels = pl.Series(later + 1) if time is None else recording.labels(lasts, later)
    if time is not None and _are_days(time) and _are_days(labels):
        labels = labels.dt.date()
    columns = forecast_columns(model, histories, coverage)
    header = numbered([*recording.readings.names.ids, label_name(recording), *columns])
    return header, unnamed(*recording.ids(lasts), labels, *columns.values())


def _are_days(times: pl.Series) -> bool:
    is_local = isinstance(times.dtype, pl.Datetime) and times.dtype.time_zone is None
    return is_local and (times == times.dt.truncate("1d")).all()
