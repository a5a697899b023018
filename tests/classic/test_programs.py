import os
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pfa
from pfa.classic import _stream
from tests.support import contents, edit

DECKS = {
    "dcthcf": "DCTHCD",
    "hexhcf": "HEXHCD",
    "trbpwa": "TRBPWD",
    "matchr-stress": "SPECFD",
    "matchr-strain": "SPECFD",
}
DECKS |= {"nbsin": "NBSIN", "bfit": "BFITD", "lzero": "LDAT", "bayes": "BAYESD"}
RELATED = (
    "1\n'OTHER'\n201700. 215300. 1 4\n4 0.10 1\n140000. 38000.\n130000. 90000.\n110000. 713000.\n100000. 910000.\n"
)
NORMAL = ("\n2\n0\n0\n", "\n3\n1\n0\n")  # VARY, NMED and MPROC


@pytest.fixture
def program(cli, copy):
    """Run a case, with its deck edited; returns how it ended and its folder."""

    def run(case, *pairs, **files):
        folder = copy(f"classic/{case}")
        edit(folder / DECKS[case], *pairs)
        for name, text in files.items():
            (folder / name).write_text(text)
        done = cli(case.split("-")[0], folder)
        return done, shutil.move(folder, folder.with_name(f"{case}-{len(list(folder.parent.iterdir()))}"))

    return run


def numbers(path):
    return np.array(path.read_text().replace("D", "E").split(), float)


def test_the_stream_is_the_congruence():
    seed = -_stream.INCREMENT * pow(_stream.MULTIPLIER, -1, 2**25) % 2**25  # its first draw is the zero that is skipped
    state, expected = seed, []
    while len(expected) < 1000:
        state = (671093 * state + 7090885) % 2**25
        expected += [state / 2**25] if state else []
    assert _stream.uniforms(seed, 1000).tolist() == expected


@pytest.mark.parametrize(
    "pairs",
    [
        ("675\n0\n1\n1000\n2\n0\n0\n10\n0.001\n", "675, 0, 1, 1000 2 2*0 10 1D-3 "),
        ("0.00 0.00 0.00 0.00 0.0 0.0", "3*0.0\n3*0", "3.01E+07", "3.01d7", "'NBP'", '"NBP"'),
        (
            "675\n",
            "675   Random number seed\n",
            "4675.\n",
            "4675. limit pressure, 1 value\nCaption of the next block\n",
        ),
        ("0.615 2.00\n", "0.615 2.00   10 points of the curve\n"),
    ],
)
def test_free_format(program, pairs):
    assert contents(program("dcthcf", *pairs)[1])["DCTHCO"] == contents(program("dcthcf")[1])["DCTHCO"]


def test_headings_and_formats_are_the_printed_ones(program):
    _, folder = program("trbpwa")
    text = re.sub(
        " +", " ", "".join((folder / name).read_text() for name in ("TRBPWO", "RELATO", "DUMP", "IOUTPR", "LOWLIF"))
    )
    printed = [
        "DELTA Tf Be(-200.0, 200.0) U(0.50000, 0.50000) U( 0.0, 0.0)",
        "ULTIMATE STRENGTH 0.19800E+06",
        "0.16000E+06 636. -1.00 1 0.16000E+06 636.",
        "B LIVES: EMPIRICAL\n 0.00100 0.1211",
        "NOTE: ALL Kt ASSUMED TO BE 1.0",
        " 0.34214E+06 0.100E+37 0.00000E+00",
        "RANDOM NUMBER SEED = 675.000000000000",
        "1 0.500000E-04 15.229",
    ]
    assert text.find(printed[0]) > -1 and [text.index(line) for line in printed] == sorted(map(text.index, printed))
    assert "Copyright" not in text


