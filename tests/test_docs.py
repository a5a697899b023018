"""The manual against the product."""

import json
import re
import shlex

import pytest

import pfa
from docs import study_reference
from pfa import _limits


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("name", ["readiness-study", "driver-ranking", "update"])
def test_a_walk_through_runs(cli, root, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(line) for block in blocks(root / f"docs/{name}.md", "sh") for line in block.splitlines()]
    assert len(commands) > 3
    for program, *arguments in commands:
        done = cli(*arguments)
        assert (program, done.code) == ("pfa", 0), done.err
    if name == "update":
        risk = json.loads((tmp_path / "disk/what-if/result.json").read_text())["mission_risks"]["new_unit"]
        assert 0.0009 < risk["assured"] <= 0.001
    if name == "driver-ranking":
        drivers = pfa.load("disk/results").ranking.drivers
        assert drivers[0].driver == "adjustment_accuracy"
        assert [row.driver for row in drivers if row.rank_alone == 1] == ["material_slope"]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(root, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    (code,) = blocks(root / page, "python")
    exec(code, names := {})
    assert names["result"].prior


def test_the_study_reference_is_the_schemas():
    assert study_reference.PATH.read_text(encoding="utf-8") == study_reference.reference()


def test_the_public_names_are_the_documented_ones(root):
    tables = (root / "docs/python.md").read_text().split("## Your own")[0]
    assert set(re.findall(r"`pfa\.(\w+)", tables)) == set(pfa.__all__)
    assert all(getattr(pfa, name) for name in pfa.__all__)
    assert all(f"`{name}`" in tables for name in dir(pfa.Result) if name[0] != "_")


def test_the_limits_are_the_documented_ones(root):
    stated = re.findall(r"\| ([\d,]+) \|", (root / "docs/limits.md").read_text())
    assert stated == [f"{value:,}" for name, value in vars(_limits).items() if name.isupper()]


def test_links_lead_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md"), *root.glob("reports/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)
