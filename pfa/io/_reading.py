"""The account of how a table was read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from pfa._format import plural


@dataclass(frozen=True)
class UsedColumn:
    role: str
    heading: str
    unit: str = ""  # the one that the values were taken to be in
    note: str = ""  # such as a conversion, or what each word was taken to mean


@dataclass(frozen=True)
class Reading:
    """Which column became what, and what was not used. Its `str` is one line; every field is plain JSON."""

    source: str  # the file's name, or the kind of object
    rows: int  # that were used
    columns: tuple[UsedColumn, ...]
    unused_columns: tuple[str, ...] = ()
    unused_rows: tuple[str, ...] = ()  # such as "lines 1-4 (above the table)"

    def __str__(self) -> str:
        def used(column: UsedColumn) -> str:
            details = ", ".join(filter(None, (column.unit and f"in {column.unit}", column.note)))
            return f"'{column.heading}' as {column.role}" + (f" ({details})" if details else "")

        names = [f"'{name}'" for name in self.unused_columns]
        names[12:] = [f"{len(names) - 12:,} more"] if len(names) > 12 else []
        columns = [f"column{'s' * (len(names) > 1)} {', '.join(names)}"] if names else []
        unused = "; ".join([*columns, *self.unused_rows]) or "nothing"
        line = f"Read {plural(self.rows, 'row')} of {self.source}: {', '.join(map(used, self.columns))}. "
        return " ".join(f"{line}Not used: {unused}.".split())


@dataclass
class Gathered:
    readings: list[Reading] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # each names its table


_gatherers: ContextVar[tuple[Gathered, ...]] = ContextVar("gatherers", default=())


@contextmanager
def gathering() -> Iterator[Gathered]:
    """Collect the Reading and the warnings of every table that is read inside the block, in order, once each.

    Blocks nest: an outer one also gets what an inner one does.
    """
    gathered = Gathered()
    token = _gatherers.set((*_gatherers.get(), gathered))
    try:
        yield gathered
    finally:
        _gatherers.reset(token)


def announce(reading: Reading, warnings: tuple[str, ...]) -> None:
    for gathered in _gatherers.get():
        gathered.readings += [reading] * (reading not in gathered.readings)
        gathered.warnings += [warning for warning in warnings if warning not in gathered.warnings]
