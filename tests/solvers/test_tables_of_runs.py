"""A table of runs made beforehand, and `pfa design`."""

import json

import numpy as np
import pandas as pd
import pytest

import pfa
from pfa.study._study import load_study
from tests.solvers.plates import SMOOTH, barring, exact, learnt, plate, stress_of
from tests.support import edit, refusal


def solved(table):
    return table.assign(**{"stress [MPa]": stress_of(SMOOTH, table["force"], table["thickness"])})


def about_the_medians(deviations, count=30):
    z = deviations * np.random.default_rng(0).uniform(-1, 1, (2, count))
    return solved(pd.DataFrame({"force": 220 * np.exp(0.06 * z[0]), "thickness": 4 + 0.2 * z[1]}))


def with_table(folder, table, **keys):
    table.to_csv(folder / "runs.csv", index=False)
    return plate(folder, runs="runs.csv", **keys)


@pytest.mark.full
def test_two_designs_take_a_table_from_nothing_to_met(tmp_path, cli):
    path, design = plate(tmp_path, runs="runs.csv"), tmp_path / "next-runs.csv"
    assert "`pfa design`" in refusal(pfa.run, path)
    assert "a first design" in cli("design", path).out
    first = solved(pd.read_csv(design))
    assert first["thickness"].min() < 4 - 4.5 * 0.2 < 4 + 4.5 * 0.2 < first["thickness"].max()
    unconfirmed = pfa.run(with_table(tmp_path, first))
    assert unconfirmed.verdict == "not shown"
    assert "About 6 more runs would settle it" in unconfirmed.to_settle[0]
    assert json.loads(cli("design", path, "--json").out)["purposes"] == ["confirm"] * 6
    result = pfa.run(with_table(tmp_path, pd.concat([first, solved(pd.read_csv(design))])))
    assert result.verdict == "met"
    assert result.mission_risks.new_unit.assured == pytest.approx(exact()[1], rel=0.05)
    assert "needs no more runs" in cli("design", path).out


@pytest.mark.full
def test_confirming_runs_that_miss_or_only_repeat_confirm_nothing(tmp_path):
    path = plate(tmp_path, runs="runs.csv")
    first = solved(pfa.design(path).table)
    fresh = solved(pfa.design(with_table(tmp_path, first)).table)
    missing = fresh.assign(**{"stress [MPa]": fresh["stress [MPa]"] * 1.01})
    assert "A fresh run missed" in " ".join(learnt(with_table(tmp_path, pd.concat([first, missing]))).warnings)
    repeated = pd.concat([fresh, first, fresh])
    assert barring(learnt(with_table(tmp_path, repeated))) == {"surrogate_unconfirmed"}


def test_risk_from_outside_the_table_is_an_extrapolation(tmp_path):
    assert "surrogate_extrapolated" in barring(learnt(with_table(tmp_path, about_the_medians(1))))


@pytest.mark.parametrize("cell", ["", "diverged", "#N/A"])
def test_a_row_with_no_output_is_a_failed_run(tmp_path, cell):
    path = with_table(tmp_path, about_the_medians(5, 8))
    with open(tmp_path / "runs.csv", "a") as table:
        table.write(f"240,3.9,{cell}\n")
    (solver,) = load_study(path).solvers
    assert (solver.table[-1].place, solver.table[-1].outputs) == ("runs.csv, line 10", {})
    assert cell or "solver_failed" in barring(learnt(path))


def test_the_columns_are_read_in_the_drivers_units(tmp_path):
    table = pd.DataFrame({"Run": [1, 2], "Thickness (in)": [0.15, 0.16], "FORCE": [200, 210], "Stress [ksi]": [10, 11]})
    path = edit(with_table(tmp_path, table), "sd = 0.2", 'sd = 0.2\nunit = "mm"')
    run = load_study(path).solvers[0].table[0]
    assert (*run.inputs, run.outputs["stress"]) == pytest.approx((200, 3.81, 68.9476), rel=1e-5)
    edit(
        path,
        "drivers.stress_amplitude",
        "drivers.load_scale",
        "[drivers.force]",
        "[drivers]\nstress_amplitude = 1\n[drivers.force]",
    )
    assert 'Give the driver unit = "MPa"' in refusal(load_study, path)


def test_a_table_in_another_unit_or_outside_the_models_domain_is_refused(tmp_path):
    table = about_the_medians(5, 8)
    assert "Give both the same unit" in refusal(learnt, with_table(tmp_path, table.assign(force=table["force"] / 1000)))
    path = with_table(tmp_path, table.assign(damage=np.linspace(-1, 1, 8)))
    path.write_text(path.read_text() + '[drivers.damage_limit]\nsolver = "plate"\noutput = "damage"\n')
    assert "damage = -1 (runs.csv, line 2)" in refusal(learnt, path)


def test_a_design_replaces_no_file_that_holds_results(tmp_path):
    path = plate(tmp_path, runs="runs.csv")
    for _ in range(2):
        assert len(pfa.design(path, out=tmp_path / "next.csv", runs=9).runs) == 9
    solved(pd.read_csv(tmp_path / "next.csv")).to_csv(tmp_path / "next.csv", index=False)
    assert "may hold results" in refusal(pfa.design, path, out=tmp_path / "next.csv")
