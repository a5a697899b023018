"""Reading tables of growth rates, of geometry factors and of the probability of detection."""

import math
import re

import numpy as np

from pfa._format import number
from pfa._types import Array
from pfa.io import _units
from pfa.io._header import Column, Heading, words
from pfa.io._held import Origin
from pfa.io._options import TableOptions
from pfa.io._read import read_table
from pfa.io._table import Table
from pfa.io._unused import Concerns, account

_SIZE = Column(
    "size",
    ("a", "sizes", "crack size", "crack length", "crack depth", "flaw size"),
    nouns=words("size length depth"),
    symbols=words("a"),
    also=words("crack flaw"),
    measures=("length",),
)
_FACTOR = Column("factor", ("factors", "geometry factor", "y", "beta", "f", "β"))
_POD = Column("pod", ("probability", "probabilities", "probability of detection"), measures=("strain",))
_RANGE = Column(
    "delta_k",
    ("dk", "ΔK", "k range", "stress intensity range", "stress intensity factor range"),
    nouns=words("k dk δk"),
    also=words(
        "d delta stress intensity factor sqrt root rt m mm in √m √mm √in mpa√m mpa·√m mpa√mm ksi√in m0 m1 m½ 0 5"
    ),
    never=words("max kmax maximum min eff effective th threshold log ln"),
)
_RATE = Column(
    "rate",
    ("rates", "da/dN", "growth rate", "crack growth rate"),
    nouns=words("rate dadn dad da"),
    never=words("log ln"),
    also=words("dn d n crack growth per cycle cyc m mm in"),
)
_OTHERS = (
    Column("specimen", ("specimen id", "coupon", "sample"), required=False, numeric=False),
    Column("ratio", ("r", "r ratio", "stress ratio", "load ratio"), required=False),
)
_ROOT = (
    r"(?:(?:√|sqrt|root|rt)[ ._(]*(?P<after>mm|cm|m|in)(?:ch|etre|eter)?(?![a-z])"
    r"|(?P<before>mm|cm|m|in)(?:ch)?[ ^*({]*(?:1/2|0?[.,]5|½))"
)
_INTENSITY = re.compile(rf"(?P<stress>[kmg]pa|(?<![a-z])pa|[kp]si)[ *·.x_-]*{_ROOT}", re.IGNORECASE)
_IN_FORCE = re.compile(r"\b(?P<force>m?n)[ /·*]*(?P<length>mm|m)[ ^*({]*-?(?:3/2|1[.,]5)", re.IGNORECASE)
_HINT = re.compile(r"[kmg]pa|[kp]si|√|sqrt|cyc|(?<![a-z])(mm|inch)", re.IGNORECASE)  # of a unit in a heading
_PER_CYCLE = re.compile(
    r"(?<![^\W\d_])(?P<micro>(?:[µμu]|micro)[ -]?)?(?P<length>nm|mm|cm|m|in)(?:ch|ches)?\.?"
    r"[ _]*(?:/|per)[ _]*(?:cyc|c\b)",
    re.IGNORECASE,
)


def _intensity_unit(text: str) -> float | None:
    """In SI."""
    if found := _INTENSITY.search(text):
        return _units.size(found["stress"]) * math.sqrt(_units.size(found["after"] or found["before"]))
    if found := _IN_FORCE.search(text):
        return (1e6 if len(found["force"]) == 2 else 1) / _units.size(found["length"]) ** 1.5
    return None


def _rate_unit(text: str) -> float | None:
    if (found := _PER_CYCLE.search(text)) is None or re.search("milli|nano", text, re.IGNORECASE):
        return None
    name = found["length"].lower()
    return (1e-9 if name == "nm" else _units.size(name)) * (1e-6 if found["micro"] else 1)


def _ask_unit(table: Table, name: str, example: str) -> str:
    """The study's unit shows the spelling only: the values may well be in another."""
    option = table.map(f"{name} [UNIT]", table.positions[name])
    return f"State the unit that its values are in, in the heading or with {option}, in the form of '{example}'"


