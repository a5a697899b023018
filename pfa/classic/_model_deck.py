"""DCTHCD, HEXHCD and TRBPWD (JPL 92-15, sections 6.1 and 6.2), read into a study's names and forms."""

import math
from dataclasses import dataclass, field
from typing import Any

from pfa import _limits
from pfa.classic._free_format import ANY, FRACTION, NON_NEGATIVE, POSITIVE, Deck, Requirement, dump_level, whole
from pfa.classic._material_deck import MaterialBlock, Options, read_block
from pfa.classic._stream import SEED

FORCES = ("axial", "torsion", "moment_y", "moment_z", "shear_y", "shear_z")
CARRYOVERS = tuple(
    f"carryover_{stress}_{plane}" for stress in ("axial", "hoop") for plane in ("in_plane", "out_of_plane")
)
SHARED_FRACTION = "operating_point"
WALLS = ("both", "outer", "inner")  # by LOCAT
_LOOP = whole(1, _limits.TRIALS)
_THETA = Requirement(lambda v: 0 <= v <= 1e6, "a number from 0 to 1e6")
_LOGARITHM = Requirement(lambda v: abs(v) <= 60, "a natural logarithm, from -60 to 60")


@dataclass(frozen=True)
class DeckLoad:
    name: str
    kind: int  # from 0
    magnitudes: list[float]
    place: str


@dataclass
class ModelDeck:
    seed: int
    level: int
    inner: int
    outer: int
    probabilities: list[float]
    material: MaterialBlock = field(init=False)
    model: dict[str, Any] = field(default_factory=dict)  # the keys of [model]
    drivers: dict[str, Any] = field(default_factory=dict)  # as under [drivers], with every pair kept
    loads: list[DeckLoad] = field(default_factory=list)
    period: float = 0.0
    points: int = 0


def _controls(deck: Deck, kind: str) -> tuple[ModelDeck, Options]:
    seed, level = int(deck.one("RAND", SEED)), dump_level(deck, (10, 15) if kind == "disk" else (10, 15, 20, 25))
    found = ModelDeck(seed, level, int(deck.one("NLIFE", _LOOP)), int(deck.one("NHYPER", _LOOP)), [], {"kind": kind})
    if kind == "disk":
        found.model["symmetry"] = int(deck.one("NSYM", whole(1, 10**9)))
    options = Options.read(deck)
    rule = Requirement(lambda v: 1e-15 <= v <= 0.5, "a probability above 0 and up to 0.5")
    found.probabilities = deck.several(["BLFPER"] * int(deck.one("NBLIFE", whole(0, 1000))), rule)
    return found, options


def _beta(deck: Deck, name: str, rule: Requirement = NON_NEGATIVE) -> dict[str, Any]:
    names = [f"{name}{end}" for end in ("A", "B", "R1", "R2", "T1", "T2")]
    low, high, *rest = deck.record(**dict(zip(names, (rule, rule, FRACTION, FRACTION, _THETA, _THETA), strict=True)))
    if low > high:
        raise deck.error(f"{name}'s bounds are {low:g} and {high:g}", "Give the lower one first")
    return {"distribution": "beta", "low": low, "high": high, "rho": rest[:2], "theta": rest[2:]}


def _mixture(deck: Deck, name: str, rule: Requirement) -> dict[str, Any]:
    first, second = _beta(deck, name, rule), _beta(deck, f"{name} (second) ", rule)
    return {"distribution": "mixture", "weight": deck.one(f"{name}E", FRACTION), "first": first, "second": second}


def _uniform(deck: Deck, name: str, rule: Requirement = NON_NEGATIVE) -> dict[str, Any]:
    low, high = deck.record(**{f"{name}A": rule, f"{name}B": rule})
    return {"distribution": "uniform", "low": low, "high": high}


def _uniforms(deck: Deck, **names: str) -> dict[str, Any]:
    return {
        driver: _uniform(deck, name, POSITIVE if name == "NEUB" else NON_NEGATIVE) for name, driver in names.items()
    }


def _load_factors(deck: Deck) -> dict[str, Any]:
    found = {}
    for name, driver in (("LAMN", "narrow_band_scale"), ("LAMS", "sinusoid_scale")):
        *k, cov, gage = deck.record(**{name + end: NON_NEGATIVE for end in "ABCD"})
        found[driver] = {"distribution": "load_factor", "k": k, "cov": cov, "gage": gage}
    return found


def _damage_accuracy(deck: Deck) -> dict[str, Any]:
    low, high = map(math.exp, deck.record(GAMA=_LOGARITHM, GAMB=_LOGARITHM))
    return {"distribution": "log_uniform", "low": low, "high": high}


