from pathlib import Path

import pytest

from sigfast._cli.arguments import parse_arguments
from sigfast._cli.request import request_from
from sigfast._reading import encoding
from sigfast._tables.from_file import read_recording


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read():
    """What the commands see in a file of this content: its columns as lists, and the notes."""

    def run(content, *flags):
        path = content if isinstance(content, Path) else Path("data.csv")
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        args = parse_arguments(["features", str(path), "-m1", *flags])
        notes = []
        recording = read_recording(request_from(args), notes)
        readings, names = recording.readings, recording.readings.names
        columns = zip(
            [*names.ids, names.time, *names.channels],
            [*recording.ids(range(recording.length)), readings.time, *readings.channels],
            strict=True,
        )
        return {name: column.to_list() for name, column in columns if name}, " ".join(notes)

    return run


@pytest.fixture
def small_blocks(monkeypatch):
    """Cut a text file into blocks of a few dozen rows, as a large one is cut."""
    monkeypatch.setattr(encoding, "FIRST_BLOCK", 2001)
    monkeypatch.setattr(encoding, "BLOCK", 701)
