"""Compiling with numba, into a cache that an upgrade cannot leave stale.

numba checks only the file that holds a function, not the files of the functions that it calls. So
each module's kernels go in a folder named by a hash of that module and of all the pfa modules that
it imports. The folder is in the user's cache, which also serves a read-only install.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, event
from numba.extending import register_jitable

_ROOT = Path(__file__).parent
_IMPORT = re.compile(r"^from (pfa[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _sources(module: str, found: dict[str, str]) -> dict[str, str]:
    path = _ROOT.parent.joinpath(*module.split(".")).with_suffix(".py")
    if module not in found and path.is_file():
        found[module] = path.read_text(encoding="utf-8")
        for parent, names in _IMPORT.findall(found[module]):
            for name in (parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))):
                _sources(name, found)
    return found


@functools.cache
def _cache_folder(module: str) -> str | None:
    """Where this module's kernels are kept, or None if nowhere can be written."""
    digest = hashlib.sha256(repr(sorted(_sources(module, {}).items())).encode()).hexdigest()[:20]
    chosen = os.environ.get("PFA_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen or platformdirs.user_cache_dir("pfa")) / digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


class _SealedFiles(caching.IndexDataCacheFile):
    """numba runs whatever machine code a file holds, so a hash is checked before any of it is unpacked."""

    def save(self, key: Any, data: Any) -> None:
        packed = self._dump((key, data))
        super().save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        if (sealed := super().load(key)) is None:
            return None
        seal, packed = sealed
        if hashlib.sha256(packed).digest() != seal:
            return None
        own_key, data = pickle.loads(packed)
        return data if own_key == key else None  # a damaged index may name the file of other argument types


class _Cache(caching.FunctionCache):
    """A file that is damaged or out of reach costs a compilation, and never the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(
            self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()  # or saving would trip on the same index
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            _warn_unsaved()


@functools.cache
def _warn_unsaved() -> None:
    logging.getLogger("pfa").warning(
        "Some kernels could not be kept: set PFA_CACHE_DIR to a folder that you can write."
    )


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Use as `@kernel` or `@kernel(fastmath=...)`: numba's njit, cached and free of the GIL."""
    if function is None:
        return functools.partial(kernel, **options)
    folder = _cache_folder(function.__module__)
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    try:
        compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if folder is not None:
            with suppress(RuntimeError):  # numba found no folder that it can write
                compiled._cache = _Cache(function)
        return compiled
    finally:
        config.CACHE_DIR = before


def subroutine(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Use as `kernel` is used, on a function that kernels call and that allocates nothing.

    It gets no reference counts, no entry from Python and no version for each constant passed, which shortens the
    first run. Python can still call it, uncompiled.
    """
    if function is None:
        return functools.partial(subroutine, **options)
    return register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)(function)


inlined = subroutine(forceinline=True)  # for one whose tables would be copied at every call


class _Notice(event.Listener):
    """Says once why nothing seems to happen. The event fires only when the cache has missed."""

    told = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith("pfa."):
            self.told = True
            later = "Later runs start at once."
            if _cache_folder(module) is None:
                later = "They cannot be kept: set PFA_CACHE_DIR to a folder that you can write."
            logging.getLogger("pfa").warning("Compiling the kernels for this machine. %s", later)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
