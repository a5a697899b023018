"""JPL's fitted curve, and the figures of a result that has no direct ones."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

import pfa
from pfa.risk._record import Unit
from pfa.risk.fitted._curve import FailureCurve
from tests.support import UNIT_UNIFORM, contents, own_model, refusal

TRUE = FailureCurve(2.5, np.log(4e6), 0.04)


def from_quantile(function, trials=200_000, **tables):
    return pfa.run(own_model({"u": UNIT_UNIFORM}, **tables), model=function, trials=trials, evaluations=0)


def burr(u):
    return (4e6 * np.expm1(np.minimum(-np.log1p(-u) / 0.04, 500))) ** (1 / 2.5)


def record(tmp_path, *rows):
    path = tmp_path / "experience.csv"
    path.write_text("unit,time,failed\n" + "".join(f"{row}\n" for row in rows))
    return path


@pytest.mark.parametrize("risk", [{}, {"fit": "jpl", "tail_share": 0.05}])
def test_the_fit_recovers_a_known_curve(risk):
    result = from_quantile(burr, risk=risk)
    assert result.prior.life(0.01) == approx(TRUE.life(0.01), rel=0.05)
    if not risk:
        row = result.table.loc[0.001]
        assert row.prior_assured_low < TRUE.life(0.001, 0.95) < row.prior_assured_high < 1.2 * row.prior_assured_low


def test_the_fit_is_the_censored_likelihoods_maximum():
    result = from_quantile(burr, 20_000)
    lowest = np.sort(result.lives.life)[:1000]

    def cost(logs):
        law = stats.burr12(np.exp(logs[0]), np.exp(logs[1]), scale=np.exp(logs[2]))
        return -law.logpdf(lowest).sum() - 19_000 * law.logsf(lowest[-1])

    beta, alpha, scale = np.exp(optimize.minimize(cost, [1, -3, 6], method="Nelder-Mead", tol=1e-8).x)
    assert (result.prior.beta, result.prior.alpha, result.prior.theta) == approx((beta, alpha, scale**beta), rel=1e-4)


@pytest.mark.parametrize("fit", ["likelihood", "jpl"])
def test_the_weibull_limit_gives_no_assurance(fit, tmp_path):
    # A hazard that rises faster than any Weibull's: no mixture of Weibulls can do better than one.
    result = from_quantile(lambda u: np.log1p(100 * u), risk={"fit": fit, "mission": 0.01, "risk_limit": 0.1})
    assert (result.prior, result.mission_risks.new_unit.assured) == (None, None)
    assert result.table.prior_assured.isna().all()
    assert any("Weibull limit" in warning for warning in result.warnings)
    assert "Weibull limit" in refusal(pfa.update, result, record(tmp_path, "a,1,no"))
    assert "Weibull limit" in refusal(pfa.plan, result)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda u: np.where(u < 0.01, 0, u), "life of zero"),
        (lambda u: np.where(u < 0.01, u, np.inf), "ever fail"),
        (lambda u: 5 + 0 * u, "equal"),
        (lambda u: 100 + u, "sharp lower bound"),
    ],
)
def test_lives_that_no_weibull_can_follow(function, words, tmp_path):
    result = from_quantile(function, 20_000)
    assert result.prior is None
    assert any(words in warning for warning in result.warnings)
    pfa.save(result, tmp_path)
    assert pfa.load(tmp_path).b_lives == result.b_lives


def test_a_few_very_early_failures_withhold_the_assurance():
    result = from_quantile(lambda u: np.where(u > 1 - 2e-5, 0.1, burr(u)), risk={"mission": 1})
    assert any("far shorter than the fitted curve" in warning for warning in result.warnings)
    assert result.mission_risks.new_unit.assured is None


def test_the_update_equals_numerical_integration(disk, tmp_path):
    result = pfa.update(disk, record(tmp_path, "a,300,no", "b,450,yes", "c,120,no"), mission=20)
    beta, theta, alpha = disk.prior.beta, disk.prior.theta, disk.prior.alpha

    def integral(function, top=60.0):  # over x = theta lambda: the prior's density times the record's likelihood
        return integrate.quad(
            lambda x: (
                stats.gamma.pdf(x, alpha)
                * x
                * np.exp(-x / theta * (300**beta + 450**beta + 120**beta))
                * function(x / theta)
            ),
            0,
            top,
            epsabs=0,
        )[0]

    total, first, third = integral(lambda rate: 1), 320**beta - 300**beta, 140**beta - 120**beta
    rate = optimize.brentq(lambda x: integral(lambda rate: 1, x) / total - 0.95, 1e-3, 50) / theta
    risks = result.mission_risks
    for risk, exposure in ((risks.units["a"], first), (risks.fleet, first + third), (risks.new_unit, 20**beta)):
        assert risk.mean == approx(integral(lambda rate, d=exposure: -np.expm1(-rate * d)) / total)
        assert risk.assured == approx(-np.expm1(-rate * exposure))
    assert list(risks.units) == ["a", "c"]
    assert result.table.posterior_assured[0.001] == approx((-np.log(0.999) / rate) ** (1 / beta))


@given(st.lists(st.tuples(st.floats(1, 2000), st.booleans()), max_size=4), st.floats(0, 1e6), st.floats(1, 500))
def test_a_suspension_never_raises_the_risk(disk, rows, time, mission):
    before = replace(disk._view.fitted, experience=[Unit("", *row) for row in rows])
    after = replace(before, experience=[*before.experience, Unit("", time, False)])
    assert after.risk(mission).mean <= before.risk(mission).mean
    assert after.risk(mission).assured <= before.risk(mission).assured


def test_experience_beyond_the_fit_earns_no_extra_assurance(disk, tmp_path):
    top = disk._run.fit.longest_life
    edge, far = (pfa.update(disk, record(tmp_path, f"a,{time!r},no")) for time in (top, 10 * top))
    assert far.posterior.theta == approx(disk.prior.theta + (10 * top) ** disk.prior.beta)
    assert far.table.posterior_assured.equals(edge.table.posterior_assured)
    assert far.mission_risks.units["a"].assured is None
    assert any("(a) lies beyond the fitted range" in warning for warning in far.warnings)


def test_a_surprising_record_is_warned_of(disk, tmp_path):
    early = pfa.update(disk, record(tmp_path, "a,30,yes"))
    assert early._view.fitted.record_probabilities()[0] == approx(disk.prior.probability(30))
    assert any("very unlikely" in warning for warning in early.warnings)
    assert not pfa.update(disk, record(tmp_path, "a,500,yes")).fitted_warnings


def test_update_starts_from_the_prior_each_time(cli, disk, tmp_path):
    out, file = tmp_path / "out", record(tmp_path, "a,300,no", "b,200,no")
    pfa.save(disk, out)
    assert "(fitted)" in cli("update", out, file).out
    once = contents(out)
    cli("update", out, file)
    done = cli("update", out, record(tmp_path, "a,300,no", "b,200,no", "A ,5,no"))
    assert (done.code, "on line 2 and on line 4" in done.err) == (2, True)
    assert contents(out) == once
    assert pfa.update(out, record(tmp_path)).posterior is None


@pytest.mark.parametrize("length", [100, 3000])
def test_the_planned_tests_just_meet_the_target(cli, disk, tmp_path, length):
    out, planned = tmp_path / "out", tmp_path / "planned.csv"
    pfa.save(pfa.update(disk, record(tmp_path, "planned-1,250,no")), out)
    found = json.loads(cli("plan", out, "--life", 80, "--test-length", length, "--write", planned, "--json").out)
    assert found["tests"]["without_analysis"] == 2995  # ln 0.05 / ln 0.999, rounded up
    assert pfa.load(out).posterior.probability(found["service_life"], 0.95) == approx(0.001)
    lines = planned.read_text().splitlines()
    assert len(lines) == 2 + found["tests"]["needed"]
    assert pfa.update(out, planned, mission=80).mission_risks.new_unit.assured <= 0.001
    planned.write_text("\n".join(lines[:-1]))
    assert pfa.update(out, planned, mission=80).mission_risks.new_unit.assured > 0.001


def test_modes_in_series(disk):
    other = from_quantile(burr)
    system = pfa.combine([disk, other], missions=[40, 60], ages=[0, 100])
    random, a, b = np.random.default_rng(0), disk.prior, other.prior
    first = random.gamma(a.alpha, 40**a.beta / a.theta, 4_000_000)
    second = random.gamma(b.alpha, (160**b.beta - 100**b.beta) / b.theta, 4_000_000)
    risks = -np.expm1(-first - second)
    assert (system.risk.mean, system.risk.assured) == approx((risks.mean(), np.quantile(risks, 0.95)), rel=0.01)
    assert system.modes[0].share == approx(first.mean() / (first + second).mean(), rel=0.03)
    assert "no mission duration" in refusal(pfa.combine, [disk, other])
