import numpy as np
import pytest
from numpy.testing import assert_allclose

from sigfast._learning.intervals import error_table, half_widths


def test_the_width_is_the_conformal_order_statistic():
    errors = np.arange(1.0, 20)[::-1, None] * [1, -2]
    assert_allclose(half_widths(error_table(errors), 0.9), [18, 36])


def test_widths_keep_growing_beyond_the_largest_error():
    table = error_table(np.array([[1.0], [2.0], [3.0]]))
    widths = [half_widths(table, c)[0] for c in (1e-9, 0.5, 0.75, 0.9, 0.9999, 0.999999)]
    assert widths[2] == pytest.approx(3)
    assert (np.diff(widths) > 0).all()


def test_heavier_rows_count_for_more():
    errors = np.repeat([1.0, 5.0], 500)[:, None]
    assert_allclose(half_widths(error_table(errors, np.repeat([19.0, 1.0], 500)), 0.9), [1])


@pytest.mark.parametrize("coverage", [0, 1, 90, np.nan, "0.9", True])
def test_a_coverage_that_is_no_share_is_refused(coverage):
    with pytest.raises(ValueError, match="between 0 and 1"):
        half_widths(error_table(np.ones((3, 1))), coverage)
