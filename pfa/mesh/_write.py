"""A mesh with fields on it, as a .vtu file for ParaView. It needs no library, so a table of points gets one too."""

import base64
import zlib
from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

import numpy as np

from pfa._types import Array
from pfa.mesh._mesh import Mesh

_TYPES = {"f": ("Float32", "<f4"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1"), "b": ("UInt8", "u1")}


def _array(name: str, values: Array) -> str:
    """One compressed block, after a header that counts it."""
    kind, layout = _TYPES[values.dtype.kind]
    with np.errstate(over="ignore"):
        raw = values.astype(layout).tobytes()
    packed = zlib.compress(raw, 1)
    text = base64.b64encode(np.array([1, len(raw), len(raw), len(packed)], "<u8").tobytes()) + base64.b64encode(packed)
    components = values.shape[1] if values.ndim > 1 else 1
    head = f'<DataArray type="{kind}" Name={quoteattr(name)} NumberOfComponents="{components}" format="binary">'
    return f"{head}{text.decode()}</DataArray>"


def vtu_bytes(mesh: Mesh, by_carrier: Mapping[str, Array], by_element: Mapping[str, Array]) -> bytes:
    elements = np.concatenate([block.elements for block in mesh.blocks])
    counts = [len(block.nodes) for block in mesh.blocks]
    cells = {
        "connectivity": np.concatenate([block.nodes.ravel() for block in mesh.blocks]),
        "offsets": np.cumsum(np.repeat([block.nodes.shape[1] for block in mesh.blocks], counts)),
        "types": np.repeat([block.shape.vtk for block in mesh.blocks], counts).astype(np.uint8),
    }
    of_cells = {"element_number": mesh.element_numbers, **by_element, **(by_carrier if mesh.at_elements else {})}
    parts = {
        "PointData": {} if mesh.at_elements else {"node_number": mesh.node_numbers, **by_carrier},
        "CellData": {name: values[elements] for name, values in of_cells.items()},
        "Points": {"Points": np.nan_to_num(mesh.points)},
        "Cells": cells,
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" '
        'compressor="vtkZLibDataCompressor">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{len(elements)}">',
    ]
    for tag, arrays in parts.items():
        lines += [f"<{tag}>", *(_array(name, values) for name, values in arrays.items()), f"</{tag}>"]
    return "\n".join([*lines, "</Piece></UnstructuredGrid>", "</VTKFile>", ""]).encode()
