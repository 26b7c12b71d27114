"""The warning for a history that lies far outside the training data."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..._learning.extent import SWINGS, Extent, warn_if_far
from .series import Series
from .windows import Cutter

SPIKE = 20  # times a history's quartile range


def extent_of(series: Series, window: int) -> Extent:
    swings = np.zeros(series.values.shape[1])
    for values in series.split(series.values):
        span = maximum_filter1d(values, window, axis=0) - minimum_filter1d(values, window, axis=0)
        swings = np.maximum(swings, span.max(axis=0))
    return np.array([series.values.min(axis=0), series.values.max(axis=0), swings])


def warn_of_outliers(extent: Extent, histories: Series, cutter: Cutter) -> None:
    """A trend leaves the training range in time, and a new series may be of a new size.

    So a channel is looked at only if it swings too widely or is stuck; and, where the training
    series differed in size, only if a few of its rows make that swing.
    """
    values, starts = histories.values, histories.starts
    swings = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    stuck = (swings == 0) & (histories.lengths[:, None] > 1)
    suspect = np.zeros_like(stuck)
    suspect[:, cutter.channels] = (stuck | (swings > SWINGS * extent[2]))[:, cutter.channels]
    if not suspect.any():
        return
    paths = np.empty(len(starts), dtype=object)
    relative = cutter.channels[cutter.relative]
    for index, history in enumerate(histories.split(values)):
        if suspect[index, relative].any():
            middle = np.ptp(np.quantile(history[:, relative], [0.25, 0.75], axis=0), axis=0)
            suspect[index, relative] &= swings[index, relative] > SPIKE * middle
        paths[index] = np.where(suspect[index], history, np.nan)
    warn_if_far(extent, paths, histories.names)
