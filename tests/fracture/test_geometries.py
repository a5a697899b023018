import math

import numpy as np
import pytest
from scipy import special

import pfa
from benchmarks import geometries as elements
from benchmarks.geometries import EDGE_CRACK, factors
from pfa.fracture import _geometries as shapes
from pfa.fracture._intensity import section
from tests.support import probed_study

# Cracks, a / r, and the factor in a wide plate, by distributed dislocations.
DISLOCATIONS = [(1, 1, 1.306), (1, 10, 0.779), (1, 30, 0.732), (2, 1, 1.472), (2, 10, 1.049), (2, 30, 1.017)]
# From `python -m benchmarks.geometries solid`: a / c, a / t, the share of the width, and the factors at a and at c.
# Then pfa's errors in percent, which are Newman and Raju's formulas' own and include the extremes in docs/cracks.md.
SOLIDS = [
    ("surface", 1, 0.05, 0.05, (0.6547, 0.7345), (1.3, -0.6)),
    ("surface", 1, 0.8, 0.2, (0.7003, 0.9210), (4.5, 5.2)),
    ("surface", 0.2, 0.8, 0.5, (1.8498, 1.2383), (14.3, 1.1)),
    ("surface", 2, 0.4, 0.5, (0.4486, 0.7654), (0.4, -6.2)),
    ("corner", 1, 0.05, 0.05, (0.7344, 0.7344), (-1.6, -1.6)),
    ("corner", 1, 0.5, 0.5, (1.0211, 1.0211), (31.4, 38.7)),
    ("corner", 0.2, 0.8, 0.5, (2.7429, 1.4141), (90.2, 87.5)),
    ("corner", 1.4, 0.02, 0.385, (0.6696, 0.7407), (-8.8, -2.5)),
]


def body(geometry):
    return geometry.kind, float(geometry.factor), float(geometry.width), float(geometry.other), geometry.table


@pytest.mark.parametrize(
    ("kind", "a", "c", "depth", "surface"),
    [
        ("surface", 1, 5, 1.075526, 0.530772),
        ("surface", 7, 28, 1.808471, 1.149736),
        ("surface", 4, 5, 0.783668, 0.81028),
        ("surface", 6, 4, 0.525695, 0.76231),
        ("corner", 1, 5, 1.122352, 0.503091),
        ("corner", 7, 28, 2.442028, 1.350684),
        ("corner", 4, 5, 0.88309, 0.818477),
        ("corner", 6, 4, 0.622252, 0.789712),
    ],
)
def test_newman_and_raju_match_damocles(kind, a, c, depth, surface):
    """DAMOCLES 0.2.0's F / sqrt(Q), in a plate 10 thick and 100 wide."""
    assert factors(shapes.GEOMETRIES[kind](10, 100), a, c) == pytest.approx([depth, surface], abs=1e-6)


def test_a_long_shallow_surface_crack_is_an_edge_crack():
    """In a half-plane the factor is 1.1215."""
    assert factors(shapes.surface(1e6, 1e12), 1, 1e5)[0] == pytest.approx(1.1215, rel=0.008)


@pytest.mark.parametrize("x", [0.01, 0.1, 0.3, 0.5, 0.7, 0.9])
def test_the_centre_crack_matches_koiters_formula(x):
    koiter = (1 - 0.5 * x + 0.370 * x**2 - 0.044 * x**3) / math.sqrt(1 - x)
    assert factors(shapes.centre(2), x)[0] == pytest.approx(koiter, rel=0.004)


