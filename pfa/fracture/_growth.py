"""Grow a block of cracks, one a trial. A trial's result depends on its own values alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfa._errors import InputError, ModelError
from pfa._types import Array
from pfa.fracture import _integrate as core
from pfa.fracture._checks import numbers
from pfa.fracture._geometries import FACTOR_TABLE, Geometry
from pfa.fracture._laws import CTH_NEGATIVE, NASGRO, RATE_TABLE, GrowthLaw, M, P, Q
from pfa.fracture._loads import ScaledCycles

CAUSES = ("toughness", "net-section yield", "stated size", "breakthrough", "arrest", "no flaw")
_TINY = 1e-300


@dataclass(frozen=True)
class Paths:
    """Every trial's nodes, end to end: trial i has the rows from `starts[i]` to `starts[i + 1]`."""

    nodes: Array
    starts: Array

    def of(self, trial: int) -> tuple[Array, Array, Array]:
        """The time, a and c at one trial's nodes."""
        time, s, r = self.nodes[self.starts[trial] : self.starts[trial + 1], :3].T
        return time, np.exp(s + r), np.exp(s - r)

    @property
    def ends(self) -> Array:
        """The time at which each trial fails or arrests."""
        return self.nodes[self.starts[1:] - 1, core.TIME]

    def sizes(self, times: ArrayLike) -> tuple[Array, Array]:
        """a and c, a row a trial and a column a time. `times` is one row for all trials, or a row for each.

        A crack that has failed or arrested keeps its last size: compare the time with the life to tell which.
        """
        wanted = np.atleast_1d(np.asarray(times, float))
        wanted = np.array(np.broadcast_to(wanted, (len(self.starts) - 1, wanted.shape[-1])), order="C")
        a, c = np.empty_like(wanted), np.empty_like(wanted)
        core.sizes_at(self.nodes, self.starts, wanted, a, c)
        flawed = a > 2 * core.NO_SIZE
        return a * flawed, c * flawed


@dataclass(frozen=True)
class Growth:
    """A value a trial. Time is in the unit of life that the loads' repeats are for."""

    log_life: Array  # -inf for a flaw that is critical already; inf for one that arrests, or for no flaw
    cause: Array  # an index into CAUSES
    final_size: Array  # a
    final_length: Array  # c; the same as a for a through crack
    left_range: Array  # the time at which it left its geometry's range; inf if it never did
    delta_k: tuple[Array, Array]  # the least and the greatest of its largest cycle, moved to R = 0 as its law does
    off_table: Array  # whether its largest cycle ran past an end of the table of rates
    broken_by_proof: Array  # the life of such a trial is still that of the part unproved
    paths: Paths | None

    @property
    def left_early(self) -> Array:
        """Whether it spent over a tenth of its life outside its geometry's range."""
        return self.left_range < 0.9 * np.exp(self.log_life)


def _columns(columns: dict[int, Any], trials: int, width: int) -> Array:
    matrix = np.zeros((trials, width))
    for column, values in columns.items():
        matrix[:, column] = values
    return matrix


def _limit(name: str, value: ArrayLike | None) -> Array:
    """A limit drawn at zero or less is passed at once."""
    return np.maximum(numbers(name, np.inf if value is None else value, "a number"), _TINY)


def _run(
    geometry: Geometry,
    law: GrowthLaw,
    columns: dict[int, Array],
    loading: tuple[Array, Array, Array],
    shared: bool,
    keep: bool,
) -> tuple[Array, Array]:
    """The kernel's results, and the nodes if they are kept."""
    trials = len(loading[1])
    inputs, constants = _columns(columns, trials, core.SCALE + 1), _columns(law.constants, trials, CTH_NEGATIVE + 1)
    results, nodes = np.zeros((trials, core.NODES + 1)), np.empty((core.MOST_STEPS + 1 + 16 * trials * keep, 5))
    problem = (geometry.kind, law.kind), (geometry.table, law.table), inputs, constants, loading, shared
    space = np.empty((3, len(loading[0]))), np.empty((2, 7)), nodes
    done, kept = 0, [nodes[:0]]
    while done < trials:
        done, used = core.grow_trials(*problem, space, keep, results, done)
        kept.append(nodes[:used].copy())
    if (stuck := results[:, core.CAUSE] == core.UNSETTLED).any():
        size = inputs[stuck, core.SIZE][0]
        raise ModelError(f"the growth of a crack from {size:g} cannot be integrated", "Check the law's units")
    return results, np.concatenate(kept)


def _check_failure(geometry: Geometry, law: GrowthLaw, given: dict[str, ArrayLike | None]) -> None:
    has = {name for name, value in given.items() if value is not None}
    unbounded = bool(np.isinf(geometry.width).any())
    if "yield_strength" in has and unbounded and geometry.kind <= FACTOR_TABLE:
        raise InputError("net-section yield needs a section", "Give the geometry a width")
    if not has & {"toughness", "critical_size"} and unbounded and not geometry.grows_both_ways:
        raise InputError("nothing says when the crack fails", "Give a toughness, a critical size or a width")
    if law.kind == NASGRO and "toughness" not in has and law.constants[Q].any():
        raise InputError("the NASGRO equation's q needs a toughness", "Give one, or set q to 0")
    if "proof_stress" in has and not has & {"toughness", "proof_toughness", "yield_strength"}:
        raise InputError("nothing says what the proof test would break", "Give a toughness or a yield strength")


