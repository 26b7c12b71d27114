"""Writing a file so that nobody ever sees half of it."""

import errno
import os
import secrets
import stat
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
        replaced = target.stat().st_mode if target.exists() else None
        if replaced is not None:  # a private file's successor is private from the start
            temporary.chmod(stat.S_IMODE(replaced) | stat.S_IRUSR | stat.S_IWUSR)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if replaced is not None:
            temporary.chmod(stat.S_IMODE(replaced))
        temporary.replace(target)
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
