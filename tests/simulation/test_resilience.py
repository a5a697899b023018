"""Interruptions, kills, a full disk, a damaged cache, and what a stored seed means."""

import errno
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import pfa
from pfa import _compile
from pfa._random import generator
from pfa.simulation._plain import PlainSample
from pfa.simulation._sample import Details
from pfa.simulation._sobol import sobol
from tests.support import contents, edit, refusal


def interrupt_at(evaluations):
    def progress(done, total):
        if done >= evaluations:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def counted(copy):
    """The crack example, whose model notes every call in a file."""
    folder = copy("crack")
    edit(
        folder / "paris.py",
        "    intensity =",
        '    with open(__file__ + ".calls", "a") as log:\n        log.write("x" * len(geometry))\n    intensity =',
    )
    return folder


def evaluations(folder):
    log = folder / "paris.py.calls"
    count = log.stat().st_size
    log.unlink()
    return count


@pytest.mark.parametrize("method", ["plain", "tail"])
def test_an_interrupted_run_resumes_to_the_same_result(counted, method, monkeypatch):
    monkeypatch.setattr("pfa._api.announce_if_slow", lambda *_: None)  # it times the model, with calls of its own
    options = {"trials": 100_000, "evaluations": 0, "method": method, "workers": 1}
    whole = pfa.run(counted, **options)
    with pytest.raises(KeyboardInterrupt):
        pfa.run(counted, out=counted / "out", progress=interrupt_at(70_000), **options)
    (journal,) = (counted / "out").iterdir()
    journal.write_bytes(journal.read_bytes()[:-100])  # as a kill in mid-write leaves it
    evaluations(counted)
    resumed = pfa.run(counted, out=counted / "out", **options)
    assert evaluations(counted) < 45_000
    assert resumed._run == whole._run
    assert resumed.lives.equals(whole.lives)
    assert sorted(contents(counted / "out")) == ["lives.csv", "report.html", "result.json"]


@pytest.mark.parametrize("change", ["seed", "study", "hidden"])
def test_a_checkpoint_from_other_inputs_is_never_used(counted, change, monkeypatch):
    edit(
        counted / "paris.py",
        "import numpy",
        "import os\nimport numpy",
        "    return (",
        '    return float(os.environ.get("HIDDEN", 1)) * (',
    )
    with pytest.raises(KeyboardInterrupt):
        pfa.run(counted, out=counted / "out", trials=40_000, evaluations=0, progress=interrupt_at(20_000))
    options = {"trials": 40_000, "evaluations": 0, "seed": 2 if change == "seed" else None}
    if change == "study":
        edit(counted / "study.toml", "mean = 180", "mean = 181")
    if change == "hidden":
        monkeypatch.setenv("HIDDEN", "2")
    assert pfa.run(counted, out=counted / "out", **options).lives.equals(pfa.run(counted, **options).lives)


@pytest.mark.full
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_command_leaves_earlier_results_whole_and_resumes(cli, counted, how):
    edit(
        counted / "paris.py",
        "    intensity =",
        '    __import__("time").sleep(float(__import__("os").environ.get("SLOW", 0)))\n    intensity =',
    )
    out, arguments = (
        counted / "out",
        ["run", counted, "--trials", "100000", "--workers", "1", "--evaluations", "0", "--out"],
    )
    cli("run", counted, "--trials", 2000, "--evaluations", 0, "--out", out)
    before = contents(out)
    line = [sys.executable, "-m", "pfa", *map(str, [*arguments, out])]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 - a background shell ignores it
    with subprocess.Popen(
        line, env=os.environ | {"SLOW": "0.1"}, stderr=subprocess.PIPE, text=True, preexec_fn=restore
    ) as process:
        while process.poll() is None and not any(path.stat().st_size > 300_000 for path in out.glob(".*.checkpoint")):
            time.sleep(0.02)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (1 if how == signal.SIGINT else -how)
    assert {name: contents(out)[name] for name in before} == before
    assert "Resuming" in cli(*arguments, out).err
    cli(*arguments, counted / "whole")
    assert contents(out) == contents(counted / "whole")


