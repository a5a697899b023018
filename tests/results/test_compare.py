import json

import pytest
from pytest import approx

import pfa
from tests.support import UNIT_UNIFORM, edit, own_model


@pytest.mark.full
def test_two_reviews(cli, copy):
    folder = copy("bracket")
    run = ("run", folder, "--trials", 2000, "--out")
    cli(*run, folder / "a")
    edit(folder / "study.toml", "sd = 10", "sd = 20")
    (folder / "sn.csv").write_text((folder / "sn.csv").read_text() + "\n")
    (folder / "record.csv").write_text("unit,time,failed,retired\nT1,9000,no,yes\n")
    cli(*run, folder / "b", "--pin", "mean_stress=50", "--seed", 2, "--experience", folder / "record.csv")
    found = json.loads(cli("compare", folder / "a", folder / "b", "--json").out)
    changes = {change["name"]: (change["a"], change["b"]) for change in found["inputs"]}
    assert changes.pop("file sn.csv")[0].startswith("SHA-256")
    assert changes == {
        "drivers.stress_amplitude.sd": ("10", "20"),
        "drivers.mean_stress": ("40", "50"),
        "simulation.seed": ("1", "2"),
        "record: T1": (None, "9,000, retired"),
    }
    assert "drivers.mean_stress: 40 -> 50" in cli("compare", folder / "a", folder / "b").out
    assert "The inputs are the same" in cli("compare", folder / "a", folder / "a").out
    assert cli("compare", folder / "a", folder).code == 2


def test_a_change_is_told_from_noise():
    def run(factor, seed, unit="h"):
        study = own_model({"u": UNIT_UNIFORM, "k": factor}) | {"model": {"kind": "python", "life_unit": unit}}
        return pfa.run(study, model=lambda u, k: k * u, seed=seed, trials=5000, evaluations=0, probabilities=[0.5])

    first = run(1, 0)
    (doubled,), (again,) = (pfa.compare(first, other).figures for other in (run(2, 0), run(1, 1)))
    assert (doubled.ratio, doubled.beyond_noise, again.beyond_noise) == (approx(2), True, False)
    unlike = pfa.compare(first, run(1, 0, "cycles"))
    assert unlike.table.ratio.isna().all()
    assert "no ratio" in unlike.warnings[0]
