import math

import numpy as np
import pytest

from pfa.fracture import _geometries as shapes
from pfa.fracture._intensity import intensity, section


def body(geometry):
    return geometry.kind, float(geometry.factor), float(geometry.width), float(geometry.other), geometry.table


def factors(geometry, a, c=None):
    return np.array(intensity(body(geometry), a, c or a)) / math.sqrt(math.pi * a)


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


@pytest.mark.parametrize("x", [0.01, 0.1, 0.5, 1, 2, 5, 10])
def test_cracks_at_a_hole_match_the_fits_to_bowies_solution(x):
    assert factors(shapes.hole(1), x)[0] == pytest.approx(0.6762 + 0.8734 / (0.3246 + x), rel=0.04)
    assert factors(shapes.hole(1, both_sides=True), x)[0] == pytest.approx(0.9439 + 0.6865 / (0.2772 + x), rel=0.04)


def test_cracks_at_a_hole_have_the_exact_limits():
    for both in (False, True):
        assert factors(shapes.hole(1, both_sides=both), 1e-9)[0] == pytest.approx(3 * 1.1215, rel=0.008)
    assert factors(shapes.hole(1e-9), 1)[0] == pytest.approx(0.5**0.5, rel=0.001)
    assert factors(shapes.hole(1e-9, 10, both_sides=True), 2) == pytest.approx(factors(shapes.centre(10), 2), rel=0.003)


def test_a_table_is_interpolated_and_flagged_outside():
    table = shapes.factor_table([1, 2, 4], [1.0, 1.2, 2.0], factor=2)
    assert [factors(table, a)[0] for a in (0.5, 1.5, 3, 9)] == pytest.approx([2, 2.2, 3.2, 4])
    assert [section(body(table), a, a)[2] > 1 for a in (0.5, 1.5, 3, 9)] == [True, False, False, True]
