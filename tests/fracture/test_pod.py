"""`pfa pod`, and a fitted curve of detection in a study. The trials in cases/ are illustrative."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pfa
from pfa.fracture._detection import drawn
from tests.support import edit, refusal

CASES = Path(__file__).parent / "cases"
HITS, SIGNALS = CASES / "hit-miss-as-pod/hits.csv", CASES / "signal-response/signal.csv"
TRIALS = pd.read_csv(HITS)
FEW = TRIALS[1::2].reset_index(drop=True).assign(hit=lambda t: t.hit.mask(t["size"] == 0.91, 1))
Z90 = special.ndtri(0.9)


def sizes(fit):
    return fit.a50, fit.a90, fit.a90_95


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([HITS], [1.219, 1.795, 2.26]),
        ([HITS, "--link", "logit"], [1.199, 1.703, 2.15]),
        ([SIGNALS, "--threshold", 20], [0.953, 1.348, 1.48]),
    ],
)
def test_the_sizes_match_statsmodels(cli, arguments, expected):
    """Its GLM, and its least squares with the likelihood's deviation; the bound by Wald's method."""
    found = json.loads(cli("pod", *arguments, "--json").out)
    assert [found[name] for name in ("a50", "a90", "a90_95")] == pytest.approx(expected, rel=0.0035)
    assert not found["warnings"]


@pytest.mark.full
def test_words_and_groups_are_the_same_trials():
    rounded = TRIALS.assign(size=TRIALS["size"].round(1))
    groups = rounded.groupby("size").hit.agg(hits="sum", trials="count").reset_index()
    tables = [
        {"Flaw length (mm)": rounded["size"], "Result": rounded.hit.map({0: "Miss", 1: "HIT"})},
        {"a": rounded["size"], "detected": rounded.hit == 1},
        groups,
        {"crack size": groups["size"], "found": groups.hits, "missed": groups.trials - groups.hits},
        rounded.replace({"hit": {0: "miss", 1: "hit"}}).value_counts().reset_index(),
        pd.concat([rounded, pd.DataFrame({"size": [0, 0], "hit": [0, 1]})]),
    ]
    for table in tables:
        assert sizes(fit := pfa.fracture.pod(table)) == pytest.approx(sizes(pfa.fracture.pod(rounded)), rel=1e-5)
    assert "2 trials with no crack, and 1 false call" in str(fit.readings[0])


def test_censored_signals_match_a_plain_maximum():
    """The reference is the censored Normal's likelihood in its usual parameters, with a numerical Hessian."""
    size, signal = pd.read_csv(SIGNALS).to_numpy().T
    x, y = np.log(size), np.log(signal.clip(10, 60))

    def cost(p):
        normal = stats.norm(p[0] + p[1] * x, p[2])
        return -np.select([signal <= 10, signal >= 60], [normal.logcdf(y), normal.logsf(y)], normal.logpdf(y)).sum()

    def log_a90(p):
        return (np.log(20) + Z90 * p[2] - p[0]) / p[1]

    best = optimize.minimize(cost, [3, 1, 0.3], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}).x
    hessian = optimize.approx_fprime(best, lambda p: optimize.approx_fprime(p, cost, 1e-5), 1e-5)
    slope = optimize.approx_fprime(best, log_a90)
    bound = log_a90(best) + special.ndtri(0.95) * np.sqrt(slope @ np.linalg.solve(hessian, slope))
    marked = ["<10" if each <= 10 else ">60" if each >= 60 else str(each) for each in signal]
    for values, ends in ((signal * (signal > 10), {"floor": 10, "saturation": 60}), (marked, {})):
        fit = pfa.fracture.pod({"a [in]": size, "ahat [mV]": values}, threshold=20, **ends)
        assert (fit.a90, fit.a90_95) == pytest.approx(np.exp([log_a90(best), bound]), rel=1e-3)
    assert "--floor 10" in pfa.fracture.pod({"a": size, "signal": signal.clip(10)}, threshold=20).warnings[0]


