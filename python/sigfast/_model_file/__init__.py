"""The stored formats, as plain numbers and text. docs/model-file.md describes them.

No model is known here: each gives its own body to `write`, and rebuilds itself for `read`.
"""

from .document import read, write
from .fields import Record, field, numbers, packed, require, unpacked

__all__ = ["Record", "field", "numbers", "packed", "read", "require", "unpacked", "write"]
