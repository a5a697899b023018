"""Making a solver's runs and keeping them. The script's own log of its calls is the witness."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import pfa
from pfa.study._study import load_study
from pfa.study.solvers._sources import mentioned
from pfa.study.solvers._template import Template
from tests.solvers.plates import SMOOTH, barring, calls, kept, learnt, plate
from tests.support import edit, refusal

FEW = {"most_runs": 6}  # enough for a fit, and quick


def test_loading_and_designing_run_nothing(tmp_path):
    load_study(path := plate(tmp_path))
    assert len(pfa.design(path).runs) >= 16
    assert sorted(each.name for each in tmp_path.iterdir()) == ["solve.py", "study.toml"]


@pytest.mark.full
def test_no_run_is_made_twice(tmp_path):
    (folder := tmp_path / "first").mkdir()
    pfa.run(path := plate(folder))
    made = calls(folder)
    pfa.run(path, seed=5, workers=1)
    assert calls(folder) == made
    path = folder.rename(folder := tmp_path / "moved") / "study.toml"
    edit(path, "1e-05", "1e-07")
    pfa.run(path, experience={"time": [30_000], "failed": [0]})
    assert calls(folder)[: len(made)] == made
    assert len(set(calls(folder))) == len(calls(folder)) == len(kept(folder))


@pytest.mark.parametrize("changed", ["solve.py", "helper.py", "gain.json"])
@pytest.mark.full
def test_a_change_to_any_of_its_files_sets_the_runs_aside(tmp_path, changed):
    (tmp_path / "helper.py").write_text("import os\nGAIN = os.path.join(os.path.dirname(__file__), 'gain.json')\n")
    (tmp_path / "gain.json").write_text("1")
    path = plate(tmp_path, f"{SMOOTH} * json.load(open(helper.GAIN))", "import helper  # see study.toml", **FEW)
    learnt(path)
    original, made = (tmp_path / changed).read_text(), len(calls(tmp_path))
    (tmp_path / changed).write_text(original + "\n")
    learnt(path)
    assert len(calls(tmp_path)) == 2 * made
    (tmp_path / changed).write_text(original)
    edit(path, "10000", "10001")
    learnt(path)
    assert len(calls(tmp_path)) == 2 * made


def test_the_files_that_a_script_names_are_found_in_its_folders_and_through_a_shell(tmp_path):
    texts = {
        "go.sh": 'python3 "$(dirname "$0")/solve.py"',
        "lib/geometry.py": "k = open(HERE / 'data' / 'k.txt')",
        "data/k.txt": "230",
        "data/record.csv": "not named",
        "old/solve.py": "in a folder that is not named",
        "results/k.txt": "among pfa's results",
        "results/result.json": "{}",
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    before = "sys.path.insert(0, HERE + '/lib'); from geometry import k  # see the results"
    (solver,) = load_study(plate(tmp_path, before=before, command=["sh", "{study}/go.sh"])).solvers
    found = {path.relative_to(tmp_path).as_posix() for path in mentioned(solver.program, [])}
    assert found == {"solve.py", "lib/geometry.py", "data/k.txt"}


@pytest.mark.full
@pytest.mark.skipif(os.name == "nt", reason="it sends signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_an_interrupted_study_goes_on_to_the_same_runs(tmp_path, how):
    for name in ("whole", "cut"):
        (tmp_path / name).mkdir()
        path = plate(tmp_path / name, before="time.sleep(0.15)", most_runs=14)
    learnt(tmp_path / "whole")
    command = [sys.executable, "-m", "pfa", "run", path, "--out", tmp_path / "out", "--workers", "2"]
    process = subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    while len(calls(path.parent)) < 4 and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(getattr(signal, how))
    assert process.wait()
    learnt(path)
    assert kept(path.parent) == kept(tmp_path / "whole")
    cut_short = len(calls(path.parent)) - len(kept(path.parent))
    assert cut_short <= (2 if how == "SIGINT" else 0)


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ("sys.exit('no licence')", "(it ended with the code 1). It ends: no licence"),
        ("sys.exit()", "it wrote no outputs.json"),
        ("force = nan; thickness = inf", "has no finite number"),
        ("time.sleep(60)", "stopped at the timeout of 0.5 s"),
        ("open('outputs.json', 'w').write('12 MPa'); sys.exit()", "is not of the form"),
    ],
)
def test_a_first_run_that_fails_is_an_error_that_names_its_log(tmp_path, before, said):
    message = refusal(learnt, plate(tmp_path, before=before, timeout=0.5 if "sleep" in before else 60))
    (log,) = tmp_path.glob("solver-runs/plate/*/run-0001/log.txt")
    assert str(log) in message
    assert said in message


def test_a_misspelt_output_costs_no_run(tmp_path):
    path = edit(plate(tmp_path, **FEW), 'output = "stress"', 'output = "strss"')
    assert "Did you mean 'stress'?" in refusal(learnt, path)
    learnt(plate(tmp_path, **FEW))
    assert len(set(calls(tmp_path))) == len(calls(tmp_path))


@pytest.mark.full
@pytest.mark.parametrize(
    ("fails", "bars"), [("force > 250", True), ("thickness < 3.5", True), ("force < 180 and thickness > 3.9", False)]
)
def test_failed_runs_bar_the_verdict_unless_they_lie_away_from_the_risk(tmp_path, fails, bars):
    path = plate(tmp_path, before=f"assert not ({fails})", most_runs=50)
    result = pfa.run(path)
    assert (result.verdict, "log.txt" in " ".join(result.warnings)) == ("not shown" if bars else "met", True)
    made = calls(tmp_path)
    learnt(path)
    assert calls(tmp_path) == made


@pytest.mark.full
def test_a_failed_run_is_made_again_once_its_folder_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("FAIL", "run-0008")
    path = plate(tmp_path, before="assert not os.getcwd().endswith(os.environ['FAIL'])")
    assert any(each.code.startswith("solver_failed") for each in learnt(path).caveats)
    monkeypatch.setenv("FAIL", "none")
    shutil.rmtree(next(tmp_path.glob("solver-runs/plate/*/run-0008")))
    assert not barring(learnt(path))
    assert {row["run status"] for row in kept(tmp_path)} == {"done"}


def test_a_python_function_is_a_solver(tmp_path):
    (tmp_path / "own.py").write_text("def solve(force, thickness):\n    return 2 * force / thickness\n")
    learnt(plate(tmp_path, file="own.py", **FEW))
    assert float(kept(tmp_path)[0]["stress"]) == pytest.approx(110)


def test_a_template_and_the_arguments_are_filled_in_as_text(tmp_path):
    (folder := tmp_path / "a; b $(c)").mkdir()
    (folder / "deck.inp").write_bytes(b"\xe9 {x} {{ force / 2 }}\r\n{{thickness:8.3f}}\r\n")
    command = [sys.executable, "{study}/solve.py", "deck.inp", "--f={force}", "{other} $HOME"]
    learnt(plate(folder, before="print(json.dumps(sys.argv[1:]))", command=command, templates=["deck.inp"], **FEW))
    (run,) = folder.glob("solver-runs/plate/*/run-0001")
    assert (run / "deck.inp").read_bytes() == b"\xe9 {x} 110.0000000\r\n   4.000\r\n"
    assert json.loads((run / "log.txt").read_text()) == ["deck.inp", "--f=220.0", "{other} $HOME"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (b"a\n{{ forse }}", "line 2: the field names 'forse'"),
        (b"{{ force }}\n\n{{ force\n}}", "line 3: a field has no end"),
        (b"{{ force:s }}", "the format is 's'"),
        (b"{{ force:4.0f }}", "writes force = 2.4 as 2"),
        (b"{{ log(2 - force) }}", "log(-0.4) has no finite value"),
    ],
)
def test_a_faulty_template_is_refused_at_its_line(tmp_path, text, said):
    assert said in refusal(lambda: Template.of(tmp_path / "deck", text, ["force"]).filled({"force": 2.4}))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"command": ["python3", "solve.py"]}, 'Write "{study}/solve.py"'),
        ({"command": ["solver", ">", "out"]}, "no shell"),
        ({"inputs": ["force", "thicknes"]}, "Did you mean 'thickness'?"),
        ({"inputs": ["force", "thickness", "stress_amplitude"]}, "need each other"),
        ({"runs": "runs.csv", "timeout": 5}, "timeout has no use"),
        ({"command": ["no-such-program"]}, "could not be started"),
        ({"most_runs": 3}, "Raise most_runs"),
    ],
)
def test_a_solvers_keys_are_checked(tmp_path, keys, said):
    assert said in refusal(learnt, plate(tmp_path, **keys))


@pytest.mark.full
def test_a_cluster_makes_the_same_runs(tmp_path):
    from distributed import Client

    for name in ("here", "there"):
        (tmp_path / name).mkdir()
        plate(tmp_path / name, most_runs=12)
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        there = pfa.run(tmp_path / "there", scheduler=client)
    assert there.mission_risks == pfa.run(tmp_path / "here").mission_risks
    assert kept(tmp_path / "here") == kept(tmp_path / "there")
