"""Builds sigfast into .venv and runs something there. It needs only Python and Rust.

python scripts/dev.py demo [AirQualityUCI.csv]   fit the paper's model
python scripts/dev.py test [pytest arguments]    run the Python tests
python scripts/dev.py lint                       run ruff and mypy
python scripts/dev.py frameworks [arguments]     test with torch and JAX, in .venv-frameworks
python scripts/dev.py fetch-frameworks           only install those two: 4 GB on Linux
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
# Apart, so that the other tests stay light, and show that the package needs neither framework.
FRAMEWORKS = ROOT / ".venv-frameworks"
PYTHON = "Scripts/python.exe" if os.name == "nt" else "bin/python"
PIP = ("pip", "install", "--quiet", "--disable-pip-version-check")


def run(*arguments: str | Path, cwd: Path | None = ROOT, within: Path = ENVIRONMENT) -> None:
    if not (within / PYTHON).exists():
        venv.create(within, with_pip=True)
    if code := subprocess.call([within / PYTHON, "-m", *arguments], cwd=cwd):
        sys.exit(code)


def install(*, for_development: bool) -> None:
    """Installs the locked versions, and rebuilds the extension if its source has changed."""
    print("Building sigfast; the first build takes a few minutes.", file=sys.stderr)
    if for_development:
        run(*PIP, "--requirement", "requirements.lock")
    run(*PIP, "--constraint", "requirements.lock", "--editable", ".")


def fetch_frameworks() -> None:
    # The lock is complete but for a compiler for GPUs, and few of the modules are ever imported.
    sparing = ("--no-deps", "--no-compile")
    run(*PIP, *sparing, "--requirement", "requirements-frameworks.lock", within=FRAMEWORKS)


def test_frameworks(arguments: list[str]) -> None:
    fetch_frameworks()
    # The editable build has left the extension beside the source.
    os.environ["PYTHONPATH"] = str(ROOT / "python")
    for module in ("sigfast.torch", "sigfast.jax"):
        run(module, within=FRAMEWORKS)  # A broken install fails here, where the tests would skip.
    run("pytest", "tests/frameworks", *arguments, within=FRAMEWORKS)


def main() -> None:
    command, *arguments = sys.argv[1:] or [""]
    if command not in ("demo", "test", "lint", "frameworks", "fetch-frameworks"):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("sigfast needs Python 3.11 or later")
    if command == "fetch-frameworks":
        fetch_frameworks()
        return
    install(for_development=command in ("test", "lint"))
    if command == "demo":
        run("sigfast", "demo", *arguments, cwd=None)
    elif command == "test":
        run("pytest", *arguments)
    elif command == "frameworks":
        test_frameworks(arguments)
    else:
        run("ruff", "check")
        run("ruff", "format", "--check")
        run("mypy")
        run("mypy.stubtest", "sigfast._core")


if __name__ == "__main__":
    main()
