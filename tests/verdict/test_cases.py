"""Studies on which one estimate, or a caveat that is only a note, gives a wrong verdict.

cases/exact.json has the verdicts that are allowed, and the figures by closed form or quadrature, to three digits.
"""

import json
import shutil
from pathlib import Path

import pytest

import pfa
from tests.support import edit

CASES = Path(__file__).with_name("cases")
EXACT = json.loads((CASES / "exact.json").read_text())
ROUNDING = 1.005
SLOW = {
    "known-crack-next-mission-only",
    "plan-life-not-met",
    "crack-threshold-floor",
    "all-unknown-worst-mission",
    "brittle-subpopulation-assured",
    "all-unknown-flying-unit",
}
BARRED_BY = {
    "mixture-loop-unsaid": "loop_unsaid",
    "torsion-sign": "hidden_cycles",
    "torsion-critical-plane": "hidden_cycles",
    "met-on-incredible-record": "record_too_good",
    "no-scatter": "no_scatter",
    "empirical-few-values": "short_table",
    "above-tested-range": "above_tests",
}


def run(folder):
    """The estimates have their default evaluations; only the pooled lives are fewer."""
    return pfa.run(folder, trials=2000, evaluations=2_000_000)


def holds(interval, exact):
    return interval[0] / ROUNDING <= exact <= interval[1] * ROUNDING


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.full] * (name in SLOW)) for name in EXACT])
def test_a_case_has_an_allowed_verdict_and_intervals_that_hold_the_exact_figures(name):
    exact, result = EXACT[name], run(CASES / name)
    assert result.verdict in exact["allowed"]
    assert result.confirmation.confirmed
    kind, _, unit = exact["who"].partition(".")
    risk = result.mission_risks.units[unit] if unit else getattr(result.mission_risks, kind)
    for figure in {"mean", "assured"} & exact.keys():
        assert holds(getattr(risk, f"{figure}_interval"), exact[figure])
    if name in BARRED_BY:
        assert BARRED_BY[name] in [caveat.code for caveat in result._view.caveats if caveat.bars]
    if "life" in exact:
        plan = pfa.plan(result)
        assert holds((plan.service_life_low, plan.service_life_high), exact["life"])
        assert plan.service_life == pytest.approx(exact["life"], rel=0.02)
    if name.endswith("floor"):
        assert pfa.plan(result).service_life == result.assured_life.assured == float("inf")
    if name == "known-crack-next-mission-only":
        assert risk.mean < 1e-4 < result.mission_risks.worst_of_units[unit].mean
        assert (result.mission_risks.worst_of_units[unit].missions, result.verdict) == (4000, "not met")


def test_sites_share_a_driver_unless_it_is_per_site(tmp_path):
    folder = shutil.copytree(CASES / "symmetry-shares-drivers", tmp_path / "case")
    edit(folder / "study.toml", ', per = "site" }', " }")
    assert holds(run(folder).mission_risks.new_unit.mean_interval, EXACT["symmetry-shares-drivers"]["mean_per_part"])
