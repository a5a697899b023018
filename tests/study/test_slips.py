"""Slips in a study that would otherwise give a safe-looking answer."""

import numpy as np
import pytest

import pfa
from tests.support import evaluated, own_model, refusal


def test_a_part_past_its_ultimate_strength_has_no_life(cli, copy):
    folder = copy("bracket")
    done = cli("run", folder, "--out", folder / "out", "--trials", 10_000, "--pin", "mean_stress=900")
    assert "Verdict: NOT MET" in done.out
    assert (pfa.load(folder / "out").lives.life == 0).all()


def test_a_relaxed_mean_is_counted(study):
    result = pfa.run(study("bracket"), trials=10_000, evaluations=0, drivers={"mean_stress": 400})
    assert any("10,000 of 10,000 trials the peak stress passes yield" in text for text in result.warnings)


def test_strengths_in_another_unit(study):
    slipped = study("bracket", material={"yield_strength": 90, "ultimate_strength": 115})
    assert "above the ultimate strength of 115" in refusal(pfa.run, slipped)


def test_a_ratio_in_the_title(copy):
    folder = copy("bracket")
    (folder / "sn.csv").write_text("Axial tests at R = 0.1\n" + (folder / "sn.csv").read_text())
    assert "the title says R = 0.1" in refusal(evaluated, folder)


def test_unmarked_run_outs(cli, tmp_path):
    (tmp_path / "sn.csv").write_text("stress,cycles\n500,1e4\n450,5e4\n400,1e5\n300,2e6\n250,1e7\n240,1e7\n")
    assert "2 failures share the longest life" in cli("material", tmp_path / "sn.csv", "--json").out


@pytest.mark.parametrize("over_trials", [np.max, np.min])
def test_an_extreme_over_the_trials(over_trials):
    study = own_model({"a": {"distribution": "uniform", "low": 1, "high": 2}})
    assert "fewer trials" in refusal(pfa.run, study, model=lambda a: over_trials(a) * a)
