"""What must hold for any mission, and options that the manual's example does not use."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pfa
from tests.support import evaluated, lives, refusal

DATA = (
    "LCF\nFLIF SMAX TEMP\n100 200 70\n1e4 70\n1e7 25\n100 170 800\n1e4 55\n1e7 18\n100 140 1300\n1e4 40\n1e7 10\nEOF\n"
    "MATL\nTEMP M\n70 0.7\n1300 0.4\nTEMP K N\n70 160 0.1\n1300 110 0.15\nEOF\n"
)
RUPTURE = "RUPT\nRLIF RSTR TEMP\n10 150 1000\n1e6 50\n1 150 1300\n1e5 50\nEOF\n"
METHODS = ["", "SINE", "SWT", "RSIN", "EQVL"]
# Rows of temperature, S11 and S12.
BLOCKS = {
    "heats in a hold": [(300, 0, 0), (300, 100, 0), (1250, 100, 0), (300, 0, 0)],
    "cools in a hold": [(300, 0, 0), (1250, 100, 0), (300, 100, 0), (300, 0, 0)],
    "hot at rest": [(300, 0, 0), (1250, 0, 0), (300, 0, 0), (300, 100, 0)],
    "sags": [(300, 0, 0), (300, 100, 0), (1250, 92, 0), (300, 90, 0)],
    "ripples": [(300, 0, 0), (300, 100, 0), (600, 96, 0), (1250, 99, 0), (700, 95, 0), (300, 98, 0)],
    "twists in a hold": [(900, 0, 0), (900, 80, 0), (900, 70, 25), (900, 20, -20)],
    "two equal peaks, one hot": [(300, 0, 0), (1250, 100, 0), (300, 50, 0), (300, 100, 0), (300, 60, 0)],
    "a lower peak is hot": [(300, 0, 0), (300, 100, 0), (300, 20, 0), (1250, 80, 0)],
}


def table(rows, turn=None):
    lines = ["TIME TEMP S11 S22 S33 S12 S23 S31"]
    for time, (temperature, normal, shear) in enumerate(rows):
        s = np.array([[normal, shear, 0], [shear, 0, 0], [0, 0, 0]], float)
        s = s if turn is None else turn @ s @ turn.T
        lines.append(" ".join(map(str, [time, temperature, *np.diag(s), s[0, 1], s[1, 2], s[2, 0]])))
    return "\n".join(lines) + "\n"


@pytest.fixture
def run(tmp_path):
    def run(text):
        (tmp_path / "case.dat").write_text(DATA + text)
        return pfa.nasalife.run(tmp_path / "case.dat", smax_is="amplitude")

    return run


def codes(result, kind="fatigue"):
    return [flag.code for flag in result.flags[kind]]


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("keys", ["TMF\n2\n", "TMF\n3\n", *(f"MNMD\n{method}\n" for method in METHODS)])
def test_repeats_turned_axes_and_tiny_changes(run, keys, block):
    def damage(rows, turn=None):
        return run(keys + table(rows, turn)).damage["fatigue"]

    random, rows = np.random.default_rng(3), np.array(BLOCKS[block] * 6, float)
    expected = 6 * damage(BLOCKS[block])
    assert damage(rows) == approx(expected, rel=1e-9)
    assert damage(rows, stats.special_ortho_group.rvs(3, random_state=random)) == approx(expected, rel=1e-6)
    assert damage(rows + random.normal(0, [0, 1e-3, 1e-3], rows.shape)) == approx(expected, rel=2e-3)
    halves = np.stack([rows[:-1], (rows[:-1] + rows[1:]) / 2], axis=1).reshape(-1, 3)
    if "EQVL" not in keys:  # its mean grows as the range shrinks, so part of a ramp can be worse than the whole
        assert damage([*halves, rows[-1]]) == approx(expected, rel=0.0002)


def test_random_blocks_with_tied_stresses(run):
    random = np.random.default_rng(0)
    for _ in range(40):
        block = np.c_[random.uniform(100, 1290, 7), [0, 100, *random.choice([0, 20, 50, 90, 100], 5)], np.zeros(7)]
        rows = np.tile(block, (5, 1)) + random.normal(0, [0, 1e-3, 1e-3], (35, 3))
        assert run(table(rows)).damage["fatigue"] == approx(5 * run(table(block)).damage["fatigue"], rel=2e-3)


def test_holds_under_a_larger_cycle_are_rated_hot_and_cold_cycles_stay_cold(run):
    def damage(rows):
        return run(table(rows)).damage["fatigue"]

    hot, cold, overload = BLOCKS["heats in a hold"], [(300, 0, 0), (300, 100, 0)], [(300, 0, 0), (1250, 150, 0)]
    assert run(table(hot * 20)).missions["fatigue"] == 253  # a twentieth of one block's 5,069
    assert damage(overload + hot * 5) == approx(damage(overload) + 5 * damage(hot))
    assert damage(cold * 9 + hot) == approx(9 * damage(cold) + damage(hot))


@pytest.mark.parametrize("method", ["SINE", "SWT"])
def test_the_listing_gives_a_cycles_own_extremes(run, method):
    result = run(f"MNMD\n{method}\n" + table([(1000, 20, 0), (1000, 100, 0)]))
    assert "     20.0    100.0 " in result.listing


def test_shaf_takes_rounding_in_a_reversed_cycles_mean_for_zero(run):
    text = "MNMD\nSHAF\nTIME TEMP S11 S22 S33\n0 900 -50 0 0\n1 900 {}\n"
    exact, rounded, triaxial = (run(text.format(s)) for s in ("50 0 0", "50.003 0.002 0.001", "60 5 0"))
    assert rounded.damage["fatigue"] == approx(exact.damage["fatigue"], rel=1e-3)
    assert (triaxial.missions["fatigue"], codes(triaxial)[0]) == (0, "13b")


def test_sines_uniaxial_constant_holds_in_any_frame(run):
    turned = "MNMD\nSINE\nTIME TEMP S11 S22 S12\n0 1000 0 0 0\n1 1000 50 50 50\n"
    assert run(turned).mix[0].cycles.amplitude[0] == approx(50 + 0.5 * 50)  # equation 13
    assert run(turned.replace("50 50 50", "100 100 0")).mix[0].cycles.amplitude[0] == approx(50 + 100)


@pytest.mark.parametrize("rule", [1, 2, 3])
@pytest.mark.parametrize(("cold", "hot", "code"), [(100, 2400, "1a"), (-300, 1000, "1b")])
def test_either_end_outside_the_data_gives_zero_life(run, rule, cold, hot, code):
    """The manual's section 3.2."""
    result = run(f"TMF\n{rule}\n" + table([(cold, 0, 0), (hot, 100, 0)]))
    assert (result.missions["combined"], codes(result)[0]) == (0, code)