@pytest.mark.parametrize(
    ("case", "pairs", "wording"),
    [
        ("dcthcf", ("'NBP'", "'LOST'"), "ERROR: CANNOT OPEN FILE, LOST DOES NOT EXIST"),
        ("dcthcf", ("'NBP' 1", "'NBP' 3"), "ERROR: LOAD INCORRECTLY TYPED"),
        ("dcthcf", ("E+07\n1", "E+07\n3"), "ERROR: LOCATION INCORRECTLY SPECIFIED"),
        ("dcthcf", ("0.00\n5\n", "0.00\n99999999\n"), "ERROR: STRESS-TIME HISTORY TOO LARGE"),
        ("hexhcf", ("3640.\n2", "3640.\n0"), "ERROR: INVALID LOCATION SPECIFICATION"),
        ("trbpwa", ("50\n2", "50\n4"), "ERROR: INVALID TYPE OF S/N VARIATION DESIRED"),
        ("trbpwa", ("\n2\n0\n0", "\n2\n2\n0"), "ERROR: INVALID RESPONSE TO NORMAL MEDIAN CURVE QUESTION"),
        ("trbpwa", ("\n2\n0\n0", "\n2\n0\n2"), "ERROR: INVALID TYPE OF MATERIALS PROCESS VARIATION DESIRED"),
        ("trbpwa", ("9 -1.0", "9 -1.5"), "ERROR: INVALID VALUE FOR RATIO: -1.5"),
        (
            "trbpwa",
            ("1 9\n", "1 10\n"),
            "ERROR: NUMBER OF POINTS PER DIVISION INCORRECTLY SPECIFIED IN SPECIFIC DATA SET",
        ),
        ("trbpwa", ("-1.0 1", "-1.0 2"), "ERROR: OVER REGION LIMIT IN SPECIFIC DATA SET"),
        ("trbpwa", ("39600.", "1."), "ERROR: SXY >= 0 IN REGION 1"),
        ("trbpwa", ("36\n0.00", "36\n0.01"), "ERROR: Co TOO LOW"),
        ("trbpwa", ("0 0.000 0.000", "3 0 0"), "ERROR: PRIOR ON M INCORRECTLY SPECIFIED IN 1"),
        ("trbpwa", ("0 0.000 0.000", "2 20 30"), "ERROR: NO INTERSECTION BETWEEN Jo AND Mo"),
        ("trbpwa", ("0.00\n0 0.000 0.000", "0.06\n2 5 6"), "ERROR: NO INTERSECTION BETWEEN Jo, Mo, AND Mc"),
        ("trbpwa", (*NORMAL, "0.00\n0 0.000 0.000", "0.06\n2 5 6\n0 0 0"), "ERROR: NO INTERSECTION BETWEEN Mo AND Mc"),
        ("trbpwa", (*NORMAL, "0.000 0.000", "0 0\n0 0 0"), "ERROR: NORMAL VARIATION REQUIRES A PRIOR RANGE ON M"),
        (
            "trbpwa",
            (*NORMAL, "0 0.000 0.000", "2 5 9\n1 0 0"),
            "ERROR: BAD VALUE FOR DELTA OR VALUE OF MO INCONSISTENT",
        ),
        ("trbpwa", ("1 0\n", "1 1\n1e6\n", "0.000 0.000", "0 0\n0 0 0"), "ERROR: OVERALL PRIOR RANGE INCORRECTLY"),
        (
            "trbpwa",
            ("1 0\n", "2 0\n1e6\n", "0.000 0.000", "0 0\n0 0 0"),
            "ERROR: TOO FEW POINTS FOR REGRESSION IN REGION 2",
        ),
        ("trbpwa", ("1 0\n", "1 1\n1e6\n", "0.000 0.000", "0 0\n2 1 2"), "REGION 2 IS INCONSISTENT WITH THE POSTERIOR"),
        ("trbpwa", ("1 0\n", "1 1\n1e6\n", "0 0.000 0.000", "1 8 0\n2 1 2"), "WITH POINT POSTERIOR IN REGION 1"),
        ("matchr-stress", ("0\n1\n", "0\n3\n"), "NCOMPS INCORRECTLY SPECIFIED"),
        ("matchr-strain", ("2\n2\n", "2\n3\n", "17\n", "17\n0 0 0\n0 0 0\n"), "REQUIRES PRIOR RANGES ON Mp AND Me"),
        (
            "matchr-strain",
            ("2\n2\n", "2\n3\n", "17\n0", "17\n2 1 3\n2 5 9\n-1"),
            "BAD VALUE FOR DELTAP OR VALUE OF MOP",
        ),
    ],
)
def test_errors_in_their_classic_wording(program, case, pairs, wording):
    done, folder = program(case, *pairs, DUMP="earlier")
    log = (folder / "IOUTPR").read_text()
    assert (done.code, wording in log, log.endswith("PROGRAM EXECUTION TERMINATED\n")) == (2, True, True)
    assert re.search(rf"{DECKS[case]}, .*line \d+: .*\. \w", done.err)
    assert (folder / "DUMP.earlier").read_text() == "earlier"


