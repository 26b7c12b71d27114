"""Doubtful and damaged files: read rightly, or refused with the cause and the way out."""

import gzip
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from sigfast._messages import UserError
from sigfast._reading import Request, read_table

MANY = "".join(f"{k},{k}\n" for k in range(1, 900))

REFUSALS = [
    ("", "", "empty"),
    ("a,b\n", "", "no rows"),
    ("a,b\nx,y\nz,w\n", "", "no column of numbers"),
    (bytes(range(256)) * 9, "", "not a CSV"),
    ('{"a": [1, 2]}', "", "not a CSV"),
    (b"PK\x03\x04" + bytes(99), "", "damaged"),
    (gzip.compress(b"x\n1\n2\n")[:-9], "", "cut short"),
    (b"PAR1\x15\x04" + bytes(99), "", "damaged"),
    ("Temp,RH\n1,2\n", "--channels=temq", "Did you mean 'Temp'"),
    ("Temp,TEMP\n1,2\n", "--channels=temq", "Did you mean 'Temp' or 'TEMP'"),
    ("NO2(GT),PT08.S4(NO2)\n1,2\n", "--channels=no2", r"'NO2\(GT\)' or 'PT08.S4\(NO2\)'"),
    ("T,T\n1,2\n", "--channels=T", "'T#1' or 'T#2'"),
    ("ab,AB\n1,2\n", "--channels=Ab", "'ab' or 'AB'"),
    ("a,b\n1,2\n", "--channels=a --time=A", "only one of"),
    ("a,b\n1,\n2,\n", "--channels=b", "'b' has no readings"),
    ("Title\n\na,b\n1,2\n\n3,oops\n4,5\n", "", "row 6, column 'b': 'oops' is not a number"),
    ("a,b\n1,oops\n3,4\n5,6\n", "", "row 2, column 'b'"),
    ("id,b\nx,oops\nx,4\nx,6\n", "--by=id", "row 2, column 'b'"),
    ("a,b\n1,2\n3,4\n5,oops\n", "", "row 4, column 'b'"),
    ("a\n1\n2\noops\n3\n", "", "row 4, column 'a'"),
    ("a,b\n" + MANY + "1,12 kg\n" + MANY, "", "row 901, column 'b': '12 kg'"),
    ("a,b\n1,2.5\n3,inf\n", "", "row 3, column 'b': 'inf' is not a finite"),
    ("a,b\n1,2.5\n" + MANY + "3,1e999\n", "", "row 902, column 'b'.*finite"),
    ("a;b\n1;2.5\n1;3.5\n3;4,5\n", "", "row 4, column 'b': '4,5'"),
    ("a,b\n1,2\n1,2,5\n3,4\n5,6\n", "", "row 3 has 3 cells"),
    ("a,b\n1,5,2,5\n3,5,4,5\n", "", "row 2 has 4 cells"),
    ("a,b,,\n1,5,2,5\n3,5,4,5\n", "", "more numbers than the header has names"),
    ("a,b\n" + MANY + "1,2,5\n" + MANY, "", "row 901 has 3 cells"),
    ('a,b,c\n1,2,x\n1,2,"y\n3,4,z\n5,6,z\n7,8,z\n', "", "row 3 opens a quote"),
    ('a,b,c\n1,2,x\n1,2,"y\n3,4,5"\n5,6,z\n', "", "row 3 opens a quote"),
    ("a,b\n" + MANY + '1,"2\n3,4\n5,6"\n' + MANY, "--channels=a", "row 901 opens a quote"),
    ('id,x\na,1\n",2\n",3\n', "--by=id", "row 3, column 'id': the id is missing"),
    ('t,x\n1,1\n2,"\n3,"\n4,4\n', "--channels=x", "row 3, column 'x': '.' is not a number"),
    ("a;b\n1,234;1\n2,500;2\n", "", "1234 or 1.234.*--decimal"),
    ("a;b\n1.234;1\n2.500;2\n", "", "--decimal"),
    ("a;b\n1,360;2,5\n955;2\n", "", "--decimal"),
    ("a;b\n1.234;1\n2.345;1\n3.456;1\n1,5;1\n", "", "--decimal"),
    ("t,x\n01/02/2024,1\n02/02/2024,2\n", "--time=t", "ambiguous.*--date-order dmy"),
    ("t,x\n24-03-10,1\n24-03-11,2\n", "--time=t", "--date-order ymd"),
    ("t,x\n13/02/2024,1\n02/14/2024,2\n", "--time=t", "row 3, column 't': '02/14/2024'"),
    ("t,x\n13/02/2024,1\n", "--time=t --date-order=mdy", "--date-order mdy"),
    ("t,x\n2024-02-28,1\n2024-02-30,2\n", "--time=t", "row 3, column 't'"),
    ("t,x\n2024-02-28 01:00,1\n2024-02-28 25:00,2\n", "--time=t", "row 3, column 't'"),
    ("t,x\n2024-02-28,1\n,2\n", "--time=t", "row 3, column 't': the time is missing"),
    ("t,x\n2024-02-28 01:00Z,1\n2024-02-28 02:00,2\n", "--time=t", "row 3.*time zone"),
    ("t,x\n23:00,1\n00:00,2\n", "--time=t", "passes midnight"),
    ("t,u,x\n1,50,1\n2,60,2\n", "--time=t --time=u", "do not combine"),
    ("id,t,x\na,1,1\nb,1,2\nb,1,3\n", "--time=t --by=id", "1 is repeated in column 't' for id 'b'"),
    ("id,x\na,1\n ,2\n", "--by=id", "row 3, column 'id': the id is missing"),
    ("id,x\né,1\nè,2\nà,3\n".encode() + b"\xff,4\n", "--by=id", "not valid utf-8.*--encoding"),
]