@pytest.mark.parametrize("x", [1e-6, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
def test_the_edge_crack_matches_the_handbook_polynomial(x):
    polynomial = 1.12 - 0.231 * x + 10.55 * x**2 - 21.72 * x**3 + 30.39 * x**4
    assert factors(shapes.edge(1), x)[0] == pytest.approx(polynomial, rel=0.012)


@pytest.mark.full
def test_the_plane_elements_match_closed_forms():
    """Griffith's crack; an edge crack in a half-plane, and under a hole's threefold stress; a slit of length 2r + a."""
    assert elements.straight(1, 1000, mirrored=True) == pytest.approx(1, rel=3e-4)
    assert elements.straight(1, 3000, mirrored=False) == pytest.approx(EDGE_CRACK, rel=3e-4)
    assert elements.at_hole(1e-4, 1, both_sides=True) == pytest.approx(3 * EDGE_CRACK, rel=7e-4)
    assert elements.at_hole(1000, 1) == pytest.approx(math.sqrt(1002 / 2000), rel=3e-4)


@pytest.mark.full
@pytest.mark.parametrize(("cracks", "size", "right"), DISLOCATIONS)
def test_the_plane_elements_match_dislocations(cracks, size, right):
    """To the three decimals given."""
    assert elements.at_hole(size, 1, both_sides=cracks == 2) == pytest.approx(right, abs=5e-4)


@pytest.mark.full
@pytest.mark.parametrize("aspect", [1, 0.2])
def test_the_solid_elements_match_a_buried_ellipse(aspect):
    """Irwin's closed form."""
    right = np.array([1, math.sqrt(aspect)]) / special.ellipe(1 - aspect**2)
    assert elements.elliptical(1, 1 / aspect, 25, 10 / aspect, mirrors=2) == pytest.approx(right, rel=0.016)


@pytest.mark.parametrize("x", [0.05, 0.3, 0.8])
def test_centre_and_edge_cracks_match_the_elements(x):
    assert factors(shapes.centre(2), x + 0.1)[0] == pytest.approx(elements.straight(x + 0.1, 1, True), rel=0.002)
    assert factors(shapes.edge(1), x)[0] == pytest.approx(elements.straight(x, 1, False), rel=0.013)


@pytest.mark.full
@pytest.mark.parametrize(("cracks", "size", "right"), DISLOCATIONS)
def test_cracks_at_a_hole_match_dislocations(cracks, size, right):
    hole, a = {"kind": "hole", "radius": 2, "both_sides": cracks == 2}, 2 * size
    law = {"kind": "paris", "c": 1e-12, "m": 3}
    curve = pfa.fracture.grow(a, law=law, geometry=hole, maximum=100, critical_size=1.1 * a)
    assert curve.table.k_max.iloc[0] / (100 * math.sqrt(math.pi * a)) == pytest.approx(right, rel=0.006)


@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize(("share", "span"), [(0.07, 0.45), (0.75, 0.5), (0.99, 0.5)])
def test_cracks_at_a_hole_in_a_narrow_plate_match_the_elements(share, span, both_sides):
    assert abs(elements.hole_error(share, span, both_sides)) < 0.009


@pytest.mark.full
@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize("span", elements.SPANS)
def test_cracks_at_a_hole_match_the_elements_over_their_range(span, both_sides):
    """At points that the fit did not use."""
    assert max(abs(elements.hole_error(share, span, both_sides)) for share in elements.SHARES) < 0.009


def test_cracks_at_a_hole_have_the_exact_limits():
    """A short crack is an edge crack under three times the stress. A long one and its hole are one slit."""
    for both in (False, True):
        assert factors(shapes.hole(1, both_sides=both), 1e-9)[0] == pytest.approx(3 * EDGE_CRACK, rel=1e-4)
    assert factors(shapes.hole(1), 1000)[0] == pytest.approx(math.sqrt(1002 / 2000), rel=2e-5)
    assert factors(shapes.hole(1, both_sides=True), 1000)[0] == pytest.approx(math.sqrt(1001 / 1000), rel=2e-5)
    assert factors(shapes.hole(1e-9, 10, both_sides=True), 2) == pytest.approx(factors(shapes.centre(10), 2), rel=0.003)


@pytest.mark.parametrize("both_sides", [False, True])
@pytest.mark.parametrize("radius", [1e-3, 0.1, 0.5, 0.95, 3])
def test_k_at_a_hole_rises_and_stays_finite_past_the_plates_edge(radius, both_sides):
    """A step of the integration may land there, and a fitted polynomial could turn."""
    sizes = np.geomspace(1e-6, 100, 400)
    k = np.array([factors(shapes.hole(radius, 2, both_sides), a)[0] for a in sizes]) * np.sqrt(sizes)
    assert np.isfinite(k).all()
    assert (k > 0).all()
    assert (np.diff(k[sizes < 1 - radius]) > 0).all()


@pytest.mark.parametrize(("kind", "aspect", "a", "across", "right", "errors"), SOLIDS)
def test_surface_and_corner_cracks_err_as_stated(kind, aspect, a, across, right, errors):
    c = a / aspect
    plate = shapes.GEOMETRIES[kind](1, (2 if kind == "surface" else 1) * c / across)
    assert 100 * (factors(plate, a, c) / right - 1) == pytest.approx(errors, abs=0.1)


@pytest.mark.full
@pytest.mark.parametrize(("kind", "aspect", "a", "across", "right"), [case[:-1] for case in SOLIDS])
def test_the_solid_elements_give_the_stored_factors(kind, aspect, a, across, right):
    c = a / aspect
    assert elements.elliptical(a, c, 1, c / across, int(kind == "surface")) == pytest.approx(right, abs=1e-4)


@pytest.mark.parametrize("kind", ["surface", "corner"])
def test_the_formulas_for_long_and_for_deep_ellipses_meet_at_a_circle(kind):
    plate = shapes.GEOMETRIES[kind](10, 100)
    assert factors(plate, 8, 8 - 1e-9) == pytest.approx(factors(plate, 8, 8 + 1e-9), rel=0.005)


@pytest.mark.parametrize("aspect", [0.5, 0.8, 1])
def test_a_small_corner_crack_is_the_same_with_its_axes_exchanged(aspect):
    block = shapes.corner(1e9, 1e9)
    assert factors(block, aspect, 1) * math.sqrt(aspect) == pytest.approx(factors(block, 1, aspect)[::-1], rel=1e-9)


def test_a_corner_crack_that_is_deep_for_the_width_of_a_thick_bar_is_flagged():
    """By the elements, K at the depth is 16% low in the first bar and 4% low in the second."""
    assert section(body(shapes.corner(20, 1)), 1, 0.5)[2] > 1
    assert section(body(shapes.corner(20, 2.1)), 1, 1)[2] < 1


def test_a_table_is_interpolated_and_flagged_outside():
    table = shapes.factor_table([1, 2, 4], [1.0, 1.2, 2.0], factor=2)
    assert [factors(table, a)[0] for a in (0.5, 1.5, 3, 9)] == pytest.approx([2, 2.2, 3.2, 4])
    assert [section(body(table), a, a)[2] > 1 for a in (0.5, 1.5, 3, 9)] == [True, False, False, True]


@pytest.mark.parametrize(("flaw", "toughness", "barred"), [(2.0, 1500, True), (2.0, 600, False), (0.02, 1500, False)])
def test_a_proof_test_earns_no_met_from_a_corner_cracks_high_k(flaw, toughness, barred):
    """At 400 MPa, K is about 0.75 x 400 x sqrt(pi a): 600 breaks a crack of 1.3 mm, and 1,500 one of over half of t."""
    drivers = {"initial_crack": {"distribution": "lognormal", "median": flaw, "log_sd": 0.5}, "toughness": toughness}
    drivers |= {"thickness": 10, "width": 100, "proof_stress": 400, "stress_range": 100, "paris_c": 1e-12, "paris_m": 3}
    if toughness == 600:
        drivers["flaw_probability"] = 0.01
    model = {"kind": "crack", "geometry": "corner"}
    study = {"format": 2, "units": {"stress": "MPa", "length": "mm"}, "model": model, "drivers": drivers}
    said = [caveat.text for caveat in probed_study(study).caveats if caveat.bars]
    assert any("credited with breaking corner cracks" in text for text in said) == barred
