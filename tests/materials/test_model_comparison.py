"""The line's lack of fit and the fatigue-limit model, as `pfa material` and a study report them."""

import json

from pytest import approx

import pfa
from pfa.study._study import load_study


def test_the_laminate_panels_as_published(cli, root, tmp_path):
    rows = [line.split() for line in (root / "tests/materials/laminate-panel.txt").read_text().splitlines()[3:]]
    lines = [f"{r[0]},{life.rstrip('+')},{'Censored' if '+' in life else 'Failed'}" for r in rows for life in r[1:]]
    (tmp_path / "sn.csv").write_text("\n".join(["Stress (MPa),Thousands of Cycles,Censoring Indicator", *lines]))
    found = json.loads(cli("material", tmp_path / "sn.csv", "--json", "--plot", tmp_path / "sn.svg").out)
    assert found["fatigue_limit"]["log_likelihood"] == approx(-86.221, abs=5e-4)  # Pascual and Meeker (1999)
    assert (found["models"][0]["model"], found["lack_of_fit"][0]["p_value"] < 0.001) == ("fatigue-limit", True)
    assert "Fatigue-limit model" in (tmp_path / "sn.svg").read_text()


def test_a_study_is_warned_of_bent_data_alone(study, root):
    def warned(**material):
        return any("straight line does not fit" in w for w in load_study(study("bracket", material=material)).warnings)

    assert (warned(data=str(root / "tests/io/cases/bent-data-no-warning/sn.csv")), warned()) == (True, False)


def test_too_few_tests_to_compare():
    found = pfa.materials.characterize({"stress": [400, 300, 200, 250], "cycles": [1e3, 11e3, 15e4, 5e4]})
    assert (found.fatigue_limit, len(found.models), len(found.lack_of_fit)) == (None, 0, 0)
    assert "cannot be fitted to 4 failures" in repr(found)


def test_straight_data_are_not_given_a_fatigue_limit(root):
    assert "show no fatigue limit" in repr(pfa.materials.characterize(root / "inputs/bracket/sn.csv"))
