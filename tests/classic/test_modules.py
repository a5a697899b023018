"""The nine programs from Python. Expected values are those printed in JPL 92-15, unless a test says otherwise."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pfa import classic
from tests.support import contents, refusal


def printed(folder):
    return json.loads((folder / "printed.json").read_text())


@pytest.mark.parametrize("name", sorted(set(classic.__all__) - {"convert"}))
def test_run_writes_what_the_command_does_and_shows_a_table(cli, copy, name):
    folder = copy("classic/matchr-strain" if name == "matchr" else f"classic/{name}")
    before = set(contents(folder))
    result = getattr(classic, name).run(str(folder))
    written = contents(folder)
    assert {path.name for path in result.files} == set(written) - before
    assert cli(name, folder).code == 0
    assert contents(folder) == written
    assert 2 < len(repr(result).splitlines()) < 20
    assert "<table>" in result._repr_html_()


def test_the_disks_lives_and_drivers(copy):
    folder = copy("classic/trbpwa")
    result, expected = classic.trbpwa.run(folder), printed(folder)
    assert result.b_lives == approx(dict(zip(expected["probability"], expected["life"], strict=True)), rel=1e-4)
    assert result.lives.life.nsmallest(20).iloc[-1] == result.b_lives[0.001]
    assert result.drivers.speed.corr(result.lives.life, "spearman") < 0  # so their rows are the same trials


def test_the_documented_example_runs(root, copy, monkeypatch):
    monkeypatch.chdir(copy("classic/trbpwa").parent)
    exec((root / "docs/classic.md").read_text().split("```python")[1].split("```")[0], names := {})
    assert names["loads"].shape == (20_000, 2)


def test_matchrs_numbers(copy):
    folder = copy("classic/matchr-stress")
    result, expected = classic.matchr.run(folder), printed(folder)
    found = [result.life, *result.slopes, *result.strengths, result.scatter]
    assert found == approx([expected["life"], *list(expected["selected"].values())[1:]], rel=1e-4)


def test_the_fits_on_plain_values(copy):
    folder = copy("classic/bfit")
    _, probability, life = np.loadtxt(folder / "LOWLIF", delimiter=",")[19:].T
    assert classic.bfit.fit(pd.Series(life)[::-1], list(probability[::-1])).beta == approx(printed(folder)["B"], 1e-10)
    exact = np.geomspace(10, 100, 30)  # points on a known curve
    prior = classic.abtfit.fit(exact, 1 - (1 + exact**3 / 5e5) ** -0.02, beta=3)
    assert (prior.theta, prior.alpha, prior.files) == (approx(5e5), approx(0.02), ())


def test_lzero_and_bayes_on_plain_values():
    # Closed forms: with alpha = 1 the Gamma is exponential, and the update is two sums.
    assert classic.lzero.solve(theta=4e9, alpha=1, assurance=0.95).lambda0 == approx(np.log(20) / 4e9)
    found = classic.bayes.update(beta=2, theta=100, alpha=0.5, failures=[3], suspensions=np.array([4, 5]))
    assert (found.posterior.theta, found.posterior.alpha) == approx((150, 1.5))
    assert found.table.loc["lambda"].tolist() == approx([0.005, 0.01])


def test_nbsin_on_plain_values_equals_its_deck(tmp_path):
    deck = "9 0 1000 0.05 10 0.01 3 0\n2 0 1 0 1\n'A' 2 500\n'B' 1 700\n'C' 1 500\n'S' 3 250 30\n"
    (tmp_path / "NBSIN").write_text(deck)
    sets = [{"A": (2, 500), "B": (1, 700)}, {"C": (1, 500)}]
    plain = classic.nbsin.generate(
        seed=9, duration=0.01, step=1e-4, narrow_band=sets, damping=0.05, sinusoids={"S": (3, 250, 30)}, clip=3
    ).histories
    assert plain.equals(classic.nbsin.run(tmp_path).histories)
    assert plain.S.tolist() == approx(3 * np.cos(2 * np.pi * 250 * plain.index + np.pi / 6))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: classic.bfit.fit([1, 2], [0.1]), "2 lives and 1 probabilities"),
        (lambda: classic.bfit.fit([2, 1], [0.1, 0.2]), "do not rise"),
        (lambda: classic.bfit.fit([1, np.nan], [0.1, 0.2]), "lives[1] is nan"),
        (lambda: classic.bfit.fit(np.ma.masked_equal([1, 2, 3], 2), [0.1, 0.2, 0.3]), "masked"),
        (lambda: classic.bayes.update(beta=2, theta=1, alpha=1, failures=np.array([1], "m8[ns]")), "durations"),
        (lambda: classic.abtfit.fit([1, 2], [1, 20], 2), "probabilities[0] is 1"),
        (lambda: classic.lzero.solve(theta=1, alpha=1, assurance=95), "assurance is 95"),
        (lambda: classic.bayes.update(beta="2", theta=1, alpha=1), "beta is '2'"),
        (lambda: classic.bayes.update(beta=2, theta=1, alpha=1, failures=1), "Expected a list"),
        (lambda: classic.nbsin.generate(seed=1, duration=1, step=0.1, narrow_band={"A": (1, 2)}), "damping is None"),
        (lambda: classic.nbsin.generate(seed=1, duration=1, step=0.1, sinusoids={"A": (1, 2)}), "phase"),
        (lambda: classic.nbsin.generate(seed=1, duration=1, step=0.1), "0 histories"),
        (lambda: classic.trbpwa.run(5), "Give a path"),
    ],
)
def test_bad_values(call, words):
    assert words in refusal(call)