@pytest.mark.parametrize(
    ("case", "pairs", "wording"),
    [
        ("dcthcf", ("6.0\n", "4.0\n"), "WARNING: LAMBDA < .16 DURING OVALITY CALCULATIONS"),
        ("hexhcf", ("-0.07214", "-7214"), "THE VALUE PRODCT EXCEEDED STRESS-STRAIN CURVE"),
        ("matchr-stress", ("3.00 5.00", "3.00 4.00"), "NOTE: E(m) IS NOT IN THE POSTERIOR RANGE ON m IN REGION 1"),
    ],
)
def test_warnings_in_their_classic_wording(program, case, pairs, wording):
    done, folder = program(case, *pairs)
    assert (done.code, wording in (folder / "IOUTPR").read_text(), wording in done.err) == (0, True, True)


@pytest.mark.parametrize(
    ("case", "pairs", "words"),
    [
        *(("trbpwa", ("675", seed), "whole number from 0") for seed in ("675.5", "-1", "33554432")),
        ("trbpwa", ("20000", "600000"), "would then repeat"),
        ("trbpwa", (*NORMAL, "0 0.000 0.000", "2 50 60\n0 0 0"), "gave no slope"),
        ("trbpwa", ("\n2\n0\n0", "\n2\n0\n1", "0.000 0.000", "0 0\n1 0.5"), "LAMN is 0.5"),
        ("trbpwa", ("0.001", "999999999*0"), "repeat count"),
        ("trbpwa", ("37592. 507.", "37592.,,507."), "between two commas"),
        ("dcthcf", ("0.00\n5\n", "0.00\n7\n"), "has 5 points, and NRAN is 7"),
        *(("nbsin", ("'AXIAL'", name), "plain file name") for name in ("'../OUT'", "'/OUT'")),
        *(("nbsin", ("'AXIAL'", name), "would overwrite") for name in ("'NBSIN'", "'relatd.txt'", "'SIN'")),
        ("bayes", ("30", "30,5"), "too many values"),
        ("lzero", ("2.0E-11", "1.5E-11"), "do not bound 0.95"),
    ],
)
def test_guards(program, case, pairs, words):
    done, _ = program(case, *pairs)
    assert (done.code, words in done.err) == (2, True)


def test_an_output_never_overwrites_a_history(program):
    done, folder = program("dcthcf", "'NBP'", "'DUMP'", DUMP="1\n2\n3\n4\n5\n")
    assert (done.code, (folder / "DUMP").read_text()) == (2, "1\n2\n3\n4\n5\n")


def test_the_1992_limits_are_lifted(program):
    stress = np.geomspace(1e5, 5e4, 800)
    rows = [f"{s} {(1e6 / s) ** 6 * 1.3 ** (-1) ** i}\n" for i, s in enumerate(stress)]
    data = "".join(f"200 -1 {i + 1}\n" + "".join(rows[200 * i : 200 * i + 200]) for i in range(4))
    deck = f"675 0 1 2 0 0 75000.\n'MANY'\n0 0 4 800\n{data}0\n4 0\n3e6 8e6 2.3e7 1e36\n0\n" + "0 0 0\n" * 4
    done, _ = program("matchr-stress", SPECFD=deck)
    assert float(done.out.split()[5]) == approx((1e6 / 75000) ** 6, rel=0.3)


def test_clipping_and_the_phase_shift(program):
    plain, (_, changed) = program("nbsin")[1], program("nbsin", "1.0E+36\n0.0", "1.5\n180")
    assert numbers(changed / "MOMENT") == approx(np.clip(numbers(plain / "MOMENT"), -1.5, 1.5))
    assert numbers(changed / "SIN") == approx(-numbers(plain / "SIN"))


def test_vary_0_and_the_empirical_median_curve(program):
    done, _ = program("matchr-stress", "1\n2\n", "1\n0\n")
    assert float(done.out.split()[5]) == approx((2.1044e6 / 75000) ** 4.29817, rel=2e-4)  # the printed median curve
    _, folder = program("matchr-stress", *NORMAL, "3.00 5.00", "3.00 5.00\n0 0 0")
    mean, deviation = 4.735174, (5.874 - 4.735174) / 2.101  # from the printed interval
    expected = stats.truncnorm.median((3 - mean) / deviation, (5 - mean) / deviation, mean, deviation)
    assert float((folder / "DUMP").read_text().split()[-4]) == approx(expected, abs=0.03)


def test_the_dumps_hold_the_values_that_made_the_lives(program):
    def dump(level, *names):
        text = (program("dcthcf", "675\n0", f"675\n{level}")[1] / "IOUTPR").read_text()
        return [np.array(re.findall(rf" {re.escape(name)} = (\S+)", text), float) for name in names]

    m, strength = dump(10, "MM", "BIGK")
    life, accuracy, phi = dump(15, "LIFE", "DAMAGE_ACCURACY", "PHI")
    damage, mean, top, bottom, amplitude = dump(20, "DAMAGE", "MEAN", "SMAX", "SMIN", "SALT")
    (static,) = dump(25, "AXIAL(0)")
    assert life == approx(accuracy * 0.00025 / damage, rel=2e-5)
    assert amplitude.max() == approx((top - bottom).max() / 2, rel=1e-3)
    assert damage[0] == approx((amplitude[0] / (1 - mean[0] / 220400) / (strength[0] * phi[0])) ** m[0], rel=1e-3)
    assert np.corrcoef(static, top)[0, 1] > 0.99


