"""NBSIN: reference time histories (JPL 92-15, section 6.6)."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pfa import _limits
from pfa._errors import InputError, shorten
from pfa._format import number
from pfa._shown import Grid
from pfa._types import Array, FilePath
from pfa.classic import _values
from pfa.classic._fortran import d
from pfa.classic._free_format import ANY, POSITIVE, Deck, Requirement, dump_level, whole
from pfa.classic._job import Finished, Job, run_job
from pfa.classic._stream import PERIOD, SEED, normal_pair, too_long, uniforms
from pfa.loads._histories import envelope, envelope_memory, narrow_band, sinusoid

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["generate", "run"]

# The files of all nine programs, none of which a history may replace.
_RESERVED = (
    "NBSIN SPECFD RELATD DCTHCD HEXHCD TRBPWD BFITD PARAMS BAYESD LDAT LOWLIF "
    "SPECFO RELATO DUMP IOUTPR DCTHCO HEXHCO TRBPWO BFITO ABTOUT LOUT BAYESO UBAYES"
)
_MOST_VALUES = 20_000_000
_DAMPING = Requirement(lambda v: 0 < v <= 1, "a damping above 0 and up to 1")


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


@dataclass(frozen=True, repr=False, eq=False)
class Histories(Finished):
    """Reference time histories.

    Attributes
    ----------
    histories : DataFrame
        A column a history, indexed by time.
    step : float
        The seconds between points.
    files : tuple of Path
        Those that were written; none, on plain values.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> found = pfa.classic.nbsin.generate(seed=1, duration=1, step=0.01, sinusoids={"pump": (3, 5, 0)})
    >>> found.histories.shape, found.step
    ((100, 1), 0.01)
    """

    step: float
    _columns: dict[str, Array]

    @cached_property
    def histories(self) -> "DataFrame":
        """A column a history, indexed by time."""
        import pandas as pd

        table = pd.DataFrame(self._columns)
        return table.set_axis(pd.Index(self.step * np.arange(len(table)), name="time"))

    def _summary(self) -> tuple[str, Grid]:
        rows = [
            [name, f"{len(values):,}", *(number(value) for value in (values.std(), values.min(), values.max()))]
            for name, values in self._columns.items()
        ]
        return f"NBSIN: a point every {self.step:g} s", Grid(
            ["History", "Points", "Deviation", "Least", "Greatest"], rows
        )


def generate(
    *,
    seed: int,
    duration: float,
    step: float,
    narrow_band: Mapping[str, Sequence[float]] | Sequence[Mapping[str, Sequence[float]]] = (),
    damping: float | None = None,
    sinusoids: Mapping[str, Sequence[float]] | None = None,
    clip: float = math.inf,
) -> Histories:
    """Make narrow-band random histories and sinusoids.

    Parameters
    ----------
    seed : int
        Of JPL's random stream.
    duration, step : float
        The histories' length, and the time between points, in seconds.
    narrow_band : mapping or sequence of mappings, optional
        For each name, (deviation, frequency in Hz). Those of one mapping share their random numbers; a list of mappings
        gives independent load sets.
    damping : float, optional
        The damping ratio, which `narrow_band` needs.
    sinusoids : mapping, optional
        For each name, (amplitude, frequency in Hz, phase in degrees).
    clip : float, optional
        A bound on the narrow-band values.

    Returns
    -------
    Histories
        The histories, by time.

    Examples
    --------
    >>> found = pfa.classic.nbsin.generate(seed=1, duration=1, step=0.01, sinusoids={"pump": (3, 5, 0)})
    >>> print(found.histories.pump.max().round(6))
    3.0
    """
    sets = [narrow_band] if isinstance(narrow_band, Mapping) else narrow_band
    if not isinstance(sets, list | tuple):
        raise InputError(f"narrow_band is {shorten(sets)}", "Expected a mapping of names, or a list of such")
    processes = [p for i, each in enumerate(each for each in sets if each != {}) for p in _given(each, i)]
    damping = _values.one("damping", damping, _DAMPING) if processes or damping is not None else 1.0
    processes += _given({} if sinusoids is None else sinusoids, None)
    if len({p.name for p in processes}) < len(processes):
        raise InputError("two histories have the same name", "Give each its own")
    step = _values.one("step", step, POSITIVE)
    points = round(_values.one("duration", duration, POSITIVE) / step)
    _check_size(points, len({p.load_set for p in processes} - {None}), len(processes))
    clip = _values.one("clip", clip, POSITIVE, math.inf)
    deck = _Deck(int(_values.one("seed", seed, SEED)), 0, damping, step, points, clip, processes)
    return Histories(step, _histories(deck, _normals(deck)), warnings=tuple(_too_fast(deck)))


def run(folder: FilePath = ".") -> Histories:
    """Run NBSIN on its deck: make reference histories.

    Parameters
    ----------
    folder : path-like, default "."
        Holds NBSIN. Receives a file for each history, and IOUTPR.

    Returns
    -------
    Histories
        The histories, by time.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.nbsin.run("nbsin")
    >>> list(found.histories)
    ['AXIAL', 'MOMENT', 'SIN']
    """
    return run_job(_steps, folder, (), "No history was written: any that are there are earlier ones")


def _steps(job: Job) -> Histories:
    job.write("IOUTPR")
    deck = job.read("NBSIN", _parse)
    job.warnings += _too_fast(deck)
    normals = _normals(deck)
    histories = _histories(deck, normals)
    job.write("IOUTPR", [f" {deck.level}", *(_dump(deck, normals) if deck.level == 10 else ())])
    for name, values in histories.items():
        job.write(name, [f" {d(value)}" for value in values.tolist()])
    job.summary = [f" {len(histories)} histories of {deck.points:,} points"]
    return Histories(deck.step, histories)


def _given(named: Any, load_set: int | None) -> list[_Process]:
    if not isinstance(named, Mapping):
        raise InputError(f"the histories are {shorten(named)}", "Expected a mapping from their names to their values")
    rules = {"amplitude": POSITIVE, "frequency": POSITIVE, "phase": ANY}
    if load_set is not None:
        rules = {"deviation": POSITIVE, "frequency": POSITIVE}
    processes, expected = [], f"({', '.join(rules)})"
    for name, given in named.items():
        if len(values := _values.listed(str(name), given, expected)) != len(rules):
            raise InputError(f"{name} is {shorten(given)}", f"Expected {expected}")
        size, frequency, *phase = (
            _values.one(f"the {key} of {name}", value, rules[key]) for key, value in zip(rules, values, strict=True)
        )
        processes.append(_Process(str(name), size, frequency, load_set, sum(phase)))
    return processes


def _check_size(points: int, sets: int, histories: int) -> None:
    if 2 * sets * (points + 1) > PERIOD:
        raise too_long(f"{points:,} points")
    if not 0 < points * histories <= _MOST_VALUES:
        problem = f"{histories} histories of {points:,} points are asked for"
        raise InputError(problem, f"Expected 1 to {_MOST_VALUES:,} values in all")


def _name(deck: Deck, earlier: list[_Process]) -> str:
    name = deck.name("HISNAM")
    if not re.fullmatch(r"[\w+-][\w .+-]{0,99}", name):
        raise deck.error(f"HISNAM is {shorten(name)}", "Expected a plain file name, with no folder in it")
    if re.sub(r"\.(TXT|DAT)?$", "", name.upper()) in (*_RESERVED.split(), *(p.name.upper() for p in earlier)):
        raise deck.error(f"HISNAM '{name}' would overwrite another history, or a program's file", "Choose another name")
    return name


def _parse(deck: Deck) -> _Deck:
    seed, level = int(deck.one("RAND", SEED)), dump_level(deck, (10,))
    rate, damping = deck.one("F", POSITIVE), deck.one("XC", _DAMPING)
    rate *= deck.one("N", whole(1, 10**9))
    points = round(rate * deck.one("LAST", POSITIVE))
    if not 1 <= points <= _limits.HISTORY_POINTS:
        raise deck.error(f"F x N x LAST gives {points:.9g} points", f"Expected 1 to {_limits.HISTORY_POINTS:,}")
    clip, shift = deck.one("CLIP", POSITIVE), deck.one("SHIFT")
    *sets, sines = map(
        int, deck.record(**dict.fromkeys(("NRAND1", "NRAND2", "NRAND3", "NRAND4", "NSIN"), whole(0, 1000)))
    )
    sets = [count for count in sets if count]
    try:
        _check_size(points, len(sets), sum(sets) + sines)
    except InputError as error:
        raise error._at(deck.path, deck.place) from None
    processes: list[_Process] = []
    for load_set in [*(i for i, count in enumerate(sets) for _ in range(count)), *[None] * sines]:
        name = _name(deck, processes)
        size, frequency, *phase = (
            deck.record(A=POSITIVE, FC=POSITIVE, PHASE=ANY)
            if load_set is None
            else deck.record(SIGMAN=POSITIVE, FO=POSITIVE)
        )
        processes.append(_Process(name, size, frequency, load_set, sum(phase) + shift))
    return _Deck(seed, level, damping, 1 / rate, points, clip, processes)


def _too_fast(deck: _Deck) -> list[str]:
    return [
        f"{p.name}: {p.frequency:g} Hz cannot be followed with {1 / deck.step:g} points a second. Use more (F or N)."
        for p in deck.processes
        if p.frequency * deck.step >= 0.5 - 1e-12
    ]


def _normals(deck: _Deck) -> Array:
    """A pair for each step and each load set."""
    sets = len({process.load_set for process in deck.processes} - {None})
    draws = uniforms(deck.seed, 2 * sets * (deck.points + 1)).reshape(deck.points + 1, sets, 2)
    return np.stack(normal_pair(draws[..., 0], draws[..., 1]), axis=-1)


def _histories(deck: _Deck, normals: Array) -> dict[str, Array]:
    def unit_history(p: _Process) -> Array:
        if p.load_set is None:
            return sinusoid(deck.points, p.frequency, p.phase, deck.step)
        return narrow_band(normals[:, p.load_set], p.frequency, deck.damping, deck.step, deck.clip / p.size)

    return {p.name: p.size * unit_history(p) for p in deck.processes}


def _dump(deck: _Deck, normals: Array) -> Iterator[str]:
    yield f" DT = {d(deck.step)}   POINTS = {deck.points}"
    for p in deck.processes:
        if p.load_set is None:
            yield f" {p.name}: OMEGA = {d(2 * np.pi * p.frequency)}  PHASE (RAD) = {d(np.radians(p.phase))}"
            continue
        memory = envelope_memory(p.frequency, deck.damping, deck.step)
        yield f" {p.name}: RHO = {d(memory)}"
        for i, amplitude in enumerate(p.size * envelope(normals[:, p.load_set], memory)):
            yield f" {i:8d}  NC = {d(amplitude.real)}  NS = {d(amplitude.imag)}"
