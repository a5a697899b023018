"""Interruptions, kills, a full disk, and a cluster on loopback."""

import errno
import os
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster

import pfa
from tests.support import UNIT_UNIFORM, contents, edit, own_model, refusal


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
def test_an_interrupted_run_resumes_to_the_same_result(counted, method):
    options = {"trials": 100_000, "method": method, "workers": 1}
    whole = pfa.run(counted, **options)
    with pytest.raises(KeyboardInterrupt):
        pfa.run(counted, out=counted / "out", progress=interrupt_at(70_000), **options)
    (journal,) = (counted / "out").iterdir()
    journal.write_bytes(journal.read_bytes()[:-100])  # as a kill in mid-write leaves it
    evaluations(counted)
    resumed = pfa.run(counted, out=counted / "out", **options)
    assert evaluations(counted) < 45_000
    assert resumed._record == whole._record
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
        pfa.run(counted, out=counted / "out", trials=40_000, progress=interrupt_at(20_000))
    options = {"trials": 40_000, "seed": 2 if change == "seed" else None}
    if change == "study":
        edit(counted / "study.toml", "mean = 180", "mean = 181")
    if change == "hidden":
        monkeypatch.setenv("HIDDEN", "2")
    assert pfa.run(counted, out=counted / "out", **options).lives.equals(pfa.run(counted, **options).lives)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_command_leaves_earlier_results_whole_and_resumes(cli, counted, how):
    edit(
        counted / "paris.py",
        "    intensity =",
        '    __import__("time").sleep(float(__import__("os").environ.get("SLOW", 0)))\n    intensity =',
    )
    out, arguments = counted / "out", ["run", counted, "--trials", "100000", "--workers", "1", "--out"]
    cli("run", counted, "--trials", 2000, "--out", out)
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
    arguments = ["run", root / "inputs/crack", "--trials", 2000, "--out", tmp_path]
    cli(*arguments)
    before, room = contents(tmp_path), iter([True, True])

    def fsync(_):
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    done = cli(*arguments, "--seed", 9)
    assert (done.code, "No space" in done.err) == (1, True)
    assert {name: data for name, data in contents(tmp_path).items() if "checkpoint" not in name} == before


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_gives_the_same_bits_though_a_worker_is_killed(client, study):
    data, victims = study("duct"), list(client.run(os.getpid).values())[:1]

    def kill(done, total):
        if victims and done > total / 5:
            os.kill(victims.pop(), signal.SIGKILL)

    remote, local = pfa.run(data, trials=60_000, scheduler=client, progress=kill), pfa.run(data, trials=60_000)
    assert not victims
    assert remote._record == local._record
    assert remote.lives.equals(local.lives)


def test_the_ranking_and_the_tail_on_a_cluster(client, cli, root, tmp_path):
    crack = root / "inputs/crack"
    for name, options in (("here", []), ("there", ["--scheduler", client.scheduler.address])):
        assert cli("sensitivity", crack, "--trials", 2000, "--out", tmp_path / name, *options).code == 0
    assert contents(tmp_path / "here") == contents(tmp_path / "there")
    options = {"method": "tail", "trials": 20_000}
    assert pfa.run(crack, scheduler=client, **options)._record == pfa.run(crack, **options)._record


def test_the_problem_reaches_each_worker_once(client, tmp_path):
    log = tmp_path / "arrivals"

    def arrive():
        with log.open("a") as file:
            file.write(f"{os.getpid()}\n")
        return lambda x: x

    class Model:
        def __call__(self, x):
            return x

        def __reduce__(self):
            return arrive, ()

    client.wait_for_workers(2)
    pfa.run(own_model({"x": UNIT_UNIFORM}), model=Model(), scheduler=client)
    arrivals = log.read_text().split()
    assert [arrivals.count(str(pid)) for pid in client.run(os.getpid).values()] == [1, 1]


def test_a_models_fault_comes_back_from_a_cluster(client):
    faulty = own_model({"x": UNIT_UNIFORM})
    assert "negative life" in refusal(pfa.run, faulty, model=lambda x: x - 1e-4, scheduler=client)
