"""tests/results/format-2 holds studies with the folders that a release wrote for them. It must never be changed."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import pfa


@pytest.mark.parametrize("name", ["overload", "inspection"])
def test_a_stored_folder_opens_whole_and_its_study_keeps_its_lives(name, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-2") / name, tmp_path / name)
    stored, result = json.loads((folder / "results/result.json").read_text()), pfa.load(folder / "results")
    assert (result.verdict, result.provenance) == (stored["verdict"], stored["provenance"])
    risks, then = result.mission_risks, stored["mission_risks"]
    assert risks.new_unit.basis == "direct"
    assert risks.new_unit.assured == approx(then["new_unit"]["assured"], rel=1e-6)
    assert {unit: risk.mean for unit, risk in risks.units.items()} == approx(
        {unit: risk["mean"] for unit, risk in then["units"].items()}, rel=1e-6
    )
    assert result.assured_life.assured == approx(stored["assured_life"]["assured"], rel=1e-6)
    again = pfa.run(folder, trials=stored["trials"], evaluations=0)
    assert again.lives.life.tolist() == approx(result.lives.life.tolist(), rel=1e-6)
