"""A verdict on a large mesh; and a map of damage, against pyLife's counter run node by node."""

import shutil
from pathlib import Path

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal

import pfa
from benchmarks.timing import command, in_turns, table
from pfa.mesh._mesh import Block, Mesh
from pfa.mesh._shapes import SHAPES
from pfa.mesh._write import vtu_bytes

_HEXAHEDRON = 12
_CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])
_POINTS, _PEERS_NODES, _SLOPE, _STRENGTH = 10_000, 2000, 6, 1800
_STUDY = """format = 2
units = { stress = "MPa", length = "mm" }
risk = { mission = 3000, risk_limit = 0.001 }
drivers.load_scale = { distribution = "uniform", low = 0.95, high = 1.05, loop = "unknown" }
material = { specimen_volume = 500, curve = { slope = 6, strength = 1800, beta0 = 20 } }
[model]
kind = "part"
life_unit = "flights"
mean_stress = "none"
mesh.file = "mesh.vtu"
loading = [{ spectrum = { amplitude = [1, 0.6], count = [1, 20] } }]
"""


def _tube(path: Path, counts: tuple[int, int, int]) -> dict[str, np.ndarray]:
    """A quarter of a thick tube, and its stresses under pressure (Lame's), bending and torsion."""
    nodes = np.array(counts) + 1
    across, around, along = np.indices(nodes).reshape(3, -1) / np.array(counts)[:, None]
    radius, cos, sin = 50 + 50 * across, np.cos(np.pi / 2 * around), np.sin(np.pi / 2 * around)
    x, y, falling, zero = radius * cos, radius * sin, 100 * (50 / radius) ** 2, 0 * radius
    turned = falling * (cos**2 - sin**2)
    cases = {
        "pressure": np.c_[25 - turned, 25 + turned, zero, -2 * falling * sin * cos, zero, zero],
        "bending": np.c_[zero, zero, 1.5 * x * (1 - along / 2), zero, zero, zero],
        "torsion": np.c_[zero, zero, zero, zero, 0.6 * x, -0.6 * y],
    }
    corners = np.indices(counts).reshape(3, -1, 1) + _CORNERS.T[:, None]
    cells = np.ravel_multi_index(tuple(corners), nodes)
    block = Block(SHAPES[_HEXAHEDRON], cells, np.arange(len(cells)))
    mesh = Mesh(path, np.c_[x, y, 200 * along], (block,), {}, np.arange(len(x)), block.elements, {}, {})
    path.write_bytes(vtu_bytes(mesh, {f"stress {name}": each for name, each in cases.items()}, {}))
    return cases


def _verdicts(scratch: Path) -> str:
    rows, seconds = [], []
    for counts in ((10, 10, 10), (50, 50, 40), (100, 100, 100)):  # the first compiles the kernels
        (folder := scratch / "large mesh").mkdir()
        _tube(folder / "mesh.vtu", counts)
        (folder / "study.toml").write_text(_STUDY.replace("[{ spectrum", '[{ case = "stress pressure", spectrum'))
        taken, memory = command("run", folder, "--out", folder / "out")
        risk = pfa.load(folder / "out").mission_risks.new_unit.assured
        seconds.append(taken)
        rows.append([f"{np.prod(counts):,}", f"{taken:.0f}", f"{memory:,.0f}", f"{risk:.3g}"])
        shutil.rmtree(folder)
    return (
        "`pfa run` on a .vtu file of hexahedra under one load case, with its page and its file for ParaView. Ten times "
        f"the elements take {seconds[2] / seconds[1]:.1f} times as long.\n\n"
    ) + table(["Elements", "Seconds", "Peak memory (MB)", "Assured risk"], rows[1:])


def _by_pylife(loads: np.ndarray, tensors: np.ndarray) -> np.ndarray:
    """Von Mises's stress is a quadratic form in the loads. Its sign is the trace's, which is cheaper than pfa's."""
    form = np.diag([1.5, 1.5, 1.5, 3, 3, 3]) - np.pad(np.full((3, 3), 0.5), (0, 3))
    damage = np.empty(len(tensors))
    for node, own in enumerate(tensors):
        history = np.sqrt(np.einsum("ct,ct->t", own @ form @ own.T @ loads, loads))
        history = np.copysign(history, own[:, :3].sum(axis=1) @ loads)
        counted = FourPointDetector(LoopValueRecorder()).process(history)
        ranges = np.abs(counted.recorder.values_to - counted.recorder.values_from)
        halves = np.abs(np.diff(counted.residuals))
        damage[node] = (np.sum(ranges**_SLOPE) + np.sum(halves**_SLOPE) / 2) / (2 * _STRENGTH) ** _SLOPE
    return damage


def _maps(scratch: Path) -> str:
    cases = _tube(path := scratch / "map.vtu", (49, 49, 39))
    tensors, random = np.stack(list(cases.values()), axis=1), np.random.default_rng(0)
    loads = signal.lfilter(*signal.butter(4, 0.2), random.standard_normal((len(cases), _POINTS)))
    keys = {"case": {name: f"stress {name}" for name in cases}, "slope": _SLOPE, "strength": _STRENGTH}
    some, rows = tensors[:: len(tensors) // _PEERS_NODES], []
    channels = dict(zip(cases, loads, strict=True))
    own, peer = in_turns(
        [lambda: pfa.fatigue.damage_map(path, channels, mean_stress="none", **keys), lambda: _by_pylife(loads, some)], 2
    )
    peer *= len(tensors) / len(some)
    rows.append([f"{np.median(own):.1f}", f"{np.median(peer):.0f}", f"{np.median(peer / own):.1f}"])
    return (
        f"\nA map of damage for three channels of {_POINTS:,} points, at least ten to a cycle, on {len(tensors):,} "
        f"nodes. pfa reads the file too, and uses every core. pyLife counts {len(some):,} of the nodes one by one, "
        "and its time is scaled to them all.\n\n"
    ) + table(["pfa (s)", "NumPy with pyLife (s)", "Ratio"], rows)


def section(scratch: Path) -> str:
    return f"## A mesh\n\n{_verdicts(scratch)}{_maps(scratch)}"
