"""The manual against the product."""

import inspect
import re
import shlex

import pytest

import pfa
from docs import caveat_reference, study_reference
from pfa import _limits


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.full
@pytest.mark.parametrize("name", ["readiness-study", "driver-ranking", "update", "service"])
def test_a_walk_through_runs(cli, root, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(line) for block in blocks(root / f"docs/{name}.md", "sh") for line in block.splitlines()]
    assert len(commands) > 3
    for program, *arguments in commands:
        quick = ["--trials", 20_000] * (arguments[0] == "run" and name != "driver-ranking")
        done = cli(*arguments, *quick)
        assert (program, done.code) == ("pfa", 0), done.err
    if name == "service":
        assert [pfa.load(f"blade/{each}").verdict for each in ("before", "results")] == ["not met", "met"]
    if name == "update":
        assert pfa.load("lug/before").verdict == "met"
    if name == "readiness-study":
        varies = {"stress_concentration": {"distribution": "uniform", "low": 2.8, "high": 3.4, "loop": "inner"}}
        for label, drivers in (("is unknown", None), ("varies", varies)):
            result = pfa.run("lug", drivers=drivers, trials=1000, evaluations=2_000_000)
            before, after = (r.mission_risks.new_unit for r in (result, pfa.update(result, "lug/experience.csv")))
            (row,) = re.findall(rf"^\| {label} \| (.*) \|$", (root / f"docs/{name}.md").read_text(), re.MULTILINE)
            stated = [float(cell) for cell in row.split("|")]
            assert stated == pytest.approx([before.mean, before.assured, after.assured], rel=0.03)
    if name == "driver-ranking":
        drivers = pfa.load("disk/results").ranking.drivers
        assert drivers[0].driver == "adjustment_accuracy"
        assert [row.driver for row in drivers if row.rank_alone == 1] == ["material_slope"]


@pytest.mark.full
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(root, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    for code in blocks(root / page, "python"):
        exec(code, names := {})
        assert names["result"].verdict == "met"
    assert [path.name for path in tmp_path.iterdir()] == ["my-lug"] * (page == "README.md")


@pytest.mark.parametrize("page", [study_reference, caveat_reference])
def test_a_generated_page_is_up_to_date(page):
    assert page.PATH.read_text(encoding="utf-8") == page.reference()


def test_the_public_names_are_the_documented_ones(root):
    tables = (root / "docs/python.md").read_text().split("## Your own")[0]
    assert set(re.findall(r"`pfa\.(\w+)", tables)) == set(pfa.__all__)
    assert all(getattr(pfa, name) for name in pfa.__all__)
    assert all(f"`{name}`" in tables for name in dir(pfa.Result) if name[0] != "_")


def test_the_documented_arguments_are_the_functions(root):
    for name, listed in re.findall(r"`pfa\.(\w+)\(([\w, .]+)\)`", (root / "docs/python.md").read_text()):
        documented = listed.removesuffix(", ...").split(", ")
        assert list(inspect.signature(getattr(pfa, name)).parameters)[: len(documented)] == documented


def test_the_limits_are_the_documented_ones(root):
    stated = re.findall(r"\| ([\d,]+) \|", (root / "docs/limits.md").read_text())
    assert stated == [f"{value:,}" for name, value in vars(_limits).items() if name.isupper()]


@pytest.mark.full
def test_the_commands_for_a_mesh_run(cli, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in blocks(root / "docs/meshes.md", "sh") for line in block.splitlines()]
    for program, *arguments in map(shlex.split, lines):
        if program == "printf":
            (tmp_path / arguments[-1]).write_text(arguments[0].replace("\\n", "\n"))
        else:
            assert cli(*arguments).code == 0
    assert pfa.load("rotor/results").verdict == "met"
    assert (tmp_path / "map.vtu").exists()


def test_links_lead_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md"), *root.glob("reports/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (
                    page,
                    anchor,
                )
