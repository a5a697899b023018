"""`per = "site"`. Expected risks are 1 - (1 - p)^n, with one site's p by quadrature or in closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import pfa
from pfa.simulation._sites import DrawnSites, ScaledSites
from pfa.study._study import load_study
from tests.support import own_model, refusal

Z = np.linspace(-9, 12, 21001)
WEIGHT = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()
NOTCH = "stress_concentration"
SITE = {"loop": "varies", "per": "site"}


def lognormal(log_sd, **keys):
    return {"distribution": "lognormal", "median": 1, "log_sd": log_sd, **SITE, **keys}


def part(sites, drivers=None, mean=0, ultimate=None, **scatter):
    loading = [{"spectrum": {"amplitude": [290], "mean": [mean], "count": [1]}}]
    return {
        "format": 2,
        "units": {"stress": "MPa"},
        "model": {"kind": "part", "life_unit": "flights", "symmetry": sites, "loading": loading},
        "drivers": drivers or {NOTCH: lognormal(0.12)},
        "material": {"curve": {"slope": 6, "strength": 1500} | (scatter or {"beta0": 40})}
        | ({"ultimate_strength": ultimate} if ultimate else {}),
    }


def exact(sites, time, notch=None, mean=0, ultimate=np.inf, beta0=40, log_sd=None):
    notch = np.exp(0.12 * Z) if notch is None else notch
    ratio = 290 * notch / (1 - mean * notch / ultimate) / (1500 * time ** (-1 / 6))
    failing = special.ndtr(np.log(ratio) / log_sd) if log_sd else -np.expm1(-np.log(2) * ratio**beta0)
    return -np.expm1(sites * np.log1p(-WEIGHT @ np.where((290 + mean) * notch >= ultimate, 1, failing)))


def risk(study, mission, **keywords):
    return pfa.run(study | {"risk": {"mission": mission}}, trials=1000, evaluations=150_000, **keywords)


def test_the_sites_draw_their_own_or_share_one_and_the_report_says_which():
    own, shared = (risk(part(24, {NOTCH: lognormal(0.12, per=per)}), 1000) for per in ("site", "part"))
    assert own.mission_risks.new_unit.mean == approx(exact(24, 1000), rel=0.015)
    one = np.log(2) * (290 * np.exp(0.12 * Z) / (1500 * 1000 ** (-1 / 6))) ** 40
    assert shared.mission_risks.new_unit.mean == approx(WEIGHT @ -np.expm1(-24 * one), rel=0.015)
    for result, assumed, row in ((own, f"its own {NOTCH}", "each site has"), (shared, f"each of: {NOTCH}", "share it")):
        assert assumed in result._run.assumptions[-1]
        assert row in result._run.drivers[0].distribution


@pytest.mark.parametrize("sites", [2, 1000, 10**9])
@pytest.mark.parametrize(
    ("drivers", "notch", "scatter"),
    [
        (None, None, {"beta0": 12}),
        (None, None, {"log_sd": 0.05}),
        ({NOTCH: lognormal(0.072), "load_scale": lognormal(0.096)}, None, {"beta0": 20}),
        ({NOTCH: {"distribution": "uniform", "low": 1, "high": 2} | SITE}, 1 + special.ndtr(Z), {"beta0": 40}),
        (
            {NOTCH: {"distribution": "mixture", "weight": special.ndtr(-3.0005), "first": 1.5, "second": 1} | SITE},
            np.where(Z > 3.0005, 1.5, 1),
            {"beta0": 40},
        ),
    ],
)
def test_drivers_that_scale_the_stress_need_no_coordinate_a_site(sites, drivers, notch, scatter):
    problem = load_study(part(sites, drivers, **scatter)).problem
    assert isinstance(problem, ScaledSites)

    def log_life(score):
        """Down the steepest slope, the life at a Normal score is the part's quantile there."""
        z = np.outer(slope / np.linalg.norm(slope), score) if np.any(slope) else score
        units = {name: np.full((len(rows), z.shape[1]), 0.5) for name, rows in problem.loops.items()}
        for name, row in zip(problem.varying, z, strict=True):
            units[name][0] = special.ndtr(row)
        return problem.evaluate(units).outcome.log_life

    slope, steps = 0, 1e-3 * np.eye(len(problem.varying))
    slope = log_life(steps) - log_life(-steps)
    for score, time in zip([-4, -2, 0], np.exp(log_life([-4, -2, 0])), strict=True):
        assert exact(sites, time, notch, **scatter) == approx(special.ndtr(score), rel=0.01)


def test_the_most_highly_stressed_site_meets_the_first_load():
    found = risk(part(1000, ultimate=540), 10).mission_risks.new_unit
    assert found.mean == approx(exact(1000, 10, ultimate=540), rel=0.015)


@pytest.mark.full
def test_an_unknown_scatter_and_a_duty():
    study = part(500, beta0={"distribution": "uniform", "low": 15, "high": 45}) | {"duties": {"rig": {NOTCH: 1.2}}}
    found = risk(study, 300).mission_risks.new_unit
    assert found.mean == approx(np.mean([exact(500, 300, beta0=b) for b in np.arange(15.25, 45, 0.5)]), rel=0.015)
    assert found.assured == approx(exact(500, 300, beta0=16.5), rel=0.015)


def test_under_goodmans_rule_each_site_is_drawn():
    study = part(6, mean=50, ultimate=1500)
    assert isinstance(load_study(study).problem, DrawnSites)
    assert risk(study, 300).mission_risks.new_unit.mean == approx(exact(6, 300, None, 50, 1500), rel=0.015)
    for b_life in pfa.run(study, method="tail", trials=20_000, evaluations=0, probabilities=[1e-5, 0.5]).b_lives:
        log_life = optimize.brentq(lambda t, p=b_life.probability: exact(6, np.exp(t), None, 50, 1500) - p, 0, 10)
        assert b_life.life == approx(np.exp(log_life), rel=0.03)


def test_an_own_model_with_two_ways_to_fail_at_each_site():
    study = own_model({"a": lognormal(0.3), "b": lognormal(0.3)}, format=2)
    study["model"]["symmetry"] = 6
    found = risk(study, np.exp(-1.5), model=lambda a, b: np.minimum(a, 1 / b))
    assert found.mission_risks.new_unit.mean == approx(1 - special.ndtr(5) ** 12, rel=0.03)


def test_the_ranking_shares_out_the_variance_as_at_one_site():
    """ln life is a function of a sum of two Normals, nearly a straight one."""
    ranking = pfa.sensitivity(part(24, log_sd=0.06), trials=4000)
    assert ranking.table["total"][[NOTCH, "material_scatter"]].tolist() == approx([0.8, 0.2], abs=0.05)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (part(1), "the part has one site"),
        (part(4, {NOTCH: lognormal(0.1, loop="unknown")}), "is an unknown"),
        (part(4, {NOTCH: {"distribution": "uniform", "low": 1, "high": 2, "per": "site"}}), "by default an unknown"),
        (part(101, mean=50, ultimate=900), "101 sites would have to be drawn"),
        (part(101, {NOTCH: lognormal([0.1, 0.2])}), "has a pair"),
        (part(4, {NOTCH: {"distribution": "mixture", "weight": 0.5, "first": 1, "second": lognormal(1)}}), "itself"),
        (
            part(4, {NOTCH: lognormal(0.1), "load_scale": lognormal(0.1, per="part")})
            | {"correlations": [{"drivers": [NOTCH, "load_scale"], "rank": 0.5}]},
            "which the sites share",
        ),
    ],
)
def test_refusals(study, words):
    assert words in refusal(load_study, study)
