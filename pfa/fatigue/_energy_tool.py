"""Energy-based life, or the critical point of a test record: the public function."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from pfa._errors import InputError, shorten
from pfa._format import number, percent, plural
from pfa._shown import Grid, Shown
from pfa.fatigue import _energy_file, _energy_life
from pfa.fatigue._energy import critical_point
from pfa.io._document import Document
from pfa.io._held import label, origin
from pfa.io._options import TableKeywords, describes_table_keywords
from pfa.io._reading import Reading, gathering
from pfa.io._study_file import as_toml, overridden
from pfa.loads._history_file import HistorySource

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("failure", "critical")


@dataclass(frozen=True, eq=False, repr=False)
class EnergyLives(Shown):
    """The cycles in which the hysteresis loops spend the energy of a tensile test.

    Attributes
    ----------
    unit : str
        Of the stresses, and of energy per volume.
    monotonic_energy : dict of str to float
        The tensile test's, by form: "measured", "curve" or "line".
    variable_factor : float
        The variable-energy model's mean energy a cycle, over the steady one.
    lives : DataFrame
        A row a `stress_amplitude`: its `loop_energy`, and for each form `failure_FORM` and any `critical_FORM`.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> folder = pfa.example("energy", "energy").parent
    >>> found = pfa.fatigue.energy(folder / "al6061.toml")
    >>> found.unit, found.lives.stress_amplitude.tolist()
    ('MPa', [241.0, 259.0, 269.0, 276.0])
    """

    unit: str
    monotonic_energy: dict[str, float]
    variable_factor: float
    lives: "pd.DataFrame"
    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, Grid]:
        energies = ", ".join(f"{number(value, 6)} ({form})" for form, value in self.monotonic_energy.items())
        rows = [[number(value, 5) for value in row] for row in self.lives.itertuples(index=False)]
        return f"Monotonic energy in {self.unit}: {energies}", Grid(list(self.lives), rows)

    def _json(self) -> dict[str, Any]:
        lives = [
            {name: row[name] for name in ("stress_amplitude", "loop_energy")}
            | {kind: {f: row[f"{kind}_{f}"] for f in self.monotonic_energy if f"{kind}_{f}" in row} for kind in _KINDS}
            for row in self.lives.to_dict("records")
        ]
        return vars(self) | {"lives": lives}


@dataclass(frozen=True, eq=False, repr=False)
class EnergyRecord(Shown):
    """The critical point of a test: where the energy a cycle leaves its steady value for good.

    Attributes
    ----------
    unit : str
        Of the energy; empty if none was stated.
    band : float
        The share of `steady_energy` that counts as leaving it.
    steady_energy : float
        The median energy a cycle, from 20% to 70% of the record.
    cycle, energy : float or None
        The critical point, and the energy spent until then; None if the record shows none.
    last_cycle, total_energy : float
        The same, at the record's end.
    early_excursions : int
        The readings that left the band before the critical point, and came back.
    record : DataFrame
        The `cycle` and the `energy` of each reading.
    readings : tuple of Reading
        How each table was read: which column became what, and what was not used.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    >>> record = pfa.fatigue.energy([2.0] * 90 + [3.0] * 10)
    >>> record.last_cycle, record.total_energy
    (100.0, 210.0)
    """

    unit: str
    band: float
    steady_energy: float
    cycle: float | None
    energy: float | None
    last_cycle: float
    total_energy: float
    early_excursions: int
    record: "pd.DataFrame"
    readings: tuple[Reading, ...]
    warnings: tuple[str, ...]

    def _summary(self) -> tuple[str, Grid]:
        rows = [
            [f"Critical point, {percent(self.band)} off", number(self.cycle, 9), number(self.energy, 5)],
            ["Whole record", number(self.last_cycle, 9), number(self.total_energy, 5)],
        ]
        title = f"Steady energy per cycle: {number(self.steady_energy, 5)} {self.unit}"
        return title.strip(), Grid(["", "Cycle", "Energy spent"], rows)

    def _remarks(self) -> list[str]:
        return [*map(str, self.readings), *super()._remarks()]

    def _json(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "record"}
        return plain | {"readings": [asdict(reading) for reading in self.readings]}


def _parameters(source: Any) -> Document | None:
    if isinstance(source, str | PathLike):
        return Document.read(Path(source)) if Path(source).suffix.lower() == ".toml" else None
    named = isinstance(source, Mapping) and not _energy_life.INPUTS.keys().isdisjoint(source)
    return Document(as_toml(source)) if named and not {"energy", "cycle"} & set(source) else None


def _lives(document: Document) -> EnergyLives:
    import pandas as pd

    found = _energy_file.lives_from(document)
    return EnergyLives(**found | {"lives": pd.DataFrame(found["lives"])})


@describes_table_keywords
def energy(
    source: Any,
    *,
    band: float = 0.05,
    column: str | int | None = None,
    gaps: str = "refuse",
    **reading: Unpack[TableKeywords],
) -> EnergyLives | EnergyRecord:
    """The lives from a material's parameters, or the critical point of a test record, as `pfa energy` gives them.

    Parameters
    ----------
    source : path-like, mapping, DataFrame or array_like
        Parameters are a .toml file, or a mapping with its keys (docs/tools.md). A record is a table of cycle and
        energy, or the energy of every cycle.
    band : float, default 0.05
        The share by which a record's energy leaves its steady value at the critical point.
    column : str or int, optional
        The column to read, by heading or number, if there are several.
    gaps : {"refuse", "bridge"}, default "refuse"
        What to do at missing values. A bridge is a straight line, and is warned of.
    **reading
        {table keywords}

    Returns
    -------
    EnergyLives or EnergyRecord
        The first for parameters, and the second for a record.

    Examples
    --------
    A test whose energy a cycle rises after 90 cycles:

    >>> record = pfa.fatigue.energy([2.0] * 90 + [3.0] * 10)
    >>> record.steady_energy, record.cycle
    (2.0, 91.0)
    """
    import pandas as pd

    keys = overridden(HistorySource(), column=column, gaps=None if gaps == "refuse" else gaps, **reading)
    if document := _parameters(source):
        if keys.model_fields_set:
            raise InputError(
                "these options are for a record, and these are parameters", "Leave them out", document.path
            )
        return _lives(document)
    if not (isinstance(band, Real) and 0 < band < 1):
        raise InputError(f"--band is {shorten(band)}", "Expected a share between 0 and 1, such as 0.05")
    table = origin(source, "energy record", history=True)
    with gathering() as read:
        cycles, energies, unit = _energy_file.read_record(table, keys)
    try:
        point = critical_point(cycles, energies, band)
    except InputError as error:
        raise error._at(label(table)) from None
    if early := point.early_excursions:
        read.warnings.append(f"Before that, {plural(early, 'reading')} left the band and came back. Look at the plot.")
    record = pd.DataFrame({"cycle": cycles, "energy": energies})
    return EnergyRecord(
        unit, band, **asdict(point), record=record, readings=tuple(read.readings), warnings=tuple(read.warnings)
    )
