"""An .xlsx workbook cut down to what pfa reads of it.

openpyxl checks every font, fill, rule and property against its own schema, and refuses a whole workbook for one that
Excel accepts. None of them changes a cell's value. Number formats, strikes, merges and hidden rows do, and are kept.
"""

import io
import re
import zipfile
from collections.abc import Collection
from xml.etree import ElementTree

_ROOT = re.compile(rb"<(?P<prefix>(?:[\w.-]+:)?)(?P<name>\w+)[^>]*>")
_TEXT_STYLES = re.compile(rb"<((?:\w+:)?(?:rPr|phoneticPr|commentPr))\b[^>]*?(?:/>|>.*?</\1>)", re.DOTALL)
_WITHOUT_CELLS = (b"chartsheet", b"coreProperties", b"Properties")


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _keep(element: ElementTree.Element, children: Collection[str] = (), attributes: Collection[str] = ()) -> None:
    element[:] = [child for child in element if _name(child) in children]
    element.attrib = {name: value for name, value in element.attrib.items() if name in attributes}


def _styles(xml: bytes) -> bytes:
    root = ElementTree.fromstring(xml)
    _keep(root, ("numFmts", "fonts", "cellXfs"))
    for font in root.iterfind("{*}fonts/*"):
        _keep(font, ("strike",))
    for style in root.iterfind("{*}cellXfs/*"):
        _keep(style, attributes=("numFmtId", "fontId"))
    for group in root:
        group.attrib = {}
    return bytes(ElementTree.tostring(root))


def _book(xml: bytes) -> bytes:
    root = ElementTree.fromstring(xml)
    _keep(root, ("workbookPr", "sheets"))
    for properties in root.iterfind("{*}workbookPr"):
        _keep(properties, attributes=("date1904",))
    return bytes(ElementTree.tostring(root))


def _sheet(xml: bytes, root: re.Match[bytes]) -> bytes:
    """Cut as text, since a tree of a large sheet takes gigabytes. One whose cells do not end is left to be refused."""
    prefix = re.escape(root["prefix"])
    cells, merged = (
        re.search(rb"<%s%s\b[^>]*?(?:/>|>.*</%s%s>)" % (prefix, name, prefix, name), xml, re.DOTALL)
        for name in (b"sheetData", b"mergeCells")
    )
    if cells is None:
        return xml
    return b"".join([xml[: root.end()], cells[0], merged[0] if merged else b"", b"</%sworksheet>" % root["prefix"]])


def _part(xml: bytes) -> bytes | None:
    """None for a part to leave out."""
    if (root := _ROOT.search(xml)) is None:
        return xml
    if root["name"] in _WITHOUT_CELLS:
        return None
    if root["name"] == b"styleSheet":
        return _styles(xml)
    if root["name"] == b"workbook":
        return _book(xml)
    return _TEXT_STYLES.sub(b"", _sheet(xml, root) if root["name"] == b"worksheet" else xml)


def bare(data: bytes) -> bytes:
    """The workbook whose file holds `data`, without its decoration."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            content = _part(source.read(name)) if name.lower().endswith(".xml") else source.read(name)
            if content is not None:
                target.writestr(name, content)
    return out.getvalue()
