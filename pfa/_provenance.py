"""What a result was computed with."""

import functools
import hashlib
import platform
from importlib import metadata
from pathlib import Path

from pfa._version import VERSION


@functools.cache
def code_hash() -> str:
    """Of the package's source, since a checkout changes between version numbers."""
    root = Path(__file__).parent
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*.py"), key=Path.as_posix):
        if "_inputs" not in path.relative_to(root).parts:
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


@functools.cache
def _libraries() -> dict[str, str]:
    return {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}


def versions() -> dict[str, str]:
    return {"pfa": VERSION, "python": platform.python_version(), **_libraries()}