def _converted(table: Table, name: str, wanted: float, unit: str) -> tuple[Array, float | None]:
    """The values, and their stated unit over the wanted one.

    These units are compounds, which the table's reader does not know. One that is not understood is refused.
    """
    found, parse = table.heading(name), _intensity_unit if name == "delta_k" else _rate_unit
    stated = [role for role in table.options.columns if role.startswith(name)]
    size = next(filter(None, map(parse, [*stated, found.text])), None)
    if size is None and (found.unknown or found.units or _HINT.search(found.text)):
        raise table.error(None, name, "its unit is not understood", _ask_unit(table, name, unit))
    if size is None and (said := parse(table.title)) and not math.isclose(said, wanted):
        raise table.error(None, name, "a title or comment gives another unit", _ask_unit(table, name, unit))
    table.headings[table.positions[name]] = Heading(found.text, found.name, scale=found.scale)
    table.mapped.add(name)
    values = table.numbers(name) * ((size or wanted) / wanted)
    table.require(name, values > 0, "a positive number")
    table.units[name] = unit if size is None or math.isclose(size, wanted) else ""
    if not table.units[name] or size is None:
        table.note(name, f"converted to {unit}" if size else "assumed")
    return values, size and size / wanted


def read_rates(
    source: Origin, stress: str, length: str, options: TableOptions
) -> tuple[Array, Array, list[str] | None, float | None]:
    """dK and the rate in these units, in order of dK; each point's specimen; and the one stress ratio, if stated."""
    table = read_table(source, [_RANGE, _RATE, *_OTHERS], options)
    wanted = _units.size(stress) * math.sqrt(_units.size(length))
    units = {"delta_k": f"{stress} sqrt {length}", "rate": f"{length}/cycle"}
    delta_k, of_k = _converted(table, "delta_k", wanted, units["delta_k"])
    rate, of_rate = _converted(table, "rate", _units.size(length), units["rate"])
    for name, own, other in (("delta_k", of_k, of_rate), ("rate", of_rate, of_k)):
        if own is None and not math.isclose(other or 1, 1):
            problem = "it has no unit, and the other column's is not the study's"
            raise table.error(None, name, problem, _ask_unit(table, name, units[name]))
    ratios = list(dict.fromkeys(table.numbers("ratio").tolist())) if "ratio" in table else []
    if len(ratios) > 1:
        remedy = f"Choose one, as with --where {table.called(table.positions['ratio'])}={number(ratios[0])}"
        raise table.error(None, "ratio", "the rates are of several stress ratios", remedy)
    order = np.argsort(delta_k, kind="stable")
    names = table.text("specimen") if "specimen" in table else None
    if names:
        table.require("specimen", np.array([bool(name) for name in names]), "the specimen's name")
    account(table, Concerns("specimen", known=(delta_k, rate)))
    return delta_k[order], rate[order], names and [names[i] for i in order], ratios[0] if ratios else None


def _against_size(table: Table, values: Array, length: str) -> tuple[Array, Array]:
    if re.search(r"\ba ?/ ?[a-z]\b", table.heading("size").text, re.IGNORECASE):
        raise table.error(None, "size", "this is a ratio, and not a size", "Give the sizes themselves")
    sizes = table.numbers("size", length)
    table.require("size", sizes >= 0, "zero or more")
    order = np.argsort(sizes, kind="stable")
    table.require("size", (np.diff(sizes[order], prepend=-1) > 0)[np.argsort(order)], "each size once")
    if len(table) < 2:
        raise table.refusal("the table has under two rows", "Add more")
    account(table, Concerns(known=(sizes, values)))
    return sizes[order], values[order]


def read_factors(source: Origin, length: str, options: TableOptions) -> tuple[Array, Array]:
    table = read_table(source, [_SIZE, _FACTOR], options)
    factors = table.numbers("factor")
    table.require("factor", factors > 0, "a positive number")
    return _against_size(table, factors, length)


def read_detection(source: Origin, length: str, options: TableOptions) -> tuple[Array, Array]:
    table = read_table(source, [_SIZE, _POD], options)
    found = table.numbers("pod", "fraction" if table.stated_unit("pod") else "")
    table.require("pod", (found >= 0) & (found <= 1), "a probability from 0 to 1, or [%] in the heading")
    return _against_size(table, found, length)
