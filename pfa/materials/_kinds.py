"""The kinds of material, and which of them a study's `[material]` is."""

from pfa._errors import shorten
from pfa._study_format import FormatOptions
from pfa.io._document import Document
from pfa.io._unit_keys import stated_unit
from pfa.materials._keys import HERE, SPECIMEN_KEYS, MaterialKeys
from pfa.materials._protocol import Material
from pfa.materials.kinds import _lines, _random_limit, _stated

# By the value of the key `model`. A stated curve is known by its table `curve` instead.
MATERIALS: dict[str, type[Material]] = {
    "line": _lines.LineMaterial,
    "fatigue-limit": _random_limit.LimitMaterial,
}


def _kind(document: Document) -> type[Material]:
    table = document.data["material"]
    model = table.get("model", "line")
    if not isinstance(model, str) or model not in MATERIALS:
        expected = " or ".join(map(repr, MATERIALS))
        raise document.error((*HERE, "model"), f"the value is {shorten(model)}", f"Expected {expected}")
    return MATERIALS[model] if table.get("curve") is None else _stated.StatedCurve


def material_keys(document: Document) -> MaterialKeys:
    return document.check(_kind(document).schema, document.data["material"], HERE)


def read_material(document: Document, options: FormatOptions) -> tuple[Material | None, str]:
    """A study's material, and the unit of its stress or strain."""
    if document.data.get("material") is None:
        return None, ""
    kind, keys = _kind(document), material_keys(document)
    unit = stated_unit(document, keys.kind)
    if keys.kind not in kind.quantities:
        raise document.error((*HERE, "kind"), f"{kind.title} is of stress against life", "Remove this key")
    common = keys.model_fields_set & MaterialKeys.model_fields.keys()
    if idle := common - {"name", "kind", *SPECIMEN_KEYS, *kind.takes}:
        raise document.error((*HERE, min(idle)), f"this key has no use with {kind.title}", "Remove it")
    return kind.read(document, keys, unit, options), unit
