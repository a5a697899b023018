"""The lock on a result folder, between users and on disks that have no locks."""

import errno
import fcntl
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from pfa.io._write import locked
from tests.support import refusal

NOBODY = 65534


@contextmanager
def bound_by_modes():
    """The administrator is not."""
    own = os.geteuid()
    os.seteuid(own or NOBODY)
    try:
        yield
    finally:
        os.seteuid(own)


@pytest.fixture
def shared():
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        yield Path(name)


def enter(folder):
    with bound_by_modes(), locked(folder):
        return True


def test_any_user_may_open_the_lock_whatever_the_umask(tmp_path):
    before = os.umask(0o077)
    try:
        with locked(tmp_path):
            assert (tmp_path / ".pfa.lock").stat().st_mode & 0o777 == 0o666
    finally:
        os.umask(before)


def test_a_colleagues_lock_counts_only_while_it_is_held(shared, monkeypatch):
    monkeypatch.setattr("pfa.io._lock._PATIENCE", 0.0)
    (path := shared / ".pfa.lock").touch(0o444)
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another run" in refusal(enter, shared)
    assert enter(shared)
    path.touch(0o000)
    assert "delete this file" in refusal(enter, shared)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks_gets_a_warning(tmp_path, monkeypatch, caplog, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    with locked(tmp_path):
        assert "cannot be locked" in caplog.text
    assert not list(tmp_path.iterdir())
