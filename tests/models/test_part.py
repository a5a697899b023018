"""The model kind `part`. Expected lives are Miner's sums written out here, cycle by cycle."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special

import pfa
from benchmarks import part as benchmark
from pfa.fatigue import rainflow
from tests.support import evaluated, lives, probed_study, refusal

BLOCKS = {"max": [110, 95, 60, -20], "min": [-10, 20, 40, -100], "count": [1, 3, 500, 2]}
HIGH, LOW, COUNT = map(np.array, BLOCKS.values())
CURVE = {"slope": 6, "strength": 1800, "beta0": 20}
SCALE = {"distribution": "uniform", "low": 1.2, "high": 2.6}
RULES = {
    "none": lambda a, m: a,
    "goodman": lambda a, m: a / (1 - np.maximum(m, 0) / 700),
    "walker": lambda a, m: (a + np.maximum(m, 0)) ** 0.3 * a**0.7,
    "smith-watson-topper": lambda a, m: np.sqrt((a + np.maximum(m, 0)) * a),
}
STRAINS = {"strain": [], "cycles": [], "plastic": [], "elastic": []}
for life, luck in zip([1e2, 1e3, 1e4, 1e5, 1e6, 1e7], [1.02, 0.98] * 3, strict=True):
    parts = 0.3 * life**-0.6 * luck, 0.005 * life**-0.09 * luck
    for column, value in zip(STRAINS.values(), (sum(parts), life, *parts), strict=True):
        column.append(value)
NOTCHED = {"kind": "strain", "data": STRAINS, "strain_is": "amplitude", "modulus": 2e5, "ultimate_strength": 700}
CYCLIC_CURVE = {"cyclic_strength": 1200, "cyclic_exponent": 0.15}


def study(loading=None, rule="goodman", material=None, drivers=None, **curve):
    model = {"kind": "part", "life_unit": "flights", "mean_stress": rule, "loading": loading or [{"spectrum": BLOCKS}]}
    return {
        "format": 2,
        "units": {"stress": "MPa", "strain": "fraction"},
        "model": model | ({"walker_exponent": 0.7} if rule == "walker" else {}),
        "drivers": {"stress_concentration": SCALE} if drivers is None else drivers,
        "material": material or {"ultimate_strength": 700, "curve": CURVE | curve},
    }


def miner(found, amplitude, mean, count, rule, life):
    scale = found.values["stress_concentration"] * found.values["load_scale"]
    level = RULES[rule](amplitude[:, None] * scale, mean[:, None] * scale) / found.values["material_scatter"]
    with np.errstate(divide="ignore"):
        return 1 / (count[:, None] / life(level)).sum(axis=0)


@pytest.mark.parametrize("rule", RULES)
def test_a_spectrum_under_each_rule(rule):
    found = evaluated(study(rule=rule), load_scale=1.1, damage_limit=0.5)
    expected = 0.5 * miner(found, (HIGH - LOW) / 2, (HIGH + LOW) / 2, COUNT, rule, lambda s: (1800 / s) ** 6)
    assert np.exp(found.outcome.log_life) == approx(expected, rel=1e-12)


def test_loadings_add_with_their_repeats_and_scales():
    one = {"spectrum": {"amplitude": [100], "count": [10]}}
    both = [one | {"repeats": 3, "name": "a"}, one | {"scale": "gust", "name": "b"}]
    found = evaluated(study(both, drivers={"gust": 2}), 5)
    expected = (18 * found.values["material_scatter"]) ** 6 / (30 + 640)
    assert np.exp(found.outcome.log_life) == approx(expected)
    assert found.outcome.shares["a"] == approx(30 / 670)


@pytest.mark.parametrize("rule", ["goodman", "walker"])
@pytest.mark.parametrize(
    ("curve", "life", "allowed"),
    [
        ({}, lambda s, m: (1800 / s) ** m, 2e-4),
        ({"slope": [4, 9]}, lambda s, m: (1800 / s) ** m, 2e-3),
        (
            {"knee_cycles": 1e6, "second_slope": 11},
            lambda s, m: np.where(s > 180, (1800 / s) ** 6, 1e6 * (180 / s) ** 11),
            2e-3,
        ),
        ({"limit": 120}, lambda s, m: np.where(s > 120, (1800 / s) ** 6, np.inf), 2e-2),
    ],
)
def test_a_condensed_history_keeps_its_damage(rule, curve, life, allowed):
    history = benchmark.history(30_000)
    found, cycles = evaluated(study([{"history": history}], rule, **curve), 40), rainflow(history).cycles
    columns = (cycles[name].to_numpy() for name in ("amplitude", "mean", "count"))
    expected = miner(found, *columns, rule, lambda s: life(s, found.values["curve_slope"]))
    assert np.exp(found.outcome.log_life) == approx(expected, rel=allowed)


def test_a_trial_does_not_depend_on_its_company():
    problem = benchmark.problem_of(benchmark.history(5000))
    units = problem.draw(1, 0, 0, 2000)
    alone = problem.evaluate({name: rows[:, 7:9] for name, rows in units.items()})
    assert problem.evaluate(units).outcome.log_life[7:9] == approx(alone.outcome.log_life, abs=1e-12)


def test_a_psd_meets_the_rayleigh_closed_form():
    """A narrow band's damage is nu0 T (sqrt(2) rms / K)^m Gamma(1 + m / 2)."""
    psd = {"frequency": [99.9, 100.1], "psd": [8000, 8000]}
    loading = [{"psd": psd, "seconds": 60, "repeats": 2, "method": "narrow-band"}]
    found = evaluated(study(loading, material={"curve": CURVE | {"slope": [4, 9]}}))
    scale, m = found.values["stress_concentration"] / found.values["material_scatter"], found.values["curve_slope"]
    damage = 100 * 120 * (np.sqrt(2) * 40 * scale / 1800) ** m * special.gamma(1 + m / 2)
    assert np.exp(found.outcome.log_life) == approx(1 / damage, rel=2e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_rare_peak_of_a_random_stress_is_in_the_risk(version):
    """Rice's rate of passing 6 RMS above the mean and 7 below. Fatigue takes 1e10 flights."""
    loading = [{"psd": {"frequency": [99.9, 100.1], "psd": [8000, 8000]}, "seconds": 60, "mean": 20}]
    given = study(loading, "none", {"ultimate_strength": 520, "curve": CURVE | {"strength": 4e4}}, {"load_scale": 2})
    given |= {"format": version, "simulation": {"trials": 2000}, "risk": {"mission": 10, "risk_limit": 1e-4}}
    expected = -np.expm1(-10 * 60 * 100 * (np.exp(-(6**2) / 2) + np.exp(-(7**2) / 2)))
    assert pfa.run(given).mission_risks.new_unit.mean == approx(expected, rel=0.015)


def test_the_first_load_is_checked():
    found = evaluated(study(drivers={"stress_concentration": SCALE | {"low": 5, "high": 8}}))
    broken = 110 * found.values["stress_concentration"] >= 700
    assert broken.any()
    assert (np.isneginf(found.outcome.log_life) == broken).all()
    assert [(flag == broken).all() for flag in found.outcome.flags.values()] == [True]
    unchecked = probed_study(study(rule="none", material={"curve": CURVE}))
    assert "first load is not checked" in " ".join(unchecked.warnings)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("strengths", [{}, {"yield_strength": 330}])
def test_a_part_loaded_like_a_specimen_lives_like_one(rule, strengths):
    """The tests are at R = 0.1, with one either side of the line at each level; so is the stated curve."""
    loading, shared = [{"spectrum": {"max": [400], "min": [40], "count": [1]}}], {"ultimate_strength": 700, **strengths}
    shared |= {"ratio": 0.1, "stress_is": "maximum", "scatter": False}
    stated = shared | {"curve": {"slope": 8, "strength": 400, "strength_at": 1e5}}
    assert lives(study(loading, rule, stated, {}), 1) == approx(1e5)
    tests = {"stress": [390, 390, 400, 400, 410, 410], "cycles": np.outer([1.2e5, 1e5, 0.83e5], [0.999, 1.001]).ravel()}
    fitted = shared | {"data": tests, "uncertainty": "slope", "slope_distribution": "median"}
    assert lives(study(loading, rule, fitted, {}), 1) == approx(1e5, rel=0.01)


def test_cyclic_is_the_simplest_part():
    material = {"yield_strength": 400, "ultimate_strength": 700, "curve": CURVE}
    drivers = {"stress_amplitude": 100, "mean_stress": 120, "load_scale": SCALE}
    cyclic = study(material=material, drivers=drivers) | {"model": {"kind": "cyclic"}}
    part = study([{"spectrum": {"amplitude": [100], "mean": [120], "count": [1]}}], material=material, drivers={})
    assert lives(cyclic) == approx(lives(part, load_scale=SCALE))


def test_a_design_curve_is_its_stated_quantile():
    curve = {"slope": 3, "strength": 90, "strength_at": 2e6, "life_log10_sd": 0.2, "survival": 0.977}
    material = {"stress_is": "range", "curve": curve}
    found = lives(study([{"spectrum": {"range": [90], "mean": [0], "count": [1]}}], "none", material, {}), 100_000)
    assert np.mean(found > 2e6) == approx(0.977, abs=0.002)
    assert np.std(np.log10(found)) == approx(0.2, rel=0.01)


def neuber(load):
    """Stress and strain, by root finding."""

    def strain(stress):
        return stress / 2e5 + (stress / 1200) ** (1 / 0.15)

    stress = optimize.brentq(lambda s: s * strain(s) - load**2 / 2e5, 0, 5000, xtol=1e-12)
    return stress, strain(stress)


def strain_life(curves, product):
    """At the fully reversed strain that has this product of stress and strain."""
    return np.exp(curves.log_life(np.array([neuber(np.sqrt(2e5 * product))[1]])))[0]


def test_a_notch_remembers_its_overload():
    """By hand: 300 is reached on the cyclic curve, -100 and 200 by Masing's branches, and 50 closes a small loop."""
    given = study([{"history": [50, 200, -100, 300, -100, 200]}], "smith-watson-topper", NOTCHED | CYCLIC_CURVE, {})
    found = evaluated(given, 1, stress_concentration=2.5)
    top = neuber(750)[0]
    bottom = top - 2 * neuber(500)[0]
    inner = bottom + 2 * neuber(375)[0]
    loops = [(top, 500), (inner, 375), (inner, 187.5)]
    products = [max(peak, neuber(load)[0]) * neuber(load)[1] for peak, load in loops]
    damage = sum(1 / strain_life(found.curves, product) for product in products)
    assert np.exp(found.outcome.log_life) == approx(1 / damage, rel=1e-3)


@pytest.mark.parametrize(("unit", "size"), [("fraction", 1), ("%", 100)])
def test_a_measured_strain_past_yield_is_the_local_strain(unit, size):
    data = {name: np.array(column) * (1 if name == "cycles" else 2 * size) for name, column in STRAINS.items()}
    loading = [{"history": {"strain [microstrain]": [-6000, 6000]}, "modulus": 2e5}]
    given = study(loading, "goodman", NOTCHED | {"data": data, "strain_is": "range"}, {})
    found = evaluated(given | {"units": {"stress": "MPa", "strain": unit}}, 5)
    assert found.outcome.log_life == approx(found.curves.log_life(np.full(5, 0.012 * size)), abs=1e-3)


@pytest.fixture(scope="module")
def laminate(root):
    rows = [line.split() for line in (root / "tests/materials/laminate-panel.txt").read_text().splitlines()[3:]]
    tests = [(float(row[0]), 1e3 * float(life.rstrip("+")), "+" in life) for row in rows for life in row[1:]]
    data = pd.DataFrame(tests, columns=["stress", "cycles", "runout"])
    return {"data": data, "model": "fatigue-limit", "stress_is": "amplitude", "ratio": -1, "ultimate_strength": 900}


def test_the_fatigue_limit_model_as_a_material(laminate):
    """The mean risk is the posterior's average of the fitted model's own distribution of life."""
    given = study([{"spectrum": {"amplitude": [290, 120], "count": [1, 1000]}}], material=laminate, drivers={})
    loaded = probed_study(given)
    problem = loaded.problem
    assert sum(any(rows) for rows in problem.loops.values()) == 5
    units = problem.draw(1, 0, 0, 4000, 100)
    found = problem.evaluate(units).outcome.log_life
    unknowns = [units[name][0, ::100] for name, rows in problem.loops.items() if any(rows)]
    models = problem.material.fit.draw(np.transpose(unknowns))
    for life in (1e6, 3e6):
        expected = -np.expm1(models.log_survival(np.full(4000, 290.0), np.log(life))).mean()
        assert np.mean(found < np.log(life)) == approx(expected, rel=0.03)
    assert "both sides of the fatigue limit" in " ".join(loaded.warnings)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (study(slope=-3), "key material.curve.slope"),
        (study(log_sd=0.1), "two ways"),
        (study(second_slope=9), "no knee"),
        (study(material={"curve": CURVE}), "'ultimate_strength' is missing"),
        (study(material={"curve": CURVE, "data": STRAINS}), "no use with a stated curve"),
        (
            study(material={key: value for key, value in NOTCHED.items() if key != "strain_is"}),
            "'strain_is' is missing",
        ),
        (study([{"spectrum": BLOCKS, "history": [1, 2]}]), "together"),
        (study([{"spectrum": BLOCKS, "seconds": 3}]), "seconds does not go"),
        (study([{"spectrum": BLOCKS, "scale": "gust"}]), "'gust' is missing"),
        (study([{"spectrum": BLOCKS, "scale": "load_scale"}]), "has a meaning already"),
        (study([{"history": BLOCKS}]), "not a history"),
        (study([{"history": {"strain": [0, 0.002, -0.001]}}]), "the heading says strain"),
        (study([{"spectrum": {"force amplitude": [9], "count": [5]}}]), "the heading says force"),
        (study([{"spectrum": {"amplitude [kN]": [9], "count": [5]}}]), "stress_per_unit for another load"),
        (study([{"history": {"strain": [0, 0.002, -0.001]}, "modulus": 70}]), "0.07 GPa"),
        (study(material=NOTCHED | {"modulus": 2e11}), "2e+08 GPa"),
        (study([{"spectrum": {"amplitude": [90], "cycles per 1000 flights": [5]}}]), "Give repeats"),
    ],
)
def test_a_slip_is_refused(given, words):
    assert words in refusal(probed_study, given)


def test_the_report_shows_where_the_damage_is(tmp_path):
    loading = [{"spectrum": BLOCKS, "name": "$a$ <b>"}, {"history": benchmark.history(500) / 2}]
    result = pfa.run(study(loading, drivers={}), trials=2000, evaluations=0, out=tmp_path)
    first = result._run.model_summary["loadings"][0]
    each = COUNT * RULES["goodman"]((HIGH - LOW) / 2, (HIGH + LOW) / 2) ** 6
    shares = np.array(first["damage"]["typical"])
    assert shares[shares > 0] / shares.sum() == approx(each[[2, 1, 3, 0]] / each.sum())
    assert "$a$ &lt;b&gt;" in (tmp_path / "report.html").read_text()
