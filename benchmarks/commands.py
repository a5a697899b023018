"""Whole commands as a user runs them, and the deterministic tools."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.timing import INPUTS, command, in_turns, plain, table
from pfa.nasalife._listing import Analysis
from pfa.study._probe import probed
from pfa.study._study import load_study


def _long_inputs(scratch: Path) -> tuple[Path, Path]:
    random, mission, history = np.random.default_rng(0), scratch / "long.dat", scratch / "long.csv"
    shutil.copy(INPUTS / "classic/nasalife/testn.rupd", scratch)
    head = (INPUTS / "classic/nasalife/example.dat").read_text().split("TIME")[0] + "TIME TEMP S11 S22 S12"
    points = np.column_stack([np.arange(5000), random.uniform([1200, 20, 0, 0], [1290, 100, 20, 20], (5000, 4))])
    np.savetxt(mission, points, "%.2f", header=head, comments="")
    np.savetxt(history, random.normal(50, 20, 10_000_000), "%.4f", header="stress", comments="")
    return mission, history


def _fleet(scratch: Path) -> Path:
    """A record of the disk: every unit has a name and an age of its own."""
    ages = np.random.default_rng(0).uniform(1, 15, 100_000)
    rows = [f"D{i},{age:.4f},no\n" for i, age in enumerate(ages)]
    (path := scratch / "fleet.csv").write_text("".join(["unit,time,failed\n", *rows]))
    return path


def section(scratch: Path) -> str:
    deck = shutil.copytree(INPUTS / "classic/dcthcf-full-size", scratch / "deck")
    bayes = shutil.copytree(INPUTS / "classic/bayes", scratch / "bayes")
    mission, history = _long_inputs(scratch)
    command("nbsin", deck)
    command("run", INPUTS / "disk", "--out", scratch / "disk")
    fleet = _fleet(scratch)
    duct, vane = ("run", INPUTS / "duct", "--out", scratch / "duct"), probed(load_study(INPUTS / "vane")).problem
    rivals = {
        "Baseline: `python -c 'import numpy'`": lambda: subprocess.run(
            [sys.executable, "-c", "import numpy"], check=True
        ),
        "`pfa --help`": lambda: command("--help"),
        "`pfa bayes`": lambda: command("bayes", bayes),
        "The README's study, the duct, from start to verdict and report": lambda: command(*duct),
        "The same on one core": lambda: command(*duct, one_core=True),
        "`pfa update` of the disk with 100,000 units": lambda: command("update", scratch / "disk", fleet),
        "`pfa dcthcf` on the full-size deck, one core": lambda: command("dcthcf", deck, one_core=True),
        "A NASALIFE mission of 5,000 points: reading, analysis and listing": lambda: Analysis.of(mission).listing(),
        "The same as `pfa nasalife`, with Python's and numba's start": lambda: command("nasalife", mission, "--force"),
        "100,000 trials of the vane (20 points, with creep), one core": lambda: plain(vane, 100_000),
        "`pfa damage` on ten million points, with its plot": lambda: command(
            "damage", history, "--slope", 5, "--strength", 900
        ),
    }
    times = in_turns(list(rivals.values()), 5)
    rows = [
        (name, f"{np.median(row):.2f}", f"{row.min():.2f}", f"{np.median(row / times[0]):.1f}")
        for name, row in zip(rivals, times, strict=True)
    ]
    cold, _ = command(*duct, PFA_CACHE_DIR=str(scratch / "empty-cache"))
    rows.append(
        ("The README's study with its first compile (once)", f"{cold:.1f}", "", f"{cold / np.median(times[0]):.0f}")
    )
    return "## Commands\n\nFive rounds, with warm kernels.\n\n" + table(
        ["", "Median (s)", "Best", "Times the baseline"], rows
    )
