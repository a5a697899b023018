"""Every public function and result has a numpydoc docstring, whose example runs.

An example may use `pfa`, `np` and `pd`, and runs in a copy of inputs/classic. Its figures are the printed ones of that
folder, or follow from the closed form that it states.
"""

import dataclasses
import doctest
import inspect
import re
import shutil
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import pfa
from pfa.io._options import TableKeywords

# These compile kernels or simulate.
SLOW = ("pfa.classic.dcthcf.", "pfa.classic.hexhcf.", "pfa.fracture.grow", "pfa.nasalife.")
SLOW += tuple(
    f"pfa.{name}" for name in ("combine", "compare", "figures", "load", "plan", "save", "sensitivity", "update")
)


def walk(name, value):
    """A public name and all that it leads to: a module's names, a function's results, and a result's methods."""
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from walk(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        yield name, value
        for member, method in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                yield f"{name}.{member}", method
    elif inspect.isfunction(value):
        yield name, value
        returned = inspect.signature(value).return_annotation
        for result in get_args(returned) or [returned]:
            if inspect.isclass(result) and result.__module__.startswith("pfa."):
                yield from walk(f"{name}->{result.__name__}", result)


NAMES = {}
for each_name, each in walk("pfa", pfa):
    NAMES.setdefault(each, each_name)


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names that have an indented description under them."""
    entries = re.findall(r"^(\S.*)\n {4}\S", section, flags=re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(" : ")[0].split(", ")}


def parameters(function):
    found = inspect.signature(function).parameters
    takes_table = any(
        TableKeywords in get_args(each.annotation) and each.kind is each.VAR_KEYWORD for each in found.values()
    )
    return set(found) - {"self"} | set(TableKeywords.__annotations__ if takes_table else ())


def attributes(result):
    if dataclasses.is_dataclass(result):
        names = {field.name for field in dataclasses.fields(result)}
    else:
        names = parameters(result.__init__)
    names |= {name for name, member in inspect.getmembers(result) if isinstance(member, property | cached_property)}
    return {name for name in names if not name.startswith("_")}


@pytest.mark.parametrize("value", NAMES, ids=NAMES.get)
def test_all_that_it_takes_and_gives_is_described(value):
    found = sections(value)
    assert ">>>" in found.get("Examples", "")
    if inspect.isclass(value):
        assert described(found.get("Attributes", "")) == attributes(value)
    else:
        assert described(found.get("Parameters", "")) == parameters(value)
        assert described(found.get("Returns", "")) or inspect.signature(value).return_annotation is None


@pytest.mark.parametrize(
    "value",
    [pytest.param(value, id=name, marks=[pytest.mark.full] * name.startswith(SLOW)) for value, name in NAMES.items()],
)
def test_its_example_runs(value, root, tmp_path, monkeypatch):
    shutil.copytree(root / "inputs/classic", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"pfa": pfa, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(value), names, NAMES[value], None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
