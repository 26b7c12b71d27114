"""The one progress bar that the estimators, the reader and the command line show."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE = 0.5  # seconds


def progress_bar(total: int | None, description: str, enabled: bool) -> Any:
    """A tqdm bar on standard error: enter it with `with`, and call `update(count)`."""
    from tqdm import tqdm  # which a short command need never load

    return tqdm(
        total=total,
        desc=description,
        disable=not enabled,
        file=sys.stderr,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if total else None,
    )


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share of the work done so far.

    The bar appears only on a terminal, and only once the work has proved long.
    """
    began = time.monotonic()
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is None and share < 1 and time.monotonic() - began > _PATIENCE and on_terminal():
            bar = stack.enter_context(progress_bar(1000, description, enabled=True))
        if bar is not None:
            bar.update(round(1000 * share) - bar.n)

    with ExitStack() as stack:
        yield show


def on_terminal() -> bool:
    return sys.stderr.isatty()
