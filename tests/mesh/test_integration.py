"""The effective volume and area of linear and quadratic fields, against their integrals in closed form."""

import numpy as np
import pytest
from scipy import integrate
from scipy.spatial.transform import Rotation

from tests.mesh.boxes import PLANES, SOLIDS, along_z, bent, box, study, write
from tests.support import probed_study, refusal

LENGTH = (200 + 100 * 0.5**20) / 30 / 21  # the integral of (S / 200)^20 along x
AREA = 20 * 30 * (1 + 0.5**20) + 2 * (20 + 30) * LENGTH
BY_AREA = {"specimen_area": 50}


def found(*arguments, **keywords):
    return probed_study(study(*arguments, **keywords)).checks.findings.summary()


def codes(*arguments, **keywords):
    return {each.code for each in probed_study(study(*arguments, **keywords)).caveats}


@pytest.mark.parametrize("name", SOLIDS)
def test_each_solid_integrates_a_hazard_that_falls_within_one_element(tmp_path, name):
    points, cells, kind = box(name, (2, 1, 2))
    file = write(tmp_path / "a.vtu", points, cells, kind, stress=bent(points))
    by_volume, by_area = found(file), found(file, material=BY_AREA)
    assert (by_volume["total_volume"], by_area["total_area"]) == pytest.approx((6000, 2200))
    assert (by_volume["effective_volume"], by_area["effective_area"]) == pytest.approx((600 * LENGTH, AREA), rel=0.006)


@pytest.mark.parametrize("name", PLANES)
def test_each_plane_element_stands_for_a_plate_a_prism_or_a_ring(tmp_path, name):
    points, cells, kind = box(name, (2, 2))
    file = write(tmp_path / "a.vtu", points + np.array([5, 0, 0]), cells, kind, stress=bent(points))
    edges = 20 + 2 * LENGTH
    ring = integrate.quad(lambda x: 2 * np.pi * (x + 5) * ((30 * x - 100) / 200) ** 20, 0, 10)[0]
    for keys, volume, area in (
        ({"plane": "stress", "thickness": 3}, 60 * LENGTH, 3 * edges + 40 * LENGTH),
        ({"plane": "strain", "thickness": 3}, 60 * LENGTH, 3 * edges),
        ({"plane": "axisymmetric"}, 20 * ring, 2 * np.pi * 15 * 20 + 2 * ring),
    )[:: 1 if name == "QuadraticQuad" else 2]:
        sizes = found(file, keys)["effective_volume"], found(file, keys, BY_AREA)["effective_area"]
        assert sizes == pytest.approx((volume, area), rel=0.006)


@pytest.mark.parametrize("name", ["QuadraticTetra", "QuadraticWedge", "QuadraticHexahedron"])
def test_mid_side_nodes_carry_a_curved_field_on_a_curved_mesh(tmp_path, name):
    def stress(x, y, z):
        return 200 - 0.8 * (x - 7) ** 2 - 0.1 * (y - 4) ** 2 - 0.02 * (z - 20) * (z - 10 - x)

    points, cells, kind = box(name, (2, 2, 2))
    bowed = points + 0.02 * points[:, [1]] ** 2 * [1, 0, 0]  # which keeps every volume
    summary = found(write(tmp_path / "a.vtu", bowed, cells, kind, stress=along_z(stress(*points.T))))
    at, weights = np.polynomial.legendre.leggauss(21)  # exact for the degree of 40
    grid = np.meshgrid(*((at + 1) / 2 * each for each in (10, 20, 30)))
    exact = 750 * stress(*grid) ** 20 @ weights @ weights @ weights
    assert summary["effective_volume"] * summary["peak_stress"] ** 20 == pytest.approx(exact, rel=0.006)


def test_a_peak_within_an_element_of_alike_nodes_is_not_overstated(tmp_path):
    """Pure bending: every node has the same von Mises stress, and the middle has none."""
    points, cells, kind = box("Hexahedron", (1, 1, 1))
    file = write(tmp_path / "a.vtu", points, cells, kind, stress=along_z(40 * points[:, 0] - 200))
    assert found(file)["effective_volume"] == pytest.approx(6000 / 21, rel=0.01)


def test_turning_renumbering_and_another_unit_change_nothing(tmp_path):
    points, cells, kind = box("QuadraticTetra", (3, 2, 2))
    random, turn = np.random.default_rng(0), Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
    tensors = np.einsum("n,ij->nij", 30 * points[:, 0] - 100, [[0.2, 0.3, 0], [0.3, 0, -0.1], [0, -0.1, 1]])
    order, loading = random.permutation(len(points)), [{"spectrum": {"max": [1], "min": [0.1], "count": [10]}}]
    first = write(tmp_path / "a.vtu", points, cells, kind, stress=tensors.reshape(-1, 9))
    turned = (turn @ tensors @ turn.T)[order][:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]
    renumbered = random.permutation(np.argsort(order)[cells])
    second = write(tmp_path / "b.vtu", (points @ turn.T + 50)[order] / 1000, renumbered, kind, S=1e6 * turned)
    material = {"ultimate_strength": 900, **BY_AREA}
    a = found(first, {"cut_planes": [{"y": 0}]}, material, loading=loading, rule="goodman")
    mesh = {"units": {"length": "m", "stress": "Pa"}, "cut_planes": [{"normal": turn[:, 1], "point": [50, 50, 50]}]}
    b = found(second, mesh, material, loading=loading, rule="goodman")
    names = "effective_area", "total_area", "peak_stress"
    assert [a[name] for name in names] == pytest.approx([b[name] for name in names], rel=1e-3)
    assert a["total_area"] == pytest.approx(2200 - 300)


