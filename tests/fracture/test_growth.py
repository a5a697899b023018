import math

import numpy as np
import pytest
from scipy import integrate, special
from scipy.stats import qmc

import pfa
from pfa.fracture import _detection as detection
from pfa.fracture import _geometries as shapes
from pfa.fracture import _laws as laws
from pfa.fracture._growth import CAUSES, grow_block
from pfa.fracture._intensity import intensity
from pfa.fracture._loads import CrackCycles, ScaledCycles

CYCLE = CrackCycles(1, 0)
PARIS = {"c": 1e-12, "m": 3}


def closed_form(a0, a1, c, m, stress):
    power = 1 - m / 2
    return (a1**power - a0**power) / power / (c * (stress * math.sqrt(math.pi)) ** m)


def test_lives_and_paths_match_the_closed_form():
    rng = np.random.default_rng(0)
    a0, m, stress = 10 ** rng.uniform(-4, 1.3, 3000), rng.uniform(1.5, 8, 3000), rng.uniform(50, 300, 3000)
    toughness, factor = rng.uniform(1500, 4000, 3000), rng.uniform(0.7, 1.3, 3000)
    law, loads = laws.paris(1e-13, m), [ScaledCycles(CYCLE, stress)]
    grown = grow_block(a0, shapes.constant(factor), law, loads, toughness=toughness, critical_size=20, paths=True)
    critical = (toughness / stress / factor) ** 2 / math.pi
    end = np.maximum(np.minimum(critical, 20), a0)
    life = closed_form(a0, end, 1e-13, m, stress * factor)
    assert (life == 0).any()
    np.testing.assert_allclose(np.exp(grown.log_life), life, rtol=3e-4)
    np.testing.assert_allclose(grown.final_size, end, rtol=1e-4)
    assert [CAUSES[i] for i in grown.cause] == ["toughness" if a < 20 else "stated size" for a in critical]
    times = life[:, None] * [0, 0.1, 0.5, 0.9]
    sizes, _ = grown.paths.sizes(times)
    reached = closed_form(a0[:, None], sizes, 1e-13, m[:, None], (stress * factor)[:, None])
    assert np.abs((reached - times)[life > 0] / life[life > 0, None]).max() < 1e-3


def test_an_inspected_fleet_has_its_exact_risks():
    """The figures are by quadrature over the closed-form life. Finds are retired at 10 and 20 years."""
    u = qmc.Sobol(3, seed=0).random(2**16)
    a0 = -3 * np.log(u[:, 0])  # drawn three times too large, and weighted back
    weight, z = 3 * np.exp(-a0 * 2 / 3) / len(u), special.ndtri(u)
    law, load = laws.paris(5.16219e-16 * np.exp(0.5 * z[:, 1]), 3.5), ScaledCycles(CYCLE, 70 + 10 * z[:, 2], 1e6)
    grown = grow_block(a0, shapes.constant(), law, [load], critical_size=20, paths=True)
    life = np.exp(grown.log_life)
    assert [weight @ (life <= t) for t in (5, 10, 30)] == pytest.approx([3.5e-4, 4.01e-3, 6.33e-2], rel=0.04)
    missed = np.where(life[:, None] > [10, 20], 1 - detection.exponential(grown.paths.sizes([10, 20])[0], 8), 1)
    assert weight @ (missed.prod(axis=1) * (life <= 30)) == pytest.approx(2.11e-2, rel=0.0015)
    passed = weight * missed[:, 0] * (life > 10)
    assert passed @ (life <= 20) / passed.sum() == pytest.approx(1.05e-2, rel=0.03)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("surface", {"thickness": 10, "width": 80, "aspect": 0.25}),
        ("surface", {"thickness": 30, "width": 80, "aspect": 1.8}),
        ("corner", {"thickness": 20, "width": 30, "aspect": 0.5}),
        ("hole", {"radius": 3, "width": 40}),
        ("edge", {"width": 30}),
        ("centre", {"width": 30}),
        ("table", {"sizes": [0, 1, 1.2, 1.4, 30], "factors": [1, 1.1, 0.6, 1.2, 1.5]}),
    ],
)
def test_growth_matches_scipys_integration_in_time(kind, keys):
    shape = shapes.GEOMETRIES[kind](**keys)
    body = (shape.kind, 1.0, float(shape.width), float(shape.other), shape.table)

    def breaks(_, tips):
        return max(150 * max(intensity(body, *tips)) / 1200, tips[0] / keys.get("thickness", math.inf)) - 1

    def rates(_, tips):
        return 1e-12 * (150 * np.array(intensity(body, *tips))) ** 3

    breaks.terminal = True
    start = [0.3, 0.3 / keys.get("aspect", 1)]
    exact = integrate.solve_ivp(rates, (0, 1e9), start, events=breaks, rtol=1e-9, atol=0, dense_output=True)
    curve = pfa.fracture.grow(0.3, law=PARIS, maximum=150, geometry={"kind": kind, **keys}, toughness=1200)
    assert curve.cycles == pytest.approx(exact.t[-1], rel=5e-4)
    assert curve.final_size == pytest.approx(exact.y[0, -1], rel=1e-3)
    early = curve.table[curve.table.cycles < 0.9 * curve.cycles]
    np.testing.assert_allclose(early.get("length", early["size"]), exact.sol(early.cycles)[1], rtol=0.005)


