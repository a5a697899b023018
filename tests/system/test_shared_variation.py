"""What varies and is shared, where it does more than scale the lives alike, against quadrature over it."""

import numpy as np
import pytest
from scipy import special

import pfa

Y = np.linspace(-8, 8, 801)
OF_Y = special.softmax(-(Y**2) / 2)
_FUNCTION = "import numpy as np\ndef life(scale, q, k, y, e):\n    return scale * np.exp(q - k * y) * np.sqrt(e)\n"


def normal(sd, loop):
    return {"distribution": "normal", "mean": 0, "sd": sd, "loop": loop}


def hazard(time, scale, k, q=0.0):
    return (time / scale * np.exp(k * Y - q)) ** 2


def system(folder, a, b, **risk):
    (path := folder / "mode.py").write_text(_FUNCTION)
    given = {"q": 0, "y": 0, "e": {"distribution": "exponential", "mean": 1, "loop": "varies"}}
    model = {"kind": "python", "file": str(path), "life_unit": "flights"}
    modes = [{"name": n, "study": {"format": 2, "model": model, "drivers": given | d}} for n, d in (("a", a), ("b", b))]
    return {
        "format": 2,
        "simulation": {"trials": 20_000},
        "risk": {"mission": 1, **risk},
        "model": {"kind": "system", "life_unit": "flights", "modes": modes},
        "drivers": {"y": normal(1, "varies")},
    }


@pytest.mark.full
def test_an_unknown_may_set_how_strongly_a_shared_driver_acts(tmp_path):
    """A unit whose first mode failed early runs hot. One time in ten, that matters to the second mode too."""
    k = {"distribution": "mixture", "weight": 0.1, "first": 0.8, "second": 0, "loop": "unknown"}
    study = system(tmp_path, {"scale": 20_000, "k": 0.7}, {"scale": 2000, "k": k, "q": normal(0.3, "unknown")})
    record = {"unit": ["E", "E"], "time": [20, 30], "failed": [1, 0], "mode": ["a", ""], "renewed": ["a", ""]}
    found = pfa.run(study, experience=record).mission_risks.units["E"]
    q, k = np.tile(np.linspace(-1.5, 1.5, 301), 2)[:, None], np.repeat([0.8, 0], 301)[:, None]
    given = OF_Y * hazard(20, 20_000, 0.7) * np.exp(-hazard(np.hypot(20, 10), 20_000, 0.7) - hazard(30, 2000, k, q))
    added = hazard(np.sqrt(11**2 - 10**2), 20_000, 0.7) + hazard(np.sqrt(31**2 - 30**2), 2000, k, q)
    risk = np.sum(given * -np.expm1(-added), axis=1) / given.sum(axis=1)
    weight = given.sum(axis=1) * (np.exp(-((q / 0.3) ** 2) / 2) * np.where(k, 0.1, 0.9))[:, 0]
    assert found.mean == pytest.approx(np.average(risk, weights=weight), rel=0.12)
    assert found.assured == pytest.approx(np.quantile(risk, 0.95, weights=weight, method="inverted_cdf"), rel=0.2)


@pytest.mark.full
def test_an_acceptance_test_screens_the_shared_driver_for_every_mode(tmp_path):
    """It breaks hot units by the first mode, and the second is worse in cool ones."""
    study = system(tmp_path, {"scale": 3000, "k": 1}, {"scale": 200, "k": -0.5})
    own = study["model"]["modes"][0]["study"]
    own |= {"duties": {"proof": {"scale": 10}}, "risk": {"acceptance": {"duty": "proof", "time": 10}}}
    passed = OF_Y * np.exp(-hazard(3000, 3000, 1))
    added = hazard(3001, 3000, 1) - hazard(3000, 3000, 1) + hazard(1, 200, -0.5)
    exact = np.average(-np.expm1(-added), weights=passed)
    assert pfa.run(study).mission_risks.new_unit.mean == pytest.approx(exact, rel=0.04)


@pytest.mark.full
@pytest.mark.parametrize("how", ["measured", "acceptance"])
def test_a_run_at_a_fixed_value_of_a_shared_driver_screens_out_no_hot_unit(tmp_path, how):
    """The damage of 100 flights at y = 0 is known, and the unit's own y is as uncertain as before."""
    study = system(tmp_path, {"scale": 1000, "k": 1.5}, {"scale": 1000, "k": 1.5}, risk_limit=0.1)
    study["model"]["modes"][0]["count"] = 9
    exact = OF_Y @ -np.expm1(-10 * ((0.1 + np.exp(1.5 * Y) / 1000) ** 2 - 0.1**2))
    if how == "measured":
        result = pfa.run(study, logbook={"unit": ["E"], "duration": [100], "failed": [0], "y": [0]})
        found = result.mission_risks.units["E"]
    else:
        study |= {"duties": {"test": {"y": 0}}, "risk": study["risk"] | {"acceptance": {"duty": "test", "time": 100}}}
        found = (result := pfa.run(study)).mission_risks.new_unit
    assert exact <= found.mean_interval[1]
    assert found.mean < 1.25 * exact
    assert any("earns no credit for what its survival says" in text for text in result.warnings)
