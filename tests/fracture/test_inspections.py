"""The model `crack` against quadrature of a closed form (paris_case.py), and the figures stated for the case."""

import copy
import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest

import pfa
from pfa.results._store import result_json
from pfa.study._study import load_study
from tests.fracture.paris_case import Fleet, exponential, lognormal, measured, missed

FLEET, COARSE, FINE = Fleet(), exponential(8), lognormal(2, 4)
FINE_KEYS = {"curve": "lognormal", "a50": 2, "a90": 4}


@pytest.fixture(scope="module")
def case(root):
    data = tomllib.loads((root / "tests/risk/cases/crack/study.toml").read_text())

    def run(model=(), drivers=(), risk=(), duties=(), **options):
        study = copy.deepcopy(data) | {"duties": dict(duties)}
        for table, keys in (("model", model), ("drivers", drivers), ("risk", risk)):
            study[table] = {name: value for name, value in (study[table] | dict(keys)).items() if value is not None}
        return pfa.run(study, **{"trials": 2000, "evaluations": 150_000, **options})

    return run


@pytest.fixture(scope="module")
def given(case):
    return case(evaluations=300_000)


@pytest.fixture(scope="module")
def served(case):
    inspections = [{"first": 7, "interval": 4, "pod": FINE_KEYS, "on_find": "renew"}]
    return case({"service_life": 30, "inspections": inspections}, risk={"mission": 1, "risk_limit": 1e-4})


def mission_risk(result, mission, age=0):
    return pfa.combine([result], missions=[mission], ages=[age]).risk.mean


def own_risk(result, mission, **columns):
    rows = len(columns["time"])
    record = {"unit": ["A"] * rows, "failed": ["no"] * rows, **columns}
    return pfa.update(result, record, mission=mission).mission_risks.units["A"].mean


def test_result_json_holds_the_stated_figures(given):
    crack = json.loads(result_json(given))["crack"]
    by_age = {row["end"]: row for row in crack["by_age"]}
    bare = [by_age[age]["uninspected"]["mean"] for age in (5, 10, 30)]
    assert bare == pytest.approx([3.5e-4, 4.01e-3, 6.33e-2], rel=0.015)
    assert by_age[30]["inspected"]["mean"] == pytest.approx(2.11e-2, rel=0.015)
    passed = crack["between_inspections"][1]
    assert (passed["start"], passed["end"], passed["inspected"]["mean"]) == pytest.approx((10, 20, 1.05e-2), rel=0.015)
    found = [FLEET.chance(time, math.inf, [*missed(range(10, time, 10), COARSE), (time, COARSE)]) for time in (10, 20)]
    assert crack["expected_finds"] == pytest.approx(sum(found), rel=0.015)


def test_the_stated_figures(case, given):
    bare = case({"inspections": None})
    for time, stated in ((5, 3.5e-4), (10, 4.01e-3), (30, 6.33e-2)):
        assert mission_risk(bare, time) == pytest.approx(stated, rel=0.04)
        assert FLEET.risk(0, time) == pytest.approx(stated, rel=0.01)
    assert given.mission_risks.new_unit.mean == pytest.approx(2.11e-2, rel=0.015)
    assert own_risk(given, 10, time=[10], found=["none"]) == pytest.approx(1.05e-2, rel=0.015)
    # A part that fails by the first inspection gains nothing from it.
    assert mission_risk(given, 10) == pytest.approx(4.01e-3, rel=0.015)


def test_only_inspections_on_record_earn_credit(given):
    recorded = own_risk(given, 2, time=[24, 24], inspected=[10, 20], found=["none", "none"])
    assert recorded == pytest.approx(FLEET.risk(24, 26, missed([10, 20], COARSE)), rel=0.015)
    assert own_risk(given, 2, time=[24]) == pytest.approx(FLEET.risk(24, 26), rel=0.015)
    assert any("earn no credit" in text for text in pfa.update(given, {"time": [24], "failed": ["no"]}).warnings)


