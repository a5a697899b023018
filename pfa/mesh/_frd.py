"""CalculiX's .frd file, in text, after the section Result Format of the manual of CalculiX GraphiX.

It is read here because the readers at hand take a line that is missing or damaged for a stress of zero.
"""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from pfa._errors import InputError, shorten
from pfa._types import Array
from pfa.io._text import read_bytes
from pfa.mesh._mesh import LARGEST_FILE, Block, Case, Mesh
from pfa.mesh._shapes import SHAPES

# For each of its element types: VTK's, and where the file has each of VTK's nodes. Upright edges precede the top's.
_TYPES = {
    1: (12, range(8)),
    2: (13, range(6)),
    3: (10, range(4)),
    4: (25, [*range(12), *range(16, 20), *range(12, 16)]),
    5: (26, [*range(9), *range(12, 15), *range(9, 12)]),
    6: (24, range(10)),
    7: (5, range(3)),
    8: (22, range(6)),
    9: (9, range(4)),
    10: (23, range(8)),
}
_OTHERS = {11: "beam", 12: "beam", 15: "pyramid", 16: "pyramid"}
_COMPONENTS = [b"XX", b"YY", b"ZZ", b"XY", b"YZ", b"ZX"]
_KEY, _REAL, _SMALL = 3, 12, 5  # the widths of a line's key, of a real number, and of an element's type or material
_WIDTHS = {b"0": 5, b"1": 10}  # of a node's or an element's number, by the block's format
# On Windows an exponent has three digits, and the next number may follow with no space.
_NUMBER = re.compile(rb"[-+]?(?:\d\.\d+[Ee]?[-+]\d{2,3}?(?=\d\.|\D|$)|(?i:nan(?:\(\w*\))?|inf(?:inity)?))")
_HEADER = re.compile(rb" {4}[23]C|  100C")
_AGAIN = "Solve it again, or copy the file again"


@dataclass(frozen=True)
class _Lines:
    """A block's, between its headings and its end."""

    path: Path
    text: bytes  # the whole file
    start: int
    stop: int
    width: int
    count: int | None  # as its heading states

    def error(self, row: int, problem: str) -> InputError:
        return InputError(problem, _AGAIN, self.path, f"line {self.text.count(10, 0, self.start) + row + 1}")

    def check_count(self, count: int, what: str) -> None:
        if self.count not in (None, count):
            raise self.error(-1, f"the block has {count:,} {what}, and its heading says {self.count:,}")

    @property
    def characters(self) -> Array:
        return np.frombuffer(self.text, np.uint8, self.stop - self.start, self.start)

    def _even(self, columns: int) -> tuple[Array, Array]:
        """If every field is of the usual width. A ValueError says that one is not."""
        lines = self.characters.reshape(-1, _KEY + self.width + _REAL * columns + 1)
        if (lines[:, -1] != ord("\n")).any() or (lines[:, :_KEY] != np.frombuffer(b" -1", np.uint8)).any():
            raise ValueError
        reals = np.ascontiguousarray(lines[:, _KEY + self.width : -1]).view(f"S{_REAL}").astype(float)
        return np.ascontiguousarray(lines[:, _KEY : _KEY + self.width]).view(f"S{self.width}")[:, 0].astype(int), reals

    def _uneven(self, columns: int) -> tuple[Array, Array]:
        lines, first = self.text[self.start : self.stop].splitlines(), _KEY + self.width
        numbers, reals = np.empty(len(lines), int), np.empty((len(lines), columns))
        for row, line in enumerate(lines):
            found = _NUMBER.findall(line, first)
            whole = sum(map(len, found)) == len(line[first:].replace(b" ", b""))
            if not (line.startswith(b" -1") and line[_KEY:first].strip().isdigit() and len(found) == columns and whole):
                said = shorten(line.decode(errors="replace").strip(), 100)
                raise self.error(row, f"{said} is not a node's number and {columns} values")
            numbers[row] = int(line[_KEY:first])
            reals[row] = [_real(each) for each in found]
        return numbers, reals

    def by_node(self, columns: int) -> tuple[Array, Array]:
        try:
            numbers, reals = self._even(columns)
        except ValueError:
            numbers, reals = self._uneven(columns)
        self.check_count(len(numbers), "nodes")
        return numbers, reals

    def integers(self, starts: Array, width: int) -> Array:
        """The fields of that width which start at these characters; -1 for any that is no whole number."""
        value, characters, valid = np.zeros(starts.shape, np.int64), self.characters, np.ones(starts.shape, bool)
        for i in range(width):
            digit = characters[np.minimum(starts + i, len(characters) - 1)]
            blank = (digit == ord(" ")) & (i < width - 1)
            valid &= blank | ((digit >= ord("0")) & (digit <= ord("9")))
            value = 10 * value + np.where(blank, 0, digit - ord("0"))
        return np.where(valid, value, -1)


