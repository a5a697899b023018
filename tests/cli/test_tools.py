"""`pfa damage`, `pfa material` and `pfa example`. Expected values are worked by hand unless a comment says
otherwise."""

import json
import os
import pty
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from tests.support import edit

POWER = ("--slope", 3, "--strength", 100)


@pytest.fixture
def damage(cli, tmp_path):
    def run(history, *options):
        (tmp_path / "h.csv").write_text("\n".join(map(str, history)))
        done = cli("damage", tmp_path / "h.csv", "--json", *options)
        return json.loads(done.out) if done.code == 0 else done.err

    return run


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), 0.1**3 + 0.01**3),
        (("--half-cycles",), 0.5 * 0.1**3 + 0.01**3),
        (("--count", "peaks"), 0.1**3 + 0.01**3),
        (("--fatigue-limit", 1), 0.1**3),
        (("--ultimate-strength", 50), (0.1 / 0.8) ** 3 + (0.01 / 0.7) ** 3),
        (("--walker-exponent", 0.5), (20 * 10) ** 1.5 / 1e6 + (16 * 1) ** 1.5 / 1e6),  # sqrt(maximum x amplitude)
    ],
)
def test_miners_sum(damage, options, expected):
    found = damage([0, 16, 14, 20], *POWER, "--limit", 0.5, *options)
    assert (found["damage"], found["repeats"]) == approx((expected, 0.5 / expected))
    assert ("half cycles" in found["count"]) == ("--half-cycles" in options)


def test_coffin_manson(cli, damage):
    constants, life = ("--ductility", 0.5, "--exponent", -0.6), 0.5 * 0.02 ** (-1 / 0.6)
    assert json.loads(cli("damage", "--strain-amplitude", 0.01, *constants, "--json").out)["life"] == approx(life)
    assert damage(["strain [%]", 1, -1], *constants)["repeats"] == approx(life)


def test_what_damage_refuses(damage, root):
    curves = ("--sn", root / "inputs/damage/curves.csv")
    assert "above the S-N curve" in damage([-50, 50], *curves)
    assert "above the highest curve" in damage([20, 40], *curves)
    assert "reaches the ultimate" in damage([40, 80], *POWER, "--ultimate-strength", 50)
    assert "Give both" in damage([0, 1], "--slope", 3)
    assert "line 2" in damage([0, "nan", 1])
    assert "unsafe" in damage([10, 20], *POWER)["warnings"][0]


def test_the_table_and_the_plots(cli, damage, tmp_path):
    assert damage([0, 3, 1, 4], "--count", "levels", "--level", 2)["levels"] == [{"level": 2, "crossings": 2}]
    total = damage(np.random.default_rng(0).normal(size=3000), *POWER, "--table", tmp_path / "t.csv")["damage"]
    assert np.genfromtxt(tmp_path / "t.csv", delimiter=",", names=True)["damage"].sum() == approx(total)
    for options in (POWER, ("--count", "levels")):
        assert cli("damage", tmp_path / "h.csv", *options).code == 0
        assert (tmp_path / "h-cycles.png").read_bytes().startswith(b"\x89PNG")


def test_material(cli, copy, root, tmp_path):
    folder = shutil.copytree(root / "tests/release-1/duct", tmp_path / "duct")
    options = ("--ratio", 0.05, "--stress-is", "maximum", "--yield-strength", 178_600, "--ultimate-strength", 220_400)
    for arguments in ((folder / "sn.csv", *options), (folder / "study.toml",)):
        found = json.loads(cli("material", *arguments, "--json").out)
        # As printed in the DUMP of JPL's DCTHCF run.
        assert (found["segments"][0]["slope"], found["beta0"]) == approx((4.735174, 9.6555), rel=1e-5)
    done = cli("material", edit(folder / "sn.csv", "9667000", ">1e7"), "--unit", "MPa")
    assert ("19 failures and 1 run-out." in done.out, "(MPa)" in done.out) == (True, True)
    assert (folder / "sn-sn.png").exists()
    assert (
        "cannot be saved"
        in cli("material", copy("strain-life") / "strain.csv", "--strain", "--plot", folder / "sn.csv").err
    )


@pytest.mark.full
def test_every_example_is_listed_and_runs(cli, tmp_path):
    names = [line.split()[0] for line in cli("example").out.splitlines()]
    assert {"duct", "disk", "heat-exchanger", "vane", "crack"} < set(names)
    for name in names:
        assert cli("example", name, tmp_path / name).code == 0
        if name not in ("disk", "inspection", "lug"):  # the manual's tests run these in full
            assert cli("run", tmp_path / name, "--trials", 1000, "--out", tmp_path / name / "out").code == 0
    edit(tmp_path / "duct/study.toml", "4675", "5000")
    assert cli("example", "duct", tmp_path / "duct").code == 2


@pytest.mark.full
def test_a_terminal_gets_a_progress_bar(root, tmp_path):
    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "pfa", "run", root / "inputs/crack", "--trials", "2000", "--out", tmp_path]
    with subprocess.Popen(line, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with pytest.raises((OSError, EOFError)):  # a closed terminal ends as an error on Linux
            while part := os.read(ours, 4096):
                shown += part
            raise EOFError
    os.close(ours)
    assert b"100%" in shown


@pytest.mark.full
def test_a_change_in_a_called_file_is_never_served_from_the_cache(root, tmp_path):
    package = shutil.copytree(root / "pfa", tmp_path / "pfa", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "_callee.py").write_text("from pfa._compile import kernel\n@kernel\ndef value():\n    return 1\n")
    (package / "_caller.py").write_text(
        "from pfa._compile import kernel\nfrom pfa._callee import value\n@kernel\ndef call():\n    return value()\n"
    )

    def call(cache):
        line, environment = (
            [sys.executable, "-B", "-c", "from pfa._caller import call; print(call())"],
            {"PFA_CACHE_DIR": str(cache)},
        )
        done = subprocess.run(line, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)
        return done.stdout.strip(), "Compiling" in done.stderr

    assert [call(tmp_path / "cache"), call(tmp_path / "cache")] == [("1", True), ("1", False)]
    edit(package / "_callee.py", "return 1", "return 2")
    assert [call(tmp_path / "cache"), call(package / "_callee.py" / "unwritable")] == [("2", True), ("2", True)]
