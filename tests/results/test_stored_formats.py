"""format-2 and format-3 hold studies with the folders that pfa wrote for them. They must never be changed."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import pfa
from tests.support import refusal


@pytest.mark.parametrize("name", ["format-2/overload", "format-2/inspection", "format-3/overload"])
def test_a_stored_folder_opens_whole_and_its_study_keeps_its_lives(name, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / name, tmp_path / name)
    stored, result = json.loads((folder / "results/result.json").read_text()), pfa.load(folder / "results")
    assert (result.verdict, result.provenance) == (stored["verdict"], stored["provenance"])
    risks, then = result.mission_risks, stored["mission_risks"]
    # Two estimates are weighed again when they are opened, by intervals that a later pfa may have corrected.
    same = 1e-6 if stored["format"] == 2 else 0.01
    assert risks.new_unit.basis == "direct"
    assert risks.new_unit.assured == approx(then["new_unit"]["assured"], rel=same)
    assert {unit: risk.mean for unit, risk in risks.units.items()} == approx(
        {unit: risk["mean"] for unit, risk in then["units"].items()}, rel=same
    )
    assert result.assured_life.assured == approx(stored["assured_life"]["assured"], rel=1e-6)
    again = pfa.run(folder, trials=stored["trials"], evaluations=0)
    assert again.lives.life.tolist() == approx(result.lives.life.tolist(), rel=1e-6)


@pytest.mark.parametrize("number", [2, 3])
def test_a_folder_with_no_joint_trials_sends_a_logbook_to_a_run(number):
    logbook = {"unit": ["A", "A"], "time": [10, 10], "duty": ["", "overload"], "failed": ["no", "no"]}
    folder = Path(__file__).parent / f"format-{number}/overload/results"
    assert "Give the logbook to `pfa run`" in refusal(pfa.update, folder, logbook=logbook)
