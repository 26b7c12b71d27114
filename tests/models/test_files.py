import os
import stat
import sys
from unittest.mock import Mock

import pytest

from sigfast._files import atomic_write

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and links")


def test_the_target_changes_only_at_the_end(tmp_path):
    target = tmp_path / ("long" * 62 + ".csv")
    target.write_text("old")
    with atomic_write(target) as temporary:
        temporary.write_text("new")
        assert target.read_text() == "old"
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_an_interrupt_leaves_nothing_behind(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "file"):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_errors_name_the_target(tmp_path):
    with pytest.raises(FileNotFoundError, match="model"), atomic_write(tmp_path / "no" / "model"):
        pass
    with pytest.raises(IsADirectoryError), atomic_write(tmp_path):
        pass


@posix
def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o640)
    link.symlink_to(real)
    with atomic_write(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o640)


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with atomic_write(tmp_path / "pipe") as given:
        assert given == tmp_path / "pipe"
    assert given.is_fifo()


def test_a_read_only_file_is_not_replaced(tmp_path):
    target = tmp_path / "kept"
    target.write_text("old")
    target.chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*kept"), atomic_write(target):
        pass
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_hard_links_still_share_their_content(tmp_path):
    (tmp_path / "one").write_text("old and longer")
    (tmp_path / "other").hardlink_to(tmp_path / "one")
    with atomic_write(tmp_path / "one") as temporary:
        temporary.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new", "new"]
    assert (tmp_path / "one").samefile(tmp_path / "other")


@posix
@pytest.mark.parametrize("may_give_away", [True, False])
def test_the_owner_stays(tmp_path, monkeypatch, may_give_away):
    target = tmp_path / "theirs"
    target.write_text("old")
    try:
        os.chown(target, 1234, 5678)
    except OSError:
        pytest.skip("only root can make another user's file")
    if not may_give_away:
        monkeypatch.setattr(os, "chown", Mock(side_effect=PermissionError))
    with atomic_write(target) as temporary:
        temporary.write_text("new")
    assert (target.read_text(), target.stat().st_uid, target.stat().st_gid) == ("new", 1234, 5678)