@pytest.mark.parametrize(("size", "mission"), [(3, 10), (12, 1), (15, 0.2)])
def test_a_unit_that_flies_on_with_a_measured_crack(given, size, mission):
    risk = own_risk(given, mission, time=[10], **{"found [in]": [size / 25.4]})
    assert risk == pytest.approx(FLEET.risk(10, 10 + mission, [measured(10, size, COARSE)]), rel=0.015)


def test_renewal(served):
    times = list(range(7, 30, 4))
    for age in (6, 10, 29):
        risks = [mission_risk(served, 1, age), served.crack.missions[age].inspected.mean]
        assert risks == pytest.approx([FLEET.renewed(age, age + 1, times, FINE)[0]] * 2, rel=0.1)


def test_the_verdict_covers_every_mission_of_the_service_life(served):
    risks = served.mission_risks
    assert risks.new_unit.assured < 1e-5
    assert (served.verdict, risks.worst_mission.number, risks.worst_mission.missions) == ("not met", 7, 30)
    assert risks.worst_mission.mean == pytest.approx(FLEET.risk(6, 7), rel=0.02)


@pytest.mark.full
@pytest.mark.parametrize("limit", [1e-4, 4e-4, 2e-3])
def test_the_planned_interval_is_the_longest(served, limit):
    def worst(interval):
        times = list(range(interval, 30, interval))
        return max(FLEET.renewed(end - 1, end, times, FINE)[0] for end in (*times[:3], 30))

    plan = pfa.plan(served, risk_limit=limit).inspections
    interval = round(plan.interval)
    assert worst(interval) < limit < worst(interval + 1)
    assert plan.expected_finds == pytest.approx(
        FLEET.renewed(29, 30, range(interval, 30, interval), FINE)[1], rel=0.015
    )


@pytest.mark.full
def test_a_plan_says_when_inspection_is_needless_or_useless(served):
    needless, useless = (pfa.plan(served, risk_limit=limit, life=6).inspections for limit in (0.01, 1e-13))
    assert (needless.needed, needless.interval, useless.needed, useless.interval) == (False, None, True, None)


def test_a_rare_flaw_and_a_proof_test(case):
    proof = {"proof_stress": 100, "proof_toughness": 100 * math.sqrt(math.pi * 1.5)}
    result = case(drivers=proof | {"flaw_probability": 0.7}, trials=100_000)
    fleet = Fleet(flawed=0.7, largest=1.5)
    assert result.mission_risks.new_unit.mean == pytest.approx(fleet.risk(0, 30, missed([10, 20], COARSE)), rel=0.02)
    # A broken part is replaced, and does not count as one that lasts.
    assert (result.lives.life <= 200).mean() == pytest.approx(fleet.risk(0, 200), rel=0.015)
    assert result.lives.initial_crack[result.lives.life < math.inf].max() < 1.5
    rare = case(drivers={"flaw_probability": 1e-6}, evaluations=70_000).mission_risks.new_unit
    assert rare.mean == pytest.approx(Fleet(flawed=1e-6).risk(0, 30, missed([10, 20], COARSE)), rel=0.03)


def test_screening_new_parts_by_a_second_method(case):
    sizes = np.linspace(0, 12, 121)
    table = {"size [mm]": sizes, "POD [%]": 100 * FINE(np.maximum(sizes, 1e-9))}
    methods = [
        {"name": "X-ray", "at": 0, "pod": {"curve": "table", "table": table}},
        {"name": "visual", "at": [10], "pod": {"curve": "exponential", "scale": 8}},
    ]
    result = case({"inspections": methods})
    exact = FLEET.risk(0, 30, missed([0], FINE) + missed([10], COARSE))
    assert result.mission_risks.new_unit.mean == pytest.approx(exact, rel=0.02)
    with pytest.raises(pfa.InputError, match="no method"):
        own_risk(result, 1, time=[10], found=["none"])


