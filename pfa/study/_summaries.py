"""Summing up a sample's drivers and its material, for the report."""

import numpy as np

from pfa._format import number
from pfa._types import Array
from pfa.materials._curves import SNCurves
from pfa.materials._sampler import SCATTER
from pfa.materials._summary import BAND_DRAWS, MaterialSummary
from pfa.results._drivers import DriverSummary, FailingTail
from pfa.simulation._derived import Derived
from pfa.simulation._distributions import Fixed
from pfa.simulation._problem import Problem
from pfa.simulation._sample import Sample
from pfa.study._correlations import describe_correlations
from pfa.study._drivers import describe
from pfa.study._sites import is_per_site
from pfa.study._study import Study

_BINS = 24


def _histograms(
    values: Array, weight: Array, failing: Array
) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
    ends = [
        np.quantile(values[rows], [0.002, 0.998], weights=weight[rows], method="inverted_cdf")
        for rows in (slice(None), failing)
    ]
    low, high = float(np.min(ends)), float(np.max(ends))
    if not 1e-9 * max(abs(low), abs(high)) < high - low < 1e100:
        return (), (), ()
    edges = np.linspace(low, high, _BINS + 1)
    counts = (
        np.histogram(values[rows], edges, weights=weight[rows])[0] / weight[rows].sum()
        for rows in (slice(None), failing)
    )
    return tuple(edges.tolist()), tuple(next(counts).tolist()), tuple(next(counts).tolist())


def summarize_drivers(study: Study, sample: Sample) -> tuple[tuple[DriverSummary, ...], FailingTail]:
    problem, columns, shares = study.problem, sample.details.columns("driver"), sample.details.columns("share")
    count = min(map(len, [sample.log_life, *columns.values(), *shares.values()]))
    weight = np.ones(count) if sample.weight is None else sample.weight[:count]
    share = min(max(0.01, 100 / count), 0.5)
    order = np.argsort(sample.log_life[:count], kind="stable")
    failing = order[: np.searchsorted(np.cumsum(weight[order]), share * count) + 1]
    summaries = []
    for name in problem.loops:
        role = " and ".join(
            word for word, outer in (("unknown", True), ("varies", False)) if outer in problem.loops[name]
        )
        histograms = _histograms(columns[name], weight, failing) if name in columns else ((), (), ())
        if name in problem.drivers:
            spec, driver = problem.inputs[name], problem.drivers[name]
            default = (
                " (the default)"
                if isinstance(driver, Fixed)
                and spec.default is not None
                and name not in study.keys.drivers | study.overrides
                else ""
            )
            sites = ""
            if problem.symmetry > 1 and driver.outer:
                sites = "; each site has its own" if is_per_site(problem, study.built, name) else "; the sites share it"
            summaries.append(
                DriverSummary(
                    name,
                    spec.description,
                    study.units.get(spec.unit, spec.unit),
                    describe(driver) + default + describe_correlations(problem, name) + sites,
                    *histograms,
                    role=role or "derived" * isinstance(driver, Derived),
                )
            )
        else:
            assert problem.material
            text = f"from {problem.material.source}" if name in columns else "held at its median"
            if name == SCATTER and problem.symmetry > 1:
                text += f"; the weakest of {number(problem.symmetry, 9)} sites"
            summaries.append(DriverSummary(name, problem.material.meanings[name], "", text, *histograms, role=role))
    means = [
        {name: float(np.average(values[rows], weights=weight[rows])) for name, values in shares.items()}
        for rows in (failing, order)
    ]
    return tuple(summaries), FailingTail(share, *means)


def material_summary(problem: Problem, unit: str) -> MaterialSummary | None:
    def sample() -> tuple[SNCurves, SNCurves]:
        alone = problem.site  # as a specimen is
        drawn = alone.inputs_at(alone.draw(0, 0, 0, BAND_DRAWS))[1]
        median = alone.probe().curves
        assert drawn and median
        return drawn, median

    return problem.material.summary(unit, sample) if problem.material else None
