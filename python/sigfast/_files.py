"""Writing a file so that nobody ever sees half of it."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file, which replaces `path` if the block ends without an error.

    A symbolic link is followed, and a file that is replaced keeps its permissions. A device or
    a pipe cannot be replaced, so it is yielded itself.
    """
    given = Path(path)
    if given.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(given))
    if given.exists() and not given.is_file():
        yield given
        return

    target = Path(os.path.realpath(given))
    # The suffix stays, for writers that choose their format by it.
    temporary = target.with_name(f".sigfast-{secrets.token_hex(8)}{target.suffix[:16]}")
    try:
        try:
            temporary.touch(exist_ok=False)  # unlike mkstemp, this honours the umask
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(given)) from None
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
