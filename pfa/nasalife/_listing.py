"""NASALIFE: a mission file in, the listing of the manual's section 3.9 out."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from pfa._version import VERSION
from pfa.nasalife import _flags
from pfa.nasalife._creep import HOUR
from pfa.nasalife._data import MissionData, mission_data
from pfa.nasalife._file import COMPONENTS, LABELS, FileSection, Flight, MissionFile, read_mission_file
from pfa.nasalife._life import MissionDetail, MissionLife, analyse, has_creep
from pfa.nasalife._tables import TEMPERATURE, TIME

LONGEST_LISTED = 1e7  # minor cycles of a longer life are only counted
_METHODS = ("Manson-McKnight", "Modified Manson-McKnight", "Sines", "Smith Watson Topper", "R-Ratio Sines", "Effective")
_TEMPERATURES = ("Damaging temperature at maximum or minimum stress", "Maximum temperature", "Average temperature")
_LABELS = (
    "Curve Number",
    "Material Number",
    "Material Form",
    "ASTM Grain Size",
    "Specimen Orientation",
    "Specimen RKT",
    "Life Data Type",
)


@dataclass(frozen=True)
class Analysis:
    deck: MissionFile
    data: MissionData
    life: MissionLife

    @classmethod
    def of(cls, path: Path, smax_is: str | None = None) -> "Analysis":
        deck = read_mission_file(path)
        data = mission_data(deck, smax_is)
        return cls(deck, data, analyse(data.fatigue, data.rupture, data.rupture_exponent, data.mix))

    @property
    def warnings(self) -> list[str]:
        return [caveat.text for caveat in self.data.warnings + self.life.warnings]

    @property
    def hours(self) -> float:
        """Of the combined life. A mission lasts until its final time."""
        duration = sum(flight.weight * flight.points[-1, TIME] for flight in self.deck.flights) / HOUR
        return float((self.life.lives["combined"] or 0) * duration)

    def flag_lines(self) -> list[str]:
        return [
            f" {flag.text}" for flag in _flags.decode(self.life.flags) + _flags.decode(self.life.rupture_flags, True)
        ]

    def summary(self) -> Iterator[str]:
        for name in ("rupture", "fatigue", "combined"):
            if (missions := self.life.lives[name]) is not None:
                count = f"{missions:9d}" if missions < 1e9 else f"{missions:9.3E}"
                yield (
                    f" {name.title():<8} Missions to Failure {count}, Damage/Mission {self.life.damage[name]:.3E}, "
                    f"{100 * self.life.shares[name]:3.0f}%"
                )

    def listing(self) -> str:
        return "\n".join(_listing(self)) + "\n"


def _g6(value: float) -> str:
    return f"{value:#.6G}"


def _curves(section: FileSection, table: str, stress: str, unit: str) -> Iterator[str]:
    for temperature, rows in groupby((row for _, row in section.tables[table]), lambda row: row["TEMP"]):
        yield f"   Life ({unit})   Stress (KSI)   Flag   Temperature {temperature:8.1f}"
        yield from (f"{row[table]:16.8G}{row[stress]:15.1f}{row.get('FLAG', 0):7.0f}" for row in rows)


def _material(section: FileSection) -> Iterator[str]:
    yield f" {section.title}"
    for key, name in zip(LABELS, _LABELS, strict=True):
        if key != "ILIF" or key in section.labels:
            yield f" {name:<21}= {section.labels.get(key, '.000000E+00')}"
    yield "   Temp (F)   Walker Exp   Temp Flag"
    yield from (f"{row['TEMP']:11.1f}{row['M']:13.2f}{row.get('FLAG', 0):12.0f}" for _, row in section.tables["M"])
    yield "   Temp (F)   Modulus (KSI)   K (KSI)         N       Gnu   Temp Flag"
    for _, row in section.tables["K"]:
        yield "{TEMP:11.1f}{E:16.1f}{K:10.1f}{N:10.5f}{V:10.5f}{FLAG:12.0f}".format_map(
            {"E": 0, "V": 0, "FLAG": 0} | row
        )


def _cycles(flight: Flight, detail: MissionDetail, minor: bool) -> Iterator[str]:
    temperatures = flight.points[[i for cycle in detail.cycles for i in cycle.points], TEMPERATURE]
    yield f" Temperature extremes of {temperatures.min():.1f} to {temperatures.max():.1f}"
    yield "  Cycle          Time             Temperature           Stress       Walker    Calculated"
    yield " Number       Min       Max       Min       Max       Min      Max      Alt          Life"
    listed = detail.cycles[:1] + [cycle for cycle in detail.cycles[1:] if minor and cycle.life <= LONGEST_LISTED]
    for number, cycle in enumerate(listed, 1):
        (start, first), (end, second) = flight.points[list(cycle.points), :2]
        stars = "*" if first == cycle.temperature != second else " ", "*" if second == cycle.temperature else " "
        life = f"{int(cycle.life * (1 + 1e-12))}" if cycle.life < 1e9 else f"{cycle.life:.3E}"
        yield (
            f"{number:7d} {start:9.1f} {end:9.1f} {first:9.1f}{stars[0]}{second:9.1f}{stars[1]} "
            f"{cycle.minimum:8.1f} {cycle.maximum:8.1f} {cycle.walker:8.1f} {life:>13}"
        )
    yield " * Indicates most damaging temperature."
    if hidden := len(detail.cycles) - len(listed):
        yield (
            f" {hidden} minor cycles{' with life greater than 1E7' if minor else ''} not printed; their damage "
            "is counted."
        )


def _rupture_steps(detail: MissionDetail) -> Iterator[str]:
    yield " Rupture Calculations"
    yield "       Time      Temp    Stress   Rupture Life      Delta Time  Rupture Damage"
    for time, temperature, stress, life, step, damage in detail.rupture_rows.tolist():
        if damage < 1:
            yield f"{time:11.1f} {temperature:9.1f} {stress:9.1f} {life:#14.6G} {step:15.6E} {damage:15.6E}"
    if hidden := detail.rupture_steps - len(detail.rupture_rows):
        yield f" {hidden} more steps not printed; their damage is counted."
    if detail.last_rupture_row:
        time, temperature, stress, life, step, damage = detail.last_rupture_row
        yield f"{time:11.1f} {temperature:9.1f} {stress:9.1f} {life:#14.6G} {step:#15.6G} {damage:#15.6G}"


def _rupture_data(analysis: Analysis) -> Iterator[str]:
    sections, rupture = analysis.deck.sections, analysis.data.rupture
    section = sections.get("RUPT") or sections["RUPD"]
    yield from (" Rupture Ident", f" {section.title}")
    yield f" {'Minimum' if section.values.get('IRUP') == 2 else 'Average'} rupture data used"
    if "RUPT" in sections:
        yield " Tabular rupture data used"
        yield from _curves(section, "RLIF", "RSTR", "Hours ")
    else:
        e = rupture.equation
        yield " Functional rupture data used"
        yield f" Rupture data valid from {e.TMLO:.1f} to {e.TMHI:.1f} F"
        yield f"                and from {e.STLO:.1f} to {e.STHI:.1f} KSI"
        yield f" Stress Offset           {_g6(e.SOFF)}"
        yield f" Temperature Adder       {_g6(e.TADD)}"
        yield f" Temperature Multiplier  {_g6(e.TMUL)}"
        yield f" Larson-Miller Constant  {_g6(e.C)}  Polynomials"
        yield "  " + "  ".join(map(_g6, rupture.polynomial))
        yield from (
            f" {key:<23} {_g6(getattr(e, key))}"
            for key in ("ISTY", "RMUL", "LMFM", "PTEM", "PBAS", "PEXP", "PAVG")
            if key in section.values
        )
    if rupture.pesting[1]:
        yield " Pesting FRUP, PRUP, TRUP " + "  ".join(map(_g6, rupture.pesting))
    if analysis.data.rupture_exponent != 1:
        yield f" Rupture Damage Exponent {_g6(analysis.data.rupture_exponent)}"


def _listing(analysis: Analysis) -> Iterator[str]:
    deck, fatigue, life = analysis.deck, analysis.data.fatigue, analysis.life
    _, names, echo, plane, edits, creep, curves, material, minor, options = deck.printing
    creep = creep >= 2 and has_creep(analysis.data.rupture)
    yield f" NASALIFE by pfa {VERSION}, after NASA/TM-2005-213886/REV2"
    for number, (flight, detail) in enumerate(zip(deck.flights, life.missions, strict=True), 1):
        yield from ("", f" Mission {number} in file", f" {flight.path}") if names == 1 else ("", f" Mission {number}")
        if number == 1 and curves >= 2:
            yield from (" User defined fatigue curves utilized.", f" {deck.sections['LCF'].title}")
            yield f" Curve A-Ratio = {_g6(analysis.data.a_ratio)}"
            yield from _curves(deck.sections["LCF"], "FLIF", "SMAX", "Cycles")
        if number == 1 and material:
            yield from _material(deck.sections["MATL"])
        if options and deck.method not in ("SINE", "SWT"):
            yield " Conservative Walker mean stress model utilized"
        if echo:
            yield "       Time      Temp    XVIB" + "".join(f"{'S' + c:>9}" for c in COMPONENTS)
            for time, temperature, *stresses in flight.points.tolist():
                yield f"{time:11.1f} {temperature:9.1f} {flight.weight:7.3f}" + "".join(f" {s:8.1f}" for s in stresses)
        if options:
            yield f" {_TEMPERATURES[fatigue.temperature_rule - 1]} used in fatigue calculation"
            yield f" {_METHODS[fatigue.method]} Multiaxial Mean Stress model utilized"
            yield " Isothermal method used"
        if plane:
            yield " Critical damage plane: octahedral shear along the stress range"
            yield "  " + "  ".join(f"S{c} {value:.1f}" for c, value in zip(COMPONENTS, life.direction, strict=True))
        if edits:
            kept = {i for cycle in detail.cycles for i in cycle.points}
            yield from (" Rainflow edit of the mission", "  Point       Time   Resolved Stress")
            for i, (time, stress) in enumerate(zip(flight.points[:, TIME], detail.projected, strict=True)):
                yield f"{i + 1:7d} {time:10.1f} {stress:17.1f}   {'kept' if i in kept else 'removed'}"
        yield from (f" {flag.text}" for flag in _flags.decode(detail.flags))
        yield from _cycles(flight, detail, minor >= 2)
        if creep:
            yield from _rupture_steps(detail)
        if len(deck.flights) > 1:
            yield (
                f" XVIB {flight.weight:g} times Fatigue Damage {detail.fatigue_damage:.3E} and Rupture "
                f"Damage {detail.rupture_damage:.3E}"
            )
    if creep:
        yield from _rupture_data(analysis)
    yield from (f" {flag.text}" for flag in _flags.decode(life.rupture_flags, True))
    yield from (f" WARNING: {warning}" for warning in analysis.warnings)
    yield f" Combined life in hours {_g6(analysis.hours)}"
    yield from analysis.summary()
