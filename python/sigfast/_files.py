"""Writing a file so that nobody ever sees half of it."""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a folder, and a read-only file, which a rename would replace all the same."""
    given = Path(path)
    if given.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(given))
    # The mode counts too, since root has access to everything.
    if given.is_file() and not (os.access(given, os.W_OK) and given.stat().st_mode & 0o222):
        reason = "The file is read-only: make it writable, or choose another name"
        raise PermissionError(errno.EACCES, reason, str(given))


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file, which replaces `path` if the block ends without an error.

    A symbolic link is followed, and a file keeps its permissions, owner and hard links. Where a
    rename would lose these, the finished content is copied into the old file instead. A device or
    a pipe cannot be replaced, so it is yielded itself.
    """
    given = Path(path)
    check_writable(given)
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
        if target.exists():  # a private file's successor is private from the start
            temporary.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IRUSR | stat.S_IWUSR)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if not target.exists() or _can_stand_in(temporary, target):
            temporary.replace(target)
            return
    except BaseException:
        if os.path.lexists(temporary):
            temporary.unlink()
        raise
    _copy_over(temporary, target)


def _can_stand_in(new: Path, old: Path) -> bool:
    """Give `new` the owner and permissions of `old`; False if they or a link would be lost."""
    before = old.stat()
    if before.st_nlink > 1:
        return False
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, before.st_uid, before.st_gid)
    after = new.stat()
    if (after.st_uid, after.st_gid) != (before.st_uid, before.st_gid):
        return False
    shutil.copystat(old, new)  # with any access control list
    os.utime(new)
    return True


def _copy_over(new: Path, old: Path) -> None:
    try:
        with new.open("rb") as source, old.open("rb+") as destination:
            shutil.copyfileobj(source, destination)
            destination.truncate()
            os.fsync(destination.fileno())
    except BaseException as error:
        error.add_note(f"{old} may be half written; the whole of its new content is in {new}")
        raise
    new.unlink()
