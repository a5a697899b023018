"""`pfa damage --mesh`."""

from collections.abc import Callable, Mapping
from typing import Any

from pfa._errors import InputError
from pfa.cli._shared import say, say_json, say_table, warn

_SAME = (
    "slope",
    "strength",
    "sn",
    "ultimate_strength",
    "walker_exponent",
    "ratio",
    "fatigue_limit",
    "limit",
    "mean_stress",
    "kind",
)
_COUNTING = ("column", "mean", "minimum", "between", "seconds", "method", "modulus", "stress_per_unit", "unit_stresses")
_NOT_FOR_A_MESH = ("level", "ductility", "exponent", "strain_amplitude", "unit", "listing", "plot", "sn_table")


def _one_or_each(option: str, texts: list[str] | None, convert: Callable[[str], Any]) -> Any:
    """One value; or one for each channel, as HEADING=VALUE."""
    pairs = [text.rpartition("=") for text in texts or ()]
    try:
        if len(pairs) == 1 and not pairs[0][1]:
            return convert(pairs[0][2])
        if all(heading for heading, _, _ in pairs) and len({heading for heading, _, _ in pairs}) == len(pairs):
            return {heading: convert(value) for heading, _, value in pairs} or None
    except ValueError:
        pass
    raise InputError(f"--{option} is {' and '.join(texts or ())}", "Give it once; or for each channel as HEADING=VALUE")


def map_damage(given: Mapping[str, Any]) -> None:
    """`given` has all the arguments of `pfa damage`."""
    from pfa import fatigue

    unused = [name.replace("listing", "table").replace("_", "-") for name in _NOT_FOR_A_MESH if given[name]]
    unused += ["count"] * (given["count"] != "rainflow") + ["half-cycles"] * (not given["repeating"])
    unused += ["reduction"] * (given["reduction"] not in (None, "signed-von-mises"))
    if unused:
        raise InputError(f"--{unused[0]} does not go with --mesh", "Leave it out")
    if given["file"] is None:
        raise InputError("there is no loading", "Give its file, in multiples of the load that was solved")
    first = given["mesh"][0]
    out = given["out"] or (None if given["json"] else first.with_name(f"{first.stem}-damage.vtu"))
    counting = {name: given[name] for name in _COUNTING}
    counting["axes"] = given["axes"] and [side.strip() for side in given["axes"].split(",")]
    counting["gaps"] = None if given["gaps"] == "refuse" else given["gaps"].value
    found = fatigue.damage_map(
        given["mesh"],
        given["file"],
        out=out,
        case=_one_or_each("case", given["case"], str),
        solved_at=_one_or_each("solved-at", given["solved_at"], float),
        steady=given["steady"] or (),
        skip=given["skip"] or (),
        strength_is=given["strength_is"].value,
        counting=counting,
        **{name: given[name] for name in _SAME},
        **given["table"],
    )
    if given["json"]:
        say_json(found._json())
    else:
        title, grid = found._summary()
        say(f"{title}\n")
        say_table(grid.header, grid.rows)
        say("\n" + "\n".join([found.mesh, *map(str, found.readings)]) + f"\n\nMap: {out}")
    warn(found.warnings)
