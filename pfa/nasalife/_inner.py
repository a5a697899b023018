"""Decorators for the functions that kernels call. They shorten the first run, which compiles a deep tree of them."""

from typing import Any

from numba.extending import register_jitable

# Unlike a kernel, these get no entry from Python, which unpacks every table, and no version for each constant passed.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
inner: Any = register_jitable(**_OPTIONS)
inlined: Any = register_jitable(forceinline=True, **_OPTIONS)
