"""Systems against the quadrature of weibull_modes.py, and against what must be equal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pfa
from tests.system.weibull_modes import Exact, History, Mode, System, mode_study, spread

A = Mode("a", 400, 2.5, count=20)
B = Mode("b", 300, 2, power=1.5, per_unit=520)
VALVE = Mode("v", 3e4, 1, power=0, doubt=1)
ONE_MISSION = {"mission": 1}
A_LIFE = {"mission": 1, "service_life": 40}


def history(age, broken=(), count=1, **parts):
    return History({name: parts.get(name, [age]) for name in "abv"}, broken, count)


def assert_near(risk, exact, within=0.08):
    assert (risk.mean, risk.assured) == pytest.approx(exact[:2], rel=within)


def check(system, folder, record=None, units=None, trials=20_000):
    result, units = pfa.run(system.study(folder, trials), experience=record), units or {}
    exact, risks = Exact(system, units.values(), points=2**13), result.mission_risks
    first = exact.mission(exact.new())
    assert_near(risks.new_unit, first)
    assert {mode.name: mode.share for mode in result.modes} == pytest.approx(first[2], abs=0.03)
    if worst := risks.worst_mission:
        late = [exact.mission(exact.new(age), from_new=True)[:2] for age in range(9, worst.missions, 10)]
        assert_near(worst, tuple(np.max(late, axis=0).tolist()))
    for name, risk in risks.units.items():
        assert_near(risk, exact.mission(units[name]))
    assert result._view.estimates.second
    return result


@pytest.mark.full
def test_one_record_of_named_and_unnamed_failures(tmp_path):
    record = {"unit": list("ABCDE"), "time": [60, 45, 30, 20, 50], "failed": [0, 1, 1, 0, 0]}
    record |= {"mode": ["", "a", "", "", ""], "retired": [1, 0, 0, 0, 1], "count": [1, 1, 1, 1, 20]}
    units = [history(60), history(45, [("a", 45)]), history(30, [("", 30)]), history(20), history(50, count=20)]
    check(System((A, B, VALVE), heat=0.5, risk=ONE_MISSION), tmp_path, record, dict(zip("ABCDE", units, strict=True)))


@pytest.mark.full
def test_a_unit_that_ran_hot_still_does_after_a_renewal(tmp_path):
    record = {"unit": list("AABBC"), "time": [25, 40, 20, 50, 30], "failed": [1, 0, 0, 0, 0]}
    record |= {"mode": ["a", "", "", "", ""], "renewed": ["yes", "", "b", "", ""], "a age": [None] * 4 + [5]}
    units = {"A": history(40, [("a", 25)], a=[25, 15]), "B": history(50, b=[20, 30]), "C": history(30, a=[5])}
    result = check(System((A, B, VALVE), heat=0.7, risk=ONE_MISSION), tmp_path, pd.DataFrame(record), units)
    runs = {"unit": list("AABB"), "duration": [25, 15, 20, 30], "failed": [1, 0, 0, 0], "mode": ["a", "", "", ""]}
    logged = pfa.update(result, logbook=runs | {"renewed": ["a", "", "b", ""]}).mission_risks.units
    assert logged == pfa.update(result, pd.DataFrame(record).iloc[:4, :5]).mission_risks.units


@pytest.mark.full
def test_scheduled_replacements(tmp_path):
    units = {"A": history(27, a=[10, 10, 7]), "B": history(45, a=[10] * 4 + [5])}
    system = System((replace(A, every=10), B, VALVE), heat=0.5, risk=A_LIFE)
    result = check(system, tmp_path, {"unit": ["A", "B"], "time": [27, 45], "failed": [0, 0]}, units)
    exact = Exact(system, units.values())
    assert result.mission_risks.whole_life.mean == pytest.approx(exact.failed_by(40), rel=0.05)


@pytest.mark.full
@pytest.mark.parametrize("shapes", [(6, 5), (12, 12)])
def test_items_that_fail_together_count_once(tmp_path, shapes):
    """Taken as independent, they would have several times the risk."""
    modes = Mode("a", 300, shapes[0], count=64, doubt=0.05), Mode("b", 300, shapes[1], doubt=0.05)
    check(System(modes, heat=1.0, risk=A_LIFE), tmp_path)


@pytest.mark.full
def test_with_no_unknowns(tmp_path):
    check(System((replace(A, doubt=0), replace(B, doubt=0)), accuracy=0, heat=0.5, risk=A_LIFE), tmp_path)


@pytest.mark.full
def test_forty_failures(tmp_path):
    times, modes = np.linspace(20, 150, 40), ["a", "b", "a", ""] * 10
    record = {"time": [*times, 60], "failed": [1] * 40 + [0], "mode": [*modes, ""], "count": [1] * 40 + [60]}
    units = [*(history(t, [(mode, t)]) for t, mode in zip(times, modes, strict=True)), history(60, count=60)]
    system = System((A, B, VALVE), heat=0.3, risk=ONE_MISSION)
    check(system, tmp_path, record | {"retired": [1] * 41}, dict(enumerate(units)), trials=200_000)


@pytest.mark.full
def test_the_planned_interval_is_the_longest_that_meets_the_limit(tmp_path):
    def worst(every):
        exact = Exact(System((replace(A, every=every), VALVE)), points=2**12)
        return exact.mission(exact.new(60 // every * every - 1), from_new=True)[1]

    result = pfa.run(System((A, VALVE), risk={"mission": 1, "risk_limit": 2e-3, "service_life": 60}).study(tmp_path))
    assert result.verdict == "not met"
    assert [mode.name for mode in result.modes if mode.sets_retirement] == ["a"]
    interval = int(result.replacement.interval)
    assert worst(interval) < 2e-3 < worst(interval + 2)
    assert pfa.plan(result, replace_mode="V").replacement.interval is None


@pytest.mark.full
def test_a_system_of_one_mode_equals_that_mode(tmp_path):
    record = {"unit": ["A", "B"], "time": [200, 30], "failed": [1, 0]}
    drivers = {"accuracy": spread(0.2, "unknown"), "heat": spread(0.1, "varies")}
    alone = pfa.run(mode_study(tmp_path, B := Mode("b", 300, 2), risk=A_LIFE), drivers=drivers, experience=record)
    within = pfa.run(System((B,), risk=A_LIFE).study(tmp_path), experience=record)
    for name in ("new_unit", "worst_mission", "whole_life"):
        own = getattr(alone.mission_risks, name)
        assert_near(getattr(within.mission_risks, name), (own.mean, own.assured))
    assert within.table.life[0.1] == pytest.approx(alone.table.life[0.1], rel=0.04)


@pytest.mark.full
def test_with_nothing_shared_it_equals_combine(tmp_path):
    modes = replace(A, count=1, doubt=0.5), Mode("c", 900, 2, doubt=0.6), VALVE
    combined = pfa.combine(
        [pfa.run(mode_study(tmp_path, m, risk=ONE_MISSION), trials=20_000) for m in modes], ages=[0] * 3
    )
    result = pfa.run(System(modes, accuracy=0, heat=0, risk=ONE_MISSION).study(tmp_path))
    assert_near(result.mission_risks.new_unit, (combined.risk.mean, combined.risk.assured))
    assert [m.share for m in result.modes] == pytest.approx([m.share for m in combined.modes], abs=0.02)


@pytest.mark.full
def test_a_count_equals_a_mode_listed_twice_with_its_unknowns_shared(tmp_path):
    one = replace(A, count=1, doubt=0.4)
    twice = System((one, replace(one, name="again")), heat=0.5, risk=ONE_MISSION).study(tmp_path)
    twice["drivers"]["strength"] = spread(0.4, "unknown")
    exact = Exact(System((replace(one, count=2),), heat=0.5))
    assert_near(pfa.run(twice).mission_risks.new_unit, exact.mission(exact.new()))


@pytest.mark.full
def test_modes_in_which_nothing_varies(tmp_path):
    """Each life is lognormal over the unknowns, so the chance of one by a time is a Normal's."""
    from scipy import stats

    modes = Mode("a", 100, np.inf, doubt=0.3), Mode("b", 120, np.inf, doubt=0.3)
    result = pfa.run(System(modes, heat=0, risk={"mission": 40, "risk_limit": 1e-3}).study(tmp_path))
    lives = stats.multivariate_normal(-np.log([100, 120]), [[0.13, 0.04], [0.04, 0.13]])
    assert result.mission_risks.new_unit.mean == pytest.approx(1 - lives.cdf(-np.log([40, 40])), rel=0.1)
    assert result.verdict == "not met"