def test_the_posterior_of_signals_gives_the_exact_bound():
    """With this prior, the chance that a90 is under a size is that of a noncentral t."""
    size, signal = pd.read_csv(SIGNALS).to_numpy()[::4].T
    fit, n = pfa.fracture.pod({"size": size, "signal": signal}, threshold=20), len(size)
    x, line = np.log(size), stats.linregress(np.log(size), np.log(signal))
    at, spread = np.log(fit.a90_95_posterior), np.sum((x - x.mean()) ** 2)
    lever = np.sqrt(1 / n + (at - x.mean()) ** 2 / spread)
    margin = (line.intercept + line.slope * at - np.log(20)) / (line.stderr * np.sqrt(spread) * lever)
    assert stats.nct.cdf(margin, n - 2, Z90 / lever) == pytest.approx(0.95, abs=0.002)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"size": [1, 2, 3, 4], "hit": [0, 0, 1, 1]}, {}, "separate perfectly: no crack over 2 was missed"),
        ({"size": [1, 2, 2, 4], "hit": [0, 0, 1, 1]}, {}, "separate perfectly"),
        ({"size": [1, 2, 3, 4], "hit": [1, 1, 1, 1]}, {}, "every crack was found"),
        ({"size": [1, 2, 3, 4], "hit": [1, 1, 0, 0]}, {}, "a90 does not exist"),
        ({"size": [1, 2, 3, 4, 5, 6], "hit": [0, 1, 0, 1, 0, 1]}, {}, "a90 does not exist"),
        ({"size": [2], "hits": [28], "trials": [29]}, {}, "fewer than two sizes"),
        ({"size": [1, 2, 3], "pod": [0.1, 0.5, 0.9]}, {}, "'0.1'"),
        ({"size": [1, 2, 3], "hits": [1, 5, 9], "trials": [8, 8, 8]}, {}, "no more finds than trials"),
        ({"size": [1, 2, 3], "hit": [0, 1, 1], "count": [8, 5, 8]}, {}, "1 could mean"),
        (SIGNALS, {}, "--threshold"),
        (SIGNALS, {"threshold": 20, "floor": 25}, "between the floor"),
        (SIGNALS, {"threshold": 20, "link": "logit"}, "Normal"),
        (HITS, {"threshold": 20}, "no heading is known as signal"),
        ({"size": [1, 2, 3], "signal": [0, 2, 3]}, {"threshold": 2}, "--floor"),
        ({"size": [1, 2, 3], "signal [dB]": [1, 2, 3]}, {"threshold": 2}, "decibels"),
        ({"size": range(1, 9), "signal": range(2, 18, 2)}, {"threshold": 5}, "no scatter"),
    ],
)
def test_trials_that_give_no_curve_are_refused(table, options, words):
    assert words in refusal(pfa.fracture.pod, table, **options)


@pytest.mark.parametrize(
    ("hits", "words"), [([1, 4, 10, 16, 22, 27], "within the trials"), ([0, 10, 31, 32, 31, 32], "levels off")]
)
def test_an_a90_that_does_not_exist_is_not_given(hits, words):
    fit = pfa.fracture.pod({"size": [0.5, 1, 2, 4, 8, 16], "hits": hits, "trials": [40] * 6})
    assert (fit.a90, fit.a90_95) == (None, None)
    assert words in fit.warnings[0]
    assert "a90 does not exist" in fit.warnings[0]


def test_cracks_that_were_inspected_twice_are_pointed_out():
    twice = pd.concat([TRIALS.assign(inspector=name) for name in "AB"])
    assert "more than once" in pfa.fracture.pod(twice).warnings[0]


def test_the_plot_has_the_sizes(cli, tmp_path):
    assert "a90/95" in cli("pod", SIGNALS, "--threshold", 20, "--floor", 5, "--plot", tmp_path / "pod.svg").out
    assert all(words in (tmp_path / "pod.svg").read_text() for words in ("a90/95 = 1.4", "Under this"))


# The study of the case, by quadrature of its closed form, in which 1 / sqrt(a) falls straight with time.


