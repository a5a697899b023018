"""Finding the table in a file: its delimiter or sheet, its header, and its first row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from pfa._errors import InputError, shorten
from pfa.io import _numbers, _units
from pfa.io._cells import BAD, BLANK, DATE, NUMBER, SUFFIXED, WORD, Cell, Row, as_text, kind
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

    @property
    def lead(self) -> int:
        return next(i for i, found in enumerate(self.shape) if found != BLANK)

    @property
    def rank(self) -> tuple[bool, int]:
        """A list of names and values, however long, is a preamble beside rows that start with a number."""
        keyed = self.shape[self.lead] == WORD and (self.grid.spaced or self.shape.count(NUMBER) == 1)
        return self.size > 1 and not keyed, self.digits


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
    marked = [word[0] in "[({" or not word.strip("-=: ") for word in words]
    return all(marked) or any(_units.dimension(word.strip("[](){} ")) for word in words)


def _kinds(cells: Sequence[Cell]) -> list[int]:
    return [kind(cell) for cell in cells[:_WIDEST]]


def _agree(shape: list[int], kinds: list[int]) -> bool:
    pairs = zip_longest(shape, kinds, fillvalue=BLANK)
    return all(a == b or a in (BLANK, BAD) or b in (BLANK, BAD) for a, b in pairs)


def _block(grid: Grid) -> _Block | None:
    blocks: list[_Block] = []
    for i, (_, cells) in enumerate(grid.head):
        kinds, last = _kinds(cells), blocks[-1] if blocks else None
        if is_comment(cells) or not {NUMBER, SUFFIXED} & set(kinds):
            continue
        counted = (cell for cell, found in zip(cells, kinds, strict=False) if found in (NUMBER, DATE, SUFFIXED))
        digits = sum(1 if isinstance(cell, float) else sum(map(str.isdigit, cell)) for cell in counted)
        if last and _agree(last.shape, kinds):
            pairs = zip_longest(last.shape, kinds, fillvalue=BLANK)
            shape = [b if a in (BLANK, BAD) and b != BLANK else a for a, b in pairs]
            blocks[-1] = _Block(grid, last.start, last.size + 1, shape, last.digits + digits)
        else:
            blocks.append(_Block(grid, i, 1, kinds, digits))
    return max(reversed(blocks), key=lambda block: block.rank, default=None)


def _names(cells: Sequence[Cell]) -> list[str]:
    names = [" ".join(as_text(cell).split()) for cell in cells]
    return [names[0].lstrip("# ") or names[0], *names[1:]]


def _named(names: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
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
        kinds = [*_kinds(cells), *[BLANK] * width]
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
        names, kinds = _names(cells), _kinds(cells)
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
        positions = _named(names, columns).values()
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
    alike = [i for i in range(first) if like_data(rows[i][1]) and NUMBER in _kinds(rows[i][1]) and not heads(i)[0]]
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
    if alike and score < 3:  # a fault within the table, and not its start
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


def _several_sheets(grids: Sequence[Grid], verb: str) -> InputError:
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
    return Layout(grid, line, _names(cells[cells[0] == "#" and grid.spaced and len(cells) > 1 :]), line)


def by_shape(grids: Sequence[Grid], columns: Sequence[Column]) -> Layout | None:
    """The largest block of rows that agree, by the delimiter that leaves the most numbers. None if there are none."""
    blocks = [block for grid in grids if (block := _block(grid))]
    if not blocks:
        return None
    if blocks[0].grid.sheet and len(blocks) > 1:
        raise _several_sheets([block.grid for block in blocks], "have numbers")
    best = max(blocks, key=lambda block: block.rank)
    tied = {block.grid.delimiter: block for block in blocks if block.rank == best.rank}
    whole = blocks[-1] if blocks[-1].grid.delimiter == WHOLE_LINE else None
    if len(best.shape) == 1:
        best = tied.get(WHOLE_LINE, best)
    elif best.grid.delimiter == WIDE_SPACE and SPACE in tied:
        # Single spaces divide the values, unless only wider ones make sense of the header.
        narrow = tied[SPACE]
        best = best if any(_header_of(best, columns).names) and not any(_header_of(narrow, columns).names) else narrow
    if whole and best.grid.delimiter in (",", SPACE) and _one_number(whole, best):
        best = whole
    line = best.grid.options.header_row
    return _header_of(best, columns) if line is None else _as_told(best, line)


def _candidates(grid: Grid) -> list[Layout]:
    """Each row that has words, as a header; then each two such rows together."""
    rows = [row for row in grid.head if WORD in _kinds(row[1]) or SUFFIXED in _kinds(row[1])]
    if grid.options.header_row:
        rows = [row for row in rows if row[0] == grid.options.header_row]
    plain: list[Row] = [row for row in rows if NUMBER not in _kinds(row[1])]
    numbered = [row for row in rows if NUMBER in _kinds(row[1])][:50]
    found = [Layout(grid, line, _names(cells), line) for line, cells in (*plain[:200], *numbered)]
    for (top, upper), (line, lower) in pairwise(plain[:200]):
        if line == top + 1:
            pairs = zip_longest(_names(upper), _names(lower), fillvalue="")
            found.append(Layout(grid, line, [a if a == b else f"{a} {b}".strip() for a, b in pairs], top))
    return found


def _by_names(grid: Grid, required: Sequence[Column]) -> tuple[tuple[int, int, int], Layout] | None:
    """The header that names every required role, and how well the rows below bear it out."""
    best = None
    for layout in _candidates(grid):
        if len(named := _named(layout.names, required)) < len(required):
            continue
        places = [named[column.name] for column in required if column.numeric]
        below = [cells for line, cells in grid.head if line > layout.line][:300]
        fits = [
            all(at < len(cells) and kind(cells[at]) in (NUMBER, SUFFIXED) for at in places)
            and (grid.sheet != "" or not grid.spaced or len(cells) == len(layout.names))
            for cells in below
        ]
        # A title may name the roles too. The header names them best, and is not far above the rows.
        quality = min(3, *(heading(layout.names[named[column.name]]).fit(column) for column in required))
        filled = sum(map(bool, layout.names))
        score = (sum(fits), (layout.top == layout.line) * (quality + 4 * (filled >= len(below[0] if below else ()))))
        if best is None or (*score, -layout.line) > best[0]:
            best = ((*score, -layout.line), layout)
    return best


def by_names(grids: Sequence[Grid], columns: Sequence[Column]) -> Layout | None:
    """The table whose header names the required roles; failing that, the one that `by_shape` finds."""
    required = [column for column in columns if column.required]
    told = grids and grids[0].options.header_row == 0
    found = [each for grid in grids if required and not told and (each := _by_names(grid, required))]
    borne_out = [each for each in found if each[0][0]]
    if len(borne_out) > 1 and borne_out[0][1].grid.sheet:
        raise _several_sheets([layout.grid for _, layout in borne_out], "fit")
    if borne_out:
        # Between wide and single spaces that give the same columns, single ones may also divide the values.
        return max(borne_out, key=lambda each: (each[0][0], not each[1].grid.spaced, each[0][1]))[1]
    if found and not found[0][1].grid.spaced:
        return found[0][1]
    return by_shape(grids, columns) or (found[0][1] if found else None)


def shown(names: Sequence[str]) -> str:
    """Headings, for a message."""
    return ", ".join(shorten(name, 40) for name in names[:12]) + (", ..." if len(names) > 12 else "")