def test_the_chain_keeps_the_experience(cli, copy):
    folder = copy("classic/dcthcf-full-size")
    edit(folder / "DCTHCD", "1\n20000", "10\n2000", "E+07\n1", "E+07\n0", "1.0\n0.00\n20000", "0.05\n0.00\n1000")
    edit(folder / "NBSIN", "10\n1.0", "10\n0.05")
    (folder / "BFITD").write_text("10\n20 200 200\n")
    (folder / "LDAT").write_text("10\n0.95\n0\n1\n")
    (folder / "bayesd.txt").write_text("1 1\n1 1 1 FAIL and SUSP\n2e5\n3e5\n")
    assert [cli(name, folder).code for name in ("nbsin", "dcthcf", "bfit")] == [0, 0, 0]
    beta = float((folder / "BFITO").read_text().split()[-1]) * 1.5  # a steeper curve must bend, and so has an optimum
    (folder / "PARAMS").write_text(f"20\n20 200 200\n1 0.001 {beta}\n1 1 1e-5\n")
    assert [cli(name, folder).code for name in ("abtfit", "lzero", "bayes")] == [0, 0, 0]
    _, theta, alpha = (float(word.replace("D", "E")) for word in (folder / "bayesd.txt").read_text().split()[:3])
    assert numbers(folder / "UBAYES") == approx([beta, theta + 2e5**beta + 3e5**beta, alpha + 1], rel=1e-5)


def test_abtfit_says_when_there_is_no_optimum(cli, copy):
    folder = copy("classic/abtfit")
    shutil.copy(copy("classic/bfit") / "LOWLIF", folder)
    done = cli("abtfit", folder)
    assert (done.code, "Weibull limit" in done.err, (folder / "BAYESD").exists()) == (2, True, False)


OPTIONS = (
    "\n2\n0\n0",
    "\n3\n0\n1",
    "\n0.\n1 0\n",
    "\n198000.\n1 1\n500.\n2e4\n",
    "0 0.000 0.000",
    "2 6 12\n2 9 20\n0.2 7 0\n1 12 4\n0.95 3",
)


@pytest.mark.parametrize(
    ("case", "pairs"),
    [
        (
            "dcthcf",
            ("1\n1000", "1\n20000", "E+07\n1", "E+07\n0", "0.13 0.13 0.00 0.00 0.0 0.0", "0.05 0.2 0.2 0.6 1 9"),
        ),
        ("hexhcf", ("1\n1000", "1\n20000")),
        ("trbpwa", OPTIONS),
        ("trbpwa", ("50\n2", "50\n1", "1\n20000", "2\n10000")),
    ],
)
def test_a_converted_deck_has_the_same_distribution_of_life(cli, copy, tmp_path, case, pairs):
    folder, study = copy(f"classic/{case}"), tmp_path / "new/part.toml"
    edit(folder / DECKS[case], *pairs)
    (folder / "RELATD").write_text(RELATED if case != "hexhcf" else "0")
    classic = getattr(pfa.classic, case).run(folder).lives.life
    inner = int((folder / DECKS[case]).read_text().split()[2])
    assert cli("convert", folder, "--out", study).code == 0
    study.write_text(study.read_text() + "# mine\n")
    assert cli("convert", folder, "--out", study).code == 2
    shutil.rmtree(folder)
    assert tomllib.loads(study.read_text())["simulation"]["inner"] == inner
    assert stats.ks_2samp(classic[::inner], pfa.run(study, trials=200_000, evaluations=0).lives.life).pvalue > 0.001


@pytest.mark.parametrize("case", ["matchr-stress", "nbsin", "bfit", "abtfit", "lzero", "bayes"])
def test_launchers_work_and_load_nothing_heavy(root, copy, case):
    path = os.pathsep.join([str(root / "programs"), os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [case.split("-")[0]], cwd=copy(f"classic/{case}"), env=environment, capture_output=True, text=True
    )
    assert (done.returncode, "numpy" in done.stderr) == (0, True)
    assert not re.search(r"\b(numba|matplotlib|pandas)\b", done.stderr)
