"""Formula drivers. Python's own arithmetic, and closed forms of the risk, are the references."""

import math

import numpy as np
import pytest
from scipy import special

import pfa
from pfa.simulation._formula import Formula
from tests.support import evaluated, probed_study, refusal

X = {"distribution": "uniform", "low": 1, "high": 2, "loop": "varies"}


def lognormal(median, log_sd, loop="varies"):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd, "loop": loop}


def cyclic(drivers, **tables):
    return {
        "format": 2,
        "units": {"stress": "MPa"},
        "model": {"kind": "cyclic"},
        "drivers": drivers,
        "material": {"curve": {"slope": 5, "strength": 2000, "beta0": 10}},
    } | tables


def of(formula, **drivers):
    return cyclic({"stress_amplitude": {"formula": formula}, "x": X, **drivers})


@pytest.mark.parametrize(
    "text",
    [
        "-x**2 + 2**-x - 2**3**x / 4 / x - (1 - x - 3)",
        "sqrt(x) * exp(-x) + log(x) - log10(x) + log2(x) + erf(x) + pi * e",
        "min(x, 1.5, 3) + max(x, 1.5) + abs(1.5 - x) + hypot(x, 2) + atan2(x, -2) + floor(3 * x) + pow(x, 1.5)",
        "sin(radians(30 * x)) + degrees(acos(x / 2)) + tanh(x) + 1.e-1 * .5E+1 + (x > 1.5) * (x <= 1.7)",
    ],
)
def test_a_formula_is_pythons_arithmetic(text):
    x = np.linspace(1, 2, 9)
    expected = [eval(text, {**vars(math), "x": each}) for each in x.tolist()]
    assert Formula.of(text).at({"x": x}) == pytest.approx(expected, rel=1e-13)
    assert Formula.of(text.replace("**", "^")).at({"x": x}) == pytest.approx(expected, rel=1e-13)


def test_only_the_chosen_branch_needs_a_value():
    found = Formula.of("where(x > 0, sqrt(x), 7)").at({"x": np.array([-1.0, 4])})
    assert found.tolist() == [7, 2]


@pytest.mark.parametrize("text", ["1 / (1 / x)", "max(log(x), 1)", "log(x) ** 0", "where(log(x) > 0, 1, 2)"])
def test_a_later_step_hides_no_fault(text):
    assert np.isnan(Formula.of(text).at({"x": np.zeros(1)})).all()


