"""DCTHCF, HEXHCF and TRBPWA: a deck's draws through the same models that studies use."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa._format import b_name
from pfa._types import Array
from pfa.classic import _material_listing, _model_deck, _model_listing
from pfa.classic._draws import Draws, draw
from pfa.classic._fortran import BANNER, e, g
from pfa.classic._job import Job
from pfa.classic._material_deck import characterize
from pfa.classic._model_deck import DeckLoad, ModelDeck
from pfa.fatigue import _high_cycle
from pfa.fatigue._rainflow import rainflow
from pfa.io._header import Column
from pfa.io._series import read_series
from pfa.io._text import read_text
from pfa.materials._material import Material
from pfa.models import _duct, _heat_exchanger, _tube
from pfa.models._base import Outcome, describe_trial
from pfa.models._disk import Disk
from pfa.simulation._executor import available_cores
from pfa.simulation._plain import FAILURES_NEEDED, rank

PROGRAMS = {
    "dcthcf": ("DCTHCD", "DCTHCO", _model_deck.read_duct),
    "hexhcf": ("HEXHCD", "HEXHCO", _model_deck.read_heat_exchanger),
    "trbpwa": ("TRBPWD", "TRBPWO", _model_deck.read_disk),
}
DUMPED_TRIALS, DUMPED_CYCLES = 20_000, 200_000
_WORDING = {
    _duct.THIN_ELBOW: "WARNING: LAMBDA < .16 DURING OVALITY CALCULATIONS",
    _tube.PAST_CURVE: "THE VALUE PRODCT EXCEEDED STRESS-STRAIN CURVE",
}


def _plain_values(text: str, points: int) -> Array | None:
    """A history of bare numbers: one a line, or running on along the lines."""
    if re.search(r"[^\d\s,.eEdD+*-]", text) or re.search(r"\*\d*\*", text):
        return None
    words = text.upper().replace("D", "E").replace(",", " ").split()
    lines = sum(1 for line in text.split("\n") if line.strip())
    if len(words) > lines >= points:
        return None  # two columns, or decimal commas: the table reader's business
    try:
        if "*" not in text:
            return np.array(words, float)
        counts, _, values = zip(*(word.rpartition("*") for word in words), strict=True)
        repeats = [int(count or 1) for count in counts]
        return np.repeat(np.array(values, float), repeats) if sum(repeats) <= 2 * points else None
    except ValueError:
        return None


def read_history(job: Job, deck: ModelDeck, load: DeckLoad) -> Array:
    path = job.find(load.name, deck.material.path, load.place)
    values = _plain_values(read_text(path, 40 * deck.points + 20_000_000), deck.points)
    if values is None or not np.all(np.abs(values) < 1e30):
        values = read_series(path, Column(load.name), "").values
    if len(values) < deck.points or np.abs(values).max() >= 1e30:
        problem = (
            f"the history has {len(values):,} points, and NRAN is {deck.points:,}"
            if len(values) < deck.points
            else "a value is over 1e30"
        )
        raise InputError(problem, "Lower NRAN, or generate the history again", path)
    if len(values) > deck.points + 1:
        job.warnings.append(f"{path.name} has {len(values):,} points; only the first NRAN = {deck.points:,} were used.")
    return values[: deck.points]


def build_model(deck: ModelDeck, histories: list[Array]) -> Any:
    keys, data = deck.model, deck.material.sets[0]
    if keys["kind"] == "disk":
        return Disk(**{name: value for name, value in keys.items() if name not in ("kind", "symmetry")})
    loads = [(load.kind, load.magnitudes, history) for load, history in zip(deck.loads, histories, strict=True)]
    duct, angle = keys["kind"] == "duct", math.radians(keys["angle"])
    kinds = (_duct if duct else _heat_exchanger).LOAD_KINDS
    neuber = np.array(keys.get("stress_strain_curve", [])).reshape(-1, 2).T
    parts = (
        _tube.Loading.of(list(keys["static"].values()), loads, len(kinds), deck.period),
        _tube.walls_of(keys["wall"]),
        np.array(keys["weld_offset_table"]).T,
        _high_cycle.Rule(keys["noise_filter"], data.yield_strength, data.ultimate_strength, neuber),
    )
    if duct:
        return _duct.Duct.of(
            _duct.Elbow(**{name: keys[name] for name in _duct.Elbow.__annotations__} | {"angle": angle}), *parts
        )
    constants = [keys[name] for name in ("outer_pressure", "elastic_modulus", "thermal_expansion", "poisson_ratio")]
    return _heat_exchanger.HeatExchanger.of(_heat_exchanger.Coil(*constants, angle), *parts)  # type: ignore[call-arg]


def _part(material: Material, draws: Draws, trials: slice) -> tuple[dict[str, Array], Any]:
    curves = material.curves(draws.slopes[:, trials], draws.heat[trials], draws.exposure[trials])
    return {name: values[trials] for name, values in draws.drivers.items()}, curves


def _lives(job: Job, model: Any, material: Material, draws: Draws) -> Array:
    def block(start: int) -> Outcome:
        with np.errstate(all="ignore"):
            return model.evaluate(*_part(material, draws, slice(start, start + model.block_size)))

    with ThreadPoolExecutor(available_cores()) as pool:
        outcomes = list(pool.map(block, range(0, len(draws.heat), model.block_size)))
    with np.errstate(over="ignore"):
        lives = np.exp(np.concatenate([outcome.log_life for outcome in outcomes]))
    if np.isnan(lives).any():
        raise InputError(
            f"the model gave no life for {describe_trial(draws.drivers, int(np.argmax(np.isnan(lives))))}",
            "Check the deck's sizes and units",
        )
    flagged: Counter[str] = sum(
        (Counter({text: int(raised.sum()) for text, raised in o.flags.items()}) for o in outcomes), Counter()
    )
    for text, count in flagged.items():
        sentence = f"In {count:,} of {len(lives):,} trials {text}."
        job.warn(_WORDING.get(text, "WARNING: " + text.upper().split(",")[0]), sentence)
    return lives


def _named(values: dict[str, Any], trial: int) -> str:
    return "  ".join(
        f"{name.upper()} = {g(np.ravel(each)[trial if np.ndim(each) else 0])}" for name, each in values.items()
    )


def _dump(deck: ModelDeck, model: Any, material: Material, draws: Draws, lives: Array) -> Iterator[str]:
    count = min(len(lives), DUMPED_TRIALS)
    drivers, curves = _part(material, draws, slice(count))
    if deck.level == 10:
        yield from _material_listing.calculations(
            material, draws.slopes[:, : count : deck.inner], draws.heat[: count : deck.inner]
        )
    elif deck.level == 15:
        values = drivers | {
            "phi": np.exp(curves.log_scatter),
            **({"stress": model.stress(drivers)} if isinstance(model, Disk) else {}),
            "life": lives,
        }
        for trial in range(count):
            if trial % deck.inner == 0:
                yield (
                    f" OUTER {trial // deck.inner + 1}: {_named(draws.hyperparameters | {'m': draws.slopes[0]}, trial)}"
                )
            yield f" TRIAL {trial + 1}: {_named(values, trial)}"
    else:
        for wall, basis in model.weld.bases.items():
            stress, listed = model.stress(drivers, wall), 0
            if deck.level == 25:
                parts = {
                    f"{name}({i})": value
                    for name in ("axial", "hoop", "shear")
                    for i, value in enumerate(getattr(stress, name))
                }
                yield f" {wall.upper()} WALL: (0) IS THE STATIC STRESS; THE OTHERS MULTIPLY THE SUMMED LOAD HISTORIES"
                yield from (
                    f" TRIAL {trial + 1}: {_named(parts | {'radial': stress.radial}, trial)}" for trial in range(count)
                )
                continue
            compliance = model.compliance(drivers) if hasattr(model, "compliance") else 0.0
            found = _high_cycle.damage(basis, stress, curves.slope, curves.log_strength, model.weld.rule, compliance)
            values = {
                "smin": found.least,
                "smax": found.greatest,
                "mean": found.mean,
                "damage": np.exp(np.minimum(found.log_damage, 700)),
            }
            for trial, coefficients in enumerate(basis.coefficients(stress, count)):
                yield f" {wall.upper()} WALL, TRIAL {trial + 1}: {_named(values, trial)}"
                if listed < DUMPED_CYCLES:
                    cycles = rainflow(_high_cycle.history(basis, coefficients), repeating=True)
                    kept = cycles.range > deck.model["noise_filter"]
                    yield from (
                        f"   CYCLE: SALT = {g(size / 2)}  SMEAN = {g(mean)}"
                        for size, mean in zip(cycles.range[kept], cycles.mean[kept], strict=True)
                    )
                    listed += 1 + kept.sum()
                    if listed >= DUMPED_CYCLES:
                        yield " THE CYCLES OF LATER TRIALS ARE NOT LISTED"
    if count < len(lives):
        yield f" ONLY THE FIRST {count} TRIALS ARE DUMPED"


def _b_lives(job: Job, deck: ModelDeck, ordered: Array) -> list[str]:
    trials, lines = len(ordered), [" B LIVES:    EMPIRICAL"]
    for probability in (*deck.probabilities, 0.5):
        if position := rank(probability, trials):
            lines.append(
                f" {probability:.{max(5, 1 - math.floor(math.log10(probability)))}f}     {e(ordered[position - 1])}"
            )
        else:
            job.warnings.append(
                f"{b_name(probability)} is not listed: it needs at least {math.ceil(1 / probability):,} trials."
            )
    if thin := [p for p in deck.probabilities if 0 < rank(p, trials) < FAILURES_NEEDED]:
        job.warnings.append(
            f"{b_name(max(thin))} and below rest on under {FAILURES_NEEDED} lives each, and are very uncertain."
        )
    if np.isinf(ordered[rank(0.5, trials) - 1]):
        job.warnings.append("A life of 0.100000E+37 stands for an infinite one.")
    return lines


def simulate(job: Job, program: str) -> None:
    source, listing, read = PROGRAMS[program]
    job.write("IOUTPR")
    if program == "trbpwa":
        job.terminated = "PROCESS EXECUTION TERMINATED\n PROGRAM EXECUTION TERMINATED"  # its manual has the first
    deck = job.read(source, read)
    job.write("IOUTPR", _model_listing.settings(deck))
    material = characterize(job, deck.material)
    model = build_model(deck, [read_history(job, deck, load) for load in deck.loads])
    try:
        draws = draw(deck, material)
        lives = _lives(job, model, material, draws)
    except InputError as error:
        raise error._at(deck.material.path) from None
    if deck.level in (10, 15) or (deck.level in (20, 25) and deck.loads):
        with np.errstate(all="ignore"):
            job.write("IOUTPR", _dump(deck, model, material, draws, lives))
    lives.sort()
    job.summary = _b_lives(job, deck, lives)
    job.write(listing, [BANNER, *_model_listing.echo(deck), *_material_listing.echo(deck.material), "", *job.summary])
    _material_listing.write_material(job, deck.material, material)
    _material_listing.write_empirical_median(job, deck.material, material, draws.slopes[:, :: deck.inner])
    job.write(
        "LOWLIF",
        [f" {i:6d}  {e(i / len(lives))}  {g(life)}" for i, life in enumerate(lives[: len(lives) // 100].tolist(), 1)],
    )
