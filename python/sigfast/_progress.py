"""The one progress bar that the estimators and the command line show."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int | None, description: str, enabled: bool) -> Any:
    """A tqdm bar on standard error: enter it with `with`, and call `update(count)`."""
    return tqdm(
        total=total,
        desc=description,
        disable=not enabled,
        file=sys.stderr,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}" if total else None,
    )
