"""The risk through a surrogate, against quadrature of the solver's own equation."""

import shutil

import numpy as np
import pytest

import pfa
from pfa.surrogate._process import Surrogate
from pfa.surrogate._reach import Scale
from tests.solvers.plates import SMOOTH, barring, calls, exact, kept, learnt, plate
from tests.support import edit

UNSCALED = Scale(np.zeros((2, 1)), np.ones((2, 1)), np.zeros((2, 1)))


def risks(result):
    return result.mission_risks.new_unit.mean, result.mission_risks.new_unit.assured


@pytest.fixture(scope="module")
def fitted():
    runs = np.random.default_rng(0).uniform(-1, 1, (2, 15))
    return runs, Surrogate.fit(UNSCALED, runs, np.sin(3 * runs[0]) * runs[1])


def test_the_prediction_and_the_left_out_errors_are_scikit_learns(fitted):
    from sklearn.base import clone

    runs, surrogate = fitted
    points, process = np.random.default_rng(1).uniform(-1, 1, (2, 50)), surrogate.process
    mean, (deviation,) = surrogate.predicted(points)
    expected = process.predict(points.T, return_std=True)
    assert (mean, deviation / surrogate.widening(points)) == (
        pytest.approx(expected[0]),
        pytest.approx(expected[1], 1e-3),
    )
    without = clone(process).set_params(kernel=process.kernel_, optimizer=None)
    mean, deviation = without.fit(process.X_train_[1:], process.y_train_[1:]).predict(runs.T[:1], return_std=True)
    found = [each[0] for each in surrogate.left_out]
    assert found == pytest.approx([process.y_train_[0] - mean[0], deviation[0]], rel=1e-3)


def test_the_errors_terms_keep_its_variance_and_most_of_its_covariance(fitted):
    _, surrogate = fitted
    points = 0.5 + 0.1 * np.random.default_rng(2).standard_normal((2, 32))
    terms = surrogate.with_terms(points).predicted(points)[1] / surrogate.widening(points)
    covariance = surrogate.process.predict(points.T, return_cov=True)[1]
    assert np.sum(terms**2, axis=0) == pytest.approx(np.diag(covariance), rel=1e-3)
    assert np.linalg.norm(terms[:-1].T @ terms[:-1] - covariance) < 0.1 * np.linalg.norm(covariance)


def test_a_smooth_solver_is_confirmed_and_its_result_is_stored(tmp_path, cli):
    done = cli("run", plate(tmp_path), "--out", tmp_path / "out")
    assert "It is confirmed by 6 fresh runs" in done.out
    assert "0 runs made, of 100 at most" in done.err
    result = pfa.load(tmp_path / "out")
    assert risks(result) == pytest.approx(exact(), rel=0.05)
    assert result.verdict == "met"
    assert "surrogate error in plate stress" in result.unknowns.index
    assert [row["run purpose"] for row in kept(tmp_path)[-6:]] == ["confirm"] * 6
    assert len(calls(tmp_path)) == len(kept(tmp_path)) < 60
    assert {"surrogate plate", "runs plate"} <= pfa.figures(result).keys()


@pytest.mark.full
@pytest.mark.parametrize(
    "stress",
    [
        f"{SMOOTH} * where(thickness > 4.7, 2.2, 1)",  # on the side that looks safe, in one part of 4,000
        f"{SMOOTH} * where((thickness > 4.55) * (force < 195), 4, 1)",
        f"max({SMOOTH}, 400 * (thickness - 4.2))",
        f"{SMOOTH} * where(force > 235, 1.15, 1)",
        f"{SMOOTH} * where(abs(thickness - 4.42) < 0.055, 1.8, 1)",  # half a deviation wide
    ],
)
def test_a_step_or_a_kink_gives_the_right_answer_or_none(tmp_path, stress):
    """The limit is a little under the true risk."""
    result = pfa.run(plate(tmp_path, stress, limit=0.8 * max(exact(stress)), most_runs=60))
    assert result.verdict != "met"
    assert result.verdict == "not shown" or risks(result) == pytest.approx(exact(stress), rel=0.25)


