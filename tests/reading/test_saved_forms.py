"""One small table, saved in the many ways that people save it, must always read the same."""

import codecs
import gzip
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from sigfast._messages import UserError

RNG = np.random.default_rng(0)
TIMES = [datetime(2004, 3, 10, 18) + timedelta(hours=hour) for hour in range(200)]
NO2 = [float(value) for value in RNG.integers(700, 1400, 200)]
TEMP = [value / 10 for value in RNG.integers(-80, 300, 200).tolist()]
EXPECTED = {"time": TIMES, "NO2(GT)": NO2, "T °C": TEMP}
FLAGS = ("--time=Date", "--time=Time", "--channels=NO2(GT)", "--channels=T °C")
HEADER = ("Date", "Time", "NO2(GT)", "T °C", "Site")


def table(sep=",", day="%Y-%m-%d", clock="%H:%M:%S", number="{:g}".format, header=HEADER, end="\n"):
    rows = [
        [time.strftime(day), time.strftime(clock), number(no2), number(temp), "Forlì"]
        for time, no2, temp in zip(TIMES, NO2, TEMP, strict=True)
    ]
    quote = lambda cell: f'"{cell}"' if sep.strip(" ") in cell and sep.strip(" ") else cell  # noqa: E731
    return "".join(sep.join(map(quote, row)) + end for row in [header, *rows])


def comma(value):
    return f"{value:g}".replace(".", ",")


def each_line(text, change):
    return "".join(change(number, line) + "\n" for number, line in enumerate(text.splitlines()))


def with_line(text, place, line):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:place], line + "\n", *lines[place:]])


def unpadded(text):
    return re.sub(r"(?m)(^|[/,])0(\d[/:])", r"\1\2", text)


CLEAN = table()
EUROPEAN = table(";", "%d/%m/%Y", "%H.%M.%S", comma, end=";;\r\n")
SPACELESS = ("Date", "Time", "NO2(GT)", "T°C", "Site")

