"""NASALIFE: missions to failure by fatigue and creep rupture. See docs/nasalife.md."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._lazy import on_first_use as _on_first_use

if _TYPE_CHECKING:
    from pfa.nasalife._run import run

__all__ = ["run"]

__getattr__ = _on_first_use(__name__, {"run": "_run"})


def __dir__() -> list[str]:
    return __all__