@pytest.mark.parametrize(("spike", "expected"), [("1250 200", ["4b"]), ("1301 100", ["1b"]), ("1250 10", [])])
def test_a_spike_that_takes_no_time_is_held_to_the_rupture_data(run, spike, expected):
    result = run(f"{RUPTURE}TIME TEMP S11\n0 1250 100\n3600 1250 100\n3600 {spike}\n3600 1250 100\n")
    assert (codes(result, "rupture"), result.missions["rupture"] == 0) == (expected, bool(expected))


def mix(*weights):
    return "".join(
        f"XVIB\n{w}\n" + table([(1000, 0, 0), (1000, s, 0)]) for w, s in zip(weights, (100, 60, 80), strict=False)
    )


def test_weights_as_fractions_percent_or_counts(run):
    fractions, percent, counts = run(mix(0.7, 0.3)), run(mix(70, 30)), run(mix(7, 3))
    assert (fractions.missions, fractions.warnings) == (percent.missions, ())
    assert (percent.missions["combined"], "percent" in percent.warnings[0]) == (14282, True)
    assert (counts.missions["combined"], "blocks of 10" in counts.warnings[0]) == (1428, True)
    assert run(mix(33, 33, 33)).damage == approx(run(mix(0.33, 0.33, 0.33)).damage)


def test_run_gives_the_commands_fields_and_writes_nothing(cli, copy):
    file = copy("classic/nasalife") / "example.dat"
    result = pfa.nasalife.run(str(file))
    assert not file.with_suffix(".out").exists()
    printed = json.loads(cli("nasalife", file, "--json").out)
    assert all(hasattr(result, name) for name in printed)
    assert (result.missions, result.listing) == (printed["missions"], file.with_suffix(".out").read_text())
    assert result.mix[0].rupture_steps.to_dict("list") == printed["mix"][0]["rupture_steps"]
    assert result.mix[0].cycles.life.tolist() == approx([4423.4], abs=0.05)  # the manual's 4423
    assert "459" in repr(result)
    assert "maximum" in refusal(pfa.nasalife.run, file, smax_is="max")


@pytest.fixture
def as_study(run, tmp_path):
    def make(text, **model):
        run(text)
        model |= {"kind": "mission", "file": str(tmp_path / "case.dat"), "smax_is": "amplitude"}
        return {"units": {"stress": "ksi", "temperature": "degF"}, "model": model}

    return make


TWISTED = RUPTURE + "TIME TEMP S11 S12\n0 1100 0 0\n600 1100 80 20\n4200 1100 80 20\n"


@pytest.mark.parametrize(
    ("text", "drivers", "same"),
    [
        (TWISTED, {"s12_scale": 1.5, "stress_scale": 1.1}, "SM11 SM12\n1.1 1.65\n" + TWISTED),
        (TWISTED, {"time_scale": 3}, "TMEM\n3\n" + TWISTED),
        (TWISTED, {"time_scale": 2, "hold_time": 100}, TWISTED.replace("600", "1200").replace("4200", "1300")),
        (mix(1), {"fatigue_strength": 1.25}, "SM11\n0.8\n" + mix(1)),
        (mix(50, 30, 20), {"mission_1_share": 0.9}, mix(0.9, 0.06, 0.04)),
        (mix(7, 3), {"mission_1_share": 0.2, "mission_2_share": 0.6}, mix(2.5, 7.5)),
    ],
)
def test_each_driver_equals_the_same_change_to_the_file(run, as_study, text, drivers, same):
    assert lives(as_study(text), 1, **drivers) == approx(1 / run(same).damage["combined"])


def test_symmetry_takes_the_weakest_site(as_study):
    """The least of n Weibull lives of shape b is Weibull, with the scale times n^(-1/b)."""
    scatter = {"distribution": "weibull", "shape": 4, "scale": 1}
    one, sixteen = (lives(as_study(mix(1), symmetry=n), fatigue_scatter=scatter) for n in (1, 16))
    assert sixteen == approx(one / 2, rel=1e-4)
    assert "no scatter" in refusal(lives, as_study(mix(1), symmetry=16))


def test_the_vanes_data_cover_its_trials(copy):
    folder = copy("vane")
    wide = {"stress_scale": (0.64, 1.36), "temperature_offset": (-150, 150)}
    drivers = {name: {"distribution": "uniform", "low": low, "high": high} for name, (low, high) in wide.items()}
    assert not [text for text, raised in evaluated(folder, 3000, **drivers).outcome.flags.items() if raised.any()]
    assert pfa.nasalife.run(folder / "vane.dat", smax_is="maximum").warnings == ()
