"""Builds sigfast into .venv and runs something there. It needs only Python and Rust.

python scripts/dev.py demo [AirQualityUCI.csv]   fit the paper's model
python scripts/dev.py test [pytest arguments]    run the Python tests
python scripts/dev.py lint                       run ruff and mypy
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def run(*arguments: str | Path, cwd: Path | None = ROOT) -> None:
    if code := subprocess.call([PYTHON, "-m", *arguments], cwd=cwd):
        sys.exit(code)


def install(*, for_development: bool) -> None:
    """Installs the locked versions, and rebuilds the extension if its source has changed."""
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    print("Building sigfast; the first build takes a few minutes.", file=sys.stderr)
    pip = ("pip", "install", "--quiet", "--disable-pip-version-check")
    if for_development:
        run(*pip, "--requirement", "requirements.lock")
    run(*pip, "--constraint", "requirements.lock", "--editable", ".")


def main() -> None:
    command, *arguments = sys.argv[1:] or [""]
    if command not in ("demo", "test", "lint"):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("sigfast needs Python 3.11 or later")
    install(for_development=command != "demo")
    if command == "demo":
        run("sigfast", "demo", *arguments, cwd=None)
    elif command == "test":
        run("pytest", *arguments)
    else:
        run("ruff", "check")
        run("ruff", "format", "--check")
        run("mypy")
        run("mypy.stubtest", "sigfast._core")


if __name__ == "__main__":
    main()