def _real(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:  # FORTRAN drops the E of a long exponent, and Windows adds to a NaN
        return float(re.sub(rb"(?<=\d)([-+])", rb"E\1", text.partition(b"(")[0]))


class _Numbering:
    """From the file's numbers of the nodes, which may have gaps, to their rows."""

    def __init__(self, numbers: Array, lines: _Lines) -> None:
        self._order = np.argsort(numbers, kind="stable")
        self._sorted = numbers[self._order]
        if len(twice := self._order[1:][np.diff(self._sorted) == 0]):
            raise lines.error(int(twice[0]), f"node {numbers[twice[0]]} is listed twice")

    def rows(self, numbers: Array) -> Array:
        """-1 for a node that there is not."""
        at = np.searchsorted(self._sorted, numbers).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[at] == numbers, self._order[at], -1)


def _elements(lines: _Lines, numbering: _Numbering) -> tuple[Array, list[Block], dict[str, Array], Array]:
    """Their numbers, their blocks, those of other shapes, and each one's material."""
    starts = np.r_[0, np.flatnonzero(lines.characters == ord("\n"))[:-1] + 1]
    heads, width = (
        np.flatnonzero(lines.characters[np.minimum(starts + 2, lines.stop - lines.start - 1)] == ord("1")),
        lines.width,
    )
    lines.check_count(len(heads), "elements")
    numbers, after = lines.integers(starts[heads] + _KEY, width), starts[heads] + _KEY + width
    kinds, materials = lines.integers(after, _SMALL), lines.integers(after + 2 * _SMALL, _SMALL)
    blocks, others = [], dict[str, Array]()
    for kind in np.unique(kinds).tolist():
        elements = np.flatnonzero(kinds == kind)
        if kind not in _TYPES:
            name = _OTHERS.get(kind, f"element of type {kind}")
            others[name] = np.r_[others.get(name, numbers[:0]), numbers[elements]]
            continue
        line, field = np.divmod(_TYPES[kind][1], 10 if width == _WIDTHS[b"1"] else 15)  # nodes to a line
        rows = np.minimum(heads[elements, None] + 1 + line, len(starts) - 1)
        nodes = numbering.rows(listed := lines.integers(starts[rows] + _KEY + width * field, width))
        if len(faulty := np.argwhere((nodes < 0) | np.isin(rows, heads))):
            which, place = faulty[0]
            has = (
                f"the node {listed[which, place]}, which is not listed" if listed[which, place] > 0 else "too few nodes"
            )
            raise lines.error(int(rows[which, place]), f"element {numbers[elements[which]]} has {has}")
        blocks.append(Block(SHAPES[_TYPES[kind][0]], nodes.astype(np.int32), elements))
    return numbers, blocks, others, materials


def _stresses(lines: _Lines, order: list[int], numbering: _Numbering, nodes: int) -> Array:
    numbers, values = lines.by_node(len(order))
    if (rows := numbering.rows(numbers)).min(initial=0) < 0:
        raise lines.error(
            int(rows.argmin()), f"there is a stress for node {numbers[rows.argmin()]}, which is not listed"
        )
    found = np.full((nodes, len(order)), np.nan)
    found[rows] = values[:, order]
    return found


