"""Probabilistic failure assessment.

The names in `__all__` are the public interface, described in docs/python.md. Every module whose
name starts with an underscore is private. Names load on first use, so that the command starts fast.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._errors import InputError, ModelError
from pfa._lazy import on_first_use as _on_first_use
from pfa._version import VERSION as __version__

if _TYPE_CHECKING:
    from pfa import classic, fatigue, fracture, materials, nasalife
    from pfa._api import design, run, sensitivity
    from pfa._examples import example
    from pfa.report._output import figures, save
    from pfa.results._combine import combine
    from pfa.results._compare import compare
    from pfa.results._plan import plan
    from pfa.results._result import Result
    from pfa.results._store import load
    from pfa.results._update import update

__all__ = [
    "InputError",
    "ModelError",
    "Result",
    "__version__",
    "classic",
    "combine",
    "compare",
    "design",
    "example",
    "fatigue",
    "figures",
    "fracture",
    "load",
    "materials",
    "nasalife",
    "plan",
    "run",
    "save",
    "sensitivity",
    "update",
]

__getattr__ = _on_first_use(
    __name__,
    {
        **dict.fromkeys(("design", "run", "sensitivity"), "_api"),
        **dict.fromkeys(("figures", "save"), "report._output"),
        **{name: f"results._{name}" for name in ("combine", "compare", "plan", "update")},
        **{name: name for name in ("classic", "fatigue", "fracture", "materials", "nasalife")},
        "Result": "results._result",
        "example": "_examples",
        "load": "results._store",
    },
)


def __dir__() -> list[str]:
    return __all__
