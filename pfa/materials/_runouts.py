"""Which S/N tests ran out. One that is fitted as a failure flattens the curve, and nothing else would show it."""

import re
from dataclasses import replace

import numpy as np

from pfa._errors import shorten
from pfa._types import Array
from pfa.io._cells import BLANK, WORD, as_text
from pfa.io._numbers import is_number
from pfa.io._options import quoted
from pfa.io._outcomes import HELD, read_outcomes
from pfa.io._remarks import remark, warn_of_remark
from pfa.io._table import Table, is_label

_HELD = rf"run[ -]out|r/o|discontinued|stopped|did not (?:fail|break)|durchl(?:ä|ae)ufer|{'|'.join(HELD)}"
_SURELY = re.compile(rf"\b({_HELD})\b", re.IGNORECASE)
_PERHAPS = re.compile(
    r"\b((not?|non|without|never|kein|ohne|sans)[ -](fail|br[eo]a?k|fractur|crack|ruptur|rompu|bruch)"
    r"|terminated|interrupted|aborted|halted)",
    re.IGNORECASE,
)
_AROUND = re.compile(r"(?<!no )\b(run[ -]?outs?|did not (fail|break)|not (failed|broken)|unbroken)\b", re.IGNORECASE)
_MARK = re.compile(
    rf"([\d.,^x× ]{{0,40}}\d(?:e[+-]?\d+)?) ?(\+|→|->|\(?(?:{_HELD})\)?|[^\w\s]{{1,3}}|\(\w\))", re.IGNORECASE
)
_HOW = "Write a run-out as >1e7, or give a column of outcomes"


def take_in_marks(table: Table) -> None:
    """Read `1e7+`, `1e7 (RO)` and `1e7 →` as `>1e7`. A footnote's mark may mean anything, unless the user says."""
    cells, told = table.cells("cycles"), table.options.runout_values
    words, used = list(cells.words), set()
    for i, word in enumerate(words):
        if word[-1].isdigit() or not (found := _MARK.fullmatch(word)):
            continue
        if not (found[2] in ("+", "→", "->", *told) or _SURELY.search(found[2])):
            if is_number(word):
                continue
            remedy = f'If {found[2]} marks a run-out, give --runout-value "{found[2]}"'
            raise table.error(cells.at[i], "cycles", f"the value is {shorten(word)}", remedy)
        words[i] = f">{found[1]}"
        used.add(found[2])
    if used:
        table.body.columns[table.positions["cycles"]] = replace(cells, words=words)
        table.options = replace(table.options, runout_values=tuple(mark for mark in told if mark not in used))
        table.note("cycles", f"{' or '.join(sorted(used))} is read as >")


def _check_unmarked(table: Table, cycles: Array) -> None:
    """Where nothing says which tests ran out, the longest lives may show that some did."""
    row, unlabelled = int(cycles.argmax()), [i for i in table.unread()[:200] if not is_label(table.headings[i])]
    flags = (set(table.body.columns[i].texts()) for i in unlabelled)
    if any(len(found) == 2 and all(0 < len(text) < 5 for text in found) for found in flags):
        return  # that column is warned of as a flag
    for i in table.unread()[:200] if len(table) > 4 else ():
        cells = table.body.columns[i]
        if cells.usual != WORD:
            continue
        texts = np.array(cells.texts(), object)
        alike = texts == texts[row]
        few = len(set(texts)) <= len(texts) / 3 or np.mean(cells.kinds == BLANK) > 0.5
        if few and alike.mean() < 0.4 and cycles[alike].min() > cycles[~alike].max():
            said = as_text(cells[row])
            problem = f"only the longest lives have {shorten(said) if said else 'nothing'} under '{table.called(i)}'"
            use = f"{table.map('status', i)} --runout-value {quoted(said[:60])}"
            table.warn(
                f"{problem}, and they count as failures", f"If they ran out, give {use}; if not, {table.ignore(i)}"
            )
            return
    leading = cycles / 10.0 ** np.floor(np.log10(cycles))
    even = np.abs(leading - np.round(leading)) < 1e-4  # a rig overshoots its limit by a few cycles
    alone = np.count_nonzero(cycles == cycles[row]) == 1  # a tie is warned of with the fit
    if found := _AROUND.search(table.title):
        table.warn(f"a title or comment says {shorten(found[0])}, but every test counts as a failure", _HOW)
    elif even[row] and cycles[row] >= 1e6 and len(table) > 4 and even.mean() < 0.4 and alone:
        problem = f"the longest life, {cycles[row]:,.0f} on {table.place(row)}, is round, as if the test was stopped"
        table.warn(f"{problem}, but it counts as a failure", _HOW)


def read_runouts(table: Table, cycles: Array) -> Array:
    marked = np.array([cell.startswith((">", "≥")) for cell in table.text("cycles")], bool)
    stated = {name: ~failed for name, failed in read_outcomes(table).items()}
    unsaid = ~marked & (stated.keys() <= {"runout"})
    if "runout" in stated:
        blank = np.array([not cell.strip("-") for cell in table.text("runout")], bool)
        unsaid &= blank
        stated["runout"] |= blank & marked
    runout = np.logical_or.reduce([marked, *stated.values()])
    for name, values in stated.items():
        table.require(name, values == runout, "it to agree with the rest of the row, which marks a run-out")
    if marked.any():
        table.note("cycles", "> marks a run-out")
    if found := remark(table, _SURELY, unsaid):
        row, position, cell = found
        problem = f"a remark says {shorten(cell)}, but the row would count as a failure"
        remedy = f'If it marks a run-out, give {table.map("status", position)} --runout-value "{cell[:60]}"'
        raise table.refusal(problem, f"{remedy}; if not, {table.ignore(position)}", table.place(row))
    before = len(table.warnings)
    warn_of_remark(
        table, _PERHAPS, unsaid, "counts as a failure", "If it ran out, give --map status=COLUMN --runout-value VALUE"
    )
    if unsaid.all() and len(table.warnings) == before:
        _check_unmarked(table, cycles)
    return runout