@pytest.mark.full
def test_findings_teach_the_fleet_under_any_duty(case):
    unknown = {"distribution": "lognormal", "median": 1, "log_sd": 0.4, "loop": "outer"}
    record = {
        "time": [12, 10, 14],
        "failed": ["no", "no", "yes"],
        "retired": ["yes", "yes", "no"],
        "duty": ["", "test", ""],
        "count": [10, 3, 1],
        "inspected": [10, 10, 10],
        "found [mm]": ["none", 9, "none"],
    }
    result = case(drivers={"rate_factor": unknown}, duties={"test": {"load_scale": 1.2}}, evaluations=280_000)
    scores = np.linspace(-4, 4, 25)
    risks, likelihoods = [], []
    for speed in np.exp(0.4 * scores):
        service, test, passed = Fleet(speed=speed), Fleet(speed=speed * 1.2**3.5), missed([10], COARSE)
        risks.append(service.risk(0, 30, missed([10, 20], COARSE)))
        found = test.chance(10, math.inf, [measured(10, 9, COARSE)])
        likelihoods.append(service.chance(12, math.inf, passed) ** 10 * found**3 * service.chance(13.99, 14, passed))
    fine = np.linspace(-4, 4, 2001)
    risk, likelihood = (np.exp(np.interp(fine, scores, np.log(values))) for values in (risks, likelihoods))
    for each, weight in ((result, 1), (pfa.update(result, record), likelihood)):
        weight = weight * np.exp(-(fine**2) / 2)
        assert each.mission_risks.new_unit.mean == pytest.approx(np.average(risk, weights=weight), rel=0.08)
        assured = np.quantile(risk, 0.95, weights=weight, method="inverted_cdf")
        assert each.mission_risks.new_unit.assured == pytest.approx(assured, rel=0.1)


@pytest.mark.parametrize(("at", "risk"), [(10, math.exp(-1)), (25, 1)])
def test_a_crack_that_does_not_vary(case, at, risk):
    growth = 5.16219e-10 * (70 * math.sqrt(math.pi)) ** 3.5
    flaw = (8**-0.75 + 0.75 * growth * 10) ** (-1 / 0.75)  # 8 mm at 10 years, and critical at 23
    drivers = {"initial_crack": flaw, "stress_range": 70, "paris_c": 5.16219e-16}
    result = case({"inspections": [{"at": [at], "pod": {"curve": "exponential", "scale": 8}}]}, drivers)
    assert result.mission_risks.new_unit.mean == pytest.approx(risk, rel=0.005)


def test_findings_that_contradict_the_model_bar_the_verdict(given):
    record = {"time": [1], "failed": ["no"], "retired": ["yes"], "found [mm]": [17]}
    result = pfa.update(given, record, risk_limit=0.5)
    assert result.verdict == "not shown"
    assert "so large a crack" in result.to_settle[0]
    assert pfa.update(given, record | {"found [mm]": [2]}, risk_limit=0.5).verdict == "met"
    many = pfa.update(given, record | {"found [mm]": [2], "count": [8]}, risk_limit=0.5)
    assert "so many units" in many.to_settle[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"inspected": [5, 6]}, "nothing says what"),
        ({"inspected": [5, 6], "found": ["none", ""]}, "since the unit was inspected"),
        ({"inspected": [5, 11], "found": ["none", "none"]}, "from zero to the unit's own"),
        ({"found": ["none", "big"]}, "big"),
        ({"found": ["No crack found", "scratch"]}, "'scratch'. Expected 'none'"),
        ({"found": [0, 1]}, "could mean yes"),
        ({"found [MPa]": [2, 3]}, "not a unit of length"),
        ({"found": ["none", "none"], "unit": ["A", "A"]}, "same inspection twice"),
        ({"found": ["none", 3], "failed": ["no", "yes"]}, "before the failure"),
        ({"found": ["none", "none"], "method": ["sonar", "sonar"]}, "no inspection 'sonar'"),
    ],
)
def test_a_doubtful_finding_is_refused(given, columns, words):
    with pytest.raises(pfa.InputError, match=words):
        pfa.update(given, {"time": [10, 10], "failed": ["no", "no"]} | columns)


def test_a_log_with_no_rows_changes_nothing(given, tmp_path):
    (tmp_path / "log.csv").write_text("unit,time,failed,inspected,found\n")
    assert pfa.update(given, tmp_path / "log.csv").mission_risks == given.mission_risks


