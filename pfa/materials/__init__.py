"""S/N data and their curves. The names in `__all__` are public, and described in docs/tools.md."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._lazy import on_first_use as _on_first_use

if _TYPE_CHECKING:
    from pfa.materials._characterize import Characterization, characterize

__all__ = ["Characterization", "characterize"]

__getattr__ = _on_first_use(__name__, dict.fromkeys(__all__, "_characterize"))


def __dir__() -> list[str]:
    return __all__