def grow_block(
    initial_size: ArrayLike,
    geometry: Geometry,
    law: GrowthLaw,
    loads: Sequence[ScaledCycles],
    *,
    toughness: ArrayLike | None = None,
    yield_strength: ArrayLike | None = None,
    critical_size: ArrayLike | None = None,
    steady_stress: ArrayLike = 0.0,
    proof_stress: ArrayLike | None = None,
    proof_toughness: ArrayLike | None = None,
    paths: bool = False,
) -> Growth:
    """Each number here, and in the geometry, the law and the loads, may be an array with a value a trial.

    The loads' growth adds, spread evenly over time, so a life of only a few blocks is rough. A crack fails when the
    highest stress of any load brings K at either tip to the toughness or the net section to yield, when a reaches
    `critical_size`, or when it breaks through the thickness or the width. An initial size of zero or less is no flaw.

    `steady_stress` adds to every maximum and minimum after scaling. `proof_stress` is the whole stress of a proof test,
    which breaks a part by `proof_toughness` (or else the toughness) or by yield, and grows nothing.
    """
    limits = {"toughness": toughness, "yield_strength": yield_strength, "critical_size": critical_size}
    _check_failure(geometry, law, limits | {"proof_stress": proof_stress, "proof_toughness": proof_toughness})
    if not loads:
        raise InputError("the crack has no loading", "Give at least one")
    scales = [np.maximum(numbers("the stress scale", load.scale), 0.0) for load in loads]
    repeats = [numbers("repeats", load.repeats, "zero or more") for load in loads]
    offset = numbers("steady_stress", steady_stress)
    columns = {
        core.SIZE: np.maximum(numbers("initial_size", initial_size), core.NO_SIZE),
        core.ASPECT: geometry.aspect,
        core.FACTOR: geometry.factor,
        core.WIDTH: geometry.width,
        core.OTHER: geometry.other,
        core.KC: _limit("toughness", toughness),
        core.YIELD: _limit("yield_strength", yield_strength),
        core.CRITICAL: _limit("critical_size", critical_size),
        core.OFFSET: offset,
    }
    proof = numbers("proof_stress", 0.0 if proof_stress is None else proof_stress)
    proof_limit = _limit("proof_toughness", toughness if proof_toughness is None else proof_toughness)
    lengths = {
        len(x) for x in (proof, proof_limit, *columns.values(), *law.constants.values(), *scales, *repeats) if x.ndim
    }
    if len(lengths - {1}) > 1:
        raise InputError(f"the arrays have different lengths: {sorted(lengths)}", "Give each a value for every trial")
    trials = min(lengths - {1}, default=1)
    scale, repeat = (_columns(dict(enumerate(values)), trials, len(loads)) for values in (scales, repeats))
    peaks = np.where(repeat > 0, scale * [load.block.peak for load in loads], -np.inf)
    columns |= {core.PEAK: np.maximum(peaks.max(axis=1) + offset, 0.0), core.SCALE: np.array(1.0)}
    weights_vary = any(values.ndim for column, values in law.constants.items() if column >= M)
    shared = len(loads) == 1 and not (weights_vary or offset.ndim or offset or repeats[0].ndim)
    if shared:
        columns[core.SCALE], scale = scale[:, 0], np.ones_like(scale)
    blocks = [load.block.fine if law.is_one_power else load.block.coarse for load in loads]
    cycles = np.vstack([np.column_stack([rows, np.full(len(rows), i)]) for i, rows in enumerate(blocks)])

    results, nodes = _run(geometry, law, columns, (np.ascontiguousarray(cycles), scale, repeat), shared, bool(paths))
    life, cause, log_a, log_c, left, least, greatest, counts = results.T
    flawed = np.broadcast_to(columns[core.SIZE] > core.NO_SIZE, trials)
    with np.errstate(divide="ignore"):
        log_life = np.where(cause == core.ARREST, np.inf, np.log(life))
    cause = np.where((cause == core.ARREST) & ~flawed, core.NO_FLAW, cause).astype(np.int8)
    off_table, broken = np.zeros((2, trials), bool)
    if law.kind == RATE_TABLE:
        first, last = np.exp(law.table[0, [0, -1]])
        off_table = (counts > 1) & ((least * law.constants[P] < first) | (greatest * law.constants[P] > last))
    if proof_stress is not None:  # a load with a peak and no cycles: the crack fails at once, or stands still
        test = {core.PEAK: np.maximum(proof, 0.0), core.KC: proof_limit, core.CRITICAL: np.array(np.inf)}
        proved, _ = _run(geometry, law, columns | test, (np.zeros((0, 4)), scale, repeat), True, False)
        broken = proved[:, core.CAUSE] != core.ARREST
    path = Paths(nodes, np.r_[0, np.cumsum(counts)].astype(np.int64)) if paths else None
    a, c = np.exp(log_a) * flawed, np.exp(log_c) * flawed
    return Growth(log_life, cause, a, c, np.where(flawed, left, np.inf), (least, greatest), off_table, broken, path)
