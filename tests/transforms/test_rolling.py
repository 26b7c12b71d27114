import itertools

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import log_signature, rolling_signature, signature
from sigfast._transforms.columns import column_signatures


def cut(x, window, step):
    if window is None:
        return [x[:end] for end in range(1, len(x) + 1, step)]
    return [x[start : start + window] for start in range(0, len(x) - window + 1, step)]


@pytest.mark.parametrize(
    ("time", "basepoint", "lead_lag"), list(itertools.product([0, 1], repeat=3))
)
@pytest.mark.parametrize(
    ("window", "step"), [(1, 1), (2, 1), (7, 3), (5, 9), (900, 1), (1200, 2), (None, 1), (None, 7)]
)
def test_each_row_is_the_signature_of_its_window(window, step, time, basepoint, lead_lag):
    x = walks(0, 2, 2000, 2) + 0.3
    options = {"time": time, "basepoint": basepoint, "lead_lag": lead_lag, "scalar_term": True}
    result = rolling_signature(x, 4, window, step=step, **options)
    for path, rows in zip(x, result, strict=True):
        windows = cut(path, window, step)
        assert len(rows) == len(windows)
        assert_close(rows[::13], signature(windows[::13], 4, **options))
        assert_close(rows[-1], signature(windows[-1], 4, **options))


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-12), ("f4", 1e-5)])
@pytest.mark.parametrize(("channels", "m"), [(1, 3), (3, 1), (4, 4), (9, 3)])
def test_against_the_definition(simd_level, dtype, tolerance, channels, m):
    x = walks(1, 420, channels).astype(dtype)
    result = rolling_signature(x, m, 400)
    assert result.dtype == dtype
    assert_close(result, reference.signature(np.array(cut(x, 400, 1), float), m), tolerance)


@pytest.mark.parametrize("window", [20, 1000])
def test_a_spike_leaves_no_trace_once_it_has_passed(window):
    x = np.random.default_rng(2).standard_normal((300_000, 2)).cumsum(axis=0)
    x[-3 * window] = 1e8
    result = rolling_signature(x, 4, window)
    for end in (len(x) - 2 * window + 1, len(x)):
        assert reference.worst_error(result[end - window], x[end - window : end], 4) < 1e-12


def test_growing_float32_windows_keep_their_own_time():
    result = rolling_signature(np.zeros(500_000, "f4"), 8, None, step=997, time=True)
    np.testing.assert_allclose(result[1:, -1], 1 / 40320, rtol=1e-6)


def test_edges_and_refusals():
    x = walks(3, 3, 10, 2)
    assert rolling_signature(x, 2, 11).shape == (3, 0, 6)
    assert rolling_signature(np.empty((0, 999, 4)), 4, 900).shape == (0, 100, 340)
    assert rolling_signature(x, 0, None).shape == (3, 10, 0)
    assert rolling_signature(x, 2, 4, step=10**30).shape == (3, 1, 6)
    assert rolling_signature(list(x), 2, 10).shape == (3, 1, 6)
    with pytest.raises(ValueError, match="window must be at least 1"):
        rolling_signature(x, 2, 0)
    with pytest.raises(TypeError, match="step must be a whole number"):
        rolling_signature(x, 2, 3, step=0.5)
    with pytest.raises(ValueError, match="one path at a time"):
        rolling_signature([x[0], x[1, :5]], 2, 3)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize("log", [False, True])
def test_windows_within_the_groups_of_a_table(simd_level, log, dtype):
    lengths = np.array([700, 3, 2650, 600, 611])
    x = walks(4, sum(lengths), 3).astype(dtype)
    options = {"window": 600, "basepoint": True, "clock": "relative", "log": log}
    result = column_signatures(lambda a, b: list(x[a:b].T.copy()), lengths, 4, **options)
    windows = [w for group in np.split(x, lengths.cumsum()) for w in cut(group, 600, 1)]
    windows = [w.astype(float) - [0, 0, w[0, 2]] for w in windows]
    expected = (log_signature if log else signature)(windows, 4, basepoint=True)
    assert result.flags.f_contiguous
    assert_close(result, expected, 1e-12 if dtype == "f8" else 1e-6)


def test_windows_of_a_signature_too_large_for_the_lanes():
    x = walks(5, 260, 12)
    assert_close(rolling_signature(x, 4, 220), signature(cut(x, 220, 1), 4))


def test_float32_windows_that_overflow_are_refused(simd_level):
    x = (walks(6, 3000, 2) * 1e14).astype("f4")
    assert np.isfinite(rolling_signature(x, 2, 1000)).all()
    with pytest.raises(ValueError, match="rescale"):
        rolling_signature(x, 4, 1000)
