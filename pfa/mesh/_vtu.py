"""VTK's .vtu file, by VTK's own reader."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa._types import Array
from pfa.io._text import opened
from pfa.mesh._components import COMPONENTS, MISES, component_of
from pfa.mesh._mesh import LARGEST_FILE, Block, Case, Mesh, as_shear
from pfa.mesh._shapes import SHAPES

_GRIDDED = {8: (9, [0, 1, 3, 2]), 11: (12, [0, 1, 3, 2, 4, 5, 7, 6])}  # a pixel and a voxel, as their usual shapes
_OTHERS = {1: "vertex", 2: "vertex", 3: "line", 4: "line", 21: "line", 14: "pyramid", 27: "pyramid", 42: "polyhedron"}
_STRESS = re.compile(r"stress|sigma|cauchy|sief|sigm|mises|seqv|^s($|[\W_\d])", re.IGNORECASE)
_NOT_STRESS = re.compile(r"strain|eps|^(l|p|n|e)?e($|[\W_\d])|error|deviat", re.IGNORECASE)
_SPLIT = re.compile(r"(.*?)[\W_]*([xyz]{1,2}|[123]{2})", re.IGNORECASE)  # a field with an array for each component
_NUMBERS = re.compile(r"(original|global)?[\W_]*(node|point|element|cell)s?[\W_]*(ids?|number|label)s?", re.IGNORECASE)
_AGAIN = "Write it again from the solver or from ParaView, as an unstructured grid"


def _grid(path: Path) -> Any:
    try:
        from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
        from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
    except ImportError:
        raise InputError("reading a .vtu file needs VTK", 'Install the extra: pip install ".[meshes]"', path) from None
    with opened(path, LARGEST_FILE) as file:
        file.seek(max(path.stat().st_size - 200, 0))
        if b"</VTKFile>" not in file.read():
            raise InputError("the file is cut short: it does not end with </VTKFile>", _AGAIN, path, "its end")
    # VTK tells of damage only by a message, and goes on.
    messages, before = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkOutputWindow.SetInstance(messages)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(path))
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(before)
    if said := re.search(r"ERROR: .*\n(?:\w+ \(\w+\): )?(.*)", messages.GetOutput()):
        raise InputError(f"the file is damaged: {said[1][:200]}", _AGAIN, path)
    if not reader.GetOutput().GetNumberOfCells():
        raise InputError("the file has no elements", _AGAIN, path)
    return reader.GetOutput()


def _arrays(data: Any) -> dict[str, tuple[Array, list[str]]]:
    """Each with its components' names, where it has them."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    found = {}
    for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
        names = [array.GetComponentName(i) or "" for i in range(array.GetNumberOfComponents())]
        found[str(array.GetName())] = vtk_to_numpy(array), names
    return found


def _tensors(columns: dict[str, Array]) -> Array:
    size = len(columns["xx"])
    return np.stack([columns.get(name, np.zeros(size)) for name in COMPONENTS], axis=1, dtype=float)


def _case(name: str, values: Array, names: list[str], plane: bool) -> Case | None:
    """With no names, VTK's order holds: xx, yy, zz, xy, yz, xz."""
    is_stress, count = bool(_STRESS.search(name)) and not _NOT_STRESS.search(name), len(names)
    if count == 1:
        sized = is_stress and (component_of(name) == MISES or re.search("mises", name, re.IGNORECASE))
        return Case(partial(as_shear, values), "von Mises's stress", only_size=True) if sized else None
    if _NOT_STRESS.search(name):
        return None
    if count == 9:
        return Case(
            lambda: (values[:, [0, 4, 8, 1, 5, 6]] + values[:, [0, 4, 8, 3, 7, 2]]) / 2.0, "9 components", is_stress
        )
    stated = [component_of(each, bare=True) for each in names]
    if len(set(stated) & set(COMPONENTS)) == count and "xy" in stated and "xx" in stated:
        order, about = list(map(str, stated)), ", ".join(names)
    elif count == 6 or (plane and is_stress and count in (3, 4)):
        order = ["xx", "yy", "xy"] if count == 3 else list(COMPONENTS[:count])
        about = f"taken as {', '.join(order)}"
    else:
        return None
    return Case(partial(_tensors, dict(zip(order, values.T, strict=True))), about, is_stress)


