"""Writing results so that a failure leaves the earlier ones whole."""

import csv
import io
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pfa._errors import InputError
from pfa.io._lock import holding

_LOCK = ".pfa.lock"


class PartlyWritten(OSError):
    """Some files of a set were replaced, and could not be put back."""


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that could not take results."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.exists(p))
    if not nearest.is_dir():
        raise InputError("this is a file, and a folder is needed", "Choose another name", nearest)
    if not os.access(nearest, os.W_OK):
        raise InputError("this folder cannot be written", "Choose another", nearest)


class _Held(threading.local):
    def __init__(self) -> None:
        self.folders: set[Path] = set()


_held = _Held()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other threads and processes out of a result folder. A thread that holds it may enter again.

    The system drops the lock of a killed process. A folder that this made, and that stays empty, is removed.
    """
    key = folder.resolve()
    if key in _held.folders:
        yield
        return
    check_folder(folder)
    with ExitStack() as stack:
        for made in reversed([parent for parent in (key, *key.parents) if not parent.exists()]):
            stack.callback(_remove_if_empty, made)
        stack.enter_context(holding(folder / _LOCK))
        _held.folders.add(key)
        stack.callback(_held.folders.remove, key)
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _interrupts() -> Iterator[list[int]]:
    """Hold back Ctrl-C, so that it cannot fall between two renames; the list says whether it came."""
    caught: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield caught
        return
    before = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        signal.signal(signal.SIGINT, before)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.{ending}")


def _keep(path: Path, copy: Path) -> None:
    """A second name for a file, which itself stays in place."""
    if os.name != "nt":  # there a link to an open file could not be removed again
        with suppress(OSError, NotImplementedError):
            return os.link(path, copy, follow_symlinks=False)
    shutil.copy2(path, copy, follow_symlinks=False)


def _roll_back(changed: Iterable[Path], earlier: dict[Path, Path]) -> None:
    stuck = []
    for path in changed:
        copy = earlier.pop(path, None)
        try:
            copy.replace(path) if copy else path.unlink()
        except OSError:
            stuck.append(f"the earlier {path} is kept as {copy.name}" if copy else f"{path} is new")
    if stuck:
        raise PartlyWritten(f"writing failed, and could not be undone: {'; '.join(stuck)}")


def write_files(files: Mapping[Path, str | bytes], remove: Iterable[Path] = ()) -> None:
    """Write all of the files, and delete those of `remove` that exist; or else change nothing.

    Each goes to disk under another name before any is renamed, and a failed rename undoes those before it.
    """
    for path in files:
        check_folder(path.parent)
        if path.is_dir():
            raise InputError("a folder is in the way of this output file", "Move or rename it", path)
    stale = [path for path in dict.fromkeys(remove) if path not in files and path.is_file()]
    drafts: dict[Path, Path] = {}
    earlier: dict[Path, Path] = {}
    changed: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = _beside(path, "part")
            with drafts[path].open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path in filter(os.path.lexists, (*stale, *files)):
            earlier[path] = _beside(path, "earlier")
            _keep(path, earlier[path])
        with _interrupts() as interrupted:
            try:
                for path in (*stale, *files):
                    drafts[path].replace(path) if path in drafts else path.unlink()
                    changed.append(path)
                if interrupted:
                    raise KeyboardInterrupt
            except BaseException:
                _roll_back(changed, earlier)
                raise
    except PartlyWritten:
        raise
    except OSError as error:
        hint = " (is it open in another program?)" if isinstance(error, PermissionError) and path.exists() else ""
        raise OSError(error.errno, f"{error.strerror or error}{hint}", str(path)) from None
    finally:
        for spare in (*drafts.values(), *earlier.values()):
            _discard(spare)


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe leads."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def overwrites(output: Path, inputs: Iterable[Path | None]) -> bool:
    """True if the output is one of the inputs, under any name or link."""
    return output.exists() and any(source and source.exists() and output.samefile(source) for source in inputs)


def check_csv_name(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError("this table is written as CSV, not as a workbook", "End its name in .csv", path)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return out.getvalue()
