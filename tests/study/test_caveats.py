"""What a study warns of, by code. Shares of damage are Miner's sums written out here."""

import ast

import numpy as np
import pytest
from pytest import approx

import pfa
from pfa import _caveats
from pfa.fatigue._high_cycle import history
from pfa.study._tested_range import _shares, range_caveats, shortest_lived
from tests.support import probed_study, repeating_ranges

CURVE = {"slope": 6, "strength": 1500, "beta0": 20}
TESTED = CURVE | {"tested": [200, 300]}
SIX = {"distribution": "empirical", "values": [1.8, 1.9, 2.0, 2.1, 2.3, 2.6], "loop": "varies"}
RARELY_SIX = {"distribution": "mixture", "weight": 0.1, "first": SIX, "second": 1, "loop": "varies"}
TORSION = {
    "channels": {"torque": [0, 125, 250, 125, 0, -125, -250, -125], "pull": [5] * 8},
    "unit_stresses": {"torque": {"xy": 1}, "pull": {"xx": 1}},
}


def part(amplitudes=(90,), counts=(1,), loading=None, curve=CURVE, material=None, **tables):
    loading = loading or {"spectrum": {"amplitude": list(amplitudes), "count": list(counts)}}
    model = {"kind": "part", "life_unit": "flights", "mean_stress": "none", "loading": [loading]}
    material = {"curve": curve} | ({"ultimate_strength": 1200} if material is None else material)
    return {"format": 2, "units": {"stress": "MPa"}, "model": model, "material": material, **tables}


def caveats(*arguments, **keywords):
    study = probed_study(*arguments, **keywords)
    return {c.code: c for c in (*study.caveats, *range_caveats(study, shortest_lived(study.problem)))}


def test_every_code_that_is_raised_is_listed_once(root):
    listed = [*_caveats.HARMLESS, *_caveats.JUDGEMENTS, *_caveats.UNWAIVABLE]
    nodes = (node for path in (root / "pfa").rglob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    calls = (n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "id", "").lower() == "caveat" and n.args)
    raised = {call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant)}
    assert len(listed) == len(set(listed))
    assert raised <= set(listed)


@pytest.mark.parametrize("kind", ["part", "python"])
@pytest.mark.parametrize(
    ("counts", "code", "row"), [([1, 1, 1], "above_tests", 2), ([1e4, 1, 1], "below_tests", 0), ([1, 99, 1], None, 1)]
)
def test_damage_from_outside_the_tests(kind, counts, code, row):
    amplitudes = np.array([150.0, 250, 400])
    study, function = part(amplitudes.tolist(), counts, curve=TESTED), None
    if kind == "python":
        study |= {"model": {"kind": "python", "life_unit": "flights"}, "drivers": {"limit": 0.5}}

        def function(limit, material):
            return limit / (np.array(counts) @ (1 / material.life(amplitudes)))

    found, damage = caveats(study, function=function), counts * amplitudes**6
    assert list(found) == [code] * bool(code)
    if code:
        assert found[code].size == f"{100 * damage[row] / damage.sum():.0f}% of the damage"
        assert found[code].waivable == found[code].bars == (code == "above_tests")


def test_the_disk_above_its_tests(study):
    assert "above_tests" in caveats(study("disk"), {"adjustment_accuracy": 2})


def test_the_ducts_shares_are_those_of_its_counted_cycles(study):
    problem = probed_study(study("duct", format=1, histories={"duration": 0.05, "points": 1000})).problem
    found, basis = problem.probe(), problem.model.weld.bases["outer"]
    stress = history(basis, basis.coefficients(problem.model.stress(found.values, "outer"), 1)[0])
    amplitude, rule = repeating_ranges(stress) / 2, problem.model.weld.rule
    mean = min((stress.max() + stress.min()) / 2, rule.yield_strength - amplitude.max())
    level = amplitude / (1 - mean / rule.ultimate_strength)
    damage, (low, high) = level ** found.curves.slope.item(), level.max() * np.array([0.7, 0.9])
    expected = damage[level < low].sum() / damage.sum(), damage[level > high].sum() / damage.sum()
    assert found.outcome.largest_cycle == approx(level.max())
    assert _shares(problem, found, low, high) == approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("bend", "codes"),
    [
        ({"limit": 160}, ["untested_knee"]),
        ({"knee_cycles": 2e5, "second_slope": 20}, ["untested_knee"]),  # at 196 MPa
        ({"knee_cycles": 1e5, "second_slope": 20}, ["below_tests"]),  # at 220, among the tests
        ({"limit": 80}, ["below_tests"]),  # which spares no cycle
    ],
)
def test_a_knee_below_the_tests(bend, codes):
    assert list(caveats(part([150], curve=TESTED | bend))) == codes


