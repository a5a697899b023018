"""Reading design S-N curves."""

from pathlib import Path

import numpy as np

from pfa._errors import InputError
from pfa.fatigue._miner import Curve
from pfa.io._header import Column
from pfa.io._table import TableOptions, read_table

_CURVES = [
    Column("stress", ("amplitude", "stress amplitude", "alternating stress", "sa")),
    Column("cycles", ("n", "life")),
    Column("mean", ("mean stress", "sm"), required=False),
]


def read_curves(path: Path, unit: str, options: TableOptions) -> tuple[Curve, ...]:
    """Points on design curves, in the history's unit."""
    table = read_table(path, _CURVES, options)
    if len(table.rows) < 2:
        raise InputError("the curve has under two points", "Add more", path)
    unit = unit or table.stated_unit("stress")
    amplitude, cycles = table.numbers("stress", unit), table.numbers("cycles", "cycles")
    table.require("stress", amplitude > 0, "a positive amplitude")
    table.require("cycles", cycles > 0, "a positive number")
    means = table.numbers("mean", unit) if "mean" in table else np.zeros(len(cycles))
    curves = []
    for mean in np.unique(means):
        rows = np.flatnonzero(means == mean)
        rows = rows[np.argsort(amplitude[rows])]
        x, y = np.log(amplitude[rows]), np.log(cycles[rows])
        if len(rows) < 2 or (wrong := (np.diff(x) < 1e-9) | (np.diff(y) >= 0)).any():
            raise table.error(
                int(rows[np.argmax(wrong) + 1] if len(rows) > 1 else rows[0]),
                "cycles",
                "each curve needs two points or more, with life falling as the amplitude rises",
                "For test results, fit them with `pfa material` and give --slope and --strength",
            )
        curves.append(Curve(x, y, float(mean)))
    return tuple(curves)
