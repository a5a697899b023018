"""Every published case: sections of reports/validation.md.

Our figures are read back from the listings that the programs write. The tests assert the same rows.
"""

import csv
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pfa
from pfa import classic
from pfa.io._numbers import fortran_number
from pfa.nasalife._listing import Analysis

ROOT = Path(__file__).parent.parent
SINGLE = 1e-5  # what single precision leaves of a chain of logarithms and powers


@dataclass(frozen=True)
class Row:
    name: str
    published: float
    ours: float
    allowed: float | None  # None where the source is known not to be reproduced
    absolute: bool = False

    @property
    def error(self) -> float:
        return self.ours - self.published if self.absolute else self.ours / self.published - 1

    @property
    def agrees(self) -> bool:
        return self.allowed is None or abs(self.error) <= self.allowed


def _printed(name: str, published: float, ours: float) -> Row:
    """To within one unit of the last digit that was printed, or single precision."""
    digits = len(f"{published:.10e}".split("e")[0].replace(".", "").rstrip("0"))
    unit = 10.0 ** (int(f"{published:e}".split("e")[1]) - max(digits, 5) + 1)
    return Row(name, published, ours, max(SINGLE, 1.001 * unit / published))


def _run(case: str) -> tuple[dict[str, str], Any]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(ROOT / "inputs/classic" / case, Path(scratch) / case))
        getattr(classic, case.split("-")[0]).run(folder)
        files = {path.name: path.read_text() for path in folder.iterdir()}
    return files, json.loads(files["printed.json"])


def _after(text: str, heading: str) -> list[float]:
    """The numbers that follow a heading."""
    words = re.split(r"[\s(),=]+", text[text.index(heading) + len(heading) :])
    return [value for value in map(fortran_number, words) if value is not None]


def _rows(names: str, published: list[float], ours: list[float], prefix: str = "") -> Iterator[Row]:
    for name, theirs, mine in zip(names.split(", "), published, ours, strict=False):
        yield _printed(prefix + name, theirs, mine)


def _dump(text: str, printed: dict[str, Any]) -> Iterator[Row]:
    yield from _rows("Io low, Io high, Jo low, Jo high", printed["Io"] + printed["Jo"], _after(text, "Io ="))
    yield from _rows("C, m", [printed["C"], printed["m"]], _after(text, "E(m)")[1:])
    yield from _rows("posterior m low, posterior m high", printed["posterior_m"], _after(text, "UPPER BOUND")[1:])
    beta0, k, _, m, strength, *_ = _after(text, "E(BETAo)")
    yield from _rows("beta0, k, m, K", list(printed["median"].values()), [beta0, k, m, strength], "median ")


def _model(program: str, allowed: float) -> Iterator[Row]:
    files, printed = _run(program)
    lives = _after(files[program[:5].upper() + "O"], "EMPIRICAL")[1::2]
    for probability, published, ours in zip(printed["probability"], printed["life"], lives, strict=True):
        yield Row(f"life at {probability:g}", published, ours, allowed)
    yield from _dump(files["DUMP"], printed["DUMP"])
    for line in files.get("LOWLIF.printed", "").splitlines():
        number, _, life = line.split()
        yield Row(f"LOWLIF {number}", float(life), _after(files["LOWLIF"], "")[3 * int(number) - 1], allowed)


def _matchr_stress() -> Iterator[Row]:
    files, printed = _run("matchr-stress")
    yield from _dump(files["DUMP"], printed["DUMP"])
    ours = [_after(files["DUMP"], "SELECTED")[1], *_after(files["IOUTPR"], "BIGK(L):")[1::-1]]
    ours.append(_after(files["DUMP"], "PHI")[0])
    yield from _rows("beta0, m, K, phi", list(printed["selected"].values()), ours, "selected ")
    yield _printed("life", printed["life"], _after(files["IOUTPR"], "LIFE")[0])


def _matchr_strain() -> Iterator[Row]:
    files, printed = _run("matchr-strain")
    dump = files["DUMP"]
    for i, part in enumerate(("plastic", "elastic")):
        for stage in ("given", "estimated"):
            title, theirs = f"{stage} {part}", printed[stage][part]
            ours = _after(dump, f"FOR {title.upper()} COMPONENTS")[:3]
            ours += _after(dump, f"FOR {title.upper()} COMPONENT DATA")[1:3]
            published = [*theirs["Jo"], theirs["m"], theirs["K"], theirs["k"]]
            yield from _rows("Jo low, Jo high, m, K, k", published, ours, title + " ")
        split = _after(dump, "PLASTIC STRAIN   ELASTIC STRAIN")[18 + i : 32 : 4]
        yield from _rows("186, 190, 55, 1", printed["decomposed"][part], split, f"{part} strain at life ")
        ours = [_after(dump.split("SELECTED")[i + 1], "BETAo")[0], *_after(files["IOUTPR"], f"K{part[0]}:")[1::-1]]
        yield from _rows("beta0, m, K", list(printed["selected"][part].values()), ours, f"selected {part} ")
    yield _printed("beta0", printed["estimated"]["beta0"], _after(dump, "TOTAL STRAIN E(BETAo)")[0])
    yield _printed("phi", printed["selected"]["phi"], _after(dump, "PHI")[0])
    yield _printed("life", printed["life"], _after(files["IOUTPR"], "LIFE:")[0])


def _histories() -> Iterator[Row]:
    files, printed = _run("nbsin")
    for name, values in printed.items():
        for i, pair in enumerate(zip(values, _after(files[name], ""), strict=True), 1):
            yield Row(f"{name} {i}", *pair, 1e-6, absolute=True)


