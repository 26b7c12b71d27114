"""The `sigfast` command. Each subcommand's module is imported only when it runs."""

import errno
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from .._messages import printable
from .arguments import parse_arguments

_EXTRA = ("polars", "fastexcel", "charset_normalizer", "matplotlib")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    args = parse_arguments(argv)
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            command = import_module(f".{args.command}", __name__)
            with _signals_as_interrupts():
                command.run(args, notes)
                sys.stdout.flush()
    except KeyboardInterrupt:
        _tell("sigfast: interrupted")
        return 130
    except Exception as error:
        if _is_closed_pipe(error):  # As in `sigfast features ... | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        if os.environ.get("SIGFAST_TRACEBACK"):
            raise
        _tell(f"sigfast: error: {_explain(error, args.command)}")
        return 1
    # Notes wait for the end, so that an error stands alone.
    notes += [
        str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)
    ]
    for note in dict.fromkeys(notes):
        _tell(f"note: {note}")
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as an invalid argument, as it does a bad file name, which it names."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)


def _explain(error: Exception, command: str) -> str:
    if isinstance(error, ImportError) and (name := str(error.name).split(".")[0]) in _EXTRA:
        return (
            f"`sigfast {command}` needs the cli extra, and {name} is not installed. "
            'In a clone of sigfast, run: pip install ".[cli]"'
        )
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory: use fewer channels, a lower order or a larger --step. {error}"
    first_line = str(error).strip().partition("\n")[0]
    if isinstance(error, ValueError | OSError):
        return first_line
    return f"{type(error).__name__}: {first_line} (SIGFAST_TRACEBACK=1 shows where)"


def _tell(message: str) -> None:
    print(printable(message).strip(), file=sys.stderr)


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Let `kill` unwind as Ctrl-C does, so that it too leaves no temporary file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Take Ctrl-C back from Polars, whose threads may answer it with a panic's backtrace.
    if (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
