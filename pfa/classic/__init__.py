"""The nine programs of JPL Publication 92-15, a module each, and `convert`. See docs/classic.md.

Each module's `run(folder)` reads that program's deck, writes its listings, and returns its numbers.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._lazy import on_first_use as _on_first_use

if _TYPE_CHECKING:
    from pfa.classic import abtfit, bayes, bfit, dcthcf, hexhcf, lzero, matchr, nbsin, trbpwa
    from pfa.classic._convert import convert

__all__ = ["abtfit", "bayes", "bfit", "convert", "dcthcf", "hexhcf", "lzero", "matchr", "nbsin", "trbpwa"]

__getattr__ = _on_first_use(__name__, {name: name for name in __all__} | {"convert": "_convert"})


def __dir__() -> list[str]:
    return __all__
