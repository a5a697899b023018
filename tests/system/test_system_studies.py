"""A system as a study: its files, its refusals, its caveats, and the other commands."""

import json
import shutil

import pytest

import pfa
from tests.support import contents, edit, refusal

VALVE = """format = 2
[model]
kind = "lifetime"
life_unit = "flights"
[drivers]
life = { distribution = "exponential", mean = { distribution = "log_uniform", low = 1e4, high = 1e6 } }
"""
PART = """format = 2
[units]
stress = "MPa"
[risk]
mission = {mission}
{record}
[model]
kind = "part"
life_unit = "{unit}"
mean_stress = "none"
[[model.loading]]
spectrum = "{name}.csv"
scale = "load_accuracy"
[drivers]
load_accuracy = {{ distribution = "lognormal", median = 1, log_sd = 0.08, loop = "outer" }}
[duties.rig]
load_scale = 1.25
[material.curve]
slope = {slope}
strength = {{ distribution = "lognormal", median = {strength}, log_sd = {doubt} }}
beta0 = {beta}
"""
ENGINE = """format = 2
[risk]
mission = 1
risk_limit = 0.001
[model]
kind = "system"
life_unit = "flights"
[[model.modes]]
name = "duct"
study = "duct.toml"
per_unit = 520
count = 2
[[model.modes]]
name = "blade"
study = "blade.toml"
per_unit = 1
count = 64
[[model.modes]]
name = "valve"
study = "valve.toml"
[drivers]
load_accuracy = { distribution = "lognormal", median = 1, log_sd = 0.08, loop = "outer" }
load_scale = { distribution = "normal", mean = 1, sd = 0.02, loop = "inner" }
"""
RECORD = "unit,time,failed,mode,retired\nE1,30,no,,yes\nE2,22,yes,blade,no\nE3,8,no,,no\nE4,2,no,,no\n"
QUICK = {"trials": 2000, "evaluations": 30_000}


def write(folder):
    duct = {"mission": 520, "record": 'experience = "rig.csv"', "unit": "s", "slope": 8, "strength": 560}
    blade = {"mission": 1, "record": "", "unit": "starts", "slope": 6, "strength": 1150}
    files = {
        "study.toml": ENGINE,
        "valve.toml": VALVE,
        "duct.toml": PART.format(name="duct", doubt=0.06, beta=16, **duct),
        "blade.toml": PART.format(name="blade", doubt=0.05, beta=15, **blade),
        "duct.csv": "amplitude [MPa],count\n60,100\n",
        "blade.csv": "amplitude [MPa],count\n400,1\n",
        "rig.csv": "unit,time,failed,duty,retired\nRig,3000,no,rig,yes\n",
        "record.csv": RECORD,
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def engine(tmp_path):
    return write(tmp_path)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return pfa.run(write(tmp_path_factory.mktemp("engine")), trials=20_000)


def test_the_engine_meets_its_quadrature_before_and_after_its_record(result, engine):
    """The figures are by Gauss-Hermite quadrature of the closed-form Weibull hazards, to about 2%."""
    after = pfa.update(result, engine / "record.csv")
    risks = result.mission_risks.new_unit, after.mission_risks.new_unit, *after.mission_risks.units.values()
    exact = [(4.21e-5, 1.13e-4), (7.26e-5, 1.92e-4), (2.78e-3, 9.02e-3), (4.86e-4, 1.53e-3)]
    assert [(risk.mean, risk.assured) for risk in risks] == [pytest.approx(each, rel=0.08) for each in exact]
    assert [mode.share for mode in result.modes] == pytest.approx([0.0986, 0.391, 0.51], abs=0.02)
    assert [mode.share for mode in after.modes] == pytest.approx([0.121, 0.583, 0.296], abs=0.02)
    assert (result.verdict, after.verdict) == ("met", "not met")
    assert [mode.name for mode in after.modes if mode.sets_retirement] == ["blade"]


@pytest.mark.full
def test_a_failure_that_its_mode_cannot_explain_bars_the_verdict(result):
    """One failure in this much running is no surprise, but one of a duct on its first flight is."""
    record = {"time": [1, 40], "failed": [1, 0], "count": [1, 3], "retired": [1, 1]}
    caveats = pfa.update(result, record | {"mode": ["duct", ""]})._view.caveats
    assert any(c.code == "record_too_bad" and c.bars and c.text.startswith("Mode 'duct'") for c in caveats)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,5,yes,blades,", "Did you mean 'blade'"),
        ("A,5,no,blade,", "neither a failure nor a renewal"),
        ("A,5,no,,yes", "nothing says which mode was renewed"),
        ("A,5,yes,,blade", "after a failure of no mode"),
        ("A,5,yes,blade,valve\nA,9,no,,", "running after a failure"),
        ("A,5,no,,\nA,9,no,,", "several rows with no renewal"),
        ("A,5,no,,blade\nA,5,no,,blade", "renewed twice"),
    ],
)
def test_a_record_that_is_unclear_is_refused(result, tmp_path, rows, words):
    (path := tmp_path / "record.csv").write_text(f"unit,time,failed,mode,renewed\n{rows}\n")
    assert words in refusal(pfa.update, result, path)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("study.toml", "valve.toml", "valves.toml", "key model.modes[3].study: there is no file"),
        ("study.toml", '"valve.toml"', '"."', "the system includes itself"),
        ("study.toml", "per_unit = 520\n", "", "the system's life is in flights, and that of 'duct' in s"),
        ("study.toml", '"flights"', '"h"', "Give per_unit"),
        ("study.toml", 'name = "valve"', 'name = "Duct"', "two modes are named"),
        ("study.toml", "load_scale", "load_scales", "no mode has a driver 'load_scales'. Did you mean 'load_scale'"),
        ("study.toml", "sd = 0.02", "sd = -1", "study.toml, line 23, key drivers.load_scale.sd"),
        ("study.toml", "[drivers]", "[duties.hot]\nheat = 2\n[drivers]", "no mode has a driver 'heat'"),
        ("blade.toml", "slope = 6", "slop = 6", "in the mode 'blade'"),
    ],
)
def test_a_faulty_system_is_refused(engine, file, old, new, words):
    edit(engine / file, old, new)
    assert words in refusal(pfa.run, engine)