def posterior_grid(trials):
    """ln a50 and the deviation of ln size, with their weights by Jeffreys's prior."""
    x, hit = np.log(trials["size"].to_numpy()), trials.hit.to_numpy()
    middle, deviation = (each.ravel() for each in np.meshgrid(np.linspace(-1.5, 1.7, 81), np.geomspace(0.02, 6, 70)))
    z = (x - middle[:, None]) / deviation[:, None]
    information = np.exp(2 * stats.norm.logpdf(z) - special.log_ndtr(z) - special.log_ndtr(-z))
    prior = np.sqrt(np.abs(information.sum(1) * (information * z * z).sum(1) - (information * z).sum(1) ** 2))
    weight = prior / deviation * np.exp(special.log_ndtr(np.where(hit, z, -z)).sum(axis=1))
    kept = weight > 1e-7 * weight.max()
    return middle[kept], deviation[kept], weight[kept] / weight[kept].sum()


def exact_risks(middle, deviation, start, interval=1500):
    """For each curve, of the 100 flights from `start`, for a part that is in service then."""
    score, weight = special.roots_hermitenorm(16)
    speed = 50e-12 * (100 * np.sqrt(np.pi)) ** 3 / 2 * np.exp(0.15 * score)[:, None]
    nodes, weights = special.roots_legendre(24)

    def passed(low, high):
        z = low + (high - low) * (nodes + 1) / 2
        mass = weight[:, None] * stats.norm.pdf(z) * weights * (high - low)
        for time in range(interval, start + 1, interval):
            log_size = -2 * np.log((0.3 * np.exp(0.5 * z)) ** -0.5 - speed * time)
            mass = mass * special.ndtr((middle[:, None, None] - log_size) / deviation[:, None, None])
        return mass.sum(axis=(-2, -1))

    now, later = (np.log((8**-0.5 + speed * time) ** -2 / 0.3) / 0.5 for time in (start, start + 100))
    return passed(later, now) / passed(-6, now)


def mean_and_assured(trials, start, interval=1500):
    *curves, weight = posterior_grid(trials)
    risk = np.broadcast_to(exact_risks(*curves, start, interval), weight.shape)  # one, before any inspection
    return weight @ risk, float(np.quantile(risk, 0.95, weights=weight, method="inverted_cdf"))


def study(pod, **risk):
    data = tomllib.loads((HITS.parent / "study.toml").read_text())
    data["model"]["inspections"][0]["pod"] = pod
    return data | {"risk": data["risk"] | risk}


@pytest.mark.parametrize("trials", [TRIALS, FEW], ids=["all", "few"])
def test_the_draws_have_the_posterior_of_a_plain_grid(trials):
    middle, deviation, weight = posterior_grid(trials)
    scores = special.ndtri(stats.qmc.Sobol(2, rng=0).random(2**14)).T
    intercept, slope = drawn(*pfa.fracture.pod(trials)._posterior, *scores).T
    for size in np.log([0.5, 1, 2, 4]):
        missed = weight @ special.ndtr((middle - size) / deviation)
        assert special.ndtr(-intercept - slope * size).mean() == pytest.approx(missed, rel=0.02)


@pytest.mark.full
def test_single_trials_are_no_curve_and_the_remedy_fits_them(cli, tmp_path):
    folder = Path(shutil.copytree(HITS.parent, tmp_path / "case"))
    assert "pod = { data = FILE }" in cli("run", folder, "--out", tmp_path / "r").err
    edit(folder / "study.toml", 'curve = "table", table =', "data =")
    pfa.save(pfa.run(folder, trials=2000, evaluations=100_000), tmp_path / "r")
    result = pfa.load(tmp_path / "r")
    worst = result.mission_risks.worst_mission
    assert result.verdict == "not met"
    for exact, (low, high) in zip(
        mean_and_assured(TRIALS, 100 * (worst.number - 1)), (worst.mean_interval, worst.assured_interval), strict=True
    ):
        assert exact / 3 < low < exact < high < exact * 3


