"""`symmetry` and `per = "site"`: which drivers a part's like sites share, and how the weakest site is found."""

from collections.abc import Callable
from dataclasses import replace

from pfa._format import listed
from pfa.io._document import Document, Key
from pfa.simulation._derived import feeding
from pfa.simulation._distributions import as_pooled
from pfa.simulation._problem import Problem
from pfa.simulation._sites import DrawnSites, ScaledSites
from pfa.study.models._base import Built

MOST_DRAWN = 100  # sites that are drawn one by one; each adds coordinates, and an evaluation to every trial
_SEPARATE = (
    " The most highly stressed site meets the first load, and is taken as independent of the one that is weakest in "
    "fatigue, which is cautious."
)


def _check(document: Document, problem: Problem, name: str, where: Key) -> None:
    if problem.symmetry == 1:
        remedy = "Give [model] the number of sites as symmetry, if its kind has that key; or remove per"
        raise document.error(where, "the part has one site", remedy)
    for copula in (copula for copula in problem.copulas if name in copula.names):
        if shared := [other for other in copula.names if not problem.drivers[other].per_site]:
            problem_text = f"'{name}' is per site, and is correlated with '{shared[0]}', which the sites share"
            raise document.error(where, problem_text, 'Give both per = "site", or remove the correlation')
    if any(getattr(driver, "fraction", None) == name for driver in problem.drivers.values()):
        raise document.error(where, f"'{name}' is a fraction, which the sites share", "Remove per")


def _why_not_scaled(problem: Problem, built: Built, names: list[str]) -> str:
    if other := [name for name in names if name not in built.scales or problem.drivers[name].extremes()[0] < 0]:
        return f"'{other[0]}' does more than scale the stress in this model, with its rule for the mean stress"
    if fed := set(names) & set(feeding(problem.drivers, problem.drivers)):
        return f"'{min(fed)}' feeds a formula or a solver"
    if not (problem.material and problem.material.scales_with_scatter):
        return "the scatter does more than scale this S/N curve"
    for name in names:
        driver = problem.drivers[name]
        if any(driver.outer) or getattr(driver, "fraction", None) or any(name in c.names for c in problem.copulas):
            return f"'{name}' has a pair, an unknown part or a correlation"
    return "several of them raise the first load" if built.first_load and len(names) > 1 else ""


def with_sites(document: Document, problem: Problem, built: Built, place: Callable[[str], Key]) -> Problem:
    """The problem in which each site draws its own values of the drivers that ask for it."""
    names = [name for name, driver in problem.drivers.items() if driver.per_site]
    for name in names:
        _check(document, problem, name, (*place(name), "per"))
        if built.site_drivers and name not in built.site_drivers:
            remedy = f"Remove it. The sites have their own: {listed(list(built.site_drivers))}"
            raise document.error((*place(name), "per"), f"this model's sites share '{name}'", remedy)
    if not names or built.site_drivers:
        return problem
    parts = vars(replace(problem, plain_loops={n: rows for n, rows in problem.plain_loops.items() if n not in names}))
    if not (why := _why_not_scaled(problem, built, names)):
        return ScaledSites(**parts, first_load=built.first_load)
    if problem.symmetry > MOST_DRAWN:
        raise document.error(
            (*place(names[0]), "per"),
            f"each of the {problem.symmetry:,} sites would have to be drawn, since {why}; and {MOST_DRAWN} can be",
            f"Assess one site, with no symmetry and no per, against 1/{problem.symmetry:,} of the risk limit, which "
            "errs on the safe side",
        )
    return DrawnSites(**parts)


def make_site_tables(problem: Problem) -> None:
    """Once, and not in each worker."""
    if isinstance(problem, ScaledSites):
        problem.evaluate(problem.draw(0, 0, 0, problem.model.block_size))


def is_per_site(problem: Problem, built: Built, name: str) -> bool:
    driver = problem.drivers[name]
    return driver.per_site or (name in built.site_drivers and not all(as_pooled(driver).outer))


def site_assumptions(problem: Problem, built: Built) -> tuple[str, ...]:
    if problem.symmetry == 1:
        return ()
    varying = [name for name, driver in problem.drivers.items() if not all(driver.outer)]
    own = [name for name in varying if is_per_site(problem, built, name)]
    shared = [name for name in varying if name not in own]
    own += ["scatter of strength"] * bool(problem.material and problem.material.variation.scatter)
    text = f"The weakest of {problem.symmetry:,} like sites fails. "
    text += f"Each has its own {listed(own, 20)}." if own else "Nothing differs between them."
    text += " They share every unknown"
    text += f", and one value of each of: {listed(shared, 20)}." if shared else "."
    if shared and not built.site_drivers:
        text += ' If one of these differs from site to site, the risk is understated: give it per = "site".'
    return (text + _SEPARATE * (isinstance(problem, ScaledSites) and problem.first_load),)
