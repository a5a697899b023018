"""Finding a table of several roles by the row that names them, and that the rows below bear out."""

from collections.abc import Sequence
from itertools import pairwise, zip_longest

from pfa.io._blocks import is_comment, is_unit_row, kinds_of
from pfa.io._cells import NUMBER, SUFFIXED, WORD, Row, kind
from pfa.io._grid import Split
from pfa.io._header import COMPOSED, LOOSE, Column, heading
from pfa.io._header_row import Layout, names_of, roles_in
from pfa.io._shape import by_shape, several_sheets


def _candidates(grid: Split) -> list[Layout]:
    """Each row that has words, as a header; then each two such rows together."""
    rows = [row for row in grid.head if WORD in kinds_of(row[1]) or SUFFIXED in kinds_of(row[1])]
    if grid.options.header_row:
        rows = [row for row in rows if row[0] == grid.options.header_row]
    plain: list[Row] = [row for row in rows if NUMBER not in kinds_of(row[1])]
    numbered = [row for row in rows if NUMBER in kinds_of(row[1])][:50]
    found = [Layout(grid, line, names_of(cells), line) for line, cells in (*plain[:200], *numbered)]
    for (top, upper), (line, lower) in pairwise(plain[:200]):
        if line == top + 1 and all(len(str(cell).split()) < 4 for cell in upper):  # a sentence is a title
            pairs = zip_longest(names_of(upper), names_of(lower), fillvalue="")
            found.append(Layout(grid, line, [a if a == b else f"{a} {b}".strip() for a, b in pairs], top))
    return found


def _quality(layout: Layout, required: Sequence[Column]) -> int:
    """How well it names the role that it names worst."""
    named = roles_in(layout.names, required)
    return min(COMPOSED, *(heading(layout.names[named[column.name]]).fit(column) for column in required))


def _by_names(grid: Split, required: Sequence[Column]) -> tuple[tuple[int, int, int], Layout] | None:
    """The header that names every required role, and how well the rows below bear it out."""
    best = None
    for layout in _candidates(grid):
        if len(named := roles_in(layout.names, required)) < len(required):
            continue
        places = [named[column.name] for column in required if column.numeric]
        below = [cells for line, cells in grid.head if line > layout.line][:300]
        filled = sum(map(bool, layout.names))
        fits = [
            all(at < len(cells) and kind(cells[at]) in (NUMBER, SUFFIXED) for at in places)
            and (grid.sheet != "" or not grid.spaced or len(cells) == len(layout.names))
            and (filled > 1 or sum(cell != "" for cell in cells) == 1)
            for cells in below
        ]
        # A title may name the roles too. The header names them best, and is not far above the rows.
        quality = _quality(layout, required)
        score = (sum(fits), (layout.top == layout.line) * (quality + 4 * (filled >= len(below[0] if below else ()))))
        if best is None or (*score, -layout.line) > best[0]:
            best = ((*score, -layout.line), layout)
    return best


def _unknown_header(grid: Split, columns: Sequence[Column]) -> tuple[tuple[int, ...], Layout] | None:
    """The row of words that has a heading for each number of the most rows, though it lacks a required one."""
    rows, least = [(line, kinds_of(cells)) for line, cells in grid.head], sum(c.required for c in columns)
    numbers = [(line, len(kinds), {i for i, k in enumerate(kinds) if k == NUMBER}) for line, kinds in rows]
    found = []
    for line, cells in [row for row, (_, kinds) in zip(grid.head, rows, strict=True) if NUMBER not in kinds][:200]:
        names = names_of(cells)
        headed, roles = {i for i, name in enumerate(names) if name}, len(roles_in(names, columns))
        support = sum(
            len(places & headed) >= least and places <= headed | {0} and (width == len(names) or not grid.spaced)
            for below, width, places in numbers
            if below > line
        )
        if support and len(headed) > 1 and (roles or not is_comment(cells)):
            score = (not grid.spaced, not is_unit_row(cells), len(headed), roles, line)
            found.append((support, score, Layout(grid, line, names, line)))
    # A row of the preamble also counts the preamble's numbers below it.
    most = max((support for support, _, _ in found), default=0)
    likely = [((most, *score), layout) for support, score, layout in found if 2 * support >= most]
    return max(likely, key=lambda each: each[0], default=None)


def by_names(grids: Sequence[Split], columns: Sequence[Column]) -> Layout | None:
    """The table whose header names the required roles; failing that, the one that `by_shape` finds."""
    required = [column for column in columns if column.required]
    told = grids and grids[0].options.header_row == 0
    found = [each for grid in grids if required and not told and (each := _by_names(grid, required))]
    borne_out = [each for each in found if each[0][0]]
    if len(borne_out) > 1 and borne_out[0][1].grid.sheet:
        raise several_sheets([layout.grid for _, layout in borne_out], "fit")
    free = grids and grids[0].options.header_row is None and not (grids[0].sheet and len(grids) > 1)
    if borne_out:
        # Between wide and single spaces that give the same columns, single ones may also divide the values.
        best = max(borne_out, key=lambda each: (each[0][0], not each[1].grid.spaced, each[0][1]))[1]
        if not free or (_quality(best, required) > LOOSE and not best.grid.spaced):
            return best
    if free and (unknown := [header for grid in grids if (header := _unknown_header(grid, columns))]):
        likeliest = max(unknown, key=lambda each: each[0])[1]
        # Above it, what names the roles only loosely, or only when split at its spaces, is a title.
        if not borne_out or (
            likeliest.line > best.line and (not likeliest.grid.spaced or _quality(best, required) == LOOSE)
        ):
            return likeliest
    if borne_out:
        return best
    if found and not found[0][1].grid.spaced:
        return found[0][1]
    return by_shape(grids, columns, alone=False) or (found[0][1] if found else None)