def test_formulas_may_come_in_any_order_and_use_any_name():
    drivers = {"lambda": {"formula": "2 * yield * load_scale"}, "yield": {"formula": "x + e"}, "e": 3}
    values = evaluated(of("lambda + 1", **drivers)).values
    assert values["stress_amplitude"] == pytest.approx(2 * (values["x"] + 3) + 1)


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("2 * (x + 1", "ends where an operator or ')' should follow"),
        ("2 x", "has 'x' at character 3"),
        ("1,5 * x", "has ',' at character 2"),
        ("sqr(x)", "Did you mean 'sqrt'?"),
        ("log(x, 10)", "log is given 2"),
        ("xx * 2", "names 'xx', which is no driver"),
        ("1 < x < 2", "(a < x) * (x < b)"),
        ("x * stress_amplitude", "need each other: stress_amplitude -> stress_amplitude"),
        ("__import__('os').getcwd()", "calls '__import__', which is no function"),
        ("x.real", "has '.' at character 2"),
        ("x * 9**9**9", "a power of 3.874e+08"),
        ("x * 1e999", "too large"),
        ("(" * 1000 + "x" + ")" * 1000, "nested over 50 deep"),
        ("-" * 1000 + "x", "nested over 50 deep"),
        ("x+" * 5000 + "x", "10,001 characters"),
        ("sqrt(x - 1.6)", "for x = 1.5: sqrt(-0.1) has no finite value"),
        ("exp(600 * x)", "exp(900) has no finite value"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_formula_is_refused_at_its_place(formula, said):
    message = refusal(probed_study, of(formula))
    assert "key drivers.stress_amplitude" in message
    assert said in message


@pytest.mark.parametrize(
    ("drivers", "said"),
    [
        ({"x": {"distribution": "normal", "mean": 1, "sd": 0.1}}, "needs its loop"),
        ({"x": {"formula": "y"}, "y": {"formula": "2 * x"}}, "need each other"),
        ({"x": {"formula": "2", "loop": "unknown"}}, "from the drivers that feed it"),
        ({"x": {"formla": "2"}}, "Did you mean 'formula'?"),
        ({"x": "2 * 3"}, '{ formula = "force / area" }'),
        ({"x": X | {"high": {"formula": "3"}}}, "only a whole driver can be a formula"),
        ({"y": {"formula": "x"}}, "the model has no driver 'y'"),
        ({"damage_limit": {"formula": "1.9 - x"}}, "The model needs a value above 0"),
        # Only one part in a million is outside the domain.
        ({"x": {"distribution": "normal", "mean": 4.75, "sd": 1, "loop": "varies"}}, "Bound those drivers"),
    ],
)
def test_the_drivers_around_a_formula_are_checked(drivers, said):
    assert said in refusal(probed_study, of("100 * sqrt(x)", **drivers))


def test_what_feeds_a_formula_is_idle_only_once_nothing_takes_it():
    study = of("where(abs(x - 1.9) < 1e-6, 400, 100) / area", area=2)
    assert not any("changed no life" in each for each in probed_study(study).warnings)
    assert "'x' changed no life" in " ".join(probed_study(study, {"stress_amplitude": 100}).warnings)


@pytest.mark.full
def test_a_narrow_band_of_a_formula_is_never_met():
    """The band has a probability of 8.9e-6, and every part in it fails."""
    normal = {"distribution": "normal", "mean": 0, "sd": 1, "loop": "varies"}
    study = of("exp(0.05 * y) * where(abs(x - 3) < 0.001, 2000, 80)", x=normal, y=normal)
    result = pfa.run(study | {"risk": {"mission": 1000, "risk_limit": 1e-6}}, trials=20_000)
    assert result.verdict != "met"
    assert result.verdict == "not met" or "missed a narrow band" in " ".join(result.to_settle)


def test_force_over_area_has_the_closed_form_risk_and_ranks_its_inputs():
    """With a small risk, H = ln 2 (t / N)^2 is lognormal: N = (2000 / S)^5, and the Weibull shape of life is 10 / 5."""
    drivers = {"force": lognormal(1000, 0.1, "unknown"), "area": lognormal(10, 0.05)}
    study = cyclic({"stress_amplitude": {"formula": "force / area"}, **drivers}, risk={"mission": 1000})
    study["sensitivity"] = {"run": True, "trials": 2000}
    result = pfa.run(study, trials=10_000)
    median = math.log(2) * (1000 / 20**5) ** 2 * math.exp(0.5**2 / 2)
    risk = result.mission_risks.new_unit
    assert (risk.mean, risk.assured) == pytest.approx(median * np.exp([0.5, special.ndtri(0.95)]), rel=0.06)
    assert list(result.unknowns.index) == ["force"]
    assert {each.driver for each in result.ranking.drivers} >= {"force", "area"}


def test_a_duty_may_change_what_feeds_a_formula_or_the_formula_itself():
    duties = {
        "fast": {"x": 3},
        "fixed": {"stress_amplitude": 50},
        "own": {"stress_amplitude": {"formula": "x * gain"}, "gain": 7},
    }
    problem = probed_study(of("100 * x**2", x=X | {"loop": "unknown"}) | {"duties": duties}).problem
    found = {name: duty.probe().values["stress_amplitude"][0] for name, duty in problem.duties.items()}
    assert found == pytest.approx({"fast": 900, "fixed": 50, "own": 10.5})


def test_each_site_may_draw_what_feeds_a_formula():
    def lives(drivers):
        study = cyclic(drivers | {"stress_amplitude": 100})
        study["model"]["symmetry"] = 5
        return np.quantile(evaluated(study, 20_000).outcome.log_life, [0.05, 0.5])

    site = lognormal(1, 0.2) | {"per": "site"}
    assert lives({"x": site, "load_scale": {"formula": "x"}}) == pytest.approx(lives({"load_scale": site}), abs=0.08)


def test_an_own_function_and_a_stated_curve_take_formulas():
    study = {"format": 2, "model": {"kind": "python", "life_unit": "h"}, "drivers": {"x": X, "y": {"formula": "3 * x"}}}
    problem = probed_study(study, function=lambda y: y).problem
    assert np.exp(problem.probe().outcome.log_life) == pytest.approx([4.5])
    study = cyclic({"stress_amplitude": 100, "heat": X})
    study["material"]["curve"]["strength"] = {"formula": "3000 / heat"}
    assert np.exp(probed_study(study).problem.probe().outcome.log_life) == pytest.approx([20**5])


@pytest.mark.full
def test_a_system_may_share_a_formula_or_what_feeds_one():
    speed, risk = lognormal(10, 0.05, "unknown"), {"mission": 1000, "risk_limit": 1e-3}
    alone = pfa.run(of("x**2", x=speed) | {"risk": risk}, trials=20_000).mission_risks.new_unit
    modes = [cyclic({"stress_amplitude": {"formula": "x**2"}}), cyclic({"stress_amplitude": 100, "load_scale": 1})]
    model = {"kind": "system", "life_unit": "cycles"}
    for mode, drivers in zip(modes, ({}, {"load_scale": {"formula": "x**2 / 100"}}), strict=True):
        study = {"format": 2, "risk": risk, "model": model | {"modes": [{"name": "a", "study": mode}]}}
        found = pfa.run(study | {"drivers": {"x": speed, **drivers}}, trials=20_000).mission_risks.new_unit
        assert (found.mean, found.assured) == pytest.approx((alone.mean, alone.assured), rel=0.05)
