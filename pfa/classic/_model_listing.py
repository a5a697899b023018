"""The input echo of DCTHCO, HEXHCO and TRBPWO, and the head of their IOUTPR."""

import math
from collections.abc import Iterator
from typing import Any

from pfa.classic._fortran import d, e, whole
from pfa.classic._model_deck import CARRYOVERS, WALLS, ModelDeck

_WELD = {
    "weld_offset": "WELD OFFSET (%)",
    "weld_concentration_outer": "K WELD (OD)",
    "weld_concentration_inner": "K WELD (ID)",
}
_LABELS = _WELD | {
    "geometric_concentration_outer": "K GEOM (OD)",
    "inside_diameter": "INNER DIAMETER",
    "wall_thickness": "WALL THICKNESS",
    "narrow_band_scale": "LAMBDA RANDOM",
    "sinusoid_scale": "LAMBDA SINE",
    "inner_temperature": "INNER TEMPERATURE",
    "outer_temperature": "OUTER TEMPERATURE",
    "inner_pressure": "INNER PRESSURE",
    "aerodynamic_scale": "DYNAMIC AERO LOAD FACTOR",
    "static_scale": "LAMBDA STATIC",
    "dynamic_stress_accuracy": "DYNAMIC STRESS ANALYSIS",
    "static_stress_accuracy": "STATIC STRESS ANALYSIS",
    "aerodynamic_stress_accuracy": "AERO STRESS ANALYSIS",
    **dict(
        zip(
            CARRYOVERS,
            (
                "  IN-PLANE AXIAL",
                "  OUT-OF-PLANE AXIAL",
                "  IN-PLANE CIRCUMFERENTIAL",
                "  OUT-OF-PLANE CIRCUMFERENTIAL",
            ),
            strict=True,
        )
    ),
    "ovality_accuracy": "OVALITY ANALYSIS FACTOR",
    "offset_accuracy": "LAMBDA KOFF",
    "neuber_accuracy": "NEUBERS RULE",
    "damage_accuracy": "DAMAGE MODEL ACCURACY",
    "coolant_deviation": "DELTA Tf",
    "speed": "SPEED (RPM)",
    "adjustment_accuracy": "LAMBDA Kd",
    "concentration_accuracy": "LAMBDA Kt",
    "geometric_concentration_inner": "K GEOM (ID)",
    "hoop_concentration_outer": "K HOOP (OD)",
    "hoop_concentration_inner": "K HOOP (ID)",
}
_DIGITS = {"inside_diameter": 4, "wall_thickness": 4, "coolant_deviation": 1}


def settings(deck: ModelDeck) -> Iterator[str]:
    levels = {"duct": "DCTHCF = 15, ELWELD = 25", "heat_exchanger": "HEXHCF = 15, THWELD = 25", "disk": "TRBPWA = 15"}
    options = deck.material.options
    rows: dict[str, Any] = {
        "RANDOM NUMBER SEED =": d(deck.seed),
        f"IOUT (MATCHR = 10, {levels[deck.model['kind']]}) =": deck.level,
        "INNER LOOP SIZE =": deck.inner,
        "OUTER LOOP SIZE =": deck.outer,
        "SYMMETRY NUMBER =": deck.model.get("symmetry"),
        "TYPE OF S/N VARIATION DESIRED =": options.vary,
        "NORMAL MEDIAN CURVE (0 - NO, 1 - YES) =": options.median_curve,
        "MATERIALS PROCESS VARIATION DESIRED  ": "",
        "(0 - NO, 1 - YES) =": options.process,
    }
    return (f"{name:>48}  {value}".rstrip() for name, value in rows.items() if value is not None)


def _range(pair: list[float], form: str) -> str:
    return f"U({pair[0]:{form}}, {pair[1]:{form}})"


def _driver(name: str, driver: dict[str, Any]) -> list[str]:
    kind, digits = driver["distribution"], _DIGITS.get(name, 2)
    if kind == "mixture":
        return [*_driver(name, driver["first"]), *_driver(name, driver["second"]), f"TEST = {driver['weight']:.2f}"]
    if kind == "beta":
        bounds = f"Be({driver['low']:.{digits}f}, {driver['high']:.{digits}f})"
        return [f"{bounds:<20} {_range(driver['rho'], '.5f')}  {_range(driver['theta'], '4.1f')}"]
    if kind == "load_factor":
        return [
            f"k: {_range(driver['k'], '.5f')}",
            f"COEFFICIENT OF VARIATION: {driver['cov']:.3f}",
            f"STRAIN GAGE FACTOR: {driver['gage']:.7f}",
        ]
    if kind == "normal":
        if "fraction" in driver:
            return [f"NORMAL: {_range(driver['mean'], '7.1f')}  {_range(driver['sd'], '5.1f')}"]
        return [f"NORMAL: MEAN = {whole(driver['mean'])}   STAND. DEV. = {whole(driver['sd'])}"]
    return [
        f"U(ln {driver['low']:.5f}, ln {driver['high']:.5f})"
        if kind == "log_uniform"
        else _range([driver["low"], driver["high"]], "8.5f")
    ]


def _table(title: str, rows: dict[str, Any]) -> Iterator[str]:
    yield from ("", f" {title}", "")
    yield from (f" {name:<52}{value:>16}".rstrip() for name, value in rows.items())


