"""The error that is written for the owner of a file, and the wording of messages."""

from collections.abc import Iterable


class UserError(ValueError):
    """Names the cause and the way out, in a line or two."""


def count(n: int, noun: str) -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def quoted(cell: object) -> str:
    """A cell as it can stand in a message: short, and on one line."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str]) -> str:
    items = list(names)
    return ", ".join(items[:20]) + (f" and {len(items) - 20} more" if len(items) > 20 else "")


def printable(text: str) -> str:
    """A file's cells must not send control codes to a terminal or into a picture."""
    return "".join(char if char.isprintable() else " " for char in text)
