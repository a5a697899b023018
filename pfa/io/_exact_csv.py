"""Parsing numbers in bulk with pandas, to the last digit, on every version of it."""

import functools
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from pfa._types import Array

if TYPE_CHECKING:
    import pandas as pd


@functools.cache
def _precision() -> dict[str, Any]:
    """Pandas 2 misses the last digit of many numbers unless it is told not to. Later ones deprecate the option."""
    import pandas as pd

    roots = np.sqrt(np.arange(2, 100)).tolist()
    parsed = pd.read_csv(io.StringIO("\n".join(map(repr, roots))), header=None)[0].tolist()
    return {} if parsed == roots else {"float_precision": "round_trip"}


def read_csv(source: Any, **options: Any) -> "pd.DataFrame":
    """As `pandas.read_csv`, with each number as `float` would give it."""
    import pandas as pd

    return pd.read_csv(source, **options, **_precision())


def numbers_among_words(column: "pd.Series") -> Array:
    """The column's values; NaN for each cell that is no finite number."""
    import pandas as pd

    values = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True)
    finite = np.isfinite(values)
    if _precision():  # to_numeric has no such option
        values[finite] = [float("".join(str(cell).split())) for cell in column[finite].tolist()]
    values[~finite] = np.nan
    return values