def test_a_repair_needs_the_column_of_modes(result):
    assert "in a column `mode`" in refusal(pfa.update, result, {"time": [5], "failed": [1], "renewed": ["blade"]})


@pytest.mark.full
def test_a_cluster_gives_the_same_result(engine):
    from distributed import Client

    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        assert pfa.run(engine, scheduler=client, **QUICK).mission_risks == pfa.run(engine, **QUICK).mission_risks


def test_a_shared_driver_must_be_in_one_unit(engine):
    edit(engine / "blade.toml", 'stress = "MPa"', 'stress = "ksi"')
    assert "'curve_strength' is in MPa in 'duct', and in ksi in 'blade'" in refusal(
        pfa.run, engine, drivers={"curve_strength": 900}
    )


@pytest.mark.full
def test_a_modes_caveats_bar_the_system_by_name_unless_it_waives_them(engine):
    edit(engine / "rig.csv", "rig,yes", "rig,no")
    edit(engine / "blade.toml", "log_sd = 0.08", "log_sd = 0.3")
    result = pfa.run(engine, **QUICK)
    assert result.verdict == "not shown"
    assert any(text.startswith("Mode 'duct': Its own record has units that fly on") for text in result.to_settle)
    assert sum("overrides its own" in text for text in result.warnings) == 1
    edit(
        engine / "duct.toml", "[model]", '[risk.waive]\nmode_units_unjudged = { reason = "a rig", by = "me" }\n[model]'
    )
    assert not [caveat for caveat in pfa.run(engine, **QUICK)._view.caveats if caveat.bars]


@pytest.mark.full
def test_only_a_changed_mode_is_simulated_again(engine, cli):
    def run(out):
        done = cli("run", engine, "--out", engine / out, "--trials", 2000, "--evaluations", 30_000)
        assert done.code == 0, done.err
        return done.err, contents(engine / out / "modes")

    _, before = run("first")
    shutil.copytree(engine / "first", engine / "old")
    edit(engine / "blade.toml", "1150", "1250")
    said, after = run("first")
    assert "are kept: duct, valve" in said
    assert len(before.keys() & after.keys()) == len(after) - 1 == 2
    run("fresh")
    kept, fresh = (json.loads((engine / out / "result.json").read_text()) for out in ("first", "fresh"))
    assert (kept["mission_risks"], kept["modes"]) == (fresh["mission_risks"], fresh["modes"])

    comparison = pfa.compare(engine / "old", engine / "first")
    assert "blade: material.curve.strength.median" in [change.name for change in comparison.inputs]
    assert comparison.table.loc["Share of the mode 'blade'", "ratio"] < 0.6
    assert cli("update", engine / "first", engine / "record.csv").code == 0
    pfa.save(pfa.load(engine / "first"), engine / "copy")
    assert pfa.load(engine / "copy").mission_risks == pfa.load(engine / "first").mission_risks
    assert "Mode: blade" in (engine / "copy/report.html").read_text()
    next((engine / "copy/modes").iterdir()).write_bytes(b"")
    assert "has been changed" in refusal(pfa.load, engine / "copy")


