"""Probabilistic failure assessment.

The names in `__all__` are the public interface, described in docs/python.md. Every module whose
name starts with an underscore is private. Names load on first use, so that the command starts fast.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._errors import InputError, ModelError
from pfa._version import VERSION as __version__

if _TYPE_CHECKING:
    from pfa._api import combine, figures, load, plan, run, save, sensitivity, update
    from pfa._examples import example
    from pfa.study._result import Result

__all__ = [
    "InputError",
    "ModelError",
    "Result",
    "__version__",
    "combine",
    "example",
    "figures",
    "load",
    "plan",
    "run",
    "save",
    "sensitivity",
    "update",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'pfa' has no attribute '{name}'")
    return getattr(_import_module("pfa._examples" if name == "example" else "pfa._api"), name)


def __dir__() -> list[str]:
    return __all__