@pytest.mark.parametrize(
    ("content", "flags", "message"), REFUSALS, ids=[case[2] for case in REFUSALS]
)
@pytest.mark.usefixtures("small_blocks")
def test_refusal(read, content, flags, message):
    with pytest.raises(UserError, match=message):
        read(content, *flags.split())


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("a;b\n1,234;1\n", "--decimal=,", {"a": [1.234], "b": [1]}),
        ("a;b\n1,234;1\n", "--decimal=.", {"a": [1234], "b": [1]}),
        ("a;b\n1,234;1,5\n", "", {"a": [1.234], "b": [1.5]}),
        ("a;b\n1,360;2,5\n955;2\n", "--decimal=.", {"a": [1360, 955], "b": [2.5, 2]}),
        ("a,b\n1.234,1\n", "", {"a": [1.234], "b": [1]}),
        ("a\n1,5\n2,25\n", "", {"a": [1.5, 2.25]}),
        ("a,b\n1,5\n2,25\n", "", {"a": [1, 2], "b": [5, 25]}),
        ("t,T\n1,5\n2,25\n", "", {"t": [1, 2], "T": [5, 25]}),
        ("air temp\n1.5\n2\n", "", {"air temp": [1.5, 2]}),
        ("a,tags\n1,x;y\n2,z;w\n", "", {"a": [1, 2]}),
        ("1,2.5\n3,4\n", "", {"column 1": [1, 3], "column 2": [2.5, 4]}),
        ("0,1\n3,4\n5,6\n", "", {"0": [3, 5], "1": [4, 6]}),
        ("t,400,402\n1,3,4\n2,5,6\n", "", {"t": [1, 2], "400": [3, 5], "402": [4, 6]}),
        ("400,402\n3,4\n", "--header-row=1", {"400": [3], "402": [4]}),
        ("# x y\n1 2\n3 4\n", "", {"x": [1, 3], "y": [2, 4]}),
        ("x,y\n0,5\n1,6\n", "", {"x": [0, 1], "y": [5, 6]}),
        ("m,s,g\n1,2,3\n4,5,6\n", "", {"m": [1, 4], "s": [2, 5], "g": [3, 6]}),
        ("a:b\n1:2\n", "--separator=:", {"a": [1], "b": [2]}),
        ("*,^a$\n1,2.5\n,3\n", "", {"*": [1, 1], "^a$": [2.5, 3]}),
        (
            "id,x\nNA,1\n007,2\n7,3\n10,4\n",
            "--by=id",
            {"id": ["7", "10", "007", "NA"], "x": [3, 4, 2, 1]},
        ),
        ("id,x\nmin,1\nmax,2\nmax,3\n", "--by=id", {"id": ["max", "max", "min"], "x": [2, 3, 1]}),
        (
            "a;b\n1,5;1\n-200,0;ERR\n-200;2\n",
            "--missing=-200 --missing=err",
            {"a": [1.5] * 3, "b": [1, 1, 2]},
        ),
        ("t,x\n0,1\n1,0\n", "--time=t --missing=0", {"t": [0, 1], "x": [1, 1]}),
        (
            "t,x\n1700000000000000001,1\n1700000000000000000,2\n",
            "--time=t",
            {"t": [17 * 10**17, 17 * 10**17 + 1], "x": [2, 1]},
        ),
    ],
)
def test_reading(read, content, flags, expected):
    assert read(content, *flags.split())[0] == expected