@pytest.mark.full
def test_a_system_within_a_system_equals_its_modes_listed_outright(engine, result):
    (engine / "core.toml").write_text(ENGINE.replace('[[model.modes]]\nname = "valve"\nstudy = "valve.toml"\n', ""))
    modes = [
        {"name": "core", "study": str(engine / "core.toml")},
        {"name": "valve", "study": str(engine / "valve.toml")},
    ]
    outer = {"format": 2, "risk": {"mission": 1}, "model": {"kind": "system", "life_unit": "flights", "modes": modes}}
    nested = pfa.run(outer, trials=20_000)
    assert [mode.name for mode in nested.modes] == ["core/duct", "core/blade", "valve"]
    assert nested.mission_risks.new_unit.assured == pytest.approx(result.mission_risks.new_unit.assured, rel=0.08)
    assert "core/load_accuracy" in nested.unknowns.index


def test_the_ranking_is_of_all_modes_drivers(engine, result):
    ranking = pfa.sensitivity(engine, trials=8192, probability=0.1)
    assert ranking.drivers[0].driver in ("load_accuracy", "material_scatter")
    assert {"blade: curve_strength", "valve: life"} <= set(ranking.table.index)
    assert ranking.b_life == pytest.approx(result.table.life[0.1], rel=0.06)


@pytest.mark.full
def test_tests_and_a_fleet_are_planned(result, engine):
    after = pfa.update(result, engine / "record.csv")
    plan = pfa.plan(after, life=2.3, test_length=30, write=engine / "planned.csv", missions_a_year=2)
    assert plan.tests.needed > 0
    assert pfa.plan(pfa.update(result, engine / "planned.csv")).service_life >= 2.3 * 0.97
    assert plan.fleet[0].flying_on.expected > after.mission_risks.fleet.expected_failures


@pytest.mark.full
def test_a_crack_keeps_its_inspections_and_findings(root):
    """A system of that one mode against the mode; and combine against its worst mission."""
    record = {
        "unit": ["A", "B"],
        "time": [9000, 6000],
        "failed": [0, 0],
        "inspected": [5000, 5000],
        "found": ["none", 1.2],
    }
    alone = pfa.run(root / "inputs/inspection", experience=record)
    model = {
        "kind": "system",
        "life_unit": "flights",
        "modes": [{"name": "c", "study": str(root / "inputs/inspection")}],
    }
    risk = {"mission": 100, "risk_limit": 1e-4, "service_life": 20_000}
    within = pfa.run({"format": 2, "risk": risk, "model": model}, experience=record)
    for pick in (lambda r: r.worst_mission, lambda r: r.units["A"], lambda r: r.worst_of_units["B"]):
        assert pick(within.mission_risks).mean == pytest.approx(pick(alone.mission_risks).mean, rel=0.2)
    assert within.verdict == alone.verdict
    combined = pfa.combine([alone])
    assert combined.risk.mean == pytest.approx(alone.mission_risks.worst_mission.mean, rel=0.2)
    assert combined.risk.mean > 10 * combined.first_mission.mean


@pytest.mark.full
def test_modes_may_share_a_fitted_material(root):
    def assured(**keys):
        modes = [{"name": name, "study": str(root / "inputs/bracket")} for name in "abc"]
        model = {"kind": "system", "life_unit": pfa.run(modes[0]["study"], trials=1000).unit, "modes": modes, **keys}
        return pfa.run({"format": 2, "model": model}, trials=10_000)

    apart, shared = assured(), assured(share_materials=True)
    assert any("their material" in text for text in apart.warnings)
    assert not any("their material" in text for text in shared.warnings)
    assert len(apart.unknowns) - len(shared.unknowns) == 2 * shared.unknowns.index.str.contains("material").sum()


@pytest.mark.full
def test_the_example(tmp_path, cli):
    study = pfa.example("engine", tmp_path)
    done = cli("run", study, "--out", tmp_path / "results")
    assert "Verdict: MET" in done.out
    assert "'disk' sets the retirement" in done.out
    assert pfa.update(tmp_path / "results", tmp_path / "record.csv").verdict == "met"