FORMS = {
    "clean": CLEAN,
    "european": EUROPEAN + ";;;;;;\r\n" * 120,
    "tabs": table("\t"),
    "pipes": table("|"),
    "spaces": table(" ", header=SPACELESS),
    "aligned spaces": each_line(table("   ", header=SPACELESS), lambda _, x: f"  {x} "),
    "space after comma": table(", "),
    "space around semicolon": table(" ; ", number=comma),
    "quoted decimal commas": table(number=comma),
    "quoted decimal commas after a space": table(", ", number=comma),
    "all quoted": each_line(CLEAN, lambda _, x: '"' + x.replace(",", '","') + '"'),
    "lines quoted whole": each_line(EUROPEAN, lambda _, x: f'"{x}"'),
    "padded with commas": each_line(
        table(";", number=comma), lambda _, x: x + "," * (1 - x.count(","))
    ),
    "sep line": "sep=;\n" + EUROPEAN,
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "two boms": codecs.BOM_UTF8 * 2 + CLEAN.encode(),
    **{name: EUROPEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: EUROPEAN.encode(name) for name in ("cp1252", "cp850", "mac-roman")},
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac line ends": table(end="\r"),
    "doubled returns": table(end="\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "blank lines": table(end="\n\n"),
    "blank lines first": "\n\n" + CLEAN,
    "empty row": with_line(CLEAN, 150, ",,,,"),
    "row of spaces": with_line(CLEAN, 150, "   "),
    "rows of NA": CLEAN + "NA,NA,NA,NA,NA\n" * 3,
    "empty first column": each_line(CLEAN, lambda _, x: "," + x),
    "separator after rows only": each_line(CLEAN, lambda n, x: x + "," * (n > 0)),
    "separator after header only": each_line(CLEAN, lambda n, x: x + "," * (n == 0)),
    "title": "Air quality, Forlì\n\n" + CLEAN,
    "padded title": "Report 2004;;;;;;\n;;;;;;\n" + EUROPEAN,
    "export details": "Station,12\nExported,2004-05-01\nInterval,60\n\n" + CLEAN,
    "comments": "# one\n# two, three\n" + with_line(CLEAN, 150, "# restarted"),
    "group names": "When,,Readings,,\n" + CLEAN,
    "units": with_line(CLEAN, 1, ",,µg/m3,°C,"),
    "logger captions": with_line(with_line(CLEAN, 1, ",,Avg,Smp,"), 1, "TS,TS,ppb,Deg C,"),
    "header again": with_line(CLEAN, 150, ",".join(HEADER)),
    "totals": CLEAN + "\nTotal,,1000,20,\nMean,,5,1,\n",
    "remark": CLEAN + "(200 rows)\n",
    "cut short": CLEAN + "2004-03-19,02:00:00,13",
    "code fence": f"```csv\n{CLEAN}```\n",
    "line break in a cell": CLEAN.replace("Forlì", '"For\nlì"'),
    "inch mark in a cell": CLEAN.replace("Forlì", '5" pipe'),
    "other case": table(header=[name.lower() for name in HEADER]),
    "spaces in names": table(header=(" Date", "Time ", "NO2 (GT)", "T\xa0°C ", "Site")),
    "names from R": table(header=("Date", "Time", "NO2.GT.", "T.°C", "Site")),
    "pandas index": each_line(CLEAN, lambda n, x: f"{n - 1 if n else ''},{x}"),
    "pandas index twice": each_line(CLEAN, lambda n, x: f"{n - 1 if n else 'Unnamed: 0'},{x}"),
    "R row names": each_line(CLEAN, lambda n, x: f'"{n}",{x}' if n else x),
    "R row names of a subset": each_line(CLEAN, lambda n, x: f'"{900 - 3 * n}",{x}' if n else x),
    "R row names in words": each_line(CLEAN, lambda n, x: f'"run {n}",{x}' if n else x),
    "bare R row names": each_line(CLEAN, lambda n, x: f"{n + 300},{x}" if n else x),
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "exponents": table(number="{:.4E}".format),
    "plus signs": table(number="{:+g}".format),
    "thousands commas": table(number="{:,.1f}".format),
    "thousands commas in whole numbers": table(number="{:,g}".format),
    "thousands points": table(";", number=lambda x: comma(x) if x < 1000 else f"{x / 1000:.3f}"),
    "thousands spaces": table(";", number=lambda x: f"{x:,g}".replace(",", "\u202f")),
    "thousands apostrophes": table(";", number=lambda x: f"{x:,g}".replace(",", "'")),
    "true minus": table(number=lambda x: f"{x:g}".replace("-", "−")),
    "brackets": table(number=lambda x: f"({-x:g})" if x < 0 else f"{x:g}"),
    "month first": unpadded(table(day="%m/%d/%y")),
    "day first": unpadded(table(day="%d/%m/%Y")),
    **{
        f"date {day}": table(day=day)
        for day in (
            *("%d-%m-%y", "%d.%m.%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%d %B %Y"),
            *("%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%Y-%m-%d 00:00:00", "%Y年%m月%d日"),
        )
    },
    **{
        f"clock {clock}": table(clock=clock)
        for clock in (
            *("%H:%M", "%I:%M:%S %p", "%I:%M%p", "%I %p", "%H:%M:%S.000", "%Hh%M", "%H"),
            *("1900-01-01 %H:%M:%S", "12/30/1899 %H:%M", "0 days %H:%M:%S", "%Y-%m-%d %H:%M:%S"),
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(read, form):
    assert read(FORMS[form], *FLAGS)[0] == EXPECTED


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.usefixtures("small_blocks")
def test_form_reads_the_same_in_blocks_and_without_naming_channels(read, form):
    columns, _ = read(FORMS[form], *FLAGS[:2])
    assert list(columns.values()) == list(EXPECTED.values())


@pytest.mark.parametrize(
    "form", [name for name in FORMS if not name.startswith(("date", "clock", "newest", "rows of"))]
)
def test_form_reads_the_same_without_any_flag(read, form):
    assert list(read(FORMS[form])[0].values()) == [NO2, TEMP]


@pytest.mark.parametrize(
    "stamp",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%d/%m/%Y %H.%M.%S", "%m/%d/%y %I:%M %p"),
        *("%d.%m.%Y, %H:%M", "%Y%m%d%H%M%S", "%Y%m%d%H", "%Y%m%dT%H%M%S", "%d-%b-%Y %H:%M:%S.%f"),
    ],
)
def test_date_and_time_in_one_column(read, stamp):
    assert read(table(day=stamp), "--time=Date")[0]["Date"] == TIMES


def test_spreadsheet_serial_days_and_fractions(read):
    days = [(time - datetime(1899, 12, 30)) / timedelta(days=1) for time in TIMES]
    text = "d,t,x\n" + "".join(f"{int(day)},{day % 1:.9f},1\n" for day in days)
    assert read(text, "--time=t", "--time=d")[0]["time"] == TIMES
    assert (
        read("Date,x\n" + "".join(f"{day},1\n" for day in days), "--time=Date")[0]["Date"] == TIMES
    )


def workbook(rows, *, before=()):
    book = openpyxl.Workbook()
    for name, content in [*before, ("Data", rows)]:
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save("data.xlsx")
    return Path("data.xlsx")


def cells(day=lambda time: time.date(), number=float):
    rows = zip(TIMES, NO2, TEMP, strict=True)
    return [HEADER, *([day(t), t.time(), number(a), number(b), "Forlì"] for t, a, b in rows)]


def as_excel_misreads(time):
    return datetime(time.year, time.day, time.month) if time.day <= 12 else f"{time:%d/%m/%Y}"


@pytest.mark.parametrize(
    "rows",
    [
        cells(),
        cells(day=lambda time: f"{time:%d/%m/%Y}", number=comma),
        cells(day=as_excel_misreads),
        [
            [],
            [None, "Report"],
            [],
            *([None, *row] for row in cells()),
            [],
            [None, "Total", None, 9],
        ],
    ],
    ids=["typed", "text", "day and month swapped", "title and total"],
)
def test_workbook(read, rows):
    path = workbook(rows, before=[("About", [["Made in", 2004]])])
    assert read(path, *FLAGS)[0] == EXPECTED
    assert list(read(path)[0].values()) == [NO2, TEMP]


def test_workbook_keeps_every_digit_and_text_ids(read):
    rows = [["id", "x"], ["007", 1.25e-12], ["007", "n/a"], [7, "#DIV/0!"], [7, 1 / 3]]
    assert read(workbook(rows), "--by=id")[0] == {
        "id": ["7", "007", "007"],
        "x": [1 / 3, 1.25e-12, 1.25e-12],
    }


def test_workbook_tells_number_cells_from_text(read):
    rows = [["a", "b"], ["1.360", 1.234], [955, "2,5"], ["1.100", 2.345], [7, 0.5]]
    assert read(workbook(rows))[0] == {"a": [1360, 955, 1100, 7], "b": [1.234, 2.5, 2.345, 0.5]}


def test_two_sheets_of_data_need_a_choice(read):
    path = workbook(cells(), before=[("Old", cells()[:50])])
    with pytest.raises(UserError, match="--sheet"):
        read(path)
    assert read(path, *FLAGS, "--sheet=data")[0] == EXPECTED


def test_parquet(read):
    frame = pl.DataFrame(cells()[1:], HEADER, orient="row")
    frame.write_parquet("data [1].parquet")
    assert read(Path("data [1].parquet"), *FLAGS)[0] == EXPECTED

    indexed = pd.DataFrame(EXPECTED, index=np.arange(200) ** 2).assign(tags=[[1]] * 200)
    indexed.to_parquet("misnamed.csv")
    assert read(Path("misnamed.csv"), "--time=time")[0] == EXPECTED


def test_the_resaved_air_quality_files_read_alike(read, air_quality_csv):
    folder = air_quality_csv.parent / "resaved"
    flags = "--time=Date", "--time=Time", "--missing=-200"
    original = read(folder / "original.csv", *flags)[0]
    assert (len(original), len(original["time"])) == (14, 600)
    for file in folder.glob("*.csv"):
        columns = read(file, *flags)[0]  # One has gained a column.
        assert {name: columns[name] for name in original} == original
