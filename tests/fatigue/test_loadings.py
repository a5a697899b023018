"""Every kind of loading, through `damage`."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate

from pfa.fatigue import damage
from tests.support import refusal, repeating_ranges

CURVE = {"slope": 6, "strength": 1e20 ** (1 / 6)}
GOODMAN = CURVE | {"ultimate_strength": 500}
WAVE = np.tile([0.0, 1, 0, -1], 5)


def by_hand(*cycles):
    return approx(sum(count * (amplitude / (1 - mean / 500)) ** 6 for amplitude, mean, count in cycles) / 1e20)


@pytest.mark.parametrize(
    ("method", "seconds"), [("narrow-band", 513_988), ("dirlik", 675_605), ("tovo-benasciutti", 706_246)]
)
def test_a_psd_meets_flife(cli, root, method, seconds):
    """FLife 2.3's figures."""
    path = root / "inputs/vibration/random.csv"
    found = json.loads(
        cli("damage", path, "--slope", 6, "--strength", CURVE["strength"], "--method", method, "--json").out
    )
    assert found["seconds"] == approx(seconds, rel=1e-3)
    assert found["rms"] == approx(45.10, abs=0.005)
    assert found["warnings"] == []


def test_a_sampled_psd_in_other_units_on_a_tabled_curve():
    frequency = np.arange(0, 2100.0, 0.5)
    corners = np.log([[20, 80, 350, 2000], [1, 4, 4, 0.04]])
    density = np.exp(np.interp(np.log(frequency + 1e-9), *corners, left=-np.inf, right=-np.inf))
    psd = {"Freq (kHz)": frequency / 1000, "PSD (ksi²/Hz)": density / 6.894757**2}
    curve = {"stress": [300, 1], "cycles": [1e20 / 300**6, 1e20]}
    assert damage(psd, sn=curve, unit="MPa", seconds=60).seconds == approx(675_605, rel=0.0002)
    assert "above the S-N curve" in refusal(damage, psd, sn={"stress": [100, 1], "cycles": [1e8, 1e20]}, unit="MPa")


@pytest.mark.parametrize(
    "table",
    [
        {"max": [100, 80], "min": [20, -20], "count": [2, 50]},
        {"Range [MPa]": [80, 100], "Mean [MPa]": [60, 30], "Cycles per 1000 flights": [2, 50]},
        {"Sa": [40, 50], "Sm": [60, 30], "n": [2, 50]},
        {"from": [20, 80], "to": [100, -20], "count": [2, 50]},
        {"max": [100, 80], "R": [0.2, -0.25], "count": [2, 50]},
        {"max [GPa]": [0.1, 0.08], "min [MPa]": [20, -20], "range": [80, 100], "mean": [60, 30], "count": [2, 50]},
    ],
)
def test_the_ways_to_write_a_spectrum(table):
    found = damage(pd.DataFrame(table), unit="MPa", **GOODMAN)
    assert (found.damage, found.warnings) == (by_hand((40, 60, 2), (50, 30, 50)), ())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("range\\mean [MPa],30,60\n80,,2\n100,50,0\n", {}),
        ("range\\mean,30,60\n\n80,,2\n100,50,0\n", {}),
        ("Gauge 3\n\nmean / range;80,0;100\n30;0;50\n60;2;0\n", {}),
        (",40,50\n30,0,50\n60,2,0\n", {"axes": ["mean", "amplitude"]}),
        ("from\\to,-20,100\n20,0,2\n80,50,0\n", {}),
    ],
)
def test_a_rainflow_matrix(tmp_path, text, options):
    (path := tmp_path / "matrix.csv").write_text(text)
    assert damage(path, **GOODMAN, **options).damage == by_hand((40, 60, 2), (50, 30, 50))


def test_a_matrix_as_a_frame():
    frame = pd.DataFrame([[0, 2], [50, 0]], index=[80, 100], columns=[30, 60])
    assert damage(frame, axes=["range", "mean"], **GOODMAN).damage == by_hand((40, 60, 2), (50, 30, 50))


