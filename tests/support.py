"""Helpers that several test files share."""

import os
from types import SimpleNamespace

import numpy as np
import pytest

from pfa import InputError
from pfa.results._experience import read_record
from pfa.study._probe import probed
from pfa.study._study import load_study

FULL = bool(os.environ.get("PFA_FULL_TESTS"))  # conftest.py sets it for --full
UNIT_NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
UNIT_UNIFORM = {"distribution": "uniform", "low": 0, "high": 1}


def edit(path, *pairs):
    """Replace the first of each old text by its new one."""
    text = path.read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)
    return path


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def own_model(drivers, **tables):
    return {"model": {"kind": "python", "life_unit": "h"}, "drivers": drivers, **tables}


def probed_study(*arguments, **keywords):
    return probed(load_study(*arguments, **keywords))


def evaluated(study, trials=200, **drivers):
    problem = probed_study(study, drivers).problem
    return problem.evaluate(problem.draw(1, 0, 0, trials))


def lives(study, trials=200, **drivers):
    return np.exp(evaluated(study, trials, **drivers).outcome.log_life)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def repeating_ranges(history):
    """ASTM E1049, section 5.4.5, as plainly as it can be written."""
    top = int(np.argmax(history))
    closed = np.r_[history[top:], history[: top + 1]]
    closed = closed[np.r_[True, np.diff(closed) != 0]]
    turning = np.r_[True, np.diff(np.sign(np.diff(closed))) != 0, True][: len(closed)]
    stack, ranges = [], []
    for value in closed[turning].tolist():
        stack.append(value)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            ranges.append(abs(stack[-2] - stack[-3]))
            del stack[-3:-1]
    return np.array(ranges)


def read_experience(source, unit, options):
    return read_record(source, unit, SimpleNamespace(options=options)).units