@pytest.mark.full
def test_a_duty_and_an_acceptance_test(tmp_path):
    """Under the duty the first mode's life is a quarter, and the valve's is as in service."""
    system = System((replace(A, count=2, scale=200), VALVE), heat=0.3, risk=ONE_MISSION)
    study = system.study(tmp_path)
    study["model"]["modes"][1]["study"] = {
        "format": 2,
        "model": {"kind": "lifetime", "life_unit": "flights"},
        "drivers": {"life": {"distribution": "exponential", "mean": spread(1, "unknown") | {"median": 3e4}}},
    }
    study |= {"duties": {"hot": {"scale": 50}}, "risk": ONE_MISSION | {"acceptance": {"duty": "hot", "time": 2}}}
    runs = {"unit": ["A"] * 3, "duration": [2, 10, 3], "failed": [0] * 3, "duty": ["hot", "", "hot"]}
    risks = pfa.run(study, logbook=runs).mission_risks
    unit = History({"a": [30], "v": [15]})
    exact = Exact(system, [unit])
    assert_near(risks.units["A"], exact.mission(unit))
    assert_near(risks.new_unit, exact.mission(History({"a": [8], "v": [2]})))


@pytest.mark.full
def test_a_modes_own_record_that_leaves_too_few_draws_is_named(tmp_path):
    """It puts the shared unknown far out, where the other mode has hardly drawn."""
    study = System((replace(A, count=1, doubt=0), B), heat=0).study(tmp_path, trials=2000)
    times = 400 * np.exp(-0.9) * np.random.default_rng(0).weibull(2.5, 3000)
    pd.DataFrame({"time": times, "failed": 1}).to_csv(path := tmp_path / "own.csv", index=False)
    study["model"]["modes"][0]["study"]["risk"]["experience"] = str(path)
    result = pfa.run(study)
    assert result.verdict == "not shown"
    assert any("The fitted ones leave out the modes' own records" in text for text in result.to_settle)