def test_a_finding_that_cannot_be_weighed_is_refused(case, study):
    record = {"time": [10], "failed": ["no"], "found": ["none"]}
    with pytest.raises(pfa.InputError, match="no probability of detection"):
        case({"inspections": None}, experience=record)
    with pytest.raises(pfa.InputError, match="direct assessment"):
        case(experience=record, evaluations=0)
    with pytest.raises(pfa.InputError, match="kind 'crack'"):
        pfa.run(study("disk"), experience=record)


@pytest.mark.parametrize(
    ("model", "drivers", "words"),
    [
        ({}, {"thickness": 5}, "no use for thickness"),
        ({"geometry": "edge"}, {}, "'width' is missing"),
        ({"law": "walker"}, {}, "'walker_gamma' is missing"),
        ({"cycles_per_unit": None}, {}, "'cycles_per_unit' is missing"),
        ({}, {"critical_crack": None}, "nothing says when"),
        ({}, {"proof_stress": 1000, "toughness": 400}, "would break"),
        ({}, {"stress_range": -70}, "stress_range is -70"),
        ({}, {"load_scale": -1}, "load_scale is -1"),
        ({}, {"critical_crack": 0}, "critical_crack is 0"),
        ({"service_life": 10}, {}, "shorter than the mission"),
        ({"inspections": [{"interval": 0.01, "pod": FINE_KEYS}]}, {}, "over 400"),
        ({"inspections": [{"pod": FINE_KEYS | {"a90": 1}}]}, {}, "a90 is not above"),
        ({"inspections": [{"pod": FINE_KEYS | {"scale": 1}}]}, {}, "no use for scale"),
        ({"law": "table", "rates": {"dK [furlongs]": [1, 2], "da/dN": [1, 2]}}, {}, "unit is not understood"),
        ({"law": "table", "rates": {"dK [MPa√m]": [1, 2], "da/dN": [1, 2]}}, {}, "it has no unit"),
        ({"law": "table", "rates": {"dK [MPa sqrt(millimetre)]": [1, 2], "da/dN": [1, 2]}}, {}, "not understood"),
    ],
)
def test_a_doubtful_study_is_refused(case, model, drivers, words):
    with pytest.raises(pfa.InputError, match=words):
        case(model, drivers)


@pytest.mark.parametrize(
    ("top", "last", "words"),
    [(30, 5000, None), (3, 5000, "geometry's solution"), (30, 30, "wholly outside the 5 to 30")],
)
def test_no_limit_is_met_on_an_extrapolation(case, top, last, words):
    delta_k = np.array([5.0, 10, 20, last])
    model = {"geometry": "table", "factors": {"size": [0, top], "factor": [1, 1]}, "law": "table"}
    model["rates"] = {"delta_k": delta_k, "rate": 5e-16 * delta_k**3.5}
    drivers = {"paris_c": None, "paris_m": None, "flaw_probability": 1}
    drivers["rate_factor"] = {"distribution": "lognormal", "median": 1, "log_sd": 0.1}
    result = case(model, drivers, {"risk_limit": 0.5}, evaluations=10_000)
    assert result.verdict == ("not shown" if words else "met")
    assert words is None or words in result.to_settle[0]
    assert not any("changed no life" in text for text in result.warnings)


def test_a_toughness_in_the_wrong_unit_is_suspected(case):
    assert "critical at the first load" in " ".join(case(drivers={"toughness": 30}, evaluations=0).warnings)


def test_tables_give_the_closed_forms_life(case):
    k = np.array([1.0, 3, 10, 30, 100])
    rates = pd.DataFrame({"ΔK (MPa√m)": k, "da/dN (m/cycle)": 5.16219e-19 * (k * math.sqrt(1000)) ** 3.5})
    factors = {"a [in]": [0, 1], "Y": [1.1, 1.1]}
    drivers = {"initial_crack": 1, "stress_range": 70, "paris_c": None, "paris_m": None}
    life = (1 - 20**-0.75) / (0.75 * 5.16219e-10 * (77 * math.sqrt(math.pi)) ** 3.5)
    for law in ("table", "paris"):
        model = {"law": law, "rates": rates, "geometry": "table", "factors": factors}
        assert case(model, drivers, evaluations=0).lives.life.to_numpy() == pytest.approx(life, rel=1e-3)


