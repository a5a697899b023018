"""A mesh's lives, against a root search at each point of a fine grid, and against the plain part."""

import json

import numpy as np
import pytest

import pfa
from pfa.fatigue._reduction import principal_extremes, signed_von_mises
from pfa.materials._scatter import exposure_at
from pfa.mesh._signed import signed_size
from tests.mesh.boxes import BLOCKS, along_z, bent, box, study, weakest_link, write
from tests.support import evaluated, lives, probed_study, refusal, repeating_ranges

X = (np.arange(300) + 0.5) / 30
SCALE = {"distribution": "lognormal", "median": 1, "log_sd": 0.05, "loop": "unknown"}
TESTS = {"stress": np.repeat([300.0, 240, 200], 5), "cycles": (1800 / np.repeat([300.0, 240, 200], 5)) ** 6}
TESTS["cycles"] = TESTS["cycles"] * np.tile([0.55, 0.8, 1, 1.2, 1.5], 3)


@pytest.fixture(scope="module")
def beam(tmp_path_factory):
    """With a second case that is highest on the other side, and a steady one."""
    points, cells, kind = box("Hexahedron", (20, 4, 4))
    fields = {"stress": bent(points), "back": along_z(150 - 12 * points[:, 0]), "spin": along_z(100 + 5 * points[:, 0])}
    return write(tmp_path_factory.mktemp("mesh") / "beam.vtu", points, cells, kind, **fields)


def straight(level):
    return (1800 / level) ** 6


def knee(level):
    at = 1800 / 1e6 ** (1 / 6)
    return np.where(level > at, straight(level), 1e6 * (at / level) ** 11)


def limited(life, limit):
    return lambda level: np.where(level > limit, life(level), np.inf)


def assert_hazards(given, levels_of, counts, life, rel=0.01, **law):
    """At each trial's life, the mesh's hazard must be the trial's own exposure."""
    found = evaluated(given, 6)
    exposures = exposure_at(found.curves.law, found.curves.log_scatter / found.curves.spread)
    assert np.isfinite(found.outcome.log_life).any()
    for i, (time, exposure) in enumerate(zip(np.exp(found.outcome.log_life), exposures, strict=True)):
        levels = levels_of({name: values[i] for name, values in found.values.items()})
        hazard = weakest_link(np.full(len(X), 60 / len(X)), levels, np.array(counts), min(time, 1e30), life, **law)
        assert hazard == pytest.approx(exposure, rel=rel) if time < np.inf else hazard < exposure * (1 + rel)


@pytest.mark.parametrize(
    ("curve", "life"),
    [
        ({}, straight),
        ({"knee_cycles": 1e6, "second_slope": 11}, knee),
        ({"limit": 150}, limited(straight, 150)),
        ({"knee_cycles": 1e6, "second_slope": 11, "limit": 130}, limited(knee, 130)),
        ({"beta0": None, "log_sd": 0.05}, straight),
        ({"beta0": None, "log_sd": 0.05, "limit": 150}, limited(straight, 150)),
    ],
)
def test_two_cases_with_a_steady_one_on_any_curve(beam, curve, life):
    loading = [
        {"spectrum": {"max": [1, 0.7], "min": [-0.4, -0.5], "count": [1, 20]}, "case": "stress"},
        {"spectrum": {"amplitude": [0.9], "count": [8]}, "case": "back", "scale": "shake"},
    ]
    drivers = {"load_scale": SCALE, "shake": SCALE, "speed": SCALE}
    mesh, material = {"steady": [{"case": "spin", "scale": "speed"}]}, {"ultimate_strength": 900}

    def levels(of):
        first, second = (30 * X - 100)[:, None], of["shake"] * (150 - 12 * X)[:, None]
        amplitude = of["load_scale"] * np.hstack([np.abs(first) * [0.7, 0.6], 0.9 * second])
        mean = of["load_scale"] * (first * [0.3, 0.1, 0] + of["speed"] * (100 + 5 * X)[:, None])
        return amplitude / (1 - np.maximum(mean, 0) / 900)

    given = study(beam, mesh, material, curve, loading, "goodman", drivers)
    assert_hazards(given, levels, [1, 20, 8], life, weibull="log_sd" not in curve)


