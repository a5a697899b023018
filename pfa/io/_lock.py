"""A lock file that any user of its folder can take, and that the system releases when its holder dies."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from pfa._errors import InputError

_PATIENCE = 2.0  # seconds to wait for a folder: enough for another process to save
_PAUSE = 0.05  # seconds between tries: short beside that
_ANY_USER = 0o666  # a killed run leaves the file, and a colleague must be able to open it


def _in_use(path: Path) -> InputError:
    return InputError("another run of pfa is using this folder", "Wait for it to end, or choose another", path.parent)


def _open(path: Path) -> int | None:
    """None if the file went away meanwhile."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError, FileNotFoundError):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, _ANY_USER)
        with suppress(OSError):  # some disks have no modes
            os.fchmod(descriptor, _ANY_USER)  # whatever the umask
        return descriptor
    # NFS locks only a file that is open for writing. Elsewhere one that can be read will do.
    for access in (os.O_RDWR, os.O_RDONLY):
        try:
            return os.open(path, access | os.O_NOFOLLOW)
        except FileNotFoundError:
            return None
        except PermissionError:
            continue
    raise InputError(
        "this lock cannot be opened, so another run of pfa may be using the folder",
        "If none is, delete this file; or choose another folder",
        path,
    )


def _take(descriptor: int, path: Path) -> None:
    """Lock the open file; or warn, on a disk that has no locks, such as Lustre without flock."""
    import fcntl

    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # SMB reports a held lock as the second
            if time.monotonic() > deadline:
                raise _in_use(path) from None
            time.sleep(_PAUSE)
        except OSError as error:
            message = "%s cannot be locked (%s): let one run at a time use it."
            return logging.getLogger("pfa").warning(message, path.parent, error.strerror)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


@contextmanager
def _on_posix(path: Path) -> Iterator[None]:
    """By flock itself: filelock's versions differ in what they do about modes, and on a disk that has no locks."""
    while True:
        if (descriptor := _open(path)) is None:
            continue
        try:
            _take(descriptor, path)
            # A holder removes the file as it leaves, and a lock on a removed file guards nothing.
            if _is_at(descriptor, path):
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
        finally:
            os.close(descriptor)


@contextmanager
def _on_windows(path: Path) -> Iterator[None]:
    import filelock

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path, timeout=_PATIENCE)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise _in_use(path) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # it fails while another has the file open, so no holder loses it
            path.unlink()


def holding(path: Path) -> AbstractContextManager[None]:
    """Hold the lock file at `path`, and remove it afterwards. It is refused if another holds it for long."""
    return _on_windows(path) if sys.platform == "win32" else _on_posix(path)
