"""The stored formats, as plain numbers and text. docs/model-file.md describes them.

No model is known here: each gives its own body to `write`, and rebuilds itself for `read`.
"""

from .document import read, write
from .fields import Record, field, nested, numbers, packed, params_for, require, unpacked, whole

__all__ = [
    "Record",
    "field",
    "nested",
    "numbers",
    "packed",
    "params_for",
    "read",
    "require",
    "unpacked",
    "whole",
    "write",
]