def test_exceedances():
    """Of 1e5 exp(-S / 10) cycles over each amplitude S: the integral, and those over the last level at that level."""
    levels = np.array([20.0, 60, 40, 100])
    table = {"amplitude": levels, "exceedances": 1e5 * np.exp(-levels / 10)}
    expected = integrate.quad(lambda s: 1e4 * np.exp(-s / 10) * s**6, 20, 100)[0] + 1e5 * np.exp(-10) * 100**6
    assert damage(table, **CURVE).damage == approx(expected / 1e20, rel=2e-3)
    steps = damage({"max": [100, 60], "cumulative cycles": [2, 52]}, minimum=20, between="steps", **GOODMAN)
    assert steps.damage == by_hand((40, 60, 2), (20, 40, 50))


def test_a_strain_or_a_force_becomes_a_stress():
    assert damage({"strain [microstrain]": 1000 * WAVE}, modulus=7e4, **CURVE).damage == by_hand((70, 0, 5))
    assert damage({"load [kN]": 10 * WAVE}, stress_per_unit=7, **CURVE).damage == by_hand((70, 0, 5))


def test_channels_in_phase():
    """Von Mises's stress is sqrt(s^2 + 3 t^2), and the largest normal stress is the first principal one."""
    channels = {"time": np.arange(20), "Bending [kN]": 2 * WAVE, "Torque": WAVE}
    tensors = {"Bending": {"xx": 40}, "Torque": [0, 0, 0, 30, 0, 0]}
    assert damage(channels, unit_stresses=tensors, **CURVE).damage == by_hand((np.sqrt(6400 + 2700), 0, 5))
    frame = pd.DataFrame({"channel": ["Bending", "Torque"], "Sxx": [40, 0], "S12": [0, 30]})
    plane = damage(channels, unit_stresses=frame, reduction="critical-plane", **CURVE)
    assert plane.damage == approx(5 * 90.0**6 / 1e20, rel=1e-3)
    assert plane.normal == approx(np.array([3, 1, 0]) / np.sqrt(10), abs=0.01)


def test_shear_keeps_its_range_or_is_warned_of():
    tensors = {"T": {"xy": 50}, "P": {"xx": 1}}
    pure = damage({"T": WAVE, "P": 0 * WAVE}, unit_stresses=tensors, **CURVE)
    assert (pure.damage, pure.warnings) == (by_hand((50 * np.sqrt(3), 0, 5)), ())
    assert "understates" in damage({"T": WAVE, "P": 1 + 0 * WAVE}, unit_stresses=tensors, **CURVE).warnings[0]


def by_amplitude(loads, tensors, **options):
    channels, tensors = (dict(zip("abcd", rows, strict=False)) for rows in (loads, np.array(tensors, float).tolist()))
    return damage(channels, unit_stresses=tensors, reduction="von-mises-amplitude", **(options or CURVE))


def test_von_mises_amplitude_in_closed_form():
    """In phase it is sqrt(s^2 + 3 t^2), whatever is steady; a quarter turn apart, the longer half-axis."""
    pull, twist = [80, 0, 0, 0, 0, 0], [0, 0, 0, 60, 0, 0]
    steady = by_amplitude([WAVE, WAVE, 1 + 0 * WAVE], [pull, twist, [5, -9, 0, 30, 0, 2]])
    assert steady.damage == by_hand((np.sqrt(6400 + 3 * 3600), 0, 5))
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    assert by_amplitude([np.sin(turn), np.cos(turn)], [pull, twist]).damage == by_hand((60 * np.sqrt(3), 0, 1))
    for mean in (2, -2):  # one stress alone is counted as its own history is
        assert by_amplitude([WAVE + mean], [pull], **GOODMAN).damage == approx(
            damage(80 * (WAVE + mean), **GOODMAN).damage
        )
    assert "hydrostatic" in by_amplitude([WAVE], [[50, 50, 50, 0, 0, 0]]).warnings[0]


