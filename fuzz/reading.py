"""What the fuzzers of the file reader share."""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["sigfast"]):
    from sigfast._messages import UserError
    from sigfast._reading import Conventions, Request, encoding, read_table

FOLDER = tempfile.TemporaryDirectory()


def read(content, *, stated=None, **columns):
    """The file's readings, or None if it is refused. Any other error is a fault."""
    path = Path(FOLDER.name) / "data.csv"
    path.write_bytes(content)
    try:
        return read_table(Request(path, stated=Conventions(**stated or {}), **columns), [])
    except UserError:
        return None


def pieces(data, alphabet, most):
    """Text made of the pieces that mean something to the reader, and now and then any other."""
    count = data.ConsumeIntInRange(0, most)
    drawn = (data.PickValueInList([*alphabet, None]) for _ in range(count))
    return "".join(data.ConsumeUnicodeNoSurrogates(2) if x is None else x for x in drawn)


def fuzz(*checks):
    def check(content):
        data = atheris.FuzzedDataProvider(content)
        data.PickValueInList(list(checks))(data)

    encoding.FIRST_BLOCK, encoding.BLOCK = 601, 101  # so that small files have several blocks
    warnings.simplefilter("error")
    with FOLDER:
        atheris.Setup([*sys.argv, "-len_control=0", "-max_len=600"], check)
        atheris.Fuzz()
