"""NBSIN: reference time histories (JPL 92-15, section 6.6)."""

import re
from dataclasses import dataclass

import numpy as np

from pfa import _limits
from pfa._errors import shorten
from pfa.classic._fortran import d
from pfa.classic._free_format import ANY, POSITIVE, Deck, Rule, dump_level, whole
from pfa.classic._job import Job
from pfa.classic._stream import PERIOD, SEED, normal_pair, too_long, uniforms
from pfa.loads._histories import envelope, envelope_memory, narrow_band, sinusoid

# The files of all nine programs, none of which a history may replace.
RESERVED = (
    "NBSIN SPECFD RELATD DCTHCD HEXHCD TRBPWD BFITD PARAMS BAYESD LDAT LOWLIF "
    "SPECFO RELATO DUMP IOUTPR DCTHCO HEXHCO TRBPWO BFITO ABTOUT LOUT BAYESO UBAYES"
)
_MOST_VALUES = 20_000_000


@dataclass(frozen=True)
class _Process:
    name: str
    size: float
    frequency: float
    load_set: int | None  # among those that are not empty; None for a sinusoid
    phase: float = 0.0


@dataclass(frozen=True)
class _Deck:
    seed: int
    level: int
    damping: float
    step: float
    points: int
    clip: float
    processes: list[_Process]


def _name(deck: Deck, earlier: list[_Process]) -> str:
    name = deck.name("HISNAM")
    if not re.fullmatch(r"[\w+-][\w .+-]{0,99}", name):
        raise deck.error(f"HISNAM is {shorten(name)}", "Expected a plain file name, with no folder in it")
    if re.sub(r"\.(TXT|DAT)?$", "", name.upper()) in (*RESERVED.split(), *(p.name.upper() for p in earlier)):
        raise deck.error(f"HISNAM '{name}' would overwrite another history, or a program's file", "Choose another name")
    return name


def _parse(deck: Deck) -> _Deck:
    seed, level = int(deck.one("RAND", SEED)), dump_level(deck, (10,))
    rate, damping = deck.one("F", POSITIVE), deck.one("XC", Rule(lambda v: 0 < v <= 1, "a damping above 0 and up to 1"))
    rate *= deck.one("N", whole(1, 10**9))
    points = round(rate * deck.one("LAST", POSITIVE))
    if not 1 <= points <= _limits.HISTORY_POINTS:
        raise deck.error(f"F x N x LAST gives {points:.9g} points", f"Expected 1 to {_limits.HISTORY_POINTS:,}")
    clip, shift = deck.one("CLIP", POSITIVE), deck.one("SHIFT")
    *sets, sines = map(
        int, deck.record(**dict.fromkeys(("NRAND1", "NRAND2", "NRAND3", "NRAND4", "NSIN"), whole(0, 1000)))
    )
    sets = [count for count in sets if count]
    if 2 * len(sets) * (points + 1) > PERIOD:
        raise too_long(f"{points:,} points")._at(deck.path, deck.place)
    if not 0 < points * (sum(sets) + sines) <= _MOST_VALUES:
        raise deck.error(
            f"{sum(sets) + sines} histories of {points:,} points are asked for",
            f"Expected 1 to {_MOST_VALUES:,} values in all",
        )
    processes: list[_Process] = []
    for number in [*(i for i, count in enumerate(sets) for _ in range(count)), *[None] * sines]:
        name = _name(deck, processes)
        size, frequency, *phase = (
            deck.record(A=POSITIVE, FC=POSITIVE, PHASE=ANY)
            if number is None
            else deck.record(SIGMAN=POSITIVE, FO=POSITIVE)
        )
        processes.append(_Process(name, size, frequency, number, sum(phase) + shift))
        if frequency >= rate / 2:
            deck.warnings.append(
                f"{name}: {frequency:g} Hz cannot be followed with {rate:g} points a second. Raise F or N."
            )
    return _Deck(seed, level, damping, 1 / rate, points, clip, processes)


def nbsin(job: Job) -> None:
    job.write("IOUTPR")
    deck = job.read("NBSIN", _parse)
    job.write("IOUTPR", [f" {deck.level}", *[f" DT = {d(deck.step)}   POINTS = {deck.points}"] * (deck.level == 10)])
    sets = len({process.load_set for process in deck.processes} - {None})
    draws = uniforms(deck.seed, 2 * sets * (deck.points + 1)).reshape(deck.points + 1, sets, 2)
    normals = np.stack(normal_pair(draws[..., 0], draws[..., 1]), axis=-1)
    for p in deck.processes:
        if p.load_set is None:
            values = p.size * sinusoid(deck.points, p.frequency, p.phase, deck.step)
            dump = [f" {p.name}: OMEGA = {d(2 * np.pi * p.frequency)}  PHASE (RAD) = {d(np.radians(p.phase))}"]
        else:
            values = p.size * narrow_band(
                normals[:, p.load_set], p.frequency, deck.damping, deck.step, deck.clip / p.size
            )
            memory = envelope_memory(p.frequency, deck.damping, deck.step)
            amplitudes = p.size * envelope(normals[:, p.load_set], memory) if deck.level == 10 else np.empty(0)
            dump = [
                f" {p.name}: RHO = {d(memory)}",
                *(f" {i:8d}  NC = {d(a.real)}  NS = {d(a.imag)}" for i, a in enumerate(amplitudes)),
            ]
        job.write("IOUTPR", dump if deck.level == 10 else ())
        job.write(p.name, [f" {d(value)}" for value in values.tolist()])
    job.summary = [f" {len(deck.processes)} histories of {deck.points:,} points"]