@pytest.mark.parametrize(("ratio", "cycles"), [(-1, 116381.26), (0, 172018.78), (0.4, 378370.29), (0.7, 2510167.5)])
def test_nasgro_matches_damocles(ratio, cycles):
    """DAMOCLES 0.2.0 on 100,000 sizes, in MPa and m."""
    law = {"kind": "nasgro", "c": 1e-10, "m": 3, "p": 0.5, "q": 1, "threshold": 3, "intrinsic_size": 3.81e-5}
    law |= {"cth": 1.5, "cth_negative": 0.1, "alpha": 1.9}
    curve = pfa.fracture.grow(1e-3, law=law, maximum=120, minimum=120 * ratio, toughness=60)
    assert curve.cycles == pytest.approx(cycles, rel=5e-4)


@pytest.mark.parametrize(
    ("law", "minimum", "stress"),
    [
        (PARIS, -50, 100),
        (PARIS | {"full_range": True}, -50, 150),
        (PARIS | {"kind": "walker", "gamma": 0.6}, 50, 50 / 0.5**0.4),
        ({"kind": "table", "delta_k": [10, 200, 1e4], "rate": [1e-9, 8e-6, 1], "ratio": 0.5, "gamma": 0.6}, 50, 50),
    ],
)
def test_the_stress_ratio_gives_its_equivalent_range(law, minimum, stress):
    curve = pfa.fracture.grow(1, law=law, maximum=100, minimum=minimum, critical_size=10)
    assert curve.cycles == pytest.approx(closed_form(1, 10, 1e-12, 3, stress), rel=1e-4)


def test_small_cycles_join_in_as_they_pass_the_threshold():
    joins = (200 / 60) ** 2 / math.pi
    both = (150**3 + 30 * 60**3) ** (1 / 3)
    blocks = closed_form(1, joins, 1e-12, 3, 150) + closed_form(joins, 10, 1e-12, 3, both)
    curve = pfa.fracture.grow(1, law=PARIS | {"threshold": 200}, maximum=[150, 60], count=[1, 30], critical_size=10)
    assert (curve.blocks, curve.cycles) == pytest.approx((blocks, 31 * blocks), rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        laws.walker(1e-12, 4.5, 0.5),
        laws.paris(1e-12, 3, threshold=100),
        laws.nasgro(1e-12, 3.4, 0.5, 0.5, 100, 0.0381, cth=1.5),
        laws.rate_table([20, 100, 500, 3000], [1e-10, 1e-6, 1e-4, 1], gamma=0.5),
    ],
)
def test_condensing_a_counted_history_keeps_its_life(law, history):
    whole = CrackCycles(*history.rows.T)
    whole.fine = whole.coarse = whole.rows
    lives = [
        grow_block([0.5, 4], shapes.edge(50), law, [ScaledCycles(b)], toughness=2000).log_life for b in (history, whole)
    ]
    np.testing.assert_allclose(*lives, atol=0.01)


@pytest.fixture(scope="module")
def history():
    rng = np.random.default_rng(0)
    mean, amplitude = rng.normal(50, 25, 3000), rng.rayleigh(20, 3000)
    return CrackCycles(mean + amplitude, mean - amplitude)


def test_loads_add_each_with_its_own_scale():
    first, second = np.array([100.0, 80, -5]), np.array([40.0, 90, 70])
    loads = [ScaledCycles(CYCLE, first), ScaledCycles(CYCLE, second, repeats=5)]
    grown = grow_block(1, shapes.constant(), laws.paris(1e-12, 3), loads, toughness=1000, steady_stress=20)
    critical = (1000 / (np.maximum(first, second) + 20)) ** 2 / math.pi
    stress = (np.maximum(first, 0) ** 3 + 5 * second**3) ** (1 / 3)
    np.testing.assert_allclose(np.exp(grown.log_life), closed_form(1, critical, 1e-12, 3, stress), rtol=2e-4)


def test_a_stated_peak_sets_the_critical_size():
    load = ScaledCycles(CrackCycles([100, 900], 0, [1, 1e-20], peak=200))
    grown = grow_block(1, shapes.constant(), laws.paris(1e-12, 3), [load], toughness=1000)
    assert math.exp(grown.log_life[0]) == pytest.approx(closed_form(1, 25 / math.pi, 1e-12, 3, 100), rel=2e-4)


def test_trials_that_never_grow_or_fail_at_once():
    size, stress = np.array([[1, 100], [1, 0], [1, -30], [0.01, 100], [0, 100], [-1, 100], [50, 100], [0, 700]]).T
    law, loads = laws.paris(1e-12, 3, threshold=100), [ScaledCycles(CYCLE, stress)]
    grown = grow_block(size, shapes.centre(500), law, loads, toughness=1000, yield_strength=600, paths=True)
    causes = ["toughness", *["arrest"] * 3, *["no flaw"] * 2, "toughness", "net-section yield"]
    assert [CAUSES[i] for i in grown.cause] == causes
    assert list(grown.log_life[1:]) == [np.inf] * 5 + [-np.inf] * 2
    np.testing.assert_allclose(grown.paths.sizes(1e9)[0][1:, 0], np.maximum(size[1:], 0))


