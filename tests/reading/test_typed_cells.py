"""Workbooks and Parquet files, whose cells have types that a parser can lose."""

import os
import zipfile
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from sigfast._messages import UserError

BOOK = Path("data.xlsx")
EPOCHS = pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])


def book_of(times, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in [("t", "x"), *zip(times, range(len(times)), strict=True)]:
        book.active.append(row)
    book.save(BOOK)
    return book


def replace_in_book(old, new):
    with zipfile.ZipFile(BOOK) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(BOOK, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


@pytest.mark.parametrize("flags", [[], ["--decimal=,"]])
@pytest.mark.parametrize("times", [[1.25e-10, 2.5e-10, 1 / 3], [1.125, 2.375, 3.625]])
def test_a_numeric_time_keeps_its_digits(read, times, flags):
    book_of(times)
    assert read(BOOK, "--time=t", *flags)[0]["t"] == times


def test_the_stated_mark_is_for_text_cells_alone(read):
    book_of([0.5, "1,125", 2.375])
    assert read(BOOK, "--time=t", "--decimal=,")[0]["t"] == [0.5, 1.125, 2.375]


@EPOCHS
@pytest.mark.parametrize("hours", [[0, 12.5, 25, 1500], [1400, 1450, 1500], [-2, 0, 30]])
def test_durations_are_no_dates(read, epoch, hours):
    spans = [timedelta(hours=value) for value in hours]
    book_of(spans, epoch)
    assert read(BOOK, "--time=t")[0]["t"] == spans


@EPOCHS
def test_times_of_day_among_text(read, epoch):
    book_of([time(1, 2, 3, 500000), "13:00", timedelta(hours=26)], epoch)
    assert [span.total_seconds() for span in read(BOOK, "--time=t")[0]["t"]] == [
        3723.5,
        13 * 3600,
        26 * 3600,
    ]


@EPOCHS
@pytest.mark.parametrize("year", [1905, 2020])
def test_dates_in_either_system_as_excel_saves_them(read, epoch, year):
    dates = [datetime(year, month, 1) for month in (1, 2, 3)]
    book_of(dates, epoch)
    extension = b'<extLst><ext xmlns:x15="x"><x15:workbookPr chartTrackingRefBase="1"/></ext>'
    replace_in_book(b"</workbook>", extension + b"</extLst></workbook>")
    assert read(BOOK, "--time=t")[0]["t"] == dates


def test_opendocument_time_cells(read):
    def row(*cells):
        inside = (f"<table:table-cell office:{cell}></table:table-cell>" for cell in cells)
        return f"<table:table-row>{''.join(inside)}</table:table-row>"

    rows = row('string-value="t"', 'string-value="x"') + "".join(
        row(f'value-type="time" office:time-value="{value}"', 'value="1"')
        for value in ("PT01H02M03S", "PT25H00M00.5S", "P2DT1H")
    )
    with zipfile.ZipFile("data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    spans = read(Path("data.ods"), "--time=t")[0]["t"]
    assert [span.total_seconds() for span in spans] == [3723, 25 * 3600 + 0.5, 49 * 3600]


@pytest.mark.parametrize("error", [b"#SPILL!", b"#CALC!", b"#BLOCKED!"])
def test_a_newer_error_cell_is_a_missing_reading(read, error):
    book_of([1.5, "#REF!", 2.5])
    replace_in_book(b"#REF!", error)
    assert read(BOOK)[0] == {"t": [1.5, 1.5, 2.5], "x": [0, 1, 2]}
    assert read(b"t\n1.5\n%b\n2.5\n" % error)[0] == {"t": [1.5, 1.5, 2.5]}


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_sheet_that_is_shown_comes_before_a_hidden_one(read, state):
    book = book_of([5, 6, 7])
    hidden = book.create_sheet("Lookup", 0)
    hidden.sheet_state = state
    for row in [("t", "x", "z"), *([k, 9, 9] for k in range(30))]:
        hidden.append(row)
    book.save(BOOK)
    assert read(BOOK, "--time=t")[0] == {"t": [5, 6, 7], "x": [0, 1, 2]}
    assert read(BOOK, "--sheet=lookup")[0]["z"] == [9] * 30
    if state == "hidden":
        assert "the hidden sheet 'Lookup'" in read(BOOK, "--channels=z")[1]
    else:
        with pytest.raises(UserError, match="no column 'z'"):
            read(BOOK, "--channels=z")


@pytest.mark.parametrize("zone", ["+05:30", "-03:30", "+02:00", "Asia/Kolkata", "Mars/Base"])
def test_parquet_times_in_any_zone(read, zone, capfd):
    stamp = pa.timestamp("ms", zone)
    times, lists = pa.array([0, 1500], stamp), pa.array([[0], [1]], pa.list_(stamp))
    pq.write_table(pa.table({"t": times, "x": [1, 2], "more": lists}), "data.parquet")
    environment = dict(os.environ)
    assert read(Path("data.parquet"), "--time=t")[0] == {
        "t": [datetime.fromtimestamp(seconds, UTC) for seconds in (0, 1.5)],
        "x": [1, 2],
    }
    assert read(Path("data.parquet"))[0] == {"x": [1, 2]}
    assert (capfd.readouterr().err, os.environ) == ("", environment)