@pytest.mark.parametrize("curve", [{}, {"knee_cycles": 1e6, "second_slope": 11}])
def test_channels_are_superposed_and_counted_at_each_point(beam, curve):
    random = np.random.default_rng(0)
    loads = {"pull [kN]": 4 * random.standard_normal(600), "push": 0.3 * random.standard_normal(600)}
    loading = [{"channels": loads, "case": {"pull": "stress", "push": "back"}, "solved_at": {"pull": 10}}]
    histories = np.outer(30 * X - 100, loads["pull [kN]"] / 10) + np.outer(150 - 12 * X, loads["push"])
    amplitudes = [repeating_ranges(each) / 2 for each in histories]
    given = study(beam, curve=curve, loading=loading, drivers={"load_scale": SCALE})
    assert_hazards(
        given, lambda of: [of["load_scale"] * each for each in amplitudes], 1, knee if curve else straight, 0.02
    )


def test_a_lone_spike_of_one_channel_is_not_lost_among_anothers_cycles(beam):
    loads = {"pull": 0.2 * np.sin(np.arange(4000) * np.pi / 2), "push": 3.0 * (np.arange(4000) == 7)}
    histories = np.outer(30 * X - 100, loads["pull"]) + np.outer(150 - 12 * X, loads["push"])
    amplitudes = [repeating_ranges(each) / 2 for each in histories]
    given = study(beam, loading=[{"channels": loads, "case": {"pull": "stress", "push": "back"}}])
    assert_hazards(given, lambda _: amplitudes, 1, straight, 0.02)


def test_with_tests_each_draw_has_its_own_effective_volume_and_heats_have_none(beam):
    material = {"data": TESTS, "stress_is": "amplitude", "ratio": -1, "heat": {"variance_ratio": 2}}
    given = study(beam, loading=[{"spectrum": BLOCKS, "case": "stress"}]) | {
        "material": material | {"specimen_volume": 100}
    }
    found = evaluated(given, 300)
    shape = 1 / found.curves.spread
    specimens = 6 * (200 + 100 * 0.5**shape) / 30 / (shape + 1)
    plain = study(beam, loading=[{"spectrum": {"amplitude": [200, 120], "count": [1, 20]}}]) | {"material": material}
    del plain["model"]["mesh"]
    expected = np.log(lives(plain, 300)) - found.curves.slope[0] * np.log(specimens) / shape
    assert np.ptp(shape) > 10
    assert found.outcome.log_life == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("curve", [{}, {"limit": 170}, {"beta0": None, "log_sd": 0.05}])
@pytest.mark.parametrize("copies", [1, 5])
def test_a_bar_of_so_many_specimens_is_the_plain_part_with_as_many_sites(curve, copies):
    table = {"volume": [60, 40], "sxx": [0, 0], "syy": [200, 200], "sxy": [0, 0]}
    spectrum, material = {"max": [1, 0.8], "min": [-0.5, 0.1], "count": [1, 20]}, {"ultimate_strength": 240}
    given = study(
        table, {"copies": copies}, material, curve, [{"spectrum": spectrum}], "goodman", {"load_scale": SCALE}
    )
    plain = study(
        table, {}, material, curve, [{"spectrum": spectrum | {"max": [200, 160], "min": [-100, 20]}}], "goodman"
    )
    del plain["model"]["mesh"], plain["material"]["specimen_volume"]
    plain["model"]["symmetry"] = copies
    assert lives(given) == pytest.approx(lives(plain, load_scale=SCALE), rel=1e-5)


def test_a_met_that_needs_the_credit_for_a_sharp_notch_is_barred():
    """With a hundredth of the specimen's volume the risk is 4.4e-7, and a specimen's is 4.4e-5."""
    given = study({"volume": [1], "mises": [260]}, risk_limit=1e-5)
    result = pfa.run(given, trials=5000)
    assert result.mission_risks.new_unit.mean == pytest.approx(
        0.01 * np.log(2) * (3000 * 1.93312 / straight(260)) ** (20 / 6), 0.02
    )
    assert (result.verdict, "only tests of such a notch" in result.to_settle[0]) == ("not shown", True)
    assert pfa.run(study({"volume": [1], "mises": [260]}, risk_limit=1e-4), trials=5000).verdict == "met"


