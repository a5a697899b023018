"""Writing a set of files, all or none, and the lock on a folder."""

import errno
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pfa.io._write import locked, write_files
from tests.support import contents, refusal


@pytest.fixture
def folder(tmp_path):
    write_files({tmp_path / name: "old" for name in ("a", "lives.csv", "stale")})
    return tmp_path


def rewrite(folder):
    write_files({folder / name: "new" for name in ("a", "fresh", "lives.csv")}, [folder / "stale", folder / "absent"])


def refuse_renames(monkeypatch, refused):
    replace = os.replace

    def guarded(source, target):
        if refused(Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


def test_stale_files_go_in_the_same_step(folder):
    rewrite(folder)
    assert contents(folder) == dict.fromkeys(("a", "fresh", "lives.csv"), b"new")


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_cannot_be_replaced_leaves_all_as_it_was(folder, monkeypatch, links):
    def no_links(*_, **__):
        raise OSError(errno.EPERM, "no links on this disk")

    before = contents(folder)
    refuse_renames(monkeypatch, lambda _, target: target.name == "lives.csv")
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(OSError, match=r"open in another program.*lives\.csv"):
        rewrite(folder)
    assert contents(folder) == before


def test_an_interruption_among_the_renames_undoes_them(folder, monkeypatch):
    before = contents(folder)
    refuse_renames(monkeypatch, lambda _, target: target.name == "fresh" and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        rewrite(folder)
    assert contents(folder) == before


def test_a_failed_roll_back_is_told_and_loses_nothing(cli, copy, monkeypatch):
    folder = copy("classic/bayes")
    (folder / "BAYESO").write_text("old")
    refuse_renames(monkeypatch, lambda source, target: target.name == "UBAYES" or source.suffix == ".earlier")
    done = cli("bayes", folder)
    (kept,) = folder.glob(".*.earlier")
    assert (done.code, kept.read_text()) == (1, "old")
    assert kept.name in done.err
    assert "whole" not in done.err


def test_a_folder_has_one_holder_who_may_enter_again(tmp_path, monkeypatch):
    def enter():
        with locked(folder):
            return True

    monkeypatch.setattr("pfa.io._lock._PATIENCE", 0.05)
    folder = tmp_path / "new/results"
    with ThreadPoolExecutor(1) as other:
        with locked(folder):
            assert enter()
            assert "another run" in refusal(other.submit(enter).result)
        assert other.submit(enter).result()
    assert not list(tmp_path.iterdir())