def _cases(arrays: dict[str, tuple[Array, list[str]]], plane: bool) -> dict[str, Case]:
    found = {name: case for name, (values, names) in arrays.items() if (case := _case(name, values, names, plane))}
    split: dict[str, dict[str, Array]] = {}
    for name, (values, names) in arrays.items():
        if len(names) == 1 and (parts := _SPLIT.fullmatch(name)) and _STRESS.search(parts[1]):
            split.setdefault(parts[1], {})[str(component_of(parts[2], bare=True))] = values
    for name, columns in split.items():
        if {"xx", "yy", "xy"} <= columns.keys() and (plane or len(columns) == len(COMPONENTS)):
            found.setdefault(name, Case(partial(_tensors, columns), "an array for each component"))
    whole = any(case.is_stress and not case.only_size for case in found.values())
    return {name: replace(case, is_stress=False) if whole and case.only_size else case for name, case in found.items()}


def _numbers(arrays: dict[str, tuple[Array, list[str]]], count: int) -> Array:
    """The solver's own, if the file has them; or else VTK's, from 0."""
    named = (values for name, (values, _) in arrays.items() if _NUMBERS.fullmatch(name) and values.ndim == 1)
    return next(named, np.arange(count)).astype(np.int64)


def read_vtu(path: Path) -> Mesh:
    grid = _grid(path)
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkCellTypes

    points, cells = vtk_to_numpy(grid.GetPoints().GetData()).astype(float), grid.GetCells()
    offsets, listed = vtk_to_numpy(cells.GetOffsetsArray()), vtk_to_numpy(cells.GetConnectivityArray())
    kinds = vtk_to_numpy(grid.GetCellTypes())
    of_points, of_cells = _arrays(grid.GetPointData()), _arrays(grid.GetCellData())
    numbers, blocks, others = _numbers(of_cells, len(kinds)), [], dict[str, Array]()
    for kind in np.unique(kinds).tolist():
        elements, (usual, order) = np.flatnonzero(kinds == kind), _GRIDDED.get(kind, (kind, None))
        if usual not in SHAPES:
            name = _OTHERS.get(kind) or vtkCellTypes.GetClassNameFromTypeId(kind).removeprefix("vtk")
            others[name] = np.r_[others.get(name, numbers[:0]), numbers[elements]]
            continue
        count = len(SHAPES[usual].nodes)
        nodes = listed.take(offsets[elements, None] + (np.arange(count) if order is None else order), mode="clip")
        if (faulty := (np.diff(offsets)[elements] != count) | ((nodes < 0) | (nodes >= len(points))).any(axis=1)).any():
            place = f"element {numbers[elements[faulty.argmax()]]}"
            raise InputError(
                f"this {SHAPES[usual].name} does not have {count} of the file's points", _AGAIN, path, place
            )
        blocks.append(Block(SHAPES[usual], nodes.astype(np.int32), elements))
    plane = all(block.shape.dimensions == 2 for block in blocks)
    cases, centred = _cases(of_points, plane), _cases(of_cells, plane)
    at_elements = (
        bool(centred)
        and not any(case.is_stress for case in cases.values())
        and (not cases or any(case.is_stress for case in centred.values()))
    )
    if not (cases or centred):
        has = ", ".join(f"'{name}'" for name in (*of_points, *of_cells)) or "none"
        raise InputError(f"the file has no stress tensor; its arrays are {has}", "Write the stresses to it", path)
    labels = {name: values for name, (values, names) in of_cells.items() if len(names) == 1}
    found = centred if at_elements else cases
    return Mesh(
        path, points, tuple(blocks), found, _numbers(of_points, len(points)), numbers, others, labels, at_elements
    )