def test_a_spectrum_adds_to_constant_amplitude(case):
    loading = [{"spectrum": {"max": [100, 60], "min": [0, 20], "count": [1, 30]}, "repeats": 1e5, "scale": "gust"}]
    drivers = {"initial_crack": 1, "stress_range": 70, "paris_c": 5e-16, "gust": 1.1}
    cycles = 1e6 * 70**3.5 + 1e5 * (110**3.5 + 30 * 44**3.5)
    life = (1 - 20**-0.75) / (0.75 * 5e-16 * math.pi**1.75 * cycles)
    assert case({"loading": loading}, drivers, evaluations=0).lives.life[0] == pytest.approx(life, rel=1e-3)


@pytest.mark.full
def test_the_example_from_the_command_line(cli, tmp_path):
    folder, out = tmp_path / "inspection", tmp_path / "out"
    assert cli("example", "inspection", folder).code == 0
    ran = cli("run", folder, "--out", out, "--trials", 2000, "--evaluations", 50_000)
    assert "NOT MET" in ran.out
    assert "Its worst mission" in ran.out
    assert cli("update", out, folder / "findings.csv").code == 0
    assert "7 inspections, of which 1 found a crack" in (out / "report.html").read_text()
    plan = json.loads(cli("plan", out, "--json").out)["inspections"]
    assert plan["interval"] % 100 == 0
    assert plan["worst_mission"]["assured_interval"][1] <= 1e-4 < plan["without"]["assured"]


def test_the_tail_method_and_the_ranking_take_a_rare_flaw(root, case):
    result = case(drivers={"flaw_probability": 0.1}, method="tail", trials=30_000, evaluations=0, probabilities=[1e-4])
    assert Fleet(flawed=0.1).risk(0, result.b_lives[0].life) == pytest.approx(1e-4, rel=0.04)
    ranking = pfa.sensitivity(root / "tests/risk/cases/crack", drivers={"flaw_probability": 0.1}, trials=2000)
    assert ranking.drivers[0].driver == "initial_crack"


@pytest.mark.full
def test_a_surface_crack_against_plain_trials():
    """Nothing is stored or smoothed in the reference: each trial's own length is read at each inspection."""

    def spread(median, log_sd):
        return {"distribution": "lognormal", "median": median, "log_sd": log_sd}

    model = {"kind": "crack", "geometry": "surface", "law": "nasgro", "inspected_size": "length"}
    drivers = {"initial_crack": spread(0.5, 0.6), "stress_range": spread(170, 0.12), "threshold": spread(130, 0.2)}
    drivers |= {"paris_c": 4e-12, "paris_m": 3, "nasgro_p": 0.5, "nasgro_q": 0.5, "intrinsic_size": 0.038}
    study = {
        "format": 2,
        "units": {"stress": "MPa", "length": "mm"},
        "risk": {"mission": 90_000},
        "model": model | {"inspections": [{"interval": 25_000, "pod": FINE_KEYS}]},
        "drivers": drivers | {"thickness": 12, "width": 80, "aspect": 0.5, "toughness": 1000},
    }
    problem, times = load_study(study).problem, np.array([25_000, 50_000, 75_000])
    grown = problem.model.grow(problem.inputs_at(problem.draw(1, 0, 0, 50_000))[0], paths=True)
    life = np.exp(grown.log_life)
    misses = np.where(life[:, None] > times, 1 - FINE(2 * grown.paths.sizes(times)[1]), 1).prod(axis=1)
    result = pfa.run(study, trials=2000, evaluations=50_000)
    assert result.mission_risks.new_unit.mean == pytest.approx(np.mean(misses * (life <= 90_000)), rel=0.08)
    assert any("range of its geometry's solution" in text for text in result.warnings)
