"""Fuzz the date reader: `python fuzz/date_reader.py -max_total_time=600`, with atheris installed.

Any cells must be read or refused with a UserError. Times that the standard library spelled must be
refused or come back as they were.
"""

from datetime import UTC, datetime, timedelta, timezone

from reading import fuzz, pieces, read

PIECES = [
    *"0123456789-/.:,+ TZWQh\xa0年٣",
    *("00", "12", "13", "24", "31", "60", "99", "0000", "1899", "2024", "9999", "9" * 19),
    *("Jan", "february", "Mon", "1st", "AM", "pm", "UTC", "+05:30", "NA", "e9", "0 days "),
]
DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%a %d%b%Y"]
DOUBTFUL = {"%d/%m/%Y": "dmy", "%d.%m.%Y": "dmy", "%m/%d/%Y": "mdy", "%m-%d-%Y": "mdy"}
CLOCKS = ["%H:%M:%S", "%H:%M", "%H.%M.%S", "%I:%M:%S %p", "%H:%M:%S.%f", "%H:%M:%S%z"]
OTHERS = [
    *("%Y-%m", "%b %Y", "%b-%y", "%YQ1", "%G-W%V", "%Y", "%d/%m/%y", "%H:%M", "%Y%m%d%H%M"),
    *("%Y|%m", "%Y|%b|%d", "%Y|%m|%d|%H", "%Y|%j", "4%j7.%H", "4%j7|0.%H", "%Y-%m-%d|%H"),
]
NAMES = [["date", "time", "a", "b"], ["year", "month", "day", "hour"], ["year", "week", "a", "b"]]


def some_times(data):
    first = datetime(1950, 1, 1) + timedelta(minutes=data.ConsumeIntInRange(0, 100 * 366 * 1440))
    step = timedelta(minutes=data.PickValueInList([1, 60, 1440, 7 * 1440, 31 * 1440]))
    zone = timezone(timedelta(minutes=30 * data.ConsumeIntInRange(-24, 28)))
    return [first.replace(tzinfo=zone) + k * step for k in range(data.PickValueInList([2, 6, 40]))]


def read_times(rows, names, **options):
    """`rows` have a bar between their cells, of which the first has one for each of `names`."""
    names = names[: rows[0].count("|") + 1]
    lines = ["|".join([*names, "x"]), *(f"{row}|{k}.5" for k, row in enumerate(rows))]
    stated = {"separator": "|", "date_order": options.pop("order")}
    return read("\n".join(lines).encode(), stated=stated, time=names, channels=["x"], **options)


def damaged_times(data):
    layout = data.PickValueInList([*DAYS, *DOUBTFUL, *OTHERS])
    if layout not in OTHERS and data.ConsumeBool():
        layout += data.PickValueInList([*" T|"]) + data.PickValueInList(CLOCKS)
    rows = [time.strftime(layout) for time in some_times(data)]
    for _ in range(data.ConsumeIntInRange(0, 3)):
        row, start = data.ConsumeIntInRange(0, len(rows)), data.ConsumeIntInRange(0, 24)
        end, new = start + data.ConsumeIntInRange(0, 24), pieces(data, PIECES, 6)
        for k in range(len(rows)) if row == len(rows) else [row]:
            rows[k] = rows[k][:start] + new + rows[k][end:]
    readings = read_times(
        rows,
        data.PickValueInList(NAMES),
        order=data.PickValueInList([None, None, "dmy", "mdy", "ymd"]),
        timezone=data.PickValueInList([None, None, "Europe/Berlin", "America/Sao_Paulo"]),
    )
    if readings:
        assert len(readings.time) == len(readings.channels[0]), rows
        assert not readings.time.has_nulls(), rows


def written_times(data):
    day, clock = data.PickValueInList([*DAYS, *DOUBTFUL]), data.PickValueInList(CLOCKS)
    layout, times = day + data.PickValueInList([*" T|"]) + clock, some_times(data)
    rows = [time.strftime(layout) for time in times]
    order = DOUBTFUL.get(day) if data.ConsumeBool() else None
    if readings := read_times(rows, NAMES[0], order=order):
        found = readings.time.to_list()
        if "%z" in clock:
            found = [time.replace(tzinfo=time.tzinfo or UTC) for time in found]
        else:
            times = [time.replace(tzinfo=None) for time in times]
        assert found == times, (rows, found)


if __name__ == "__main__":
    fuzz(damaged_times, written_times)