def test_a_crack_arrests_where_a_falling_factor_brings_it_to_the_threshold():
    geometry = {"kind": "table", "sizes": [1, 3.9, 4, 4.1, 20], "factors": [1, 1, 0.3, 1, 1]}
    curve = pfa.fracture.grow(1, law=PARIS | {"threshold": 150}, maximum=100, geometry=geometry, critical_size=10)
    assert (curve.cycles, curve.cause) == (math.inf, "arrest")
    assert curve.table.k_max.iloc[-1] == pytest.approx(150, rel=1e-4)
    assert "arrests" in repr(curve)


def test_net_section_yield_and_the_range_flag():
    curve = pfa.fracture.grow(1, law=PARIS, maximum=100, geometry={"kind": "centre", "width": 40}, yield_strength=400)
    assert (curve.cause, curve.final_size, curve.warnings) == ("net-section yield", pytest.approx(15, rel=1e-4), ())
    plate, law, loads = shapes.surface(10, 200, aspect=[1, 0.1]), laws.paris(1e-12, 3), [ScaledCycles(CYCLE, 100)]
    through, part_way = (grow_block(1, plate, law, loads, critical_size=size) for size in (None, 8))
    assert CAUSES[through.cause[0]] == "breakthrough"
    assert through.left_range == pytest.approx([math.exp(part_way.log_life[0]), 0], rel=0.0008)


def test_a_proof_test_breaks_the_flaws_that_are_critical_under_it():
    size = (1000 / 300) ** 2 / math.pi * np.array([0, 0.99, 1.01, 1.01])
    arguments = size, shapes.constant(), laws.paris(1e-12, 3), [ScaledCycles(CYCLE, 100)]
    grown = grow_block(*arguments, toughness=1000, critical_size=2, proof_stress=[300, 300, 300, 200])
    assert list(grown.broken_by_proof) == [False, False, True, False]


def test_a_life_depends_on_its_own_trial_alone():
    size, m = np.array([0.2, 1, 3]), np.array([2.5, 3, 4])
    plate, loads = shapes.corner(10, 50), [ScaledCycles(CrackCycles([100, 60], [0, 20], [1, 9]))]
    together = grow_block(size, plate, laws.paris(1e-12, m, 50), loads, toughness=900).log_life
    alone = [
        grow_block(size[i], plate, laws.paris(1e-12, m[i], 50), loads, toughness=900).log_life[0] for i in range(3)
    ]
    assert list(together) == alone


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"critical_size": None}, "nothing says when"),
        ({"minimum": 200}, "under its minimum"),
        ({"maximum": [1, 2, 3], "count": [1, 2]}, "3, 1, 2 values"),
        ({"maximum": math.nan}, "maximum is nan"),
        ({"law": {"c": 1e-12}}, "lacks m"),
        ({"law": PARIS | {"treshold": 3}}, "Did you mean 'threshold'"),
        ({"law": {"c": [1e-12, 1e-11], "m": 3}}, "one number"),
        ({"law": {"c": -1, "m": 3}}, "c is -1"),
        ({"geometry": "center"}, "Did you mean 'centre'"),
        ({"geometry": {"kind": "table", "sizes": [2, 1], "factors": [1, 1]}}, "must rise"),
        ({"yield_strength": 300}, "needs a section"),
    ],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(pfa.InputError, match=words):
        pfa.fracture.grow(1, **{"law": PARIS, "maximum": 100, "critical_size": 10} | change)


def test_doubtful_curves_warn():
    short = {"kind": "table", "delta_k": [200, 400], "rate": [1e-5, 1e-4]}
    assert "table of rates" in pfa.fracture.grow(1, law=short, maximum=100, critical_size=3).warnings[0]
    assert not pfa.fracture.grow(2, law=short, maximum=100, critical_size=3).warnings
    assert "critical already" in repr(pfa.fracture.grow(5, law=PARIS, maximum=100, critical_size=3))


def test_detection_curves_pass_through_their_points():
    assert detection.exponential([-1, 0, 8], 8) == pytest.approx([0, 0, 1 - 1 / math.e])
    assert detection.lognormal([0, 2, 5], 2, 5) == pytest.approx([0, 0.5, 0.9])
    assert detection.tabulated([0.5, 1.5, 9], [1, 2], [0.2, 0.8]) == pytest.approx([0, 0.5, 0.8])
    with pytest.raises(pfa.InputError, match="a90"):
        detection.lognormal(1, 5, 2)
    with pytest.raises(pfa.InputError, match="from 0 to 1"):
        detection.tabulated(1, [1, 2], [50, 90])


def test_the_manuals_example_runs(root):
    exec((root / "docs/cracks.md").read_text().split("```python\n")[1].split("```")[0], names := {})
    assert names["curve"].cause == "toughness"
