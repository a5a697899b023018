"""Writing results so that a failure leaves the earlier ones whole."""

import csv
import io
import os
import secrets
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pfa._errors import InputError


def check_folder(folder: Path) -> None:
    """Refuse, before any work, a folder that could not take results."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.exists(p))
    if not nearest.is_dir():
        raise InputError("this is a file, and a folder is needed", "Choose another name", nearest)
    if not os.access(nearest, os.W_OK):
        raise InputError("this folder cannot be written", "Choose another", nearest)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, so that it cannot fall between two renames."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if caught:
        raise KeyboardInterrupt


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write all of the files or none: each goes to disk under another name before any is renamed."""
    for path in files:
        check_folder(path.parent)
        if path.is_dir():
            raise InputError("a folder is in the way of this output file", "Move or rename it", path)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{secrets.token_hex(6)}.part")
            with drafts[path].open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            for path, draft in drafts.items():
                draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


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
