"""Whether a specimen or a unit failed, as people write it."""

import re

from pfa._types import Array
from pfa.io._header import key
from pfa.io._table import Table

BROKE = ("failed", "fail", "failure", "broken", "broke", "fractured", "fracture")
HELD = (
    "runout",
    "runouts",
    "ro",
    "censored",
    "suspended",
    "suspension",
    "survived",
    "unbroken",
    "unfailed",
    "intact",
    "dnf",
    "no failure",
    "not failed",
)
SUMMARY = re.compile(r"(\w+ )?(totals?|sum|average|avg|mean|median)( \w+)?:?", re.IGNORECASE)
OUTCOME = ("status", "result", "outcome")


def read_failed(table: Table, name: str) -> Array:
    words = {key(cell) for cell in table.text(name)}
    # F is "failed" beside S for "suspended", and "false" beside T.
    if "f" in words and "s" not in words and "t" not in words:
        raise table.error(None, name, "F could mean failed or false", "Write yes and no")
    yes, no = (*BROKE, *["f"] * ("s" in words)), (*HELD, "s", "ok", "pass", "passed")
    failed = table.flags(name, yes, no)
    if key(table.heading(name).name) in OUTCOME and words - set(map(key, yes + no)):
        raise table.error(None, name, "the heading does not say whether yes means failed", "Rename it 'failed'")
    return failed
