"""Each reader against the program that writes its files, or against that program's headings."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pfa
from pfa.io._options import TableOptions
from pfa.mesh._read import read_mesh
from tests.mesh.boxes import bent, box, study, write
from tests.support import probed_study, refusal

needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
TENSOR = np.array([110.0, 70, -30, 40, 20, -10])  # xx, yy, zz, xy, yz, zx


def read(path, **keywords):
    return read_mesh([path], TableOptions(), {"length": "mm", "stress": "MPa"}, **keywords)


def summary(*arguments, **keywords):
    return probed_study(study(*arguments, **keywords)).checks.findings.summary()


def solve(folder, element, points, cells, moved, thickness="", output="3D"):
    """Every node is moved as given, and numbered with gaps. With Poisson's ratio 0, stress is 1e5 times strain."""
    deck = "*NODE\n" + "".join(f"{7 * i + 3}, {x:f}, {y:f}, {z:f}\n" for i, (x, y, z) in enumerate(points))
    deck += f"*ELEMENT, TYPE={element}, ELSET=ALL\n"
    for i, nodes in enumerate(7 * cells + 3):
        deck += f"{2 * i + 1}, " + ",\n".join(map(str, nodes)) + "\n"
    deck += f"*MATERIAL, NAME=STEEL\n*ELASTIC\n1e5, 0\n*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL\n{thickness}"
    deck += "*STEP\n*STATIC\n*BOUNDARY\n"
    deck += "".join(f"{7 * i + 3}, {j + 1}, {j + 1}, {u:.9f}\n" for (i, j), u in np.ndenumerate(moved))
    (folder / "a.inp").write_text(f"{deck}*EL FILE, OUTPUT={output}\nS\n*END STEP\n")
    subprocess.run(["ccx", "a"], cwd=folder, check=True, capture_output=True)
    return folder / "a.frd"


@needs_ccx
@pytest.mark.parametrize(
    ("element", "name"),
    [
        ("C3D4", "Tetra"),
        ("C3D10", "QuadraticTetra"),
        ("C3D6", "Wedge"),
        ("C3D15", "QuadraticWedge"),
        ("C3D8", "Hexahedron"),
        ("C3D20", "QuadraticHexahedron"),
    ],
)
def test_calculix_solids_keep_their_nodes_order_and_their_components(tmp_path, element, name):
    """A deck's order of nodes is VTK's, and the result file's is not."""
    points, cells, kind = box(name, (2, 1, 1))
    if "Wedge" in name:
        first = points[cells[:, :4]] - points[cells[:, :1]]
        turned = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13][: cells.shape[1]]
        cells = np.where(np.linalg.det(first[:, 1:])[:, None] < 0, cells[:, turned], cells)
    strain = TENSOR[[[0, 3, 5], [3, 1, 4], [5, 4, 2]]] / 1e5
    solved = read(solve(tmp_path, element, points, cells, points @ strain))
    (block,) = solved.mesh.blocks
    assert block.shape.vtk == kind
    assert solved.mesh.points[block.nodes] == pytest.approx(points[cells])
    assert solved.stress("1") == pytest.approx(np.tile(TENSOR, (len(points), 1)), rel=1e-4)


@needs_ccx
@pytest.mark.parametrize("output", ["2D", "3D"])
@pytest.mark.parametrize(("element", "name"), [("8", "QuadraticQuad"), ("4", "Quad"), ("6", "QuadraticTriangle")])
def test_calculix_plates_and_rings_as_they_are_and_as_solids(tmp_path, element, name, output):
    points, cells, _ = box(name, (2, 2))
    points[:, 0] += 5
    for family, thickness, keys, volume, area in (
        ("CPS", "3\n", {"plane": "stress", "thickness": 3}, 600, 580),
        ("CAX", "", {"plane": "axisymmetric"}, 4000 * np.pi, 1200 * np.pi),
    ):
        file = str(solve(tmp_path, family + element, points, cells, points[:, :2] * [0, 1e-3], thickness, output))
        keys = keys if output == "2D" else {}
        by_volume, by_area = summary(file, keys), summary(file, keys, material={"specimen_area": 50})
        assert (by_volume["effective_volume"], by_area["effective_area"]) == pytest.approx((volume, area), rel=0.002)


