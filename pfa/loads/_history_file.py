"""Reading a measured history."""

from pathlib import Path

import numpy as np

from pfa._errors import InputError
from pfa.io._header import Column
from pfa.io._series import Series, read_series
from pfa.io._table import TableOptions

_HISTORY = Column("stress", ("strain", "load", "value", "signal"))


def read_history(path: Path, unit: str | None, column: str | None, options: TableOptions) -> Series:
    series = read_series(path, _HISTORY, unit, column, options)
    if np.abs(series.values).max() > 1e40:
        raise InputError("the history has a value over 1e40", "Check the file", path)
    return series
