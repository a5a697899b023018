"""Finding the table in a file: its delimiter or sheet, its header, and its first row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import median_high

from pfa._errors import InputError, shorten
from pfa.io import _numbers, _units
from pfa.io._cells import BAD, BLANK, DATE, NUMBER, SUFFIXED, WORD, Cell, as_text, kind
from pfa.io._grid import SPACE, WHOLE_LINE, WIDE_SPACE, Grid
from pfa.io._header import LOOSE, Column, heading, is_detail, key

_WIDEST = 1000  # cells of a row that are looked at
_AXES = re.compile(r"time\w*|t|index|samples?|steps?|points?|scan|record|row|n|i|no|cycles?|date\w*|xvalue|unnamed0|")
UNITS_LABEL = re.compile(r"(y|eng|engineering)?units?(label)?")


@dataclass(frozen=True)
class Layout:
    grid: Grid
    line: int  # the header's last; without one, the line before the first row
    names: list[str]  # "" for a column without one
    top: int  # the header's first line


@dataclass(frozen=True)
class _Block:
    """Consecutive rows that agree in type, column by column."""

    grid: Grid
    start: int  # in the grid's head
    size: int
    shape: list[int]
    digits: int  # in its numbers and dates: the right delimiter leaves the most
    labels: frozenset[Cell] = frozenset()  # its first cells, where those are words

    @property
    def lead(self) -> int:
        return next(i for i, found in enumerate(self.shape) if found != BLANK)

    @property
    def keyed(self) -> bool:
        named = self.shape[self.lead] == WORD and 2 * len(self.labels) > min(self.size, 100)
        return named and (self.grid.spaced or self.shape.count(NUMBER) == 1)

    @property
    def rank(self) -> tuple[bool, int]:
        """A list of names and values, however long, is a preamble beside rows that start with a number."""
        return self.size > 1 and not self.keyed, self.digits


def is_comment(cells: Sequence[Cell]) -> bool:
    # "#3" may be a unit's name, so a row with numbers in it is data unless "# " opens it.
    first = str(cells[0]).strip()
    if not first.startswith("#") or kind(first) == BAD:
        return False
    second = cells[1] if len(cells) > 1 else ""
    numbered = kind(second.strip() if isinstance(second, str) else second) == NUMBER
    return not numbered and (first[1:2] in ("", " ", "#") or len(cells) == 1)


def is_axis(name: str) -> bool:
    """True for the heading of a time or an index."""
    found = heading(name)
    timed = {"time", "timestamp", "zeit"} & set(found.words) or "time" in map(_units.dimension, found.units)
    return bool(timed or (_AXES.fullmatch(found.name) and (found.name or not name)))


def is_unit_row(cells: Sequence[Cell]) -> bool:
    """True for a row of units: it names a unit or has only brackets and dashes, and holds no number."""
    words = [str(cell) for cell in cells if cell != ""]
    if any(kind(word) == NUMBER and not is_detail(word) for word in words):
        return False
    marked = [(word[0] in "[({" and word[-1] in "])}") or not word.strip("-=: ") for word in words]
    return all(marked) or any(_units.dimension(word.strip("[](){} ")) for word in words)


def kinds_of(cells: Sequence[Cell]) -> list[int]:
    return [kind(cell) for cell in cells[:_WIDEST]]


def _agree(shape: list[int], kinds: list[int]) -> bool:
    pairs = zip_longest(shape, kinds, fillvalue=BLANK)
    return all(a == b or a in (BLANK, BAD) or b in (BLANK, BAD) for a, b in pairs)


def _block(grid: Grid) -> _Block | None:
    blocks: list[_Block] = []
    last, worded = None, set()
    for i, (_, cells) in enumerate(grid.head):
        kinds = kinds_of(cells)
        if is_comment(cells):
            continue
        if not {NUMBER, SUFFIXED} & set(kinds):
            # A new row of words ends a list of names and values. One that was seen before heads another page.
            if last and last.keyed and tuple(cells) not in worded and not _agree(last.shape, kinds):
                last = None
            worded.add(tuple(cells))
            continue
        counted = (cell for cell, found in zip(cells, kinds, strict=False) if found in (NUMBER, DATE, SUFFIXED))
        digits = sum(1 if isinstance(cell, float) else sum(map(str.isdigit, cell)) for cell in counted)
        label = frozenset([next(cell for cell in cells if cell != "")] * (next(filter(None, kinds)) == WORD))
        if last and _agree(last.shape, kinds):
            pairs = zip_longest(last.shape, kinds, fillvalue=BLANK)
            shape = [b if a in (BLANK, BAD) and b != BLANK else a for a, b in pairs]
            labels = last.labels | label if last.size < 100 else last.labels
            blocks[-1] = _Block(grid, last.start, last.size + 1, shape, last.digits + digits, labels)
        else:
            blocks.append(_Block(grid, i, 1, kinds, digits, label))
        last = blocks[-1]
    best = max(reversed(blocks), key=lambda block: block.rank, default=None)
    if best is None or grid.sheet:
        return best
    # One row with a stray delimiter does not widen the table.
    width = median_high(len(cells) for _, cells in grid.head[best.start : best.start + best.size])
    return replace(best, shape=best.shape[:width]) if NUMBER in best.shape[:width] else best


def names_of(cells: Sequence[Cell]) -> list[str]:
    names = [" ".join(as_text(cell).split()) for cell in cells]
    return [names[0].lstrip("# ") or names[0], *names[1:]]


def roles_in(names: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
    """A position for each role that these headings fill."""
    found: dict[str, int] = {}
    headings = [heading(name) for name in names[:_WIDEST]]
    for column in columns:
        fits = [0 if i in found.values() else each.fit(column) for i, each in enumerate(headings)]
        if max(fits) >= LOOSE:
            found[column.name] = fits.index(max(fits))
    return found


def _header_of(block: _Block, columns: Sequence[Column]) -> Layout:
    """The row that heads a block: one that names a role, or else the nearest of words, or else none."""
    grid, shape, lead = block.grid, block.shape, block.lead
    rows, width = grid.head, max(i + 1 for i, found in enumerate(shape) if found != BLANK)

    def like_data(cells: Sequence[Cell]) -> bool:
        kinds = [*kinds_of(cells), *[BLANK] * width]
        if is_comment(cells):
            return False
        if width - lead == 1:  # a first value that cannot be read is no header
            return kinds[lead] in (NUMBER, BAD, SUFFIXED) and not any(kinds[lead + 1 :])
        if kinds[lead] == shape[lead] != WORD and len(cells) >= width and not (grid.spaced and len(cells) > width):
            return True
        return bool({NUMBER, BAD} & set(kinds)) and _agree(shape, kinds) and len(cells) >= width

    def heads(i: int) -> tuple[int, list[str]]:
        cells = rows[i][1][rows[i][1][0] == "#" and grid.spaced :]
        if not cells:
            return 0, []
        names, kinds = names_of(cells), kinds_of(cells)
        if len(names) < width and not grid.sheet:
            return 0, names
        if grid.spaced and len(names) != width:
            return 0, names
        if like_data(rows[i][1]):  # but pandas heads columns that have no names 0, 1, 2
            numbered = i == 0 and names == ["", *map(str, range(width - 1))] and width > 1
            return int(numbered), names
        filled = sum(found != BLANK for found in kinds[:width])
        if filled < min(2, width - lead) - (not names[0] and not grid.sheet) or UNITS_LABEL.fullmatch(key(names[0])):
            return 0, names
        numbered = NUMBER in kinds or DATE in kinds
        if (is_unit_row(cells) and not is_axis(names[0] or "?")) or all(map(is_detail, filter(None, names))):
            return 1, names
        positions = roles_in(names, columns).values()
        if any(at < width and shape[at] != WORD for at in positions) and not (
            numbered and names[lead] != "" and any(at == lead for at in positions)
        ):
            return 4, names
        if numbered:
            return 2 * is_axis(names[lead] or "?"), names
        return 3 if width - lead > 1 or heading(names[lead]).units else 1, names

    first = block.start
    while first and like_data(rows[first - 1][1]):
        first -= 1
    first += first == 0 and block.size > 1 and heads(0)[0] == 1 and width > 1
    alike = [i for i in range(first) if like_data(rows[i][1]) and NUMBER in kinds_of(rows[i][1]) and not heads(i)[0]]
    alike = [i for i in alike if shape[lead] != WORD]
    # The header is near: a preamble's rows of words are further off, past a gap or a row of another width.
    reach = first
    while reach > (alike[-1] + 1 if alike else 0) and first - reach < 30:
        reach -= 1
        near = len(rows[reach][1]) >= width or grid.sheet or is_comment(rows[reach][1])
        if heads(reach)[0] == 4 or (not near and reach < first - 1):
            break
        if reach and heads(reach)[0] > 1 and rows[reach][0] - rows[reach - 1][0] > 1:
            break
    scored = [(*heads(i), i) for i in range(reach, first)]
    axial = [each for each in scored if each[0] == 3 and is_axis(each[1][lead] or "?")]
    score, names, at = max(scored, key=lambda each: (each[0], each in axial, each[2]), default=(0, [], 0))
    again = alike and any(cells == rows[at][1] for _, cells in rows[: alike[0]])
    if alike and (score < 3 or again):  # a fault or a new page within the table, and not its start
        return _header_of(_Block(grid, alike[0], block.size, shape, 0), columns)
    if len(alike) > 1:
        problem = f"there are rows of numbers above this row too, from line {rows[alike[0]][0]}"
        remedy = grid.options.remedy("Name the table's header with --header-row N, or leave rows out with --skip-row N")
        raise InputError(problem, remedy, grid.path, f"line {rows[at][0]}")
    if score:
        return Layout(grid, rows[at][0], names + [""] * (width - len(names)), rows[at][0])
    while first and UNITS_LABEL.fullmatch(key(str(rows[first - 1][1][0]))):
        first -= 1
    return Layout(grid, rows[first][0] - 1, [""] * max(width, len(rows[block.start][1])), rows[first][0])


def _one_number(whole: _Block, split: _Block) -> bool:
    """Is `1,5` or `1 500` one number, or two columns?"""
    grid, first = split.grid, split.start
    rows, options = grid.head, grid.options
    lines = [str(cells[0]) for _, cells in whole.grid.head[whole.start :] if kind(cells[0]) != WORD]
    if whole.size < split.size - split.size // 10 or not lines:
        return False
    widths = {len(cells) for _, cells in rows[first : first + split.size]}
    above = len(rows[first - 1][1]) if first else 0
    if above == 2 and grid.delimiter == "," and options.decimal != "point":
        name, unit = map(str, rows[first - 1][1])
        said = heading(name)
        quantity = "stress" if "σ" in said.words else _units.dimension(unit)
        # "Stress, MPa" is one heading, and "Stress, cycles" is two.
        if quantity in ("stress", "strain") and quantity == _units.dimension(unit) and {quantity, "σ"} & {*said.words}:
            return not said.units
    if above in widths - {1} and (grid.delimiter == "," or len(widths) == 1):
        return False
    padded = any(re.search(r"[, ]0\d|^-0,|\d [^\d\s]", line) for line in lines if _numbers.is_number(line))
    if first or padded or len(widths) > 1 or options.decimal == "comma":
        return True
    if options.decimal == "point" or grid.delimiter == SPACE:
        return False
    raise InputError(
        f"'{lines[0]}' is ambiguous: it could be one number or two columns",
        options.remedy("Give --decimal comma for one number, or --decimal point for two columns"),
        grid.path,
        f"line {rows[first][0]}",
    )


def several_sheets(grids: Sequence[Grid], verb: str) -> InputError:
    sheets = ", ".join(f"'{grid.sheet}'" for grid in grids)
    return InputError(f"the sheets {sheets} all {verb}", grids[0].options.remedy("Give --sheet NAME"), grids[0].path)


def _as_told(block: _Block, line: int) -> Layout:
    grid = block.grid
    if not line:
        found = _header_of(block, ())
        start = next((n for n, _ in grid.head if n > found.line), found.line + 1)
        return Layout(grid, start - 1, [""] * len(block.shape), start)
    if grid.head[0][0] != line:
        raise InputError(f"line {line} is empty", grid.options.remedy("Check --header-row"), grid.path)
    cells = grid.head[0][1]
    return Layout(grid, line, names_of(cells[cells[0] == "#" and grid.spaced and len(cells) > 1 :]), line)


def by_shape(grids: Sequence[Grid], columns: Sequence[Column], alone: bool = True) -> Layout | None:
    """The largest block of rows that agree, by the delimiter that leaves the most numbers. None if there are none.

    With `alone`, one column may be the whole table.
    """
    blocks = [block for grid in grids if (block := _block(grid))]
    if not blocks:
        return None
    if blocks[0].grid.sheet and len(blocks) > 1:
        raise several_sheets([block.grid for block in blocks], "have numbers")
    best = max(blocks, key=lambda block: block.rank)
    tied = {block.grid.delimiter: block for block in blocks if block.rank == best.rank}
    whole = blocks[-1] if blocks[-1].grid.delimiter == WHOLE_LINE else None
    if len(best.shape) == 1:
        best = tied.get(WHOLE_LINE, best)
    elif best.grid.delimiter == WIDE_SPACE and SPACE in tied:
        # Single spaces divide the values, unless only wider ones make sense of the header.
        narrow = tied[SPACE]
        best = best if any(_header_of(best, columns).names) and not any(_header_of(narrow, columns).names) else narrow
    if whole and alone and best.grid.delimiter in (",", SPACE) and _one_number(whole, best):
        best = whole
    line = best.grid.options.header_row
    return _header_of(best, columns) if line is None else _as_told(best, line)


def shown(names: Sequence[str]) -> str:
    """Headings, for a message."""
    return ", ".join(shorten(name, 40) for name in names[:12]) + (", ..." if len(names) > 12 else "")
