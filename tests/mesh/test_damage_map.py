"""`pfa damage --mesh`, against `pfa damage` at single nodes."""

import json

import numpy as np
import pandas as pd
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

import pfa
from pfa.mesh._vtu import _grid
from tests.mesh.boxes import box, write
from tests.support import refusal

RANDOM = np.random.default_rng(0)
POINTS, CELLS, KIND = box("Hexahedron", (2, 1, 1))
FIELDS = {name: 30 * RANDOM.standard_normal((len(POINTS), 6)) for name in ("Sa", "Sb", "Sc")}
for _field in FIELDS.values():
    _field[0] *= np.eye(6)[3]  # pure shear, where the sign is a tie
    _field[1] *= np.eye(6)[0]
LOADS = pd.DataFrame({name: RANDOM.standard_normal(700).round(1) + 0.3 for name in "abc"})
CURVE = {"slope": 6.5, "strength": 1800}


@pytest.fixture
def mesh(tmp_path):
    return write(tmp_path / "a.vtu", POINTS, CELLS, KIND, **FIELDS)


@pytest.mark.parametrize(
    "rule", [{}, {"ultimate_strength": 900}, {"walker_exponent": 0.6, "ratio": 0.1}, {"fatigue_limit": 90}]
)
def test_each_nodes_damage_is_that_of_its_own_channels(mesh, rule):
    found = pfa.fatigue.damage_map(mesh, LOADS, case={name: f"S{name}" for name in "abc"}, **CURVE, **rule).table
    for node in range(1 if rule.keys() - {"fatigue_limit"} else 0, len(POINTS)):  # in pure shear a mean has no sign
        tensors = {name: FIELDS[f"S{name}"][node].tolist() for name in "abc"}
        expected = pfa.fatigue.damage(LOADS, unit_stresses=tensors, **CURVE, **rule).damage
        assert found["damage"][node] == pytest.approx(expected, rel=2e-4)


def test_one_case_with_a_steady_one_and_its_map_for_paraview(mesh, tmp_path, cli):
    (LOADS[["a"]] * 5).to_csv(history := tmp_path / "force.csv", index=False, header=["force [kN]"])
    options = ["--slope", 6.5, "--strength", 1800, "--ultimate-strength", 900, "--case", "Sa", "--steady", "Sb"]
    assert "Give solved_at" in cli("damage", history, "--mesh", mesh, *options).err
    done = cli("damage", history, "--mesh", mesh, *options, "--solved-at", 5)
    assert "Not used: case 'Sc'" in done.out
    found = json.loads(cli("damage", history, "--mesh", mesh, *options, "--solved-at", 5, "--json").out)

    damage = vtk_to_numpy(_grid(tmp_path / "a-damage.vtu").GetPointData().GetArray("damage"))
    stress = LOADS["a"] * FIELDS["Sa"][1, 0] + FIELDS["Sb"][1, 0]
    assert damage[1] == pytest.approx(pfa.fatigue.damage(stress, **CURVE, ultimate_strength=900).damage, rel=1e-5)
    assert (found["damage"], found["worst"]) == (pytest.approx(damage.max()), f"node {damage.argmax()}")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--case", "Sa"], "needs one S-N curve"),
        (["--slope", 3, "--strength", 9], "several cases"),
        (["--slope", 3, "--strength", 9, "--count", "peaks"], "--count does not go with --mesh"),
        (["--slope", 3, "--strength", 9, "--case", "Sa", "--ultimate-strength", 1], "reaches the ultimate strength"),
    ],
)
def test_a_map_that_cannot_be_made_is_refused(mesh, tmp_path, cli, options, said):
    LOADS[["a"]].to_csv(history := tmp_path / "history.csv", index=False, header=["load"])
    assert said in cli("damage", history, "--mesh", mesh, *options).err


def test_a_map_never_replaces_its_mesh(mesh):
    assert "would overwrite an input" in refusal(pfa.fatigue.damage_map, mesh, [1, -1], out=mesh, **CURVE)
