"""A record never vanishes from a folder, and a result says how it took one."""

import json
from dataclasses import replace

import pytest

import pfa
from tests.support import UNIT_UNIFORM, contents, own_model, refusal

STUDY = own_model({"a": UNIT_UNIFORM | {"loop": "inner"}}, format=2, title="First")
RECORD = {"unit": ["A"], "time": [0.01], "failed": ["yes"]}


def run(out, title="First", **options):
    return pfa.run(STUDY | {"title": title}, model=lambda a: a, out=out, trials=2000, evaluations=0, **options)


def codes(result):
    return [caveat.code for caveat in result._view.caveats]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return run(folder, experience=RECORD), contents(folder)


@pytest.fixture
def folder(stored, tmp_path):
    for name, content in stored[1].items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


DAMAGE = {
    "cut short": lambda text: text[:3000],
    "empty": lambda text: "",
    "later": lambda text: json.dumps(json.loads(text) | {"format": 99}),
    "a key": lambda text: text.replace('"experience"', '"experiencd"'),
    "a value": lambda text: json.dumps(json.loads(text) | {"experience": [{"name": "A"}]}),
    "missing": None,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_result_that_cannot_be_read_is_never_overwritten(stored, folder, damage):
    def simulated(done, total):
        pytest.fail("the refusal must come first")

    path = folder / "result.json"
    path.write_text(DAMAGE[damage](path.read_text())) if DAMAGE[damage] else path.unlink()
    before = contents(folder)
    refusals = [
        refusal(run, folder, progress=simulated),
        refusal(run, folder, progress=simulated, experience=RECORD),
        refusal(pfa.sensitivity, STUDY, model=lambda a: a, out=folder, progress=simulated),
        refusal(pfa.save, stored[0], folder),
    ]
    assert all("another folder" in said and "whole record" in said for said in refusals)
    assert contents(folder) == before


def test_saving_over_a_record_says_what_is_lost(folder, caplog):
    pfa.save(run(None), folder)
    assert "of which 1 failed (A)" in caplog.text


def test_a_record_kept_from_another_title_is_said_once(folder):
    for title, times in (("Second", 1), ("Second", 1), ("Third", 1), ("First", 0)):
        result = run(folder, title)
        assert codes(result).count("kept_record") == codes(pfa.load(folder)).count("kept_record") == times
        assert "table" not in codes(result) and sum("of 'First'" in text for text in result.warnings) == times


def test_the_sentence_of_format_2_becomes_the_caveat(stored, folder):
    text = "The record was kept from an earlier result in this folder, of 'Lug'. Check that it is this part's."
    pfa.save(replace(stored[0], _question=replace(stored[0]._question, experience_warnings=(text,))), folder)
    path = folder / "result.json"
    path.write_text(path.read_text().replace('"format": 3', '"format": 2', 1))
    result = run(folder)
    assert (result._question.kept_from, "table" in codes(result)) == ("Lug", False)


@pytest.mark.parametrize(("retired", "warned"), [(None, True), ("", True), ("no", False), ("yes", False)])
def test_a_test_article_that_is_taken_to_fly(overload, retired, warned):
    record = {"unit": ["Rig 1"], "time": [1], "failed": ["no"], "duty": list(overload._run.duties[:1])}
    result = pfa.update(overload, record | ({} if retired is None else {"retired": [retired]}))
    found = [c for c in result._view.caveats if "`retired`" in c.text and "Rig 1" in c.text]
    assert [(c.code, c.bars) for c in found] == [("record_as_read", False)] * warned
