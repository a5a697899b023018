"""How a result shows at the prompt and in Jupyter: a title, a short table, and its warnings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

MOST_ROWS = 20


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def cut(self, most: int) -> "Grid":
        """With the middle rows left out, if there are too many."""
        if len(self.rows) <= most:
            return self
        gap = [f"({len(self.rows) - most + 1:,} more)", *[""] * (len(self.header) - 1)]
        return Grid(self.header, [*self.rows[: most - 4], gap, *self.rows[-3:]])

    def lines(self) -> list[str]:
        """Plain aligned columns, which no terminal width cuts short."""
        rows = [self.header, *self.rows]
        first, *others = (max(len(row[i]) for row in rows) for i in range(len(self.header)))
        return ["  " + "   ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip() for row in rows]


def printable(text: str) -> str:
    """A user's text without the control characters that would drive a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


class Shown(ABC):
    """A dataclass that derives from this needs `repr=False`."""

    @abstractmethod
    def _summary(self) -> tuple[str, Grid]:
        """A title and a table."""

    def _remarks(self) -> list[str]:
        return [f"Warning: {warning}" for warning in getattr(self, "warnings", ())]

    def __repr__(self) -> str:
        title, grid = self._summary()
        return printable("\n".join([title, *grid.cut(MOST_ROWS).lines(), *self._remarks()]))

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        title, grid = self._summary()
        body = "".join(row(cells, "td") for cells in grid.cut(MOST_ROWS).rows)
        remarks = "".join(f"<p>{escape(remark)}</p>" for remark in self._remarks())
        # The two classes keep MathJax from reading a user's $ as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>'
            f"<table><thead>{row(grid.header, 'th')}</thead><tbody>{body}</tbody></table>{remarks}</div>"
        )


def grid_of(shown: Shown) -> Grid:
    return shown._summary()[1]
