"""A progress bar that appears only on a terminal, and only once the work has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE = 0.5  # seconds


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share of the work done so far."""
    began = time.monotonic()
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is None and share < 1 and time.monotonic() - began > _PATIENCE and on_terminal():
            from .._progress import progress_bar

            bar = stack.enter_context(progress_bar(1000, description, enabled=True))
        if bar is not None:
            bar.update(round(1000 * share) - bar.n)

    with ExitStack() as stack:
        yield show


def on_terminal() -> bool:
    return sys.stderr.isatty()
