import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from sigfast import _core

DATA = Path(os.environ.get("SIGFAST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def air_quality_csv():
    path = DATA / "AirQualityUCI.csv"
    if not path.exists():
        pytest.skip("needs the UCI Air Quality data: set SIGFAST_DATA to the folder that holds it")
    return path


@pytest.fixture(scope="session")
def label_tasks():
    folder = (DATA / "tasks" / "labels").resolve()
    if not folder.exists():
        pytest.skip("needs tasks/labels/*.npz: set SIGFAST_DATA to the folder that holds tasks")
    return folder


@pytest.fixture(params=_core.simd_levels())
def simd_level(request):
    """Runs the test at each SIMD level that this processor has."""
    _core.use_simd_level(request.param)
    yield request.param
    _core.use_simd_level(_core.simd_levels()[-1])


@pytest.fixture
def run_python(tmp_path):
    """Runs a script in a new interpreter, and returns what it printed. A hang is a failure."""

    def run(script, **environment):
        path = tmp_path / "script.py"
        path.write_text(textwrap.dedent(script), encoding="utf-8")
        done = subprocess.run(
            [sys.executable, path],
            capture_output=True,
            text=True,
            timeout=300,
            env=os.environ | environment,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
