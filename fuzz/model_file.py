"""Fuzz the model loader: `python fuzz/model_file.py -max_total_time=600`, with atheris installed.

Any file must either be refused with a ValueError, or give a model that predicts and saves again.
Random bytes rarely get past the checksum, so most inputs edit a valid model and sign it anew.
"""

import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

import sigfast
from sigfast._learning import parameters
from sigfast._model_file import document, fields
from sigfast._models.forecaster import stored as forecaster
from sigfast._models.multiscale import records
from sigfast._models.multiscale import stored as multiscale
from sigfast._models.paper import stored as paper

FIXTURES = sorted((Path(__file__).parents[1] / "tests" / "fixtures").glob("*.sigfast"))
VALID = [fixture.read_bytes() for fixture in FIXTURES]
AWKWARD = [None, True, False, 0, 1, -1, 2, 64, 65, 2**63, 10**400, 1e308, -0.0, "", "auto", "cv"]


def any_value(data, depth=0):
    match data.ConsumeIntInRange(0, 7 if depth < 3 else 3):
        case 0:
            return data.ConsumeRegularFloat()
        case 1:
            return data.ConsumeInt(1)
        case 2:
            return data.ConsumeUnicode(8)
        case 4:
            return [any_value(data, depth + 1) for _ in range(data.ConsumeIntInRange(0, 6))]
        case 5:
            return [any_value(data, 3)] * data.ConsumeIntInRange(0, 70)
        case 6:
            return {data.ConsumeUnicode(4): any_value(data, depth + 1)}
    return data.PickValueInList(AWKWARD)


def edit(node, data):
    """Replace, wrap or delete one entry, at any depth."""
    key = data.PickValueInList(list(node) if isinstance(node, dict) else list(range(len(node))))
    action = data.ConsumeIntInRange(0, 7)
    if action > 3 and isinstance(node[key], dict | list) and node[key]:
        edit(node[key], data)
    elif action == 3:
        del node[key]
    else:
        node[key] = [node[key]] if action == 2 else any_value(data)


def make_file(data):
    valid = data.PickValueInList(VALID)
    if data.ConsumeIntInRange(0, 3) == 0:
        start = data.ConsumeIntInRange(0, len(valid))
        stop = data.ConsumeIntInRange(start, len(valid))
        return valid[:start] + data.ConsumeBytes(200) + valid[stop:]
    whole = json.loads(valid)
    for _ in range(data.ConsumeIntInRange(1, 5)):
        edit(whole["model"], data)
    return document.to_bytes(whole["version"], whole["model"])


def check(raw):
    content = make_file(atheris.FuzzedDataProvider(raw))
    path.write_bytes(content)
    try:
        model = sigfast.load(path)
    except ValueError:
        return
    X = np.linspace(0, 1, 6 * model.n_channels_in_).reshape(2, 3, -1)
    try:
        predicted = model.predict(X)
    except ValueError as error:
        if "rescale" not in str(error):  # a huge centre is no fault of the loader
            raise
        return
    model.save(path)
    np.testing.assert_array_equal(sigfast.load(path).predict(X), predicted)


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)  # An edited extent makes any path a far one.
    for module in (document, fields, paper, multiscale, records, forecaster, parameters):
        for function in vars(module).values():
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.sigfast"
        atheris.Setup(sys.argv, check)
        atheris.Fuzz()