def test_the_sign_of_von_mises_is_that_of_the_eigenvalues():
    tensors = np.random.default_rng(0).standard_normal((5000, 6))
    tensors[:1000, 2:] *= [0, 1, 0, 0]
    tensors[:500, 1:] = 0
    assert signed_size(tensors, 0) == pytest.approx(signed_von_mises(tensors, *principal_extremes(tensors)))


@pytest.mark.parametrize(
    ("loading", "material", "said"),
    [
        ({"spectrum": BLOCKS, "case": 2}, {}, "has no case 2"),
        ({"spectrum": {"amplitude [kN]": [1], "count": [1]}}, {}, "Give solved_at"),
        ({"channels": {"a": [1, 2, 1]}}, {}, "each channel needs its case"),
        ({"history": [1, 2, 1], "stress_per_unit": 2}, {}, "stress_per_unit has no use"),
        ({"spectrum": BLOCKS}, {"scatter": False}, "needs a scatter"),
    ],
)
def test_what_a_mesh_cannot_take_is_refused(beam, loading, material, said):
    assert said in refusal(probed_study, study(beam, material=material, loading=[loading]))


def test_the_keys_of_a_mesh_are_refused_without_one(beam):
    given = study(beam, loading=[{"spectrum": BLOCKS, "case": 1}])
    del given["model"]["mesh"]
    assert "specimen_volume: this key is for a part with a mesh" in refusal(probed_study, given)
    del given["material"]["specimen_volume"]
    assert "case: this key is for a mesh" in refusal(probed_study, given)


@pytest.mark.full
def test_a_mesh_is_a_part_like_any_other(beam, tmp_path):
    """Against the plain part with as many sites as the effective volume has specimens."""
    given = study(beam, {"copies": 21}, drivers={"load_scale": SCALE}, mission=500, service_life=5000)
    plain = study(beam, loading=[{"spectrum": {"amplitude": [200, 120], "count": [1, 20]}}], drivers=given["drivers"])
    del plain["model"]["mesh"], plain["material"]["specimen_volume"]
    plain["model"]["symmetry"], plain["risk"] = 40, given["risk"]
    for each in (given, plain):
        each["duties"] = {"hard": {"stress_concentration": 1.2}}
    runs = {"unit": ["A", "A"], "duration": [1000, 2000], "failed": [0, 0], "duty": ["hard", ""]}
    result, expected = pfa.run(given, out=tmp_path, trials=20_000), pfa.run(plain, trials=20_000)
    risk_map = (tmp_path / "risk.vtu").read_bytes()
    found, wanted = (pfa.update(each, logbook=runs).mission_risks.units["A"] for each in (pfa.load(tmp_path), expected))
    assert (found.mean, found.assured) == pytest.approx((wanted.mean, wanted.assured), rel=0.05)
    assert result.retire_at == expected.retire_at
    pfa.save(pfa.load(tmp_path), tmp_path / "copy")
    assert (tmp_path / "copy/risk.vtu").read_bytes() == risk_map
    assert json.loads((tmp_path / "result.json").read_text())["mesh"]["effective_volume"] == pytest.approx(4000, 0.01)
    assert pfa.sensitivity(given, trials=2000).drivers[0].driver in ("load_scale", "material_scatter")
    model = {"kind": "system", "life_unit": "flights", "modes": [{"name": "beam", "study": given}]}
    system = pfa.run({"format": 2, "risk": given["risk"], "model": model}, trials=20_000)
    assert system.mission_risks.new_unit.mean == pytest.approx(expected.mission_risks.new_unit.mean, rel=0.05)
    assert "mesh beam" in pfa.figures(system)
    pfa.run(plain, out=tmp_path, trials=2000)
    assert not (tmp_path / "risk.vtu").exists()
