"""Counting, mean stress, damage and energy. The names in `__all__` are public, and described in docs/tools.md."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from pfa._lazy import on_first_use as _on_first_use

if _TYPE_CHECKING:
    from pfa.fatigue._damage import damage, rainflow
    from pfa.fatigue._damage_map import DamageMap, damage_map
    from pfa.fatigue._damage_result import Damage
    from pfa.fatigue._energy_tool import EnergyLives, EnergyRecord, energy

__all__ = ["Damage", "DamageMap", "EnergyLives", "EnergyRecord", "damage", "damage_map", "energy", "rainflow"]

__getattr__ = _on_first_use(
    __name__,
    {
        **dict.fromkeys(("damage", "rainflow"), "_damage"),
        **dict.fromkeys(("EnergyLives", "EnergyRecord", "energy"), "_energy_tool"),
        **dict.fromkeys(("DamageMap", "damage_map"), "_damage_map"),
        "Damage": "_damage_result",
    },
)


def __dir__() -> list[str]:
    return __all__