def _disk(model: dict[str, Any]) -> Iterator[str]:
    return _table(
        "OTHER LOADS INPUT",
        {
            "STRESS ADJUSTMENT, Kd": f"{model['stress_adjustment']:.3f}",
            "STRESS CONCENTRATION, Kt": f"{model['stress_concentration']:.3f}",
            "MECHANICAL STRESS (PSI)": f"{model['mechanical_stress']:.1f}",
            "ROTATIONAL SPEED (RPM)": whole(model["reference_speed"]),
            "STRESS DUE TO METAL TEMPERATURE (PSI)": f"{model['metal_stress']:.1f}",
            "SENSITIVITY OF METAL TEMPERATURE TO DELTA Tf": f"{model['metal_per_coolant']:.5f}",
            "SENSITIVITY OF STRESS DUE TO Tmetal (PSI/F)": f"{model['stress_per_metal']:.2f}",
            "STRESS DUE TO THERMAL GRADIENT (PSI)": f"{model['gradient_stress']:.1f}",
            "SENSITIVITY OF THERMAL GRADIENT TO DELTA Tf": "",
            "  FOR DELTA Tf < 0": f"{model['gradient_per_cold_coolant']:.3f}",
            "  FOR DELTA Tf >= 0": f"{model['gradient_per_hot_coolant']:.3f}",
            "SENSITIVITY OF STRESS DUE TO THERM. GRAD. (PSI/F)": f"{model['stress_per_gradient']:.2f}",
        },
    )


def _tube(deck: ModelDeck) -> Iterator[str]:
    model, duct = deck.model, deck.model["kind"] == "duct"
    yield from (
        "",
        " LOADS INPUT",
        "",
        "".join(f"{name + ' LOADS':>13}" for name in ("P", "T", "M2", "M3", "V2", "V3")),
    )
    yield "".join(f"{unit:>13}" for unit in ("(LBS)", *["(IN.-LBS)"] * 3, "(LBS)", "(LBS)"))
    for name, forces in [
        ("STATIC" if duct else "STATIC AERO", model["static"].values()),
        *((load.name, load.magnitudes) for load in deck.loads),
    ]:
        yield from (f" {name}", "".join(f" {force:12.{4 if duct else 6}f}" for force in forces))
    rows: dict[str, Any] = {
        _LABELS[name]: f"{value:.2f}" for name, value in deck.drivers.items() if isinstance(value, float)
    }
    modulus = {"ELASTIC MODULUS, PSI": e(model["elastic_modulus"], 3)}
    if duct:
        rows |= {
            "LIMIT PRESSURE, PSI": whole(model["pressure"]),
            "BEND RADIUS, IN.": f"{model['bend_radius']:.2f}",
            "WELD DISTANCE FROM ELBOW TANGENCY LINE, IN.": f"{model['weld_distance']:.3f}",
            "DUCT INSIDE DIAMETER, IN.": f"{model['inside_diameter']:.2f}",
            "MINIMUM WALL THICKNESS, IN.": f"{model['minimum_wall']:.4f}",
            "WALL THICKNESS AT BEND (ID), IN.": f"{model['inner_bend_wall']:.4f}",
            **modulus,
        }
    else:
        rows["EXTERNAL PRESSURE, PSI"] = whole(model["outer_pressure"])
    rows |= {
        "ANALYSIS LOCATION": WALLS.index(model["wall"]),
        "ANGLE PHI (DEG)" if duct else "ANGLE THETA (DEGREES)": f"{model['angle']:.1f}",
        "STRESS-TIME HISTORY PERIOD, SEC": f"{deck.period:.2f}",
        "STRESS-TIME HISTORY NOISE FILTER, PSI": f"{model['noise_filter']:.1f}",
        "NUMBER OF TIME-VARYING LOADS": len(deck.loads),
        "NUMBER OF POINTS IN HISTORIES": deck.points,
    }
    if not duct:
        rows |= {"ANGLE THETA (RADIANS)": f"{math.radians(model['angle']):.2f}", **modulus}
        rows |= {
            "COEFF OF THERMAL EXPANSION": e(model["thermal_expansion"], 8),
            "POISSONS RATIO": f"{model['poisson_ratio']:.3f}",
        }
    yield from _table("GEOMETRIC AND OTHER INPUT", rows)
    if not duct:
        yield from _table(
            "STRESS-STRAIN CURVE INPUT", {"MAXIMUM NUMBER OF SEGMENTS": len(model["stress_strain_curve"])}
        )
        yield " STRESS-STRAIN PRODUCT   STRAIN VALUES"
        yield from (f" {product:16.2f} {strain:18.5f}" for product, strain in model["stress_strain_curve"])


def echo(deck: ModelDeck) -> Iterator[str]:
    yield from ("", " INPUT DATA", "", f" {'DRIVERS':<55}PARAMETER DISTRIBUTIONS", f"{'RHO':>64}{'THETA':>19}")
    labels = _LABELS | ({"static_scale": "STATIC AERO LOAD FACTOR"} if deck.model["kind"] == "heat_exchanger" else {})
    for name, driver in deck.drivers.items():
        if name == CARRYOVERS[0]:
            yield " STRESS CARRYOVER FACTORS"
        if name == "inner_temperature":
            yield f"{'MU':>51}{'SIGMA':>20}"
        for i, line in enumerate(_driver(name, driver) if isinstance(driver, dict) else ()):
            yield f" {'' if i else labels[name]:<32}{line}"
    yield from _disk(deck.model) if deck.model["kind"] == "disk" else _tube(deck)