def _blocks(path: Path, text: bytes) -> list[tuple[list[bytes], _Lines]]:
    """Each one's headings, with those of the file before it; and its lines."""
    found: list[tuple[list[bytes], _Lines]] = []
    headings, at = list[bytes](), 0
    while at < len(text):
        line = text[at : (end := text.find(b"\n", at) + 1 or len(text))].rstrip()
        if line.strip() == b"9999":
            return found
        if not line.startswith((b" -1", b" -3")):
            headings.append(line)
            at = end
            header = next((each for each in reversed(headings) if _HEADER.match(each)), b"")
            if header[73:75].strip() in (b"2", b"3"):
                remedy = "Ask for the stresses with *EL FILE, and not *ELEMENT OUTPUT or *NODE OUTPUT, and solve again"
                raise InputError("the file is in CalculiX's binary form", remedy, path)
            continue
        if not (stop := text.find(b"\n -3", at - 1) + 1) or not any(map(_HEADER.match, headings)):
            break
        count = int(header[24:36]) if header[24:36].strip().isdigit() else None
        found.append((headings, _Lines(path, text, at, stop, _WIDTHS.get(header[73:75].strip(), 5), count)))
        headings, at = [], text.find(b"\n", stop) + 1 or len(text)
    problem = "the file ends before its last line, 9999: it is cut short, or the solver did not finish"
    raise InputError(
        problem if found or headings[1:] else "this is no .frd file", _AGAIN, path, f"line {text.count(10) + 1}"
    )


def _cases(blocks: list[tuple[list[bytes], _Lines]], numbering: _Numbering, nodes: int) -> dict[str, Case]:
    """A step's case is its last increment. Where it has several, each is one too: 2.1, 2.2 and so on."""
    steps: dict[int, list[Case]] = {}
    for headings, lines in blocks:
        names = [each[5:13].strip() for each in headings if each.startswith((b" -4", b" -5"))]
        if names[:1] != [b"STRESS"]:
            continue
        components = [name[1:].replace(b"XZ", b"ZX") for name in names[1:]]
        if sorted(components) != sorted(_COMPONENTS):
            raise lines.error(-1, "the block STRESS does not have the six components SXX to SZX")
        stated = [each.split()[-1] for each in headings if each.startswith(b"    1PSTEP")]
        step = int(stated[-1]) if stated and stated[-1].isdigit() else len(steps) + 1
        header = next(each for each in reversed(headings) if _HEADER.match(each))
        about = f"STRESS at {'frequency' if header[56:58].strip() == b'2' else 'time'} {header[12:24].decode().strip()}"
        read = partial(_stresses, lines, [components.index(each) for each in _COMPONENTS], numbering, nodes)
        steps.setdefault(step, []).append(Case(read, about))
    found = {str(step): own[-1] for step, own in steps.items()}
    return found | {f"{step}.{i}": case for step, own in steps.items() if own[1:] for i, case in enumerate(own, 1)}


def read_frd(path: Path) -> Mesh:
    text = read_bytes(path, LARGEST_FILE)
    text = text.replace(b"\r\n", b"\n") if b"\r\n" in text[:1000] else text
    blocks = _blocks(path, text)
    of_nodes, of_elements = (
        [own for names, own in blocks if names[-1].startswith(key)] for key in (b"    2C", b"    3C")
    )
    if len(of_nodes) != 1 or len(of_elements) != 1 or of_elements[0].start >= of_elements[0].stop:
        raise InputError("the file does not have one block of nodes and one of elements", _AGAIN, path)
    node_numbers, points = of_nodes[0].by_node(3)
    numbering = _Numbering(node_numbers, of_nodes[0])
    numbers, shaped, others, materials = _elements(of_elements[0], numbering)
    if not (cases := _cases(blocks, numbering, len(points))):
        raise InputError("the file has no stresses", "Add the lines *EL FILE and S to each step, and solve again", path)
    stated = re.findall(rb"1UMAT *(\d+)(.*)", b"\n".join(blocks[0][0]))
    names = {int(number): name.decode(errors="replace").strip() for number, name in stated}
    kinds, which = np.unique(materials, return_inverse=True)
    labels = {"material": np.array([names.get(each, str(each)) for each in kinds.tolist()])[which]}
    return Mesh(path, points, tuple(shaped), cases, node_numbers, numbers, others, labels)
