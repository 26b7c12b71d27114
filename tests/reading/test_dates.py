"""The spellings of a date."""

from datetime import UTC, datetime

import pytest


@pytest.mark.parametrize(
    ("cells", "flags", "expected"),
    [
        (["01/02/2024"], ["--date-order=dmy"], [datetime(2024, 2, 1)]),
        (["01/02/2024"], ["--date-order=mdy"], [datetime(2024, 1, 2)]),
        (["01/02/03"], ["--date-order=ymd"], [datetime(2001, 2, 3)]),
        (["31/12/68", "31/12/70"], [], [datetime(1968, 12, 31), datetime(1970, 12, 31)]),
        (["31/12/99", "1/1/00"], [], [datetime(1999, 12, 31), datetime(2000, 1, 1)]),
        (["2024-01", "Feb 2024"], [], [datetime(2024, 1, 1), datetime(2024, 2, 1)]),
        (["202412", "202501"], [], [datetime(2024, 12, 1), datetime(2025, 1, 1)]),
        (["2024-01-31 24:00"], [], [datetime(2024, 2, 1)]),
        (["2024-01-31 12:05 AM"], [], [datetime(2024, 1, 31, 0, 5)]),
        (
            ["2024-01-31", "2024-01-31 00:00:00.25"],
            [],
            [datetime(2024, 1, 31, microsecond=m) for m in (0, 250000)],
        ),
        (
            ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"],
            [],
            [datetime(2024, 10, 27, h, tzinfo=UTC) for h in (0, 1)],
        ),
        (["27/10/2024 02:00 -0330"], [], [datetime(2024, 10, 27, 5, 30, tzinfo=UTC)]),
    ],
)
def test_dates(read, cells, flags, expected):
    content = "t,x\n" + "".join(f"{cell},1\n" for cell in cells)
    assert read(content, "--time=t", *flags)[0]["t"] == expected