def test_a_full_disk_leaves_earlier_results_whole(cli, root, tmp_path, monkeypatch):
    arguments = ["run", root / "inputs/crack", "--trials", 2000, "--evaluations", 0, "--out", tmp_path]
    cli(*arguments)
    before, room = contents(tmp_path), iter([True, True])

    def fsync(_):
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    done = cli(*arguments, "--seed", 9)
    assert (done.code, "No space" in done.err) == (1, True)
    assert {name: data for name, data in contents(tmp_path).items() if "checkpoint" not in name} == before


def test_a_short_run_keeps_an_interrupted_runs_checkpoint(counted):
    options = {"out": counted / "out", "evaluations": 0}
    with pytest.raises(KeyboardInterrupt):
        pfa.run(counted, trials=40_000, progress=interrupt_at(20_000), **options)
    before = contents(counted / "out")
    pfa.run(counted, trials=2000, **options)
    assert before and before.items() <= contents(counted / "out").items()


@pytest.mark.parametrize("name", ["lives.csv", "curves.npz", "report.html"])
def test_load_notices_a_file_of_another_run(root, tmp_path, caplog, name):
    for seed in (1, 2):
        pfa.run(root / "inputs/crack", out=tmp_path / str(seed), trials=2000, evaluations=5000, seed=seed)
    (tmp_path / "2" / name).replace(tmp_path / "1" / name)
    said = refusal(pfa.load, tmp_path / "1") if name != "report.html" else pfa.load(tmp_path / "1") and caplog.text
    assert name in said and "another run" in said


@pytest.mark.parametrize("damage", ["empty index", "empty data", "cut short", "a page of zeros", "unwritable"])
def test_a_damaged_kernel_cache_is_compiled_again(tmp_path, monkeypatch, damage):
    def double(x):
        return 2 * x

    monkeypatch.setattr(_compile, "_cache_folder", lambda _: str(tmp_path))
    assert _compile.kernel(double)(1) == 2
    (file,) = tmp_path.rglob("*.nbi" if damage == "empty index" else "*.nbc")
    whole = file.read_bytes()
    damaged = {"cut short": whole[:200], "a page of zeros": whole[:512] + bytes(1024) + whole[1536:]}
    file.write_bytes(damaged.get(damage, b""))
    if damage == "unwritable":  # to any user, the administrator too
        file.unlink()
        file.mkdir()
    assert _compile.kernel(double)(2) == 4
    mended = _compile.kernel(double)
    assert (mended(3), len(mended.stats.cache_hits)) == (6, damage != "unwritable")


def test_a_kernel_of_other_argument_types_is_never_run(tmp_path, monkeypatch):
    def half(x):
        return x / 2

    monkeypatch.setattr(_compile, "_cache_folder", lambda _: str(tmp_path))
    compiled = _compile.kernel(half)
    assert (compiled(3), compiled(2.5)) == (1.5, 1.25)
    of_integers, of_floats = sorted(tmp_path.rglob("*.nbc"))
    of_floats.write_bytes(of_integers.read_bytes())
    again = _compile.kernel(half)
    assert (again(2.5), len(again.stats.cache_hits)) == (1.25, 0)


def test_a_b_life_of_a_billion_trials_needs_little_memory():
    lowest, trial = np.arange(1.0, 20_001), np.arange(20_000) * 50_000
    sample = PlainSample(10**9, lowest, None, Details(), 2, lowest / 1e4, trial)
    tracemalloc.start()
    found, peak = sample.b_life(1e-5), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.life, peak < 1e7) == (np.e, True)


def test_what_a_stored_seed_means():
    """NumPy and SciPy do not promise these streams. The values are those of NumPy 2.4.6 and SciPy 1.17.1.

    If this fails, stored studies give other histories and other direct figures: keep the old stream in pfa.
    """
    found = [
        generator(14, 5, 1).random(100_000),
        generator(14, 5, 1).standard_normal(100_000),
        generator(14, 5, 1).integers(2**30, size=100_000),
        generator(14, 5, 1).choice(3, 100_000, p=[0.2, 0.3, 0.5]).cumsum(),
        sobol(30, 64, generator(14, 5, 1)).ravel(),
    ]
    assert [each[-1] for each in found] == pytest.approx(
        [0.9564539433104888, -0.07863278678825514, 275960361, 129968, 0.4083997467532754], rel=1e-14
    )
