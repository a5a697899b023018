"""Cumulative damage of a measured history, from files."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pfa._format import percent, plural
from pfa._types import Array
from pfa.fatigue._miner import Method
from pfa.fatigue._rainflow import Cycles

MOST_LISTED, CLASSES = 1000, 16


@dataclass(frozen=True)
class Damage:
    cycles: Cycles
    primary: Array | None  # for a mean-crossing count
    life: Array | None  # None without an S-N curve
    warnings: list[str]

    @classmethod
    def of(cls, cycles: Cycles, primary: Array | None, method: Method | None) -> "Damage":
        if method is None:
            return cls(cycles, primary, None, [])
        life, extended = method.lives(cycles.range / 2, cycles.mean)
        each, warnings = cycles.count / life, []
        if extended.any():
            share = percent(each[extended].sum() / (each.sum() or 1))
            warnings.append(
                f"The S-N curve was extended downwards for {plural(extended.sum(), 'cycle')}, with {share} "
                "of the damage."
            )
        if (
            method.correction == "none"
            and (cycles.mean > method.curves[0].mean + 0.05 * cycles.range)[each > 0.01 * each.max(initial=0)].any()
        ):
            warnings.append(
                "Tensile means were ignored, which is unsafe for a stress. Give --ultimate-strength, "
                "--walker-exponent or curves by mean."
            )
        if (life < 1).any():
            warnings.append("Some cycles have a life under one cycle. Check the units.")
        return cls(cycles, primary, life, warnings)

    @property
    def each(self) -> Array:
        return np.zeros(len(self.cycles.count)) if self.life is None else self.cycles.count / self.life

    def columns(self) -> dict[str, Array]:
        """A row a cycle; its ends are points of the history, from 1."""
        c = self.cycles
        columns = {
            "start": c.start + 1,
            "end": c.end + 1,
            "count": c.count,
            "range": c.range,
            "amplitude": c.range / 2,
            "mean": c.mean,
        }
        columns |= {} if self.primary is None else {"primary": self.primary}
        return columns | ({} if self.life is None else {"life": self.life, "damage": self.each})

    def largest(self, count: int) -> list[dict[str, Any]]:
        ranges = self.cycles.range
        rows = np.argpartition(-ranges, count)[:count] if len(ranges) > count else np.arange(len(ranges))
        rows = rows[np.argsort(-ranges[rows], kind="stable")]
        columns = self.columns()
        return [
            dict(zip(columns, row, strict=True))
            for row in zip(*(values[rows].tolist() for values in columns.values()), strict=True)
        ]

    def classes(self) -> tuple[Array, Array, Array]:
        """Edges of amplitude, and the cycles and the damage between them."""
        amplitude = self.cycles.range / 2
        span = (0.0, float(amplitude.max(initial=0)) or 1.0)
        counts, edges = np.histogram(amplitude, CLASSES, span, weights=self.cycles.count)
        return edges, counts, np.histogram(amplitude, CLASSES, span, weights=self.each)[0]
