"""ln N on ln S in one life region, over data sets that share a slope (JPL 92-15, 4.1.3.4 to 4.1.3.6).

A run-out enters least squares at its expected residual, given that it outlived its test, under the
method's own Weibull scatter. It counts as the fraction w of a specimen by which that knowledge
shrinks the residual's variance. A failure has w = 1, so without run-outs these are JPL's formulas;
a run-out far below the curve has w = 0 and changes nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pfa._types import Array
from pfa.materials._data import MaterialError, Points
from pfa.materials._scatter import LOG_WEIBULL_SD

_NODES = np.arange(-36, 4, 0.25)  # the trapezoid rule in ln E converges geometrically
_WEIGHTS = 0.25 * np.exp(_NODES - np.exp(_NODES))


@dataclass(frozen=True)
class LogMoments:
    """Of (ln S, ln N): the number of specimens, the means, and the 2 x 2 sums of squares about them."""

    count: float
    mean: Array
    squares: Array


@dataclass(frozen=True)
class Regression:
    specific: LogMoments  # the first set alone, which places the curve; its count may be zero
    squares: Array  # all sets, each about its own means
    count: float
    freedom: float
    slope_error: float
    table_t: bool

    @property
    def slope(self) -> float:
        return float(-self.squares[0, 1] / self.squares[0, 0])

    def _residual_variance(self, of: int) -> float:
        unexplained = self.squares[of, of] - self.squares[0, 1] ** 2 / self.squares[1 - of, 1 - of]
        return max(float(unexplained), 0.0) / self.freedom

    @property
    def life_variance(self) -> float:
        """S_w^2: of ln N at one stress."""
        return self._residual_variance(1)

    @property
    def strength_variation(self) -> float:
        """C: the coefficient of variation of fatigue strength."""
        return math.sqrt(self._residual_variance(0))

    @property
    def slope_interval(self) -> tuple[float, float]:
        """J_o, at 95% (equation 2-26)."""
        t = float(special.stdtrit(self.freedom, 0.975))
        half = (round(t, 3) if self.table_t else t) * self.slope_error
        return self.slope - half, self.slope + half

    @property
    def variation_interval(self) -> tuple[float, float]:
        """I_o, at 95% (equation 2-24)."""
        low, high = self.strength_variation * np.sqrt(self.freedom / special.chdtri(self.freedom, [0.025, 0.975]))
        return float(low), float(high)


def _beyond(z: Array) -> tuple[Array, Array, Array]:
    """Of a standardized log-Weibull residual known to exceed z: its mean, w, and d mean / dz."""
    edge = np.minimum(z * LOG_WEIBULL_SD - np.euler_gamma, 25)
    excess = np.logaddexp(0, _NODES - edge[:, None])
    first, second = excess @ _WEIGHTS, excess**2 @ _WEIGHTS
    return z + first / LOG_WEIBULL_SD, 1 - (second - first**2) / LOG_WEIBULL_SD**2, np.exp(edge) * first


def _check_failures(x: Array, group: Array, failed: Array, region: int, name: str) -> None:
    """Related data alone may give a region its slope, since the curve is placed from the other regions."""
    sets = max(len(np.unique(group)), 1)
    if failed.sum() < sets + 2:
        problem = f"{name} has too few failures to fit a line and its scatter: {failed.sum()}"
        raise MaterialError("too few points", region, problem, f"It needs at least {sets + 2}; run-outs do not count")
    if (group == 0).any() and not failed[group == 0].any():
        problem = f"in {name} the specific set has too few failures: it has only run-outs, which place no curve"
        raise MaterialError("too few points", region, problem, "Add a failure, or move them to another region")
    if all(np.ptp(x[failed & (group == j)]) < 1e-9 for j in np.unique(group)):
        raise MaterialError(
            "too few points",
            region,
            f"the failures of {name} are all at a single stress level, which gives no slope",
            "Add failures at a second level",
        )


def _solve(design: Array, y: Array, runout: Array, region: int) -> tuple[Array, Array, Array, float]:
    """The coefficients, the residuals, the weights w, and the standard error of the last coefficient."""
    fitted = np.linalg.lstsq(design, y)[0]
    weight, gain, pull = np.ones(len(y)), np.ones(len(y)), np.zeros(len(y))
    deviation = max(float(np.std(y - design @ fitted)), 1e-9)
    for _ in range(5000):
        residual = y - design @ fitted
        z = residual[runout] / deviation
        mean, weight[runout], gain[runout] = _beyond(z)
        residual[runout], pull[runout] = deviation * mean, mean - z * gain[runout]
        information = design.T @ (design * weight[:, None])
        freedom = weight.sum() - design.shape[1]
        step = np.linalg.solve(information, design.T @ residual)
        before, deviation = deviation, max(math.sqrt(residual @ residual / freedom), 1e-9)
        if abs(deviation - before) + np.abs(design @ step).max() < 1e-10:
            break
        fitted = fitted + step
    else:
        raise MaterialError("no fit", region, "the fit with run-outs does not settle", "Add more failures")
    # A sandwich variance, plus what the uncertain scatter adds through the run-outs.
    row = np.linalg.inv(design.T @ (design * gain[:, None]))[-1]
    variance = row @ information @ row + (row @ design.T @ pull) ** 2 / (2 * freedom)
    return fitted, residual, weight, deviation * math.sqrt(variance)


def regress(sets: Sequence[Points], region: int, name: str, table_t: bool) -> Regression:
    """Fit the points that lie in `region`. The first set is the specific one."""
    # A related set with no failure here has nothing to place it, and adds no degree of freedom.
    used = [(s, s.region == region) for s in sets]
    used = used[:1] + [(s, here) for s, here in used[1:] if (here & ~s.runout).any()]
    x = np.log(np.concatenate([s.level[here] for s, here in used]))
    y = np.log(np.concatenate([s.cycles[here] for s, here in used]))
    runout = np.concatenate([s.runout[here] for s, here in used])
    group = np.concatenate([np.full(here.sum(), j) for j, (_, here) in enumerate(used)])
    _check_failures(x, group, ~runout, region, name)

    centre = x[~runout].mean()
    present = np.unique(group)
    design = np.column_stack([group[:, None] == present, x - centre])
    fitted, residual, weight, slope_error = _solve(design, y, runout, region)
    if fitted[-1] > -1e-9:
        raise MaterialError(
            "rising",
            region,
            f"in {name} life does not fall as the load rises (the slope m is {-fitted[-1]:.3g})",
            "Check that the columns are not swapped, or add tests over a wider range",
        )

    def moments(column: int, j: int) -> LogMoments:
        w, e = weight[group == j], residual[group == j]
        mean = w @ x[group == j] / w.sum()
        dx = x[group == j] - mean
        shear = np.array([[1, 0], [fitted[-1], 1]])  # from (x, residual) to (x, y)
        squares = shear @ np.array([[w @ dx**2, dx @ e], [dx @ e, e @ e]]) @ shear.T
        return LogMoments(float(w.sum()), np.array([mean, fitted[column] + fitted[-1] * (mean - centre)]), squares)

    each = [moments(column, j) for column, j in enumerate(present)]
    specific = each[0] if present[0] == 0 else LogMoments(0.0, np.zeros(2), np.zeros((2, 2)))
    count = float(weight.sum())
    squares = np.sum([m.squares for m in each], axis=0)
    return Regression(specific, squares, count, count - len(present) - 1, slope_error, table_t)
