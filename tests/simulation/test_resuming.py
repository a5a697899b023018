"""Resuming with the direct assessment on. The reference is the same run, uninterrupted."""

import pytest

import pfa

STUDY = """format = 2
[simulation]
trials = 2000
[risk]
mission = 150
risk_limit = 0.0022
evaluations = 60_000
[model]
kind = "python"
file = "model.py"
life_unit = "h"
[drivers]
median = { distribution = "lognormal", median = 1000, log_sd = 0.7, loop = "outer" }
scatter = { distribution = "lognormal", median = 1, log_sd = 0.4, loop = "inner" }
"""
RECORD = {"time": [900, 1100, 560, 640], "failed": ["yes"] * 4, "site": ["north", "north", "south", "south"]}


def run(study, out=None, stop=None, site="south", **options):
    def progress(done, total):
        if stop is not None and done >= stop:
            raise KeyboardInterrupt

    return pfa.run(study, out=out, experience=RECORD, where={"site": site}, workers=1, progress=progress, **options)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(STUDY)
    (folder / "model.py").write_text("def life(median, scatter):\n    return median * scatter\n")
    return folder


@pytest.fixture(scope="module")
def whole(study):
    return run(study)


def figures(result):
    return result._run, result.mission_risks, result.assured_life, result.verdict


@pytest.mark.parametrize("shares", [[0.0], [0.5], [0.1, 0.4, 0.9]])
def test_an_interrupted_assessment_resumes_to_the_same_figures(study, whole, tmp_path, caplog, shares):
    for share in shares:
        with pytest.raises(KeyboardInterrupt):
            run(study, tmp_path, whole.trials + share * whole.evaluations)
    assert figures(run(study, tmp_path)) == figures(whole)
    assert "Resuming" in caplog.text


@pytest.mark.parametrize("other", [{"site": "north"}, {"skip_rows": [3]}, {"columns": {"time [min]": "time"}}])
def test_a_checkpoint_of_another_reading_of_the_record_is_not_used(study, whole, tmp_path, caplog, other):
    with pytest.raises(KeyboardInterrupt):
        run(study, tmp_path, whole.trials + 0.5 * whole.evaluations, **other)
    assert figures(run(study, tmp_path)) == figures(whole)
    assert "Resuming" not in caplog.text