@pytest.mark.full
def test_a_resonance_needs_more_runs_and_too_few_show_nothing(tmp_path):
    stress = "force / 4 / hypot(1 - (2.9 / thickness)**2, 0.1)"
    few = pfa.run(plate(tmp_path, stress, most_runs=8))
    assert few.verdict == "not shown"
    assert "raise most_runs" in " ".join(few.to_settle)
    assert len(calls(tmp_path)) <= 8
    result = pfa.run(plate(tmp_path, stress))
    assert (result.verdict, risks(result)) == ("not met", pytest.approx(exact(stress), rel=0.12))


@pytest.mark.full
def test_a_noisy_solver_near_the_limit_shows_nothing(tmp_path):
    stress = f"{SMOOTH} * (1 + 0.015 * sin(1e5 * thickness + 77 * force))"
    result = pfa.run(plate(tmp_path, stress, limit=1.2 * max(exact(stress)), most_runs=40))
    assert result.verdict == "not shown"
    assert "the limit is within that" in " ".join(result.to_settle)


@pytest.mark.full
def test_an_inputs_unit_and_its_zero_change_nothing(tmp_path):
    results = []
    for name, before in (("mm", ""), ("other", "force, thickness = force / 1000, (thickness + 273) * 25.4")):
        (folder := tmp_path / name).mkdir()
        study = plate(folder, before=before)
        if before:
            edit(study, "median = 220", "median = 220000", "mean = 4", f"mean = {4 / 25.4 - 273}")
            edit(study, "sd = 0.2", f"sd = {0.2 / 25.4}")
        results.append((*risks(pfa.run(study)), len(calls(folder))))
    assert results[0] == pytest.approx(results[1], rel=2e-3)


@pytest.mark.full
def test_the_runs_reach_a_duty_and_a_system_keeps_a_modes_caveats(tmp_path):
    path = plate(tmp_path)
    path.write_text(path.read_text() + "[duties.overload]\nforce = 400\n")
    study = learnt(path)
    assert not barring(study)
    found = study.problem.duties["overload"].probe().values["stress_amplitude"]
    assert found == pytest.approx([400 / 4 * 1.8], rel=2e-3)
    model = {"kind": "system", "life_unit": "cycles", "modes": [{"name": "a", "study": str(path), "count": 2}]}
    system = {"format": 2, "risk": {"mission": 10_000, "risk_limit": 2e-5}, "model": model}
    result = pfa.run(system, trials=10_000)
    assert (result.verdict, risks(result)) == ("met", pytest.approx(2 * np.array(exact()), rel=0.06))
    shutil.rmtree(tmp_path / "solver-runs")
    plate(tmp_path, most_runs=10)
    assert "Mode 'a': Solver 'plate'" in " ".join(pfa.run(system, trials=10_000).to_settle)


def test_inputs_that_are_all_fixed_need_one_run(tmp_path):
    result = pfa.run(plate(tmp_path), drivers={"force": 220, "thickness": 4})
    assert (result.verdict, len(calls(tmp_path))) == ("met", 1)
    assert risks(result)[0] == pytest.approx(np.log(2) * (10_000 * (99 / 1500) ** 5) ** 3, rel=0.01)


@pytest.mark.full
@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_example_drives_calculix(tmp_path):
    """Each run against Heywood's fit to Howland's solution: 2 + (1 - d / w)^3 on the net section."""
    result = pfa.run(pfa.example("solver", tmp_path), trials=20_000)
    assert result.verdict == "met"
    names = ("force", "thickness", "diameter", "width", "stress")
    force, thickness, diameter, width, stress = (np.array([float(row[n]) for row in kept(tmp_path)]) for n in names)
    net = force / (thickness * (width - diameter))
    assert stress == pytest.approx(net * (2 + (1 - diameter / width) ** 3), rel=0.035)


def test_the_example_says_how_to_install_calculix(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install calculix-ccx" in cli("example", "solver", tmp_path).err
    assert "apt install calculix-ccx" in cli("run", tmp_path, "--out", tmp_path / "out").err
