"""A journal of finished blocks, from which an interrupted run resumes.

Its name holds a hash of all the inputs and of the code. Records are appended in order, each with
its number and a checksum, so one that a kill cut short is simply computed again.
"""

import contextlib
import json
import logging
import struct
import zlib
from pathlib import Path

import numpy as np

from pfa._types import Array

_HEAD = struct.Struct("<QQQI")  # the record's number, the sizes of its index and its data, their CRC
_log = logging.getLogger("pfa")


class Journal:
    def __init__(self, folder: Path, job: str, fingerprint: str) -> None:
        self._path = folder / f".{job}-{fingerprint[:32]}.checkpoint"
        self._pattern = f".{job}-*.checkpoint"
        self._position = self._count = 0
        self._reading, self._writing = self._path.is_file(), True

    def read(self) -> dict[str, Array] | None:
        """The next record; None from the first that is missing or damaged."""
        if not self._reading:
            return None
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                number, index_size, data_size, checksum = _HEAD.unpack(file.read(_HEAD.size))
                body = file.read(min(index_size + data_size, self._path.stat().st_size))
            self._reading = number == self._count and zlib.crc32(body) == checksum and index_size > 0
        except (OSError, struct.error):
            self._reading = False
        if not self._reading:
            return None
        block, offset = {}, index_size
        for name, kind, shape in json.loads(body[:index_size]):
            block[name] = np.frombuffer(body, kind, int(np.prod(shape)), offset).reshape(shape).copy()
            offset += block[name].nbytes
        self._position += _HEAD.size + len(body)
        self._count += 1
        return block

    def restart(self) -> None:
        self._position = self._count = 0
        self._reading = False

    def announce(self) -> None:
        _log.warning("Resuming from the blocks that an earlier run finished.")

    def append(self, block: dict[str, Array]) -> None:
        if not self._writing:
            return
        index = json.dumps([(name, array.dtype.str, array.shape) for name, array in block.items()]).encode()
        body = b"".join([index, *(array.tobytes() for array in block.values())])
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.truncate(self._position)
                file.write(_HEAD.pack(self._count, len(index), len(body) - len(index), zlib.crc32(body)) + body)
        except OSError as error:
            self._writing = False
            self.remove()  # the results need the room more
            _log.warning("No checkpoint can be kept (%s). The run goes on.", error.strerror)
        self._position += _HEAD.size + len(body)
        self._count += 1

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

    def mention_others(self) -> None:
        """Another's may hold days of work, so it is never removed; but it is hidden, and may be large."""
        with contextlib.suppress(OSError):
            for path in sorted(self._path.parent.glob(self._pattern)):
                _log.warning(
                    "%s (%.1f MB) was kept: it is from an unfinished run with other inputs or options. "
                    "Repeat that run to resume it, or delete the file.",
                    path,
                    path.stat().st_size / 1e6,
                )
