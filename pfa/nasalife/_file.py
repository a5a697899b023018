"""What a NASALIFE file says (NASA/TM-2005-213886, sections 3.1 to 3.6), checked."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pfa import _limits
from pfa._caveats import Caveat
from pfa._errors import InputError, shorten, suggest
from pfa._types import Array
from pfa.nasalife._creep import RANKINE, TOLERANCES
from pfa.nasalife._multiaxial import METHODS
from pfa.nasalife._syntax import Reader, SourceLine
from pfa.nasalife._tables import LarsonMiller

COMPONENTS = ("11", "22", "33", "12", "23", "31")
LABELS = ("CURV", "MATN", "FORM", "GS", "RORI", "RKT", "ILIF")
_COLUMNS = ("TIME", "TEMP", *(f"S{c}" for c in COMPONENTS), "XVIB", "NULL")
# For each column of a mission: its multiplier and its adder.
_SCALING = [("TMEM", "TMEA"), ("TMPM", "TMPA"), *((f"SM{c}", f"SA{c}") for c in COMPONENTS)]
_PER_MISSION = {"TCON", "XVIB", *(key for pair in _SCALING for key in pair)}
_SETTINGS = {"TMF", "ARAT", "FRUP", "PRUP", "TRUP", "FLCF", "PLCF", "TLCF", *TOLERANCES}
# For each section: its single values, and its tables. A table is named by a column that only it has.
_SECTIONS: dict[str, tuple[set[str], dict[str, tuple[str, ...]]]] = {
    "LCF": ({"ARAT"}, {"FLIF": ("FLIF", "SMAX", "TEMP")}),
    "MATL": ({*LABELS, "IOP1", "IOP2", "IOP3", "IOP4", "IOP5"}, {"M": ("TEMP", "M"), "K": ("TEMP", "K", "N")}),
    "RUPD": ({"REXP", *LarsonMiller._fields}, {"PM": ("PM",)}),
    "RUPT": ({"REXP", "IRUP"}, {"RLIF": ("RLIF", "RSTR", "TEMP")}),
}
_TOP = {"PRIN", "MNMD", "TITL", "EOF", "FILE", "LCFO", "MATO", *_SECTIONS, *_SETTINGS, *_PER_MISSION, *_COLUMNS}
_ROUNDING = 0.0101  # of a sum of weights: three thirds may be written as 33
_Check = tuple[Callable[[float], bool], str]
_POSITIVE: _Check = (lambda v: v >= 1e-30, "a positive number")
_CHECKS: dict[str, _Check] = {
    **dict.fromkeys(
        ("TMEM", "TSIG", "TTEM", "TTIM", "REXP", "RMUL", "TMUL", "TMHI", "STHI", "FLIF", "RLIF", "K"), _POSITIVE
    ),
    **dict.fromkeys(("XVIB", "SMAX", "RSTR", "STLO", "N"), (lambda v: v == 0 or v >= 1e-30, "zero or more")),
    **dict.fromkeys(("IOP1", "IOP4", "ISTY", "LMFM"), (lambda v: v in (0, 1), "0 or 1")),
    "TMF": (lambda v: v in (1, 2, 3), "1, 2 or 3"),
    "IRUP": (lambda v: v in (0, 1, 2), "0, 1 or 2"),
    "MXNI": (lambda v: v == int(v) and 1 <= v <= 100_000, "a whole number from 1 to 100,000"),
    "M": (lambda v: v < -1 or 0 <= v <= 1, "a Walker exponent from 0 to 1, or under -1 for the defaults"),
    "TEMP": (lambda v: v > -RANKINE, "a temperature above absolute zero"),
    "FLAG": (
        lambda v: v == int(v) and 0 <= v <= 122 and v // 10 % 10 <= 2 and v % 10 <= 2,
        "up to three digits: 0 or 1, then 0 to 2, then 0 to 2",
    ),
}
NumberRows = list[tuple[SourceLine, dict[str, float]]]


@dataclass
class FileSection:
    line: SourceLine
    title: str = ""
    values: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    tables: dict[str, NumberRows] = field(default_factory=dict)


@dataclass(frozen=True)
class Flight:
    path: Path
    points: Array  # time, temperature and six stresses, scaled
    weight: float
    weighted: bool  # XVIB was given


@dataclass
class MissionFile:
    path: Path
    files: list[Path]
    printing: tuple[int, ...] = (1, 1, 1, 0, 0, 2, 2, 2, 2, 1)
    method: str | None = None
    settings: dict[str, float] = field(default_factory=dict)
    sections: dict[str, FileSection] = field(default_factory=dict)
    flights: list[Flight] = field(default_factory=list)
    warnings: list[Caveat] = field(default_factory=list)


def _checked(line: SourceLine, values: dict[str, float]) -> dict[str, float]:
    for key, value in values.items():
        if key in _CHECKS and not _CHECKS[key][0](value):
            raise line.error(f"{key} is {value:g}", f"Expected {_CHECKS[key][1]}")
    return values


def _set_once(line: SourceLine, into: dict[str, float], values: dict[str, float]) -> None:
    for key, value in _checked(line, values).items():
        if into.setdefault(key, value) != value:
            raise line.error(
                f"{key} is {value:g}, and was {into[key]:g} before", "It holds for the whole file: give it once"
            )


def _rows(reader: Reader, line: SourceLine, stops: Collection[str]) -> NumberRows:
    return [(row, _checked(row, values)) for row, values in reader.rows(line, line.words, stops)]


def _section(reader: Reader, opening: SourceLine, name: str) -> FileSection:
    singles, tables = _SECTIONS[name]
    columns = {
        "FLAG",
        "NULL",
        *(key for needed in tables.values() for key in needed),
        *("EV" if name == "MATL" else ""),
    }
    valid, section = {"TITL", "EOF", *singles, *columns}, FileSection(opening)
    while (line := reader.next()) and line.words != ["EOF"]:
        if line.words[0] in _TOP - valid:
            break
        keys = line.keys(valid)
        if keys == ["TITL"]:
            section.title = reader.raw(line).text.strip()
        elif singles.issuperset(keys):
            values = reader.after(line)
            _set_once(values, section.values, values.values(keys, LABELS))
            section.labels |= {key: word for key, word in zip(keys, values.words, strict=True) if key in LABELS}
        else:
            fitting = [table for table, needed in tables.items() if set(needed) <= set(keys) <= columns]
            if not fitting:
                raise line.error(
                    f"{' '.join(keys)} heads no table of {name}",
                    "Expected " + " or ".join(map(" ".join, tables.values())),
                )
            rows = _rows(reader, line, valid | _TOP)
            for table in fitting:
                section.tables.setdefault(table, []).extend(rows)
    if line is None or line.words != ["EOF"]:
        raise (line or opening).error(f"the {name} section of line {opening.number} has no end", "Close it with EOF")
    for table, needed in tables.items():
        if table not in section.tables:
            raise opening.error(f"{name} has no table of {' '.join(needed)}", "Add one")
    return section


def _flight(reader: Reader, header: SourceLine, current: dict[str, float], warnings: list[Caveat]) -> Flight:
    keys = header.keys(_COLUMNS)
    if "TEMP" not in keys and "TCON" not in current:
        raise header.error("the mission has no temperature", "Add a TEMP column, or TCON before it")
    if not set(keys) & set(_COLUMNS[2:8]):
        raise header.error("the mission has no stress", "Add one or more of S11, S22, S33, S12, S23, S31")
    rows = _rows(reader, header, _TOP)
    if len(rows) < 2:
        raise header.error("the mission has one point", "It needs at least two")
    points = np.array([[values.get(key, 0.0) for key in _COLUMNS[:8]] for _, values in rows])
    if (back := np.diff(points[:, 0]) < 0).any():
        line, values = rows[int(np.argmax(back)) + 1]
        raise line.error(f"TIME goes back, to {values['TIME']:g}", "Put the points in order of time")
    if "TCON" in current:
        points[:, 1] = current.pop("TCON")
    for column, (times, plus) in enumerate(_SCALING):
        points[:, column] = points[:, column] * current.get(times, 1) + current.get(plus, 0)
        if current.get(times, 1) != 1 and current.get(plus, 0):
            warnings.append(
                Caveat(
                    "scaling_order",
                    f"{times} and {plus} are both set. The manual gives no order: {times} was applied first.",
                )
            )
    if np.abs(points).max() > 1e20 or points[:, 1].min() <= -RANKINE:
        raise header.error(
            "a scaled value is over 1e20, or a temperature under absolute zero",
            "Check the mission and its scaling keys",
        )
    weighted, weight = "XVIB" in (*current, *keys), current.pop("XVIB", 1.0)
    if "XVIB" in keys:
        weights = {values["XVIB"] for _, values in rows}
        weight = max(weights)
        if len(weights) > 1:
            warnings.append(
                Caveat(
                    "mission_weights",
                    f"XVIB varies within the mission of line {header.number}; the largest, {weight:g}, was used.",
                    f"{min(weights):g} to {weight:g}",
                )
            )
    return Flight(header.path, points, weight, weighted)


def _method(reader: Reader, line: SourceLine, deck: MissionFile) -> None:
    named = reader.raw(line)
    method = named.text.strip().strip("'\" ").upper()
    if method not in METHODS:
        raise named.error(
            f"MNMD is {shorten(method)}", f"{suggest(method, METHODS[1:])} A blank line is Manson-McKnight"
        )
    if deck.method not in (None, method):
        raise named.error("MNMD changes", "It holds for the whole file: give it once")
    deck.method = method


def _settle_weights(deck: MissionFile) -> None:
    """The manual calls XVIB a "fraction or percent usage", so only the sum can tell which."""
    total = sum(flight.weight for flight in deck.flights)
    if all(flight.weighted for flight in deck.flights) and abs(total - 100) <= 100 * _ROUNDING:
        deck.flights = [replace(flight, weight=flight.weight / 100) for flight in deck.flights]
        deck.warnings.append(
            Caveat(
                "mission_weights",
                f"XVIB adds up to {total:g}, and was read as percent usage. If it counts the missions of a block, "
                "the life in blocks is a hundredth of that given.",
                f"a sum of {total:g}",
            )
        )
    elif abs(total - 1) > _ROUNDING:
        deck.warnings.append(
            Caveat(
                "mission_weights",
                f"The missions' weights (XVIB, 1 by default) add up to {total:g}, neither 1 nor 100 percent. They were "
                f"used as counts, so the life is in blocks of {total:g} missions.",
                f"a sum of {total:g}",
            )
        )


def read_mission_file(path: Path) -> MissionFile:
    reader = Reader(path)
    deck = MissionFile(path, reader.files)
    current: dict[str, float] = {}
    unused: list[str] = []
    while line := reader.next():
        keys = line.keys(_TOP)
        if "TIME" in keys:
            deck.flights.append(_flight(reader, line, current, deck.warnings))
            unused = []
        elif keys in (["LCFO"], ["MATO"]):
            raise line.error(
                f"{keys[0]}, an old format, is not supported: the manual does not describe it", "Use LCF and MATL"
            )
        elif len(keys) == 1 and keys[0] in _SECTIONS:
            if earlier := [name for name in deck.sections if name[:3] == keys[0][:3]]:
                raise line.error(f"{keys[0]} follows an earlier {earlier[0]} section", "Keep one of them")
            deck.sections[keys[0]] = _section(reader, line, keys[0])
        elif keys == ["PRIN"]:
            values = reader.after(line)
            flags = values.values([f"flag{i}" for i in range(1, 11)]).values()
            if any(flag != int(flag) or flag < 0 for flag in flags):
                raise values.error(
                    f"PRIN is {shorten(values.text.strip())}", "Expected ten whole numbers, zero or more"
                )
            deck.printing = tuple(map(int, flags))
        elif keys == ["MNMD"]:
            _method(reader, line, deck)
        elif keys == ["TITL"]:
            reader.raw(line)
        elif keys != ["EOF"]:
            if not set(keys) <= _SETTINGS | _PER_MISSION:
                raise line.error(
                    f"{' '.join(keys)} cannot stand together",
                    "A mission's keys include TIME; PRIN, MNMD, FILE and a section's name stand alone",
                )
            values = reader.after(line)
            given = _checked(values, values.values(keys))
            _set_once(values, deck.settings, {key: given[key] for key in keys if key in _SETTINGS})
            current |= {key: given[key] for key in keys if key in _PER_MISSION}
            unused += [key for key in keys if key in _PER_MISSION]
        if (
            sum(len(flight.points) for flight in deck.flights[-1000:]) > _limits.MISSION_POINTS
            or len(deck.flights) > 1000
        ):
            raise line.error(f"there are over {_limits.MISSION_POINTS:,} points, or 1,000 missions", "Thin them")
    if not any(flight.weight > 0 for flight in deck.flights):
        raise InputError("there is no mission, or none with XVIB above zero", "Add one under TIME TEMP S11", path)
    if unused:
        raise InputError(
            f"{unused[0]} comes after the last mission, and would do nothing", "Put it before its mission", path
        )
    _settle_weights(deck)
    return deck
