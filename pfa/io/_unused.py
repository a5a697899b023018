"""The end of every reading: judge the columns that were not used, and give the account."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfa._errors import shorten
from pfa._types import Array
from pfa.io import _remarks, _rows
from pfa.io._cells import BLANK, DATE, MISSING, NUMBER, SUFFIXED, UNSAVED
from pfa.io._header import SYMBOL, Heading, key, words
from pfa.io._options import quoted
from pfa.io._outcomes import OUTCOME_WORDS
from pfa.io._reading import Reading, UsedColumn, announce
from pfa.io._table import Table, flag_word, is_label

_CONDITIONS = words(
    "temp temperature temperatur frequency freq hz kt notch environment env atmosphere humidity orientation direction "
    "surface finish treatment condition material alloy coating waveform hold dwell pressure speed rpm power thrust "
    "type geometry load"
)
_FACTORS = words("factor severity overload multiplier scale lef acceleration")
_VAGUE = words("no nr number sample test")
_FINDING = re.compile(r"(failure|fracture|crack|initiation)(location|origin|site|position)")  # seen after the test
_DEGREES = re.compile(r"°|\bdeg ?[CFRK]\b|[\[(]([CFK]|Hz)[\])]", re.IGNORECASE)


@dataclass(frozen=True)
class Concerns:
    """What an unused column could mean for one kind of table."""

    group: str = ""  # the role that tells unlike rows apart, such as set
    condition: str = ""  # more to say of a condition that varies
    severity: bool = False  # any load or other number that differs may make a row count for more or less
    known: Sequence[Array] = ()  # columns that were read: another that only restates one is harmless
    sources: frozenset[str] = frozenset()  # headings of names, such as heat, that tell populations apart


def evenly_rising(values: Array) -> bool:
    """To within the rounding of a printed time."""
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        step = (values[-1] - values[0]) / len(steps)
        return bool(steps.min() > 0 and np.abs(steps - step).max() <= (0.35 if len(values) > 20 else 0.05) * step)


def _restates(values: Array, known: Sequence[Array]) -> bool:
    """True for a multiple or a logarithm of a column that was read, such as the force behind a stress."""
    for other in known if len(values) > 3 and np.isfinite(values).all() else ():
        with np.errstate(all="ignore"):
            forms = (other, np.log(other)) if len(set(other.tolist())) > 2 else ()
            if any(abs(np.corrcoef(values, form)[0, 1]) > 0.998 for form in forms):
                return len(set(values.tolist())) > 2
    return False


def _follows(texts: Sequence[str], other: Sequence[object]) -> bool:
    return len(set(zip(texts, other, strict=True))) == len(set(other))


def _is_condition(found: Heading) -> bool:
    return not (_CONDITIONS | _FACTORS).isdisjoint(found.words) or bool(_DEGREES.search(found.text))


def _continues(table: Table, i: int, values: Array) -> str:
    """The role of the column to the left, if this one has no heading and holds more of the like: repeated tests."""
    role = next((name for name, at in table.positions.items() if at == i - 1 and table.roles[name].required), "")
    if not role or table.headings[i].text or not table.heading(role).text:
        return ""
    with np.errstate(all="ignore"):
        ratios = values / table.cells(role).rough()
    ratios = ratios[np.isfinite(ratios)]
    return role if len(ratios) > 1 and 0.2 < np.median(ratios) < 5 else ""


def _judge(table: Table, i: int, concerns: Concerns, failed: Array | None) -> tuple[str, str] | None:
    """What could change the answer in a column, and how to use it."""
    found, cells = table.headings[i], table.body.columns[i]
    if table.sheet and any(word.startswith(UNSAVED) for word in cells.words):
        return "has formulas with no stored value", "To use it, open the workbook in a spreadsheet and save it"
    if cells.usual == DATE or not (len(cells.words) or np.isfinite(cells.values).any()):
        return None
    texts = cells.texts()
    distinct = [text for text in dict.fromkeys(texts) if text and not MISSING.fullmatch(text)]
    numeric = cells.usual in (NUMBER, SUFFIXED)
    values = cells.rough() if numeric else np.full(len(texts), np.nan)
    present, shown = values[np.isfinite(values)], ", ".join(shorten(text, 20) for text in distinct[:4])
    shown += ", ..." * (len(distinct) > 4)
    condition, sparse = _is_condition(found), bool((cells.kinds == BLANK).any())
    label = (is_label(found) and not condition) or bool(_FINDING.fullmatch(found.name))
    # "Number" and "No. tested" may name the rows or count them. A specimen's number only names.
    vague = label and not is_label(replace(found, words=tuple(w for w in found.words if w not in _VAGUE)))
    naming = label and len(distinct) == len(texts) and not (vague and "unit" in table)
    numbering = (evenly_rising(values) and values[1] - values[0] == 1) or naming
    if not distinct or (numbering and not condition and (label or len(texts) > 3 or values[0] == 0)):
        return None
    whole = len(present) > 0 and (present % 1 == 0).all() and present.min() >= 0
    counted = whole and (vague or not label) and not condition and not found.units and 1 < present.max() < 1e5
    group = table.text(concerns.group) if concerns.group in table else None
    if group and any(group) and _follows(texts, group) and not (counted and (concerns.severity or 1 in present)):
        return None
    sized = condition or (numeric and not set(present.tolist()) <= {0, 1, 2})
    if failed is not None and not sized and _follows(texts, failed.tolist()) and len(set(texts)) == 2:
        return None  # it says again which failed
    if numeric and (beside := _continues(table, i, values)):
        return f"may hold more values of {beside} ({shown})", "Each needs a row of its own"
    if numeric and _restates(values, concerns.known):
        return None
    choose = f"--where {quoted(f'{table.called(i)}={distinct[0]}')}"
    apart = f"{table.map(concerns.group, i)} to tell them apart{concerns.condition}, or " if concerns.group else ""
    if not concerns.sources.isdisjoint((*found.words, found.name)) and 1 < len(distinct) < len(texts):
        return f"varies ({shown}), and all rows count as one population", f"Give {apart}{choose} to take one kind"

    for role in table.roles.values():
        akin = found.fit(role) >= SYMBOL or (role.name not in table and key(role.name) in found.words)
        if (
            akin
            and not (counted and role.name in table and present.min() <= 12)
            and not label
            and numeric == role.numeric
            and role.name != "unit"
        ):
            return f"may be the {role.name} ({shown})", f"If it is, give {table.map(role.name, i)}"
    marks = {flag_word(text) for text in distinct}
    flagged = marks <= OUTCOME_WORDS or (sparse and len(marks) == 1 and len(distinct[0]) <= 3)
    full = len(texts) > 3 and np.mean(cells.kinds == BLANK) <= 0.25
    two_valued = (flagged and len(distinct) + sparse > 1) or (len(distinct) == 2 and full and not label)
    named = not flagged and not numeric and not {"failed", "runout", "status"}.isdisjoint(table.positions)
    if (
        "failed" in table.roles
        and two_valued
        and not named
        and not condition
        and not (numeric and present.max(initial=0) > 2)
    ):
        if label and numeric and marks != {"0", "1"}:
            return None
        use = f"If it marks the run-outs, give {table.map('status', i)} and --runout-value VALUE"
        return (
            f"has few values ({shown}{', and none' * sparse}), like a flag",
            f"{use}; to take one kind, {choose}",
        )
    if "count" in table.roles and "count" not in table and counted:
        varied = len(distinct) > 1
        if (
            present.min() <= 12
            if varied and not concerns.severity
            else concerns.severity and not 1950 < present.min() < 2100
        ):
            use = f"If it says how many a row stands for, give {table.map('count', i)}"
            return f"has small whole numbers ({shown}), like a count", f"{use}; if it is a condition, {choose}"
    share = condition and ("%" in found.units or distinct[0].endswith("%"))
    factor = concerns.severity and (share or not _FACTORS.isdisjoint(found.words))
    scaled = factor and (present != (100 if share else 1)).any()
    levels = 1 < len(distinct) <= max(len(texts) // 2, 2 * (len(texts) > 2)) and (numeric or full or not sparse)
    # A measured size or temperature wanders a little about one value.
    wander = 0.05 if len(distinct) > 2 else 0.01 * (not whole)
    steady = len(present) >= len(distinct) and present.max() / 2 - present.min() / 2 <= wander * abs(present).max() / 2
    varies = (
        len(distinct) > 1 and not steady and (condition or (not label and (levels or (numeric and concerns.severity))))
    )
    if scaled or varies:
        problem = (
            f"{'varies' if varies else 'scales the load'} ({shown}), like a test condition, and all rows count alike"
        )
        return problem, f"Give {apart}{choose} to take one kind"
    return None


def account(
    table: Table, concerns: Concerns | None = None, failed: Array | None = None
) -> tuple[Reading, tuple[str, ...]]:
    """How the table was read, and what to warn of. Any open `gathering()` gets both.

    With `concerns`, an unused column that could change the answer is warned of. `failed` is what was read of that.
    """
    for i in table.unread()[:200] if concerns and len(table) else ():
        if concerns and (verdict := _judge(table, i, concerns, failed)):
            problem = f"the column '{table.called(i)}' was not used, but {verdict[0]}"
            table.warn(problem, f"{verdict[1]}. If it does not matter, give {table.ignore(i)}")
    if concerns and len(table):
        _remarks.check_groups(table)
    _remarks.check_conversion_used(table)
    for role in table.units:
        if table.roles[role].required:
            _remarks.check_multiplier(table, role)
            _remarks.check_file_name(table, role)

    def name(i: int) -> str:
        return table.headings[i].text or f"column {i + 1}"

    used = tuple(
        UsedColumn(role, name(at), table.units.get(role, ""), ", ".join(table.notes.get(role, ())))
        for role, at in sorted(table.positions.items(), key=lambda item: item[1])
    )
    spare = [i for i in range(len(table.headings)) if i not in table.positions.values()]
    unused = tuple(name(i) for i in spare if table.headings[i].text or (table.body.columns[i].kinds != BLANK).any())
    lines = table.body.lines
    empty = [line for line in table.body.empty if lines[0] < line < lines[-1]] if len(lines) else []
    rows = (*table.unused_rows, *([f"{_rows.spans(empty, table.row_word)} (empty)"] if empty else []))
    reading, warnings = Reading(table.name, len(table), used, unused, rows), tuple(dict.fromkeys(table.warnings))
    announce(reading, warnings)
    return reading, warnings