def test_refining_converges_and_a_coarse_mesh_is_warned_of(tmp_path):
    errors, warned = [], []
    for count in (3, 6, 12, 48):
        points, cells, kind = box("Hexahedron", (count, 3, 3))
        file = write(tmp_path / "a.vtu", points, cells, kind, stress=along_z(200 / (1 + points[:, 0] / 5) ** 2))
        errors.append(found(file)["effective_volume"] / (600 * 5 / 39) - 1)
        warned.append("mesh_coarse" in codes(file))
    assert np.all(np.diff(errors) < 0)
    assert abs(errors[-1]) < 0.04
    assert warned == [True, True, True, False]


def test_one_stress_an_element_is_warned_of_where_the_gradient_is_steep(tmp_path):
    for count, warned in ((10, True), (100, False)):
        points, cells, kind = box("Hexahedron", (count, 2, 2))
        file = write(tmp_path / "a.vtu", points, cells, kind, {"stress": bent(points[cells].mean(axis=1))})
        assert ("mesh_coarse" in codes(file)) == warned
    summary = found(file)
    assert summary["effective_volume"] * (summary["peak_stress"] / 200) ** 20 == pytest.approx(600 * LENGTH, rel=0.01)


def test_elements_that_share_no_node_have_no_surface_between_them(tmp_path):
    points, cells, kind = box("Hexahedron", (2, 2, 2))
    apart = points[cells.ravel()]
    file = write(tmp_path / "a.vtu", apart, np.arange(cells.size).reshape(cells.shape), kind, stress=bent(apart))
    assert found(file, material=BY_AREA)["total_area"] == pytest.approx(2200)


def test_hot_spots_are_told_apart_and_a_region_may_be_left_out_or_be_weaker(tmp_path):
    points, cells, kind = box("Hexahedron", (10, 10, 15))
    peaks = [
        size * np.exp(-np.sum((points - at) ** 2, axis=1) / 60) for size, at in ((100, [0, 4, 6]), (90, [10, 16, 24]))
    ]
    labels = {"part": 1 + (points[cells].mean(axis=1)[:, 2] > 15)}
    file = write(tmp_path / "a.vtu", points, cells, kind, labels, stress=along_z(100 + np.maximum(*peaks)))
    first, second = found(file)["hot_spots"]
    assert (first["place"], second["place"]) == ([0, 4, 6], [10, 16, 24])
    assert (first["stress"], first["life"]) == pytest.approx((200, 9**6 / (1 + 20 * 0.6**6)))
    assert second["share"] / first["share"] == pytest.approx(0.95**20, rel=0.1)
    (left,) = found(file, {"regions": {"clamp": {"box": [[-1, -1, -1], [11, 21, 14]], "leave_out": True}}})["hot_spots"]
    assert left["place"] == second["place"]
    welded = {"regions": {"weld": {"where": {"part": 2}, "strength": 0.9}}}
    before, after = (probed_study(study(file, keys)).checks.findings for keys in ({}, welded))
    weld = after.hot_spots[0]
    assert (weld["region"], weld["life"]) == ("weld", pytest.approx(second["life"] * 0.9**6))
    odds = [np.divide(*np.bincount(labels["part"], each.shares)[:0:-1]) for each in (before, after)]
    assert odds[1] / odds[0] == pytest.approx(0.9**-20, rel=0.01)


def test_a_point_load_is_warned_of(tmp_path):
    points, cells, kind = box("Hexahedron", (6, 6, 6))
    file = write(tmp_path / "a.vtu", points, cells, kind, stress=along_z(100 + 200 * ~points.any(axis=1)))
    assert {"mesh_concentrated", "notch_credit"} <= codes(file)
    mesh = {"regions": {"load": {"centre": [0, 0, 0], "radius": 4, "leave_out": True}}}
    assert codes(file, mesh) == {"as_stated", "first_load_remote"}


@pytest.mark.parametrize(
    ("mesh", "material", "said"),
    [
        ({"cut_planes": [{"x": 5}]}, {}, "no face lies on this plane"),
        ({"cut_planes": [{"x": 0, "y": 0}]}, {}, "this is no plane"),
        ({"thickness": 2}, {}, "thickness has no use"),
        ({"regions": {"a": {"box": [[50] * 3, [60] * 3], "leave_out": True}}}, {}, "lies in this region"),
        ({"regions": {"a": {"elements": ["0-7"], "leave_out": True}}}, {}, "all of the mesh is left out"),
        ({"regions": {"a": {"elements": [99], "strength": 0.5}}}, {}, "has no element 99"),
        ({"regions": {n: {"elements": [1], "strength": 0.5} for n in "ab"}}, {}, "overlaps 'a'"),
        ({"regions": {"a": {"elements": [1]}}}, {}, "Give leave_out = true, or strength"),
        ({"steady": [{"case": "strss"}]}, {}, "Did you mean 'stress'?"),
        ({"skip": ["line"]}, {}, "none to skip"),
        ({}, {"specimen_area": 1, "specimen_volume": 1}, "one size of the specimens"),
    ],
)
def test_the_keys_of_a_mesh_are_checked(tmp_path, mesh, material, said):
    points, cells, kind = box("Hexahedron", (2, 2, 2))
    file = write(tmp_path / "a.vtu", points, cells, kind, stress=bent(points))
    assert said in refusal(probed_study, study(file, mesh, material))