@pytest.mark.parametrize(
    "table",
    [
        {"size": [1, 2, 3, 4, 5], "pod": [0, 0, 1, 1, 1]},
        {"size": [1, 2, 3], "pod": [1, 0, 1]},
        {"size": [1, 1, 2, 2, 3], "pod": ["miss", "hit", "hit", "miss", "hit"]},
        {"size": [1, 2, 3, 4, 5], "pod [%]": [0, 100, 0, 100, 100]},
        {"size": [1, 2, 3, 4, 5], "hit": [0, 1, 0, 1, 1]},
    ],
)
def test_no_form_of_single_trials_is_joined(table):
    assert "data = FILE" in refusal(pfa.run, study({"curve": "table", "table": table}))


def test_doubtful_trials_bar_the_verdict():
    groups = {"size": [0.5, 1, 2, 4, 8, 16], "hits": [0, 10, 38, 38, 37, 38], "trials": [40] * 6}
    shares = {"size": groups["size"], "pod": np.divide(groups["hits"], 40)}
    for pod, code in (({"data": groups}, "pod_misfit"), ({"curve": "table", "table": shares}, "table")):
        caveats = pfa.run(study(pod), trials=100, evaluations=0)._view.caveats
        assert any(caveat.code == code and caveat.bars for caveat in caveats)


def test_methods_with_the_same_trials_share_their_unknowns():
    data = study({"data": TRIALS})
    data["model"]["inspections"] += [{"at": 0, "pod": {"data": trials}} for trials in (TRIALS, FEW)]
    drivers = [name for name in pfa.run(data, trials=100, evaluations=0).lives if name.startswith("pod")]
    assert sorted(drivers) == ["pod_level", "pod_level_3", "pod_slope", "pod_slope_3"]


@pytest.fixture(scope="module")
def of_few():
    return pfa.run(study({"data": FEW}, risk_limit=1e-4))


@pytest.mark.full
def test_few_trials_cost_assurance_in_both_estimates(of_few):
    assert exact_risks(np.log([1.219]), np.log([1.795 / 1.219]) / Z90, 5900) == pytest.approx(7.6e-6, rel=0.02)
    exact = mean_and_assured(FEW, 5900)
    assert exact[1] > 2 * mean_and_assured(TRIALS, 5900)[1]
    for estimate in of_few._view.estimates.each:
        risk = estimate.risk(100, age=5900)
        assert (risk.mean, risk.assured) == pytest.approx(exact, rel=0.15)


@pytest.mark.full
def test_the_plan_allows_for_few_trials(of_few):
    def worst(interval):
        return max(mean_and_assured(FEW, end - 100, interval)[1] for end in (*range(interval, 6000, interval), 6000))

    plan = pfa.plan(of_few, risk_limit=2e-5).inspections
    assert worst(round(plan.interval)) < 2e-5 < worst(round(plan.interval) + 200)


@pytest.mark.full
def test_findings_teach_the_curve(of_few):
    """Of new parts, whose lognormal flaws a probit curve finds with a chance in closed form."""
    middle, deviation, weight = posterior_grid(FEW)
    found = special.ndtr((np.log(0.3) - middle) / np.hypot(0.5, deviation))
    weight = weight * found**9 * (1 - found) ** 91
    record = {"time": [1, 1], "inspected": [0, 0], "found": ["yes", "none"], "count": [9, 91], "failed": ["no"] * 2}
    updated = pfa.update(of_few, record | {"retired": ["yes"] * 2})
    exact = np.average(exact_risks(middle, deviation, 5900), weights=weight)
    assert abs(np.log(exact / mean_and_assured(FEW, 5900)[0])) > 0.3
    for estimate in updated._view.estimates.each:
        assert estimate.risk(100, age=5900).mean == pytest.approx(exact, rel=0.15)


def test_a_signal_that_was_not_detected_is_at_the_floor():
    size = np.geomspace(0.3, 6, 40)
    signal = 150 * size * np.exp(0.2 * np.sin(np.arange(40)))
    trials = {"a (mm)": size, "ahat (mV)": ["ND" if each < 60 else each for each in signal]}
    assert "--floor" in refusal(pfa.fracture.pod, trials, threshold=200)
    fit = pfa.fracture.pod(trials, threshold=200, floor=60)
    assert fit.a50 == pytest.approx(200 / 150, rel=0.02)  # where the line meets the threshold
    assert "(in mV)" in str(fit.readings[0])
