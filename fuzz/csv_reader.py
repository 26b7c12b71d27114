"""Fuzz the CSV reader: `python fuzz/csv_reader.py -max_total_time=600`, with atheris installed.

Any bytes must be read or refused with a UserError. A table that the standard library wrote, with
any text in its notes, must be refused or give back every reading.
"""

import csv
import io

from reading import fuzz, pieces, read

PIECES = [*'""",,;;\t| \n\n\r0123456789.-#ex\0\xa0é', "NA", "1,5", "1.234", "Total", "sep="]
FILES = [
    "id,t,x\n" + "".join(f"{'ab'[k % 2]},{k},{k}.5\n" for k in range(rows)) for rows in (0, 3, 90)
] + ['"id";"t";"x"\r\n"a";1;1,5\r\n"b";2;1.234,5\r\n', "x\n1\n2\n", ""]
COLUMNS = [{}, {"channels": ["x"]}, {"time": ["t"]}, {"by": ["id"], "time": ["t"], "target": "x"}]


def damaged_file(data):
    content, columns = data.PickValueInList(FILES).encode(), data.PickValueInList(COLUMNS)
    for _ in range(data.ConsumeIntInRange(1, 4)):
        start = data.ConsumeIntInRange(0, len(content))
        end = start + data.ConsumeIntInRange(0, 8)
        new = data.ConsumeBytes(6) if data.ConsumeBool() else pieces(data, PIECES, 12).encode()
        content = content[:start] + new + content[end:]
    if readings := read(content, **columns):
        assert len({len(column) for column in [*readings.channels, *readings.codes]}) == 1


def written_table(data):
    separator, mark = data.PickValueInList([",.", ";,", ";.", "\t.", "|.", ",,"])
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        quoting=data.PickValueInList([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator="\r\n",
    )
    place, codec = data.ConsumeIntInRange(1, 2), data.PickValueInList(["utf-8", "utf-16"])
    values = [k * 1.25 - 7 for k in range(data.PickValueInList([2, 5, 80]))]
    notes = [pieces(data, PIECES, 8).replace("\0", "") for _ in range(data.ConsumeIntInRange(1, 5))]
    rows = [[str(k), str(value).replace(".", mark)] for k, value in enumerate(values)]
    for k, row in enumerate([["t", "x"], *rows]):
        writer.writerow([*row[:place], notes[k % len(notes)] if k else "note", *row[place:]])
    if readings := read(text.getvalue().encode(codec), time=["t"], channels=["x"]):
        found = readings.time.to_list(), readings.channels[0].to_list()
        assert found == (list(range(len(values))), values), (text.getvalue(), found)


if __name__ == "__main__":
    fuzz(damaged_file, written_table)