def _bfit() -> Iterator[Row]:
    files, printed = _run("bfit")
    return (Row(name, value, _after(files["IOUTPR"], f" {name} =")[0], 1e-10) for name, value in printed.items())


def _abtfit() -> Iterator[Row]:
    files, printed = _run("abtfit")
    ours = zip(("beta", "theta", "alpha"), _after(files["BAYESD"], ""), strict=True)
    return (Row(name, printed[name], value, 5e-4) for name, value in ours)


def _lzero() -> Iterator[Row]:
    files, printed = _run("lzero")
    for side, value in zip(("lower", "upper"), printed["assurance_at_bounds"], strict=True):
        yield Row(f"assurance at the {side} bound", value, _after(files["LOUT"], f"{side} bound")[1], 1e-4)
    yield Row("lambda0", printed["lambda0"], _after(files["LOUT"], "lambda is")[0], 1e-4)


def _bayes() -> Iterator[Row]:
    files, printed = _run("bayes")
    for i, curve in enumerate(("prior", "posterior")):
        for name, value in printed[curve].items():
            row = _printed(f"{curve} {name}", value, _after(files["BAYESO"], f" {name.upper()} ")[i])
            # In single precision 1 - 1e-4 holds the 1e-4 to 3 parts in 10,000, and the life to 1/beta of that.
            yield Row(row.name, value, row.ours, 2**-25 / 1e-4 / 5.7) if name == "B.01" else row


def _nasalife() -> Iterator[Row]:
    folder = ROOT / "inputs/classic/nasalife"
    printed, life = json.loads((folder / "printed.json").read_text()), Analysis.of(folder / "example.dat").life
    yield Row(
        "Walker stress, absolute in ksi",
        printed["cycle"]["walker"],
        life.missions[0].cycles[0].walker,
        0.05,
        absolute=True,
    )
    for name, missions in printed["missions"].items():
        yield Row(f"{name} missions", missions, life.lives[name] or 0, 0)
    published = list(csv.DictReader((folder / "rupture_rows.csv").read_text().splitlines()))[:34]
    for theirs, ours in zip(published, life.missions[0].rupture_rows, strict=True):
        for name, column in (("rupture_life_h", 3), ("delta_time_h", 4), ("cumulative_damage", 5)):
            yield Row(f"row {theirs['row']} {name}", float(theirs[name]), ours[column], 1e-5)


def _energy() -> Iterator[Row]:
    found = pfa.fatigue.energy(ROOT / "inputs/energy/al6061.toml")
    energy = found.monotonic_energy
    yield Row("table 1, monotonic energy under the curve", 241.43, energy["curve"], None)
    yield Row("table 1, with a line after necking", 233.53, energy["line"], None)
    for row, published in zip(found.lives.itertuples(), (159.4, 159.7, 161.7, 164.6), strict=True):
        ours = row.critical_curve * row.loop_energy
        yield Row(f"table 4, critical energy at {row.stress_amplitude:g} MPa", published, ours, None)


def _miner() -> Iterator[Row]:
    folder = ROOT / "inputs/damage"
    damage = pfa.fatigue.damage(folder / "history.csv", sn=folder / "curves.csv", fatigue_limit=4).damage or 0.0
    yield Row("damage (printed from rounded terms)", 3.316e-4, damage, 1.1e-3)
    yield Row("repeats (printed to one digit)", 3000, 1 / damage, 1e-2)


CASES: dict[str, Callable[[], Iterator[Row]]] = {
    "TRBPWA": partial(_model, "trbpwa", 1e-4),
    "HEXHCF": partial(_model, "hexhcf", 1e-4),
    "DCTHCF": partial(_model, "dcthcf", 3e-3),
    "MATCHR, stress": _matchr_stress,
    "MATCHR, strain": _matchr_strain,
    "NBSIN": _histories,
    "BFIT": _bfit,
    "ABTFIT": _abtfit,
    "LZERO": _lzero,
    "BAYES": _bayes,
    "NASALIFE": _nasalife,
    "Miner's sum": _miner,
    "Energy method": _energy,
}


@cache
def _results() -> dict[str, list[Row]]:
    return {name: list(case()) for name, case in CASES.items()}


def section() -> str:
    lines = ["| Case | Figures | Largest error | Verdict |", "| --- | --- | --- | --- |"]
    for name, rows in _results().items():
        verdict = "agrees" if all(row.agrees for row in rows) else "**DISAGREES**"
        verdict = "**not reproduced**" if rows[0].allowed is None else verdict
        worst = max(rows, key=lambda row: abs(row.error) / (row.allowed or 1e-3))
        lines.append(f"| {name} | {len(rows)} | {worst.error:+.1e} ({worst.name}) | {verdict} |")
    return Path(__file__).with_name("published_notes.md").read_text().replace("{summary}", "\n".join(lines))


def figures_section() -> str:
    lines = ["## Every published figure"]
    for name, rows in _results().items():
        lines += ["", f"### {name}", "", "| Figure | Published | Ours | Error | Allowed |", "| --- " * 5 + "|"]
        for row in rows:
            allowed = "-" if row.allowed is None else f"{row.allowed:.1e}{' absolute' * row.absolute}"
            digits = 15 if row.allowed == 1e-10 else 8
            lines.append(
                f"| {row.name} | {row.published:.{digits}g} | {row.ours:.{digits}g} | {row.error:+.1e} | {allowed} |"
            )
    return "\n".join(lines) + "\n"