@pytest.mark.parametrize("word", ["", " ", "NA", "n/a", "NaN", "null", "None", "-", "?", "#N/A"])
@pytest.mark.usefixtures("small_blocks")
def test_missing_words(read, word):
    rows = "".join(f"NA,{k}.5\nNA,{word}\n" for k in range(400))
    columns, notes = read("id,x\n" + rows, "--channels=x")
    assert columns["x"] == [k // 2 + 0.5 for k in range(800)]
    assert "Filled 400 missing readings" in notes


@pytest.mark.usefixtures("small_blocks")
def test_what_only_later_blocks_show(read):
    early = "".join(f"01/02/2024 00:{k // 60:02}:{k % 60:02};a;{k};;\n" for k in range(600))
    late = "01/13/2024 00:00:00;é;2,5;7;text\n"
    columns, _ = read(f"t;id;x;y;z\n{early}{late}".encode("cp1252"), "--time=t", "--channels=x")
    assert columns["t"][0].date() == date(2024, 1, 2)
    assert columns["x"][-2:] == [599, 2.5]
    assert read(Path("data.csv"), "--by=id")[0] == {"id": ["é"], "x": [2.5], "y": [7]}


@pytest.mark.usefixtures("small_blocks")
def test_a_late_thousands_point_is_not_a_decimal_one(read):
    columns, _ = read("a;b\n" + "1,5;2\n" * 900 + "1.500;2\n")
    assert columns["a"][-1] == 1500


def test_filling_keeps_to_the_group_and_never_looks_ahead(read):
    content = "id,t,x,y\nb,2,5,6\na,2,,3\nb,1,,4\na,1,1,2\nc,1,7,\nb,3,8,\n"
    columns, notes = read(content, "--by=id", "--time=t")
    assert columns == {"id": list("aabb"), "t": [1, 2, 2, 3], "x": [1, 1, 5, 8], "y": [2, 3, 6, 6]}
    assert "Filled 2 missing readings from the one before: 1 in x, 1 in y." in notes
    assert "Left out 2 rows" in notes
    assert "1 group in which some channel has no reading at all, such as id 'c'" in notes


@pytest.mark.usefixtures("small_blocks")
def test_a_late_carriage_return_ends_a_row_or_stands_in_a_note(read):
    columns, _ = read(f'a,b,note\n{MANY}7,8\r9,10,"x\ry"\n11,12,\n13,14,\n')
    assert columns["a"][-5:] == [899, 7, 9, 11, 13]


def test_a_row_that_lost_a_cell_is_pointed_out(read):
    assert "Row 3 has fewer cells" in read("a,b,c\n1,2,3\n1,3\n1,2,3\n")[1]
    assert "fewer cells" not in read("a,b,c\n1,2,3\n\n1,2,\n1,2,3\n")[1]


def test_skipping_an_empty_row_shifts_even_time_so_it_is_noted(read):
    columns, notes = read("x\n1\n\n3\n")
    assert columns == {"x": [1, 3]}
    assert "Empty rows" in notes
    assert "Empty rows" not in read("x\n1\n3\n\n")[1]


def test_a_likely_sentinel_is_pointed_out(read):
    assert "--missing=-999" in read("x\n1\n-999\n2\n")[1]
    assert "--missing" not in read("x\n-150\n-200\n2\n")[1]


def test_a_sentinel_matches_in_single_precision(read):
    pl.DataFrame({"x": pl.Series([1, -999.9], dtype=pl.Float32)}).write_parquet("data.parquet")
    assert read(Path("data.parquet"), "--missing=-999.9")[0] == {"x": [1, 1]}


@pytest.mark.parametrize("separator", ",;|\t")
def test_a_file_without_a_header_is_not_split_inside_its_timestamps(read, separator):
    rows = [separator.join([f"2024-01-01 0{i}:00:00", f"2{i}.1", f"5{i}.2"]) for i in range(3)]
    columns, _ = read("\n".join(rows) + "\n")
    assert columns == {"column 2": [20.1, 21.1, 22.1], "column 3": [50.2, 51.2, 52.2]}


def test_every_column_with_a_likely_missing_mark_is_named(read):
    _, notes = read("a,b,c\n1,-200,3\n-200,5,6\n7,8,9\n")
    assert "-200 was taken as a reading in 'a', 'b'." in notes


@pytest.mark.parametrize("rows", [2, 21, 600])
@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("t,v,note", '{0},{0}.5,"\n'),
        ("t,v,note", '{0}, {0}.5, " \r\n'),
        ("t;note;v", '{0};";{0},5\n'),
        ("note\tt\tv", '"\t{0}\t{0}.5\n'),
        ("t,site,note,v", '{0},",",{0}.5\n'),
        ("t,site,v,note", '{0},"a, b",{0}.5,"\n'),
        # These quotes are no ditto marks.
        ("t,v,note", '{0},{0}.5,"\nchecked, twice\n"\n'),
        ("t,note,v", '{0},",",{0}.5\n'),
        ("note,t,v", '"two\nlines",{0},{0}.5\n'),
        ("t;note;v", '"{0}";"ok\n\n";"{0}.5"\n'),
        ("t,v,note", '{0},{0}.5,"12 High St\nLeeds, 4"\n'),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_ditto_mark_joins_no_rows(read, header, line, rows):
    content = header + "\n" + "".join(map(line.format, range(rows)))
    assert read(content, "--time=t")[0] == {
        "t": list(range(rows)),
        "v": [k + 0.5 for k in range(rows)],
    }


@pytest.mark.parametrize(
    "odd", ["New\xa0York", "New\u202fYork", "New  York", "New \u200bYork\u200e"]
)
def test_an_id_is_one_id_whatever_its_spaces(read, odd):
    content = f"id,x\nNew York,1\n{odd},2\nNew York,3\nSan\xa0José,4\n"
    assert read(content, "--by=id")[0] == {
        "id": ["New York"] * 3 + ["San\xa0José"],
        "x": [1, 2, 3, 4],
    }


def test_a_class_is_one_class_whatever_its_spaces():
    kinds = ["at rest", "at\xa0rest", "", "run", "Run."]
    Path("data.csv").write_text(
        "kind,x,v\n" + "".join(f"{kind},{k},0\n" for k, kind in enumerate(kinds)), "utf-8"
    )
    notes = []
    readings = read_table(
        Request(Path("data.csv"), by=["x"], target="kind", labels=True, channels=["v"]), notes
    )
    assert readings.classes == ["Run.", "at rest", "run"]
    assert readings.target.to_list() == [1, 1, None, 2, 0]
    assert "classes 'Run.' and 'run'" in " ".join(notes)


@pytest.mark.parametrize("spelling", ["{:.1f}", "{:.2E}", '"{},00"'])
def test_headings_that_are_numbers_may_be_respelled(read, spelling):
    header = ",".join(map(spelling.format, range(900, 904)))
    content = f"kind,{header}\n" + "".join(f"k{k},1,2,3,{k}\n" for k in range(9))
    flags = [f"--channels={heading}" for heading in range(900, 904)]
    assert list(read(content, *flags)[0].values())[-1] == list(range(9))
    with pytest.raises(UserError, match="no column '904'"):
        read(content, *flags, "--channels=904")


@pytest.mark.parametrize(
    "headings", [["0"], ["Brix", "0", "1", "2"], [str(1100 - 2.5 * k) for k in range(8)]]
)
def test_numbers_as_headings_beside_pandas_index(read, headings):
    rows = [["", *headings], *([str(k), *[f"{k}.5"] * len(headings)] for k in range(20))]
    columns, _ = read("".join(",".join(row) + "\n" for row in rows))
    assert columns == {heading: [k + 0.5 for k in range(20)] for heading in headings}


def test_a_dash_that_a_spreadsheet_marked_as_text_is_missing(read):
    assert read("a,b\n1,2\n'-,3\n4,5\n")[0]["a"] == [1, 1, 4]


def test_years_as_headings_are_told_from_a_first_row(read):
    def row(name, numbers):
        return ",".join([name, *map(str, numbers)]) + "\n"

    rows = "".join(row(f"c{k}", [k * year % 7 for year in range(9)]) for k in range(20))
    assert read(row("Country", range(1960, 1969)) + rows)[0]["1961"][:3] == [0, 1, 2]
    assert "1961" in read(row("Country", range(1960, 1969)) + row("b", [1, *[""] * 8]) + rows)[0]
    assert "no header" in read(row("c", [1, 2, 4, 5, 6, 7, 8, 9, 10]) + rows)[1]
    assert "no header" in read("".join(row(f"c{k}", range(k, k + 9)) for k in range(20)))[1]