@pytest.fixture(scope="module")
def rotor(root):
    return (root / "inputs/rotor/rotor.frd").read_text()


def test_three_digit_exponents_that_run_together_read_the_same(root, rotor, tmp_path):
    (tmp_path / "a.frd").write_bytes(
        re.sub(r" ?(-?\d\.\d{5}E[-+])(\d\d)", r"\g<1>0\2", rotor).replace("\n", "\r\n").encode()
    )
    assert re.search(r"E\+002\d\.", (tmp_path / "a.frd").read_text())
    windows, usual = read(tmp_path / "a.frd"), read(root / "inputs/rotor/rotor.frd")
    assert np.array_equal(windows.mesh.points, usual.mesh.points)
    assert np.array_equal(windows.stress("2"), usual.stress("2"))


def _in_stresses(text, change):
    """Change the line of node 5 in the first block of stresses."""
    start = text.index(" -1         5", text.index("STRESS"))
    stop = text.index("\n", start) + 1
    return text[:start] + change(text[start:stop]) + text[stop:]


def _inverted(text):
    """Swap the bottom and the top of element 1."""
    start = text.index("\n -2") + 1
    nodes = [node for line in text[start:].split("\n")[:2] for node in line.split()[1:]]
    nodes = [f"{node:>10}" for node in (*nodes[4:8], *nodes[:4], *nodes[16:], *nodes[12:16], *nodes[8:12])]
    lines = f" -2{''.join(nodes[:10])}\n -2{''.join(nodes[10:])}\n"
    return text[:start] + lines + text[start + len(lines) :]


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[: len(text) * 9 // 10], r"line \d+.*cut short"),
        (lambda text: text.replace("STRESS", "TOSTRA"), r"no stresses.*EL FILE"),
        (lambda text: _in_stresses(text, lambda line: ""), r"line \d+.*2,050 nodes"),
        (lambda text: _in_stresses(text, lambda line: line[:40] + "\n"), r"line \d+.*6 values"),
        (lambda text: _in_stresses(text, lambda line: f"{line[:13]}{'NaN':>12}{line[25:]}"), r"node 5.*no number"),
        (_inverted, r"element 1\b.*invert"),
    ],
)
def test_a_damaged_result_file_is_refused_at_its_place(rotor, tmp_path, damage, said):
    (tmp_path / "a.frd").write_text(damage(rotor))
    loading = [{"case": 1, "spectrum": {"amplitude": [1], "count": [1]}}]
    assert re.search(said, str(refusal(summary, str(tmp_path / "a.frd"), loading=loading)), re.DOTALL)


@pytest.mark.parametrize(
    "fields",
    [
        {"Stress": TENSOR},
        {"sigma": TENSOR[[0, 3, 5, 3, 1, 4, 5, 4, 2]], "strain": TENSOR / 1e5},
        dict(zip(["S_XX", "S_YY", "S_ZZ", "S_XY", "S_YZ", "S_XZ"], TENSOR, strict=True)),
    ],
)
def test_a_vtu_files_tensor_in_each_of_its_forms(tmp_path, fields):
    points, cells, kind = box("Hexahedron", (1, 1, 1))
    write(tmp_path / "a.vtu", points, cells, kind, **{name: np.array([each] * 8) for name, each in fields.items()})
    solved = read(tmp_path / "a.vtu")
    assert solved.stress(solved.name_of(None))[0] == pytest.approx(TENSOR)


