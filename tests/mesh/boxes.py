"""Meshes of a box with any field of stress, written as .vtu by VTK; and the weakest link's risk by quadrature.

Each cell's nodes are placed by VTK's own parametric coordinates, so their order owes nothing to pfa.
"""

import numpy as np
from scipy import optimize, special
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

SIZE = np.array([10.0, 20, 30])
CURVE = {"slope": 6, "strength": 1800, "beta0": 20}
BLOCKS = {"amplitude": [1, 0.6], "count": [1, 20]}
_TETRAHEDRA = [[0, 1, 3, 7], [0, 5, 1, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 6, 4, 7]]
_TRIANGLES = [[0, 1, 2], [3, 2, 1]]
_CORNERS = np.array([[i & 1, i >> 1 & 1, i >> 2] for i in range(8)], float)
SOLIDS = ["Tetra", "QuadraticTetra", "Wedge", "QuadraticWedge", "Hexahedron", "QuadraticHexahedron"]
SOLIDS += ["TriQuadraticHexahedron", "Voxel"]
PLANES = ["Triangle", "QuadraticTriangle", "Quad", "QuadraticQuad", "BiQuadraticQuad"]


def _in_a_cube(name):
    """The nodes of the cells that fill a unit cube or square."""
    cell = getattr(model, f"vtk{name}")()
    own = np.reshape(cell.GetParametricCoords(), (-1, 3))
    frames = _TETRAHEDRA if "Tetra" in name else _TRIANGLES if "Tri" in name[-8:] or "Wedge" in name else [[0, 1, 2]]
    found = []
    for corners in frames:
        origin, *ends = _CORNERS[corners]
        found.append(origin + own @ np.array([*(np.array(ends) - origin), [0, 0, 1]])[:3])
    return cell.GetCellType(), np.array(found)


def box(name, counts):
    """Its points, its cells and their type. A plane one is the box's face at z = 0."""
    kind, nodes = _in_a_cube(name)
    counts = np.array([*counts, 1][:3])
    places = np.indices(counts).reshape(3, -1).T[:, None, None] + nodes
    points, cells = np.unique(places.reshape(-1, 3), axis=0, return_inverse=True)
    return points / counts * SIZE, cells.reshape(-1, nodes.shape[1]), kind


def write(path, points, cells, kind, of_cells=(), **fields):
    grid, own = model.vtkUnstructuredGrid(), vtkPoints()
    own.SetData(numpy_to_vtk(points, deep=True))
    grid.SetPoints(own)
    for each, nodes in zip(np.broadcast_to(kind, len(cells)), cells, strict=True):
        grid.InsertNextCell(int(each), len(nodes), [int(node) for node in nodes])
    for data, arrays in ((grid.GetPointData(), fields), (grid.GetCellData(), dict(of_cells))):
        for name, values in arrays.items():
            data.AddArray(array := numpy_to_vtk(np.ascontiguousarray(values), deep=True))
            array.SetName(name)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.Write()
    return str(path)


def along_z(stress):
    return np.outer(stress, np.eye(6)[2])


def bent(points):
    """From 200 at x = 10 down to -100 at x = 0."""
    return along_z(30 * points[:, 0] - 100)


def study(file, mesh=(), material=(), curve=(), loading=None, rule="none", drivers=(), **risk):
    size = {} if "specimen_area" in dict(material) else {"specimen_volume": 100}
    return {
        "format": 2,
        "units": {"stress": "MPa", "length": "mm"},
        "risk": {"mission": 3000, "risk_limit": 1e-3} | risk,
        "model": {
            "kind": "part",
            "life_unit": "flights",
            "mean_stress": rule,
            "mesh": {"file": file, **dict(mesh)},
            "loading": loading or [{"spectrum": BLOCKS}],
        },
        "drivers": dict(drivers),
        "material": {"curve": {n: v for n, v in (CURVE | dict(curve)).items() if v}, **size, **dict(material)},
    }


def weakest_link(sizes, levels, counts, time, life, spread=0.05, weibull=True):
    """The part's cumulative hazard. `levels` has a row a point, and `life` is the median specimen's at a level."""
    total = 0.0
    for size, own in zip(sizes, levels, strict=True):

        def short(log_strength, own=own):
            with np.errstate(divide="ignore"):
                return np.log(time * np.sum(counts / life(own / np.exp(log_strength))) + 1e-300)

        if short(-6) > 0:
            score = optimize.brentq(short, -6, 6, xtol=1e-10) / spread
            total += size * (np.log(2) * np.exp(score) if weibull else -special.log_ndtr(-score))
    return total
