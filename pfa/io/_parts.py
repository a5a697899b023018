"""A row or a column of a table, as a rule sees it and as its message names it."""

from dataclasses import dataclass

from pfa._errors import shorten
from pfa.io._cells import as_text
from pfa.io._options import quoted
from pfa.io._table import Table


class TableColumn:
    def __init__(self, table: Table, position: int) -> None:
        self.table, self.position = table, position
        self.heading, self.cells = table.headings[position], table.body.columns[position]

    @property
    def name(self) -> str:
        return self.table.called(self.position)

    def map(self, role: str) -> str:
        return self.table.map(role, self.position)

    def where(self, value: str) -> str:
        return f"--where {quoted(f'{self.name}={value}')}"


@dataclass
class TableRow:
    table: Table
    row: int

    @property
    def line(self) -> int:
        return int(self.table.body.lines[self.row])

    @property
    def name(self) -> str:
        return f"{self.table.row_word} {self.line}"

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.table.body.row(self.row) if cell != ""]

    @property
    def sample(self) -> str:
        return shorten(", ".join(self.texts), 50)
