import itertools

import numpy as np
import pytest

import reference
from reference import assert_close, walks
from sigfast import rolling_signature, signature
from sigfast._transforms import column_signatures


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


def test_windows_within_the_groups_of_a_table():
    lengths = [700, 3, 650]
    x = walks(4, sum(lengths), 3)
    result = column_signatures(
        list(x.T.copy()), lengths, 4, window=600, basepoint=True, clock="relative"
    )
    windows = [w for group in np.split(x, [700, 703]) for w in cut(group, 600, 1)]
    assert result.flags.f_contiguous
    assert_close(result, signature([w - [0, 0, w[0, 2]] for w in windows], 4, basepoint=True))