def test_von_mises_amplitude_is_the_worst_of_a_fine_search_in_any_frame():
    random = np.random.default_rng(3)
    loads, tensors = random.standard_normal((3, 200)), 20 * random.standard_normal((3, 6))
    found, matrices = by_amplitude(loads, tensors).damage, tensors[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    deviators = matrices - np.eye(3) * tensors[:, :3].mean(axis=1)[:, None, None]
    products = 1.5 * np.einsum("aij,bij->ab", deviators, deviators)  # von Mises's stress squared is 3/2 s:s
    mixes = random.standard_normal((1500, 3))
    ranges = (repeating_ranges(mix @ products @ loads / np.sqrt(mix @ products @ mix)) for mix in mixes)
    assert found == approx(max(np.sum((each / 2) ** 6) for each in ranges) / 1e20, rel=0.001)
    frame = np.linalg.qr(random.standard_normal((3, 3)))[0]
    turned = (frame @ matrices @ frame.T)[:, [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    assert by_amplitude(loads, turned).damage == approx(found, rel=1e-6)
    plain, offset = (
        by_amplitude([*loads, size + 0 * loads[0]], [*tensors, [1, 0, 0, 1, 0, 0]], **GOODMAN) for size in (0, 0.5)
    )
    assert offset.damage == approx(plain.damage, rel=0.01)


def test_the_critical_plane_is_the_worst_of_a_fine_search():
    random = np.random.default_rng(2)
    loads, tensors = random.standard_normal((200, 3)), 20 * random.standard_normal((3, 6))
    stress = (loads @ tensors)[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    options = {"unit_stresses": dict(zip("abc", tensors, strict=True)), "reduction": "critical-plane"}
    found = damage(dict(zip("abc", loads.T, strict=True)), **options, **GOODMAN)
    normals = random.standard_normal((300, 3))
    normals = np.r_[normals, found.normal + 0.03 * normals[:50]]
    worst = max(damage(stress @ n @ n / (n @ n), **GOODMAN).damage for n in normals)
    assert found.damage == approx(worst, rel=0.0002)


def test_smith_watson_and_topper_with_a_first_load_check():
    found = damage([0, 600], mean_stress="smith-watson-topper", **GOODMAN)
    assert found.damage == approx((600 * 300) ** 3 / 1e20)
    assert "first load" in found.warnings[0]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"max": [100, 80], "count": [2, 50]}, {}, "alone does not make a cycle"),
        ({"max": [10, 80], "min": [20, 0], "count": [2, 50]}, {}, "above its minimum"),
        (
            {"max": [90, 80], "min": [20, 0], "mean": [10, 40], "count": [2, 50]},
            {},
            "what the maximum and minimum give",
        ),
        ({"max": [90, 80], "min": [20, 0], "count": [2, 50]}, {"mean": 3}, "has its own"),
        ({"amplitude": [90, 80], "count": [2, -5]}, {}, "zero or more"),
        ({"amplitude": [50, 80], "exceedances": [2, 50]}, {}, "no more exceedances"),
        ({"amplitude": [90, 80], "exceedances": [2, 50]}, {"kind": "spectrum"}, "cumulative"),
        ({"f [Hz]": [20, 80], "PSD [g^2/Hz]": [1, 4]}, {}, "not a stress squared"),
        ({"frequency [rad/s]": [20, 80], "psd": [1, 4]}, {}, "not in Hz"),
        ({"frequency": [80, 20], "psd": [1, 4]}, {"method": "dirlik"}, "rising frequencies"),
        ({"strain": 1000 * WAVE}, {"modulus": 7e4}, "State its unit"),
        ({"stress": WAVE}, {"mean": 3}, "does not go with"),
        ({"Fx": WAVE}, {"unit_stresses": {"Fy": {"xx": 1}}}, "no column 'Fy'"),
    ],
)
def test_a_doubtful_loading_is_refused(table, options, words):
    assert words in refusal(damage, table, **CURVE, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("max,min,count\n110,-10,once\n95,20,3\n85,30,10\n", "line 2, column 'count'"),
        ("max,min,count\n85,30,10\n95,20,3\n110,-10,\n", "line 4, column 'count'"),
        ("frequency,psd\nabout 20,1\n80,4\n350,4\n", "line 2, column 'frequency'"),
    ],
)
def test_an_end_row_with_one_bad_cell_is_not_taken_for_a_note(tmp_path, text, words):
    (path := tmp_path / "loading.csv").write_text(text)
    assert words in refusal(damage, path, **CURVE)


def test_unit_stresses_with_no_rows(tmp_path):
    (path := tmp_path / "unit.csv").write_text("channel,xx\n")
    assert "no rows" in refusal(damage, {"Fx": WAVE}, unit_stresses=path)
