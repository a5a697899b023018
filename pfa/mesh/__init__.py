"""A solved finite-element mesh: reading it, and integrating over it. Nothing here knows of fatigue.

A *case* is one solved load: a stress tensor, as xx, yy, zz, xy, yz, zx, at each *carrier*. The carriers are the nodes;
or the elements, or a table's rows, where each has one stress. A *cell* is what is integrated over: an element for the
volume, and one of its free faces for the surface.

    _frd.py, _vtu.py, _table.py   one reader each; _read.py chooses, and checks what they give
    _shapes.py    the elements' shape functions, faces and Gauss rules
    _signed.py    von Mises's stress of many tensors, with its sign
    _cells.py     the volume or the surface, as cells with their sizes
    _regions.py   named sets of cells
    _spots.py     the separate hot spots; _picture.py and _write.py show a field on the mesh
"""
