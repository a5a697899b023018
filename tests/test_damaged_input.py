"""Any damaged deck, mission, study or table gives a result or an input error: never a traceback or a NaN."""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfa
from pfa.results._store import result_json
from tests.support import FULL, edit

WORDS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "0.5",
    "1e-30",
    "1e30",
    "-1e30",
    "1e39",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "x",
    ",",
    "'",
    '"',
    "\n",
]
WORDS += ["999999999*0", "3*1", "99999999999999999999999", "[]", "[1, 2]", "{}", "true", "EOF", "FILE", "é\x00"]
damages = st.lists(
    st.tuples(st.randoms(use_true_random=True), st.sampled_from([*WORDS, "cut", "drop", "twice"])),
    min_size=1,
    max_size=2,
)
examples = settings(max_examples=100 if FULL else 10)


def damaged(source, folder, name, changes):
    path = Path(shutil.copytree(source, Path(folder) / "case")) / name
    text = path.read_text()
    for random, word in changes:
        values = [m for m in re.finditer(r"[\w.+-]+", text) if m[0][-1] in "0123456789." or random.random() < 0.1]
        if not values:
            break
        start, end = random.choice(values).span()
        first, last = text.rfind("\n", 0, start) + 1, text.find("\n", end) + 1 or len(text)
        quoted = len(re.findall("['\"]", text[first:start])) % 2
        if word == "nan" and (quoted or text[start].isalpha()):
            continue  # in a title it would rightly be echoed
        lines = {"cut": text[:start], "drop": text[:first] + text[last:], "twice": text[:last] + text[first:]}
        text = lines.get(word, text[:start] + word + text[end:])
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("case", "name", "arguments"),
    [
        *(
            (f"classic/{case}", name, case.split("-")[0] + " {folder}")
            for case, name in [
                ("dcthcf", "DCTHCD"),
                ("dcthcf", "NBP"),
                ("hexhcf", "HEXHCD"),
                ("trbpwa", "TRBPWD"),
                ("matchr-stress", "SPECFD"),
                ("matchr-strain", "SPECFD"),
                ("nbsin", "NBSIN"),
                ("bfit", "LOWLIF"),
                ("abtfit", "PARAMS"),
                ("lzero", "BAYESD"),
                ("bayes", "BAYESD"),
            ]
        ),
        ("classic/nasalife", "example.dat", "nasalife {file} --json"),
        ("classic/nasalife", "testn.rupd", "nasalife {folder}/example.dat --json"),
        ("energy", "al6061.toml", "energy {file} --json"),
        ("energy", "record.csv", "energy {file} --json"),
        ("bracket", "sn.csv", "material {file} --json"),
        ("strain-life", "strain.csv", "material {file} --strain --json"),
        ("damage", "curves.csv", "damage {folder}/history.csv --sn {file} --fatigue-limit 4 --json"),
        ("damage", "history.csv", "damage {file} --slope 4 --strength 99 --json"),
    ],
)
@examples
@given(changes=damages)
def test_a_damaged_file(cli, root, case, name, arguments, changes):
    with tempfile.TemporaryDirectory() as scratch:
        path = damaged(root / "inputs" / case, scratch, name, changes)
        before = set(path.parent.iterdir())
        done = cli(*(word.format(file=path, folder=path.parent) for word in arguments.split()))
        written = "".join(new.read_text() for new in set(path.parent.iterdir()) - before)
    assert done.code in (0, 2)
    assert done.code == 2 or not re.search(r"\bnan\b", done.out + done.err + written, re.IGNORECASE)


@pytest.fixture(scope="module")
def small(root, tmp_path_factory):
    """The examples, with histories short enough for many runs."""
    folder = shutil.copytree(root / "inputs", tmp_path_factory.mktemp("small") / "inputs")
    edit(folder / "duct/study.toml", "duration = 1.0", "duration = 0.01", "points = 20_000", "points = 200")
    edit(folder / "heat-exchanger/study.toml", "duration = 2.0", "duration = 0.01", "points = 35_600", "points = 200")
    return folder


@pytest.mark.full
@pytest.mark.parametrize(
    "name",
    [
        "duct",
        "heat-exchanger",
        "disk",
        "bracket",
        "strain-life",
        "vane",
        "energy",
        "crack",
        "lug",
        "vibration",
        "inspection",
    ],
)
@examples
@given(changes=damages)
def test_a_damaged_study(small, name, changes):
    with tempfile.TemporaryDirectory() as scratch:
        try:
            result = pfa.run(damaged(small / name, scratch, "study.toml", changes), trials=1000, evaluations=5000)
        except pfa.InputError as error:
            assert scratch in str(error)
        else:
            assert json.loads(result_json(result))["trials"] == 1000  # writing it refuses a NaN
            assert not result.lives.life.isna().any()