def test_a_limit_below_the_tests_that_leaves_no_failure_to_look_at():
    assert list(caveats(part([100], curve=TESTED | {"limit": 180}))) == ["untested_knee"]


def test_no_scatter_bars_and_a_pinned_driver_does_not():
    assert caveats(part(material={"scatter": False}))["no_scatter"].waivable
    uniform = {"distribution": "uniform", "low": 1, "high": 2}
    study = part(drivers={"load_scale": uniform, "damage_limit": uniform})
    study["correlations"] = [{"drivers": ["load_scale", "damage_limit"], "rank": 0.5}]
    assert [c.bars for c in caveats(study, {"load_scale": 1.5}).values()] == [False]


def test_a_first_load_that_is_not_checked_bars_if_a_peak_is_high():
    assert list(caveats(part([400], material={}))) == ["first_load_remote"]
    preloaded = {"spectrum": {"amplitude": [50], "mean": [900], "count": [1]}}
    assert list(caveats(part(loading=preloaded, material={}))) == ["first_load_unchecked"]


@pytest.mark.parametrize(
    ("tables", "bars_under"),
    [
        ({"drivers": {"load_scale": SIX}}, 1 / 7),
        ({"drivers": {"load_scale": SIX | {"weights": [1, 4, 9, 3, 1, 1]}}}, 1 / 20),
        ({"duties": {"rig": {"load_scale": SIX}}}, 1 / 7),
        ({"drivers": {"load_scale": SIX | {"loop": "unknown"}}}, None),  # 6 values cannot assure 95%
        ({"drivers": {"load_scale": SIX | {"loop": "unknown"}}, "risk": {"assurance": 0.8}}, 1 / 7),
        (
            {"drivers": {"load_scale": RARELY_SIX}},
            0.1 / 7,
        ),
    ],
)
def test_the_next_value_is_the_worst_once_in_n_plus_1(tables, bars_under):
    assert caveats(part(**tables))["short_table"].bars_under == approx(bars_under)


def test_a_table_of_probabilities_is_no_sample():
    assert not caveats(part(drivers={"load_scale": SIX | {"weights": [0.1, 0.2, 0.3, 0.2, 0.1, 0.1]}}))


@pytest.mark.parametrize("reduction", ["signed-von-mises", "critical-plane"])
def test_a_reduction_that_hides_torsion(reduction):
    study = part(loading=TORSION | {"reduction": reduction})
    assert 'reduction = "von-mises-amplitude"' in caveats(study)["hidden_cycles"].text


def test_torsion_by_von_mises_amplitude():
    """The Weibull law of strength, at sqrt(3) times the shear."""
    study = part(loading=TORSION | {"reduction": "von-mises-amplitude"}, risk={"mission": 1000})
    result = pfa.run(study, trials=1000, evaluations=100_000)
    expected = 1 - 0.5 ** ((250 * np.sqrt(3) * 1000 ** (1 / 6) / 1500) ** 20)
    assert result.mission_risks.new_unit.mean == approx(expected, rel=0.0002)
    assert not [c for c in result._view.caveats if c.code == "hidden_cycles"]


def test_risk_from_a_life_taken_as_zero_is_cautious():
    scale = {"distribution": "lognormal", "median": 1, "log_sd": 0.1, "loop": "varies"}
    study = part([200], material={"ultimate_strength": 300}, drivers={"load_scale": scale}, risk={"mission": 10})
    found = pfa.run(study, trials=1000, evaluations=100_000)._view.caveats
    assert [(c.code, c.size) for c in found if "mean risk" in c.text] == [("cautious", "100% of the risk")]
