"""The command as a process: what it imports, its pipes, its signals and its terminal."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sigfast import _progress, frames
from sigfast._cli import _is_closed_pipe

SIGFAST = [sys.executable, "-m", "sigfast"]
EXTRA = ["polars", "fastexcel", "charset_normalizer", "matplotlib"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def without(modules, *argv):
    """Run the command where importing any of `modules` fails."""
    code = (
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(name, *_):\n"
        f"        if name in {modules}: raise ModuleNotFoundError(name, name=name)\n"
        "sys.meta_path.insert(0, Absent)\n"
        "from sigfast._cli import main\n"
        "sys.exit(main())"
    )
    return subprocess.run([sys.executable, "-c", code, *argv], capture_output=True, text=True)


def test_help_loads_nothing_heavy():
    result = without([*EXTRA, "sklearn", "scipy", "narwhals", "tqdm"], "fit", "--help")
    assert result.returncode == 0
    assert "--horizon" in result.stdout


@pytest.mark.parametrize(
    "command",
    [
        ["features", "in.csv", "-m2", "--by", "wrong"],
        ["fit", "in.csv", "--target", "wrong", "--wide", "--method=multiscale", "--report=r"],
        ["forecast", "in.csv", "--target", "wrong", "--report=r"],
        ["predict", Path(__file__).with_name("forecast-v1.sigfast"), "in.csv"],
    ],
    ids=lambda command: command[0],
)
def test_a_wrong_name_is_reported_before_the_models_load(command):
    Path("in.csv").write_text("a,b\n1,2\n")
    result = without(["sklearn", "scipy", "matplotlib", "tqdm"], *command)
    assert "there is no column" in result.stderr


def test_the_demo_needs_no_extra():
    result = without(EXTRA, "demo")
    assert (result.returncode, result.stderr) == (0, "")
    assert re.search(r"^ +5 +364 .* <- chosen$", result.stdout, re.MULTILINE)
    assert "Order chosen: 5" in result.stdout
    assert re.search(r"Time to fit: \d", result.stdout)


def test_the_demo_on_air_quality(cli, air_quality_csv):
    out = cli("demo", air_quality_csv).out
    assert "6156 to train, 3033 to test" in out
    assert "Order chosen: 4" in out
    assert float(re.search(r"Test error: (\S+)", out)[1]) <= 0.095


def test_the_other_commands_name_the_extra():
    result = without(EXTRA, "features", "in.csv", "-m2")
    assert result.returncode == 1
    assert re.fullmatch(r"sigfast: error: .*needs the cli extra.*\n", result.stderr)


def test_standard_input():
    command = [*SIGFAST, "features", "-", "-m1"]
    result = subprocess.run(command, input=b"x\n1\n3\n", capture_output=True, check=True)
    assert result.stdout == b"S(x),S(time)\n2.0,1.0\n"


@pytest.fixture
def long_job():
    Path("in.csv").write_text("x,y,z\n" + "1,2,3\n5,1,4\n7,7,2\n" * 100_000)
    return [*SIGFAST, "features", "in.csv", "-m4", "--window=9"]


@posix_only
@pytest.mark.parametrize(("output", "stop"), [("a.csv", "SIGTERM"), ("a.parquet", "SIGINT")])
def test_an_interrupt_leaves_no_file(long_job, output, stop):
    with subprocess.Popen(
        [*long_job, "-o", output],
        stderr=subprocess.PIPE,
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in Path().glob(".sig*")):
            time.sleep(0.01)
        process.send_signal(getattr(signal, stop))
        assert process.communicate()[1] == b"sigfast: interrupted\n"
    assert process.returncode == 130
    assert list(Path().iterdir()) == [Path("in.csv")]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_parquet_output_stops_at_the_chunk_that_is_interrupted(cli, monkeypatch, stop):
    computed = []

    def signature(*args, compute=frames.signature, **options):
        computed.append(args)
        if len(computed) == 3:
            signal.raise_signal(stop)
        return compute(*args, **options)

    monkeypatch.setattr(frames, "signature", signature)
    monkeypatch.setattr("sigfast._cli.features.CHUNK_VALUES", 1)
    Path("in.csv").write_text("x\n" + "1\n2\n" * 50)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    try:
        assert cli("features in.csv -m1 --window 2 -o a.parquet").status == 130
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(computed) == 3
    assert list(Path().iterdir()) == [Path("in.csv")]


@posix_only
@pytest.mark.parametrize("output", ["a.csv", "a.parquet"])
def test_a_failed_write_is_one_line_and_no_file(long_job, output):
    import resource

    result = subprocess.run(
        [*long_job, "-o", output],
        capture_output=True,
        text=True,
        timeout=300,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert re.fullmatch(r"sigfast: error: .*File too large.*\n", result.stderr)
    assert "TRACEBACK" not in result.stderr
    assert list(Path().iterdir()) == [Path("in.csv")]


@posix_only
def test_a_closed_pipe_is_no_error_to_report(long_job):
    with subprocess.Popen(long_job, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("platform", "file_name", "is_closed"),
    [("win32", None, True), ("win32", "a?.csv", False), ("linux", None, False)],
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(
    monkeypatch, platform, file_name, is_closed
):
    monkeypatch.setattr(sys, "platform", platform)
    assert _is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", file_name)) == is_closed


@pytest.mark.parametrize("terminal", [False, True])
def test_a_progress_bar_shows_on_a_terminal_only(cli, monkeypatch, terminal):
    monkeypatch.setattr(_progress, "_PATIENCE", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("sigfast._cli.features.CHUNK_VALUES", 1)
    Path("in.csv").write_text("x\n1\n2\n3\n")
    assert ("Signatures: 100%" in cli("features in.csv -m1 --window 2").err) == terminal
