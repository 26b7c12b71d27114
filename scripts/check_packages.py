"""Installs sigfast as users do, each way in a new environment outside the checkout.

python scripts/check_packages.py [wheel] [sdist] [git] [oldest]

Each runs `sigfast demo`. The wheel is installed with no Rust on the path, and the git URL is that
of this checkout's last commit. `oldest` runs the tests on the lowest versions that are declared.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Packages whose recent releases do not work beside the oldest versions, and do not declare it.
COMPANIONS = [
    "dask[dataframe]",  # was a package of its own, and the tests pass its frames
    "pyarrow<21",  # needs NumPy 2
    "pyparsing<3.3",  # deprecates what matplotlib 3.8 calls, and the tests allow no warning
    "python-dateutil<3",  # has zones that pandas 3.0, the last for NumPy 1.26.0, cannot read
]


class Environment:
    def __init__(self, folder: Path, *, rust: bool = True) -> None:
        venv.create(folder, with_pip=True)
        self.folder = folder
        self.scripts = folder / ("Scripts" if os.name == "nt" else "bin")
        path = [
            entry for entry in os.get_exec_path() if rust or not shutil.which("cargo", path=entry)
        ]
        self.variables = os.environ | {"PATH": os.pathsep.join([str(self.scripts), *path])}
        self.variables.pop("PYTHONPATH", None)

    def run(self, program: str, *arguments: str | Path, cwd: Path | None = None) -> None:
        command = [self.scripts / program, *arguments]
        subprocess.run(command, cwd=cwd or self.folder, env=self.variables, check=True)

    def install(self, *requirements: str | Path) -> None:
        self.run("pip", "install", "--quiet", "--disable-pip-version-check", *requirements)


def build(scratch: Path, pattern: str, *command: str) -> Path:
    if not list(scratch.glob(pattern)):
        tools = Environment(scratch / "tools")
        tools.install("maturin")
        tools.run("maturin", *command, "--out", scratch, cwd=ROOT)
    (built,) = scratch.glob(pattern)
    return built


def build_wheel(scratch: Path) -> Path:
    wheel = build(scratch, "*-cp311-abi3-*.whl", "build", "--release", "--locked")
    with zipfile.ZipFile(wheel) as archive:
        if missing := {"sigfast/py.typed", "sigfast/_core.pyi"} - set(archive.namelist()):
            sys.exit(f"{wheel.name} lacks {missing}")
    return wheel


def oldest_requirements() -> list[str]:
    """Every dependency at its floor, the extras' too, and the tools that the tests need."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = declared["project"]
    needs = chain(project["dependencies"], *project["optional-dependencies"].values())
    floors = [need.replace(">=", "==") for need in needs]
    return [*floors, *COMPANIONS, *declared["dependency-groups"]["test"]]


def check(way: str, scratch: Path) -> None:
    user = Environment(scratch / way, rust=way in ("sdist", "git"))
    if way == "wheel":
        user.install(build_wheel(scratch))
    elif way == "sdist":
        user.install(build(scratch, "*.tar.gz", "sdist"))
    elif way == "git":
        user.install(f"git+{ROOT.as_uri()}")
    elif way == "oldest":
        user.install(build_wheel(scratch), *oldest_requirements())
        user.run("pytest", "--quiet", ROOT / "tests")
    else:
        sys.exit(__doc__)
    user.run("sigfast", "demo")
    print(f"{way}: ok", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for way in sys.argv[1:] or ["wheel", "sdist", "git", "oldest"]:
            check(way, Path(name))
