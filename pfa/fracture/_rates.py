"""Paris's C and m from measured growth rates: ln rate = ln C + m ln dK + Normal scatter."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import number, plural, span
from pfa._shown import Grid, Shown
from pfa._types import Array
from pfa.fracture._checks import numbers


@dataclass(frozen=True, repr=False)
class RateFit(Shown):
    """Paris's law, fitted to rates. The posterior is for a prior flat in ln C, m and ln scatter.

    Attributes
    ----------
    c, m : float
        Of da/dN = c dK^m.
    scatter : float
        The deviation of ln rate: between specimens if they are named, and else between points.
    c_interval, m_interval, scatter_interval : tuple of float
        At 95%.
    correlation : float
        Of ln C and m. It is all but -1, so draw them together, with `draw`.
    points : int
        How many rates were fitted.
    specimens : int or None
        How many specimens were named.
    delta_k_range : tuple of float
        The least and the greatest dK.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> fit = pfa.fracture.fit_rates([100, 100, 200, 200], [0.5e-6, 2e-6, 4e-6, 16e-6])
    >>> f"{fit.c:.3g}", fit.points
    ('1e-12', 4)
    """

    c: float
    m: float
    scatter: float  # the deviation of ln rate: between specimens if they are named, and else between points
    c_interval: tuple[float, float]
    m_interval: tuple[float, float]
    scatter_interval: tuple[float, float]
    correlation: float  # of ln C and m: all but -1, so they must be drawn together
    points: int
    specimens: int | None
    delta_k_range: tuple[float, float]
    warnings: tuple[str, ...]
    _pivot: float  # the ln dK at which the level is independent of the slope
    _errors: tuple[float, float]  # of that level, and of the slope
    _freedom: int
    _caveats: tuple[Caveat, ...] = ()

    def draw(self, u_scatter: ArrayLike, u_slope: ArrayLike, u_level: ArrayLike) -> tuple[Array, Array, Array]:
        """Draw C, m and the scatter from their joint posterior.

        Parameters
        ----------
        u_scatter, u_slope, u_level : array_like
            Independent numbers between 0 and 1.

        Returns
        -------
        c, m, scatter : ndarray
            A part's own C is lognormal about c, with that scatter.

        Examples
        --------
        The medians are the estimates:

        >>> fit = pfa.fracture.fit_rates([100, 100, 200, 200], [0.5e-6, 2e-6, 4e-6, 16e-6])
        >>> c, m, scatter = fit.draw(0.5, 0.5, 0.5)
        >>> print(f"{c:.3g} {m:.3g}")
        1e-12 3
        """
        widening = np.sqrt(self._freedom / special.chdtri(self._freedom, u_scatter))
        steeper = self._errors[1] * widening * special.ndtri(u_slope)
        higher = self._errors[0] * widening * special.ndtri(u_level)
        return self.c * np.exp(higher - steeper * self._pivot), self.m + steeper, self.scatter * widening

    def _summary(self) -> tuple[str, Grid]:
        rows = [
            [name, number(getattr(self, name), 4), span(*getattr(self, f"{name}_interval"))]
            for name in ("c", "m", "scatter")
        ]
        title = f"Paris's law from {plural(self.points, 'rate')}, for dK from {span(*self.delta_k_range)}"
        return title, Grid(["", "estimate", "95% interval"], rows)


def _bends(x: Array, dx: Array, residual: Array, group: Array, freedom: int) -> bool:
    """Whether a square term is significant at 1%."""
    square = (x - x.mean()) ** 2
    square -= (np.bincount(group, square) / np.bincount(group))[group]
    square -= dx * (dx @ square) / (dx @ dx)
    if freedom < 2 or square @ square < 1e-12 or residual @ residual < 1e-18:
        return False
    explained = (square @ residual) ** 2 / (square @ square)
    return bool(explained * (freedom - 1) > special.fdtri(1, freedom - 1, 0.99) * (residual @ residual - explained))


def fit_rates(delta_k: ArrayLike, rate: ArrayLike, *, specimen: ArrayLike | None = None) -> RateFit:
    """Fit da/dN = c dK^m to rates measured at one stress ratio.

    Parameters
    ----------
    delta_k : array_like
        The range of stress intensity at each of four or more points.
    rate : array_like
        The growth a cycle at each.
    specimen : array_like, optional
        Each point's specimen, of three or more. Give it if you can: the points of one specimen are not independent, and
        a part's life follows the scatter between specimens. The specimens then share a slope, and each counts once in
        the level.

    Returns
    -------
    RateFit
        c, in the units of the data; m; and the scatter; each with its interval.

    Examples
    --------
    Twice the range gives eight times the rate, so m is 3:

    >>> fit = pfa.fracture.fit_rates([100, 100, 200, 200], [0.5e-6, 2e-6, 4e-6, 16e-6])
    >>> round(fit.m, 3)
    3.0
    """
    x, y = np.log(numbers("delta_k", delta_k, "above zero")), np.log(numbers("rate", rate, "above zero"))
    if x.shape != y.shape or x.size < 4:
        raise InputError(f"there are {x.size} values of delta_k and {y.size} rates", "Give four or more pairs")
    group, warnings = np.zeros(len(x), int), []
    if specimen is not None:
        if np.shape(specimen) != x.shape:
            raise InputError(f"specimen has {np.size(specimen)} names for {len(x)} rates", "Give one for each")
        group = pd.factorize(np.asarray(specimen, object))[0]
        if group.min() < 0:
            raise InputError(f"rate {group.argmin() + 1} has no specimen", "Name every point's specimen")
        if group.max() < 2:
            raise InputError(
                f"the scatter between specimens cannot be told from {plural(int(group.max()) + 1, 'specimen')}",
                "Test three or more; or leave the names out, and state that scatter yourself",
            )
    else:
        warnings.append(
            Caveat(
                "rates_unnamed",
                "No specimens are named, so the points count as independent. If several come from one specimen, "
                "the intervals are too narrow, and the scatter is not that between parts.",
            )
        )
    sizes = np.bincount(group)
    mean_x, mean_y = np.bincount(group, x) / sizes, np.bincount(group, y) / sizes
    dx, dy = x - mean_x[group], y - mean_y[group]
    within = len(x) - len(sizes) - 1
    if dx @ dx < 1e-12 or within < 1:
        raise InputError("the rates give no slope", "Measure each specimen at several values of delta_k")
    m = float(dx @ dy / (dx @ dx))
    if m <= 0:
        raise InputError(f"the rate does not rise with delta_k (m is {m:.3g})", "Check the columns")
    residual, pivot, levels = dy - m * dx, float(mean_x.mean()), mean_y - m * mean_x
    scatter, freedom, count = math.sqrt(residual @ residual / within), within, len(x)
    slope_error = scatter / math.sqrt(dx @ dx)
    if specimen is not None:
        scatter, freedom, count = float(levels.std(ddof=1)), len(sizes) - 1, len(sizes)
        # Specimens' slopes may differ by more than their points' scatter explains.
        pulls = np.bincount(group, dx * residual)
        slope_error = max(slope_error, math.sqrt(pulls @ pulls * count / freedom) / float(dx @ dx))
    if _bends(x, dx, residual, group, within):
        warnings.append(
            Caveat(
                "rates_bend",
                "The rates bend on log-log axes, as they do near the threshold or the toughness. "
                "Fit the straight part alone, or use a table of rates.",
            )
        )
    log_c, level_error = float(levels.mean()), scatter / math.sqrt(count)
    c_error, t = math.hypot(level_error, pivot * slope_error), float(special.stdtrit(freedom, 0.975))
    low, high = scatter * np.sqrt(freedom / special.chdtri(freedom, [0.025, 0.975]))
    return RateFit(
        c=math.exp(log_c),
        m=m,
        scatter=scatter,
        c_interval=(math.exp(log_c - t * c_error), math.exp(min(log_c + t * c_error, 700))),
        m_interval=(m - t * slope_error, m + t * slope_error),
        scatter_interval=(float(low), float(high)),
        correlation=-pivot * slope_error / c_error if c_error else 0.0,
        points=len(x),
        specimens=None if specimen is None else count,
        delta_k_range=(math.exp(x.min()), math.exp(x.max())),
        warnings=tuple(caveat.text for caveat in warnings),
        _pivot=pivot,
        _errors=(level_error, slope_error),
        _freedom=freedom,
        _caveats=tuple(warnings),
    )