def test_a_vtu_file_that_cannot_serve_is_refused(tmp_path, monkeypatch):
    points, cells, kind = box("Hexahedron", (1, 1, 1))
    path = tmp_path / "a.vtu"
    write(path, points, [cells[0], cells[0, :5]], [kind, 14], stress=bent(points))
    assert "'pyramid'" in str(refusal(read, path))
    assert read(path, skip=["pyramid"]).skipped == {"pyramid": 1}
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut short" in str(refusal(read, path))
    write(path, points, cells, kind, displacement=points)
    assert "'displacement'" in str(refusal(read, path))
    monkeypatch.setitem(sys.modules, "vtkmodules.vtkIOXML", None)
    assert "pip install" in str(refusal(read, path))


@pytest.mark.parametrize(
    ("headings", "order"),
    [
        ("Element Label,IVOL,S.S11,S.S22,S.S33,S.S12,S.S13,S.S23", [0, 1, 2, 3, 5, 4]),  # Abaqus
        ("Element Label,EVOL,S-S11,S-S22,S-S33,S-S12,S-S13,S-S23", [0, 1, 2, 3, 5, 4]),
        ("ELEM,VOLU,SX,SY,SZ,SXY,SYZ,SXZ", [0, 1, 2, 3, 4, 5]),  # Ansys
        ("EID,VOLUME,NORMAL-X,NORMAL-Y,NORMAL-Z,SHEAR-XY,SHEAR-YZ,SHEAR-ZX", [0, 1, 2, 3, 4, 5]),  # Nastran
    ],
)
def test_a_tables_components_go_by_their_headings(tmp_path, headings, order):
    rows = [",".join(map(str, [10 * i, 2.5, *(i * TENSOR[order])])) for i in (1, 2)]
    (tmp_path / "a.csv").write_text("\n".join([headings, *rows, ""]))
    solved = read(tmp_path / "a.csv")
    assert solved.stress("1") == pytest.approx(np.outer([1, 2], TENSOR))
    assert solved.mesh.sizes["volume"].tolist() == [2.5, 2.5]


def test_a_tables_units_are_converted_and_an_elements_volume_is_shared(tmp_path):
    (tmp_path / "a.csv").write_text("Element,EVOL (m^3),Mises (Pa)\n1,1e-6,2e8\n1,1e-6,2e8\n2,5e-7,2e8\n")
    found = summary(str(tmp_path / "a.csv"))
    assert (found["effective_volume"], found["peak_stress"]) == pytest.approx((1500, 200))


def test_the_elements_of_two_parts_may_have_one_number(tmp_path):
    rows = [f"{part},{element},10,200" for part in "AB" for element in (1, 1, 2)] + ["C,2,10,200"]
    (tmp_path / "a.csv").write_text("\n".join(["Part Instance,Element Label,EVOL,Mises", *rows, ""]))
    assert summary(str(tmp_path / "a.csv"))["total_volume"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("headings", "said"),
    [
        ("SX,SY,SZ,SXY,SYZ,SXZ_avg", "no whole stress"),
        ("SX,SY,SXY,SYZ,SXZ,TEMP", "no whole stress"),
        ("S11,S22,S33,S12,TEMP,Mises", "is 200, and the components give 100"),
    ],
)
def test_a_table_that_lacks_a_component_is_refused(tmp_path, headings, said):
    (tmp_path / "a.csv").write_text(f"volume,{headings}\n1,100,0,0,0,0,200\n1,90,0,0,0,0,180\n")
    assert said in str(refusal(read, tmp_path / "a.csv"))


@pytest.mark.full
@needs_ccx
def test_the_rotors_deck_makes_its_result_file(tmp_path):
    pfa.example("rotor", tmp_path)
    shipped = read(tmp_path / "rotor.frd").stress("1")
    (tmp_path / "rotor.frd").unlink()
    subprocess.run(["ccx", "rotor"], cwd=tmp_path, check=True, capture_output=True)
    assert read(tmp_path / "rotor.frd").stress("1") == pytest.approx(shipped, abs=0.01)