def _loads(deck: Deck, found: ModelDeck, kinds: int) -> None:
    count = int(deck.one("NLOAD", whole(1, 1000)))
    found.model["static"] = dict(
        zip(FORCES, deck.record(PSTAT=ANY, TSTAT=ANY, MSTAT1=ANY, MSTAT2=ANY, VSTAT1=ANY, VSTAT2=ANY), strict=True)
    )
    for _ in range(count):
        name, place = deck.name("LDNAME"), deck.place
        kind, *magnitudes = deck.record(
            TYPE=whole(1, kinds, "ERROR: LOAD INCORRECTLY TYPED"), P=ANY, T=ANY, M1=ANY, M2=ANY, V1=ANY, V2=ANY
        )
        found.loads.append(DeckLoad(name, int(kind) - 1, magnitudes, place))


def _location(deck: Deck, found: ModelDeck, rule: Requirement) -> None:
    found.model |= {"wall": WALLS[int(deck.one("LOCAT", rule))], "angle": deck.one("ANGLE")}
    found.period = deck.one("PERIOD", POSITIVE)
    found.model["noise_filter"] = deck.one("TRUNC", NON_NEGATIVE)
    most = min(_limits.HISTORY_POINTS, _limits.LOAD_POINTS // max(6, len(found.loads)))
    found.points = int(
        deck.number(
            "NRAN", Requirement(lambda v: v <= most, f"at most {most:,}", "ERROR: STRESS-TIME HISTORY TOO LARGE")
        )
    )
    deck.end_record()
    if found.points < 2:
        raise deck.error(f"NRAN is {found.points}", "Expected two points or more")


def _rising(deck: Deck, count: int, names: tuple[str, str], rising: tuple[int, ...]) -> list[list[float]]:
    rows = [[0.0, 0.0]]
    for _ in range(count):
        rows.append(deck.record(**dict.fromkeys(names, POSITIVE)))
        for i in rising:
            if rows[-1][i] <= rows[-2][i]:
                raise deck.error(
                    f"{names[i]} is {rows[-1][i]:g}, after {rows[-2][i]:g}", "It must rise from row to row"
                )
    return rows[1:]


def _offset_table(deck: Deck) -> list[list[float]]:
    return [row[::-1] for row in _rising(deck, 10, ("FK", "RT"), (1,))]


def _tube_material(deck: Deck, options: Options, needs_yield: bool) -> MaterialBlock:
    block = read_block(deck, options)
    data = block.sets[0]
    if data.ultimate_strength <= 0 or (needs_yield and not 0 < data.yield_strength <= data.ultimate_strength):
        error = deck.error(
            f"FTY is {data.yield_strength:g} and FTU {data.ultimate_strength:g}", "The mean stress needs 0 < FTY <= FTU"
        )
        error.place = block.places["data"]
        raise error
    if block.tensile:
        deck.warnings.append(
            "SZERO is read and not used: the tensile point is disabled in high-cycle fatigue, as in 1992."
        )
        block.tensile = None
    return block


def read_duct(deck: Deck) -> ModelDeck:
    found, options = _controls(deck, "duct")
    found.drivers = {
        "weld_offset": _mixture(deck, "WEOF", NON_NEGATIVE),
        "weld_concentration_outer": _beta(deck, "KWOD"),
        "weld_concentration_inner": _beta(deck, "KWID"),
        "geometric_concentration_outer": _beta(deck, "KGOD"),
        **_load_factors(deck),
        **_uniforms(deck, LAMST="static_scale", DSTR="dynamic_stress_accuracy", SSTR="static_stress_accuracy"),
        **_uniforms(deck, **dict(zip(("CLZ", "CLY", "CCZ", "CCY"), CARRYOVERS, strict=True))),
        **_uniforms(deck, OVAL="ovality_accuracy", LAMW="offset_accuracy"),
        "damage_accuracy": _damage_accuracy(deck),
    }
    _loads(deck, found, 2)
    factors = ("geometric_concentration_inner", "hoop_concentration_outer", "hoop_concentration_inner")
    found.drivers |= zip(factors, deck.several(("KGID", "KT(2,1)", "KT(2,2)"), NON_NEGATIVE), strict=True)
    model = found.model
    model |= {
        "pressure": deck.one("LIMPR", NON_NEGATIVE),
        "bend_radius": deck.one("BNRD", POSITIVE),
        "weld_distance": deck.one("WEDS", NON_NEGATIVE),
    }
    for name, key in (("IDWE", "inside_diameter"), ("MNWT", "minimum_wall"), ("WTID", "inner_bend_wall")):
        model[key] = deck.one(name, POSITIVE)
    if 2 * model["bend_radius"] <= model["inside_diameter"] + (model["minimum_wall"] + model["inner_bend_wall"]) / 2:
        raise deck.error(
            f"BNRD is {model['bend_radius']:g}, which is not above the duct's own radius",
            "Check BNRD, IDWE and the walls",
        )
    model["elastic_modulus"] = deck.one("EMOD", POSITIVE)
    _location(deck, found, whole(0, 2, "ERROR: LOCATION INCORRECTLY SPECIFIED"))
    model["weld_offset_table"] = _offset_table(deck)
    found.material = _tube_material(deck, options, needs_yield=True)
    return found


def read_heat_exchanger(deck: Deck) -> ModelDeck:
    found, options = _controls(deck, "heat_exchanger")
    found.drivers = {
        "weld_offset": _mixture(deck, "WOFF", NON_NEGATIVE),
        "weld_concentration_outer": _beta(deck, "KWOD"),
        "weld_concentration_inner": _beta(deck, "KWID"),
        "inside_diameter": _beta(deck, "DI", POSITIVE),
        "wall_thickness": _beta(deck, "THIC", POSITIVE),
        **_load_factors(deck),
    }
    for name, driver in (("TI", "inner_temperature"), ("TO", "outer_temperature"), ("PC", "inner_pressure")):
        values = deck.record(
            **{f"{name}MUA": ANY, f"{name}MUB": ANY, f"{name}SIGA": NON_NEGATIVE, f"{name}SIGB": NON_NEGATIVE}
        )
        found.drivers[driver] = {
            "distribution": "normal",
            "mean": values[:2],
            "sd": values[2:],
            "fraction": SHARED_FRACTION,
        }
    found.drivers |= _uniforms(deck, AERD="aerodynamic_scale", AERS="static_scale", DSTR="dynamic_stress_accuracy")
    found.drivers |= _uniforms(deck, ASTR="aerodynamic_stress_accuracy", LAMW="offset_accuracy", NEUB="neuber_accuracy")
    found.drivers["damage_accuracy"] = _damage_accuracy(deck)
    _loads(deck, found, 3)
    factors = deck.record(KGOD=NON_NEGATIVE, KGID=NON_NEGATIVE, KT21=NON_NEGATIVE, KT22=NON_NEGATIVE)
    found.drivers |= zip(
        (f"{kind}_concentration_{wall}" for kind in ("geometric", "hoop") for wall in WALLS[1:]), factors, strict=True
    )
    found.model["outer_pressure"] = deck.one("PCO")
    _location(deck, found, whole(1, 2, "ERROR: INVALID LOCATION SPECIFICATION"))
    constants = deck.record(
        EM=POSITIVE, COEXP=ANY, NU=Requirement(lambda v: 0 <= v <= 0.5, "a Poisson's ratio from 0 to 0.5")
    )
    found.model |= zip(("elastic_modulus", "thermal_expansion", "poisson_ratio"), constants, strict=True)
    found.model["weld_offset_table"] = _offset_table(deck)
    found.model["stress_strain_curve"] = _rising(deck, int(deck.one("NUMSEG", whole(1, 100_000))), ("SE", "E"), (0, 1))
    found.material = _tube_material(deck, options, needs_yield=False)
    return found


def read_disk(deck: Deck) -> ModelDeck:
    found, options = _controls(deck, "disk")
    found.drivers["coolant_deviation"] = _mixture(deck, "DELT", ANY)
    mean, deviation = deck.record(SPDMU=ANY, SPDSIG=NON_NEGATIVE)
    found.drivers["speed"] = {"distribution": "normal", "mean": mean, "sd": deviation}
    found.drivers |= _uniforms(deck, LAMKD="adjustment_accuracy", LAMKT="concentration_accuracy")
    for keys, rules in (
        (
            ("stress_adjustment", "stress_concentration", "mechanical_stress", "reference_speed"),
            {"KD": POSITIVE, "KT": POSITIVE, "SMM": ANY, "REFSPD": POSITIVE},
        ),
        (("metal_stress", "metal_per_coolant", "stress_per_metal"), dict.fromkeys(("STM", "CMF", "CM"), ANY)),
        (
            ("gradient_stress", "gradient_per_cold_coolant", "gradient_per_hot_coolant", "stress_per_gradient"),
            dict.fromkeys(("SG", "CG1", "CG2", "CG"), ANY),
        ),
    ):
        found.model |= zip(keys, deck.record(**rules), strict=True)
    found.material = read_block(deck, options)
    return found
