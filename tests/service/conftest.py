import json
import tomllib
from pathlib import Path

import pytest

import pfa

CASES = Path(__file__).with_name("cases")


@pytest.fixture(scope="session")
def exact():
    """By quadrature, to about 2%."""
    return json.loads((CASES / "exact.json").read_text())


@pytest.fixture(scope="session")
def case():
    """A study of cases/ as a dictionary, with some keys of its tables replaced. None removes a key."""

    def make(name, **tables):
        data = tomllib.loads((CASES / name / "study.toml").read_text())
        for table, key in ((data["model"], "file"), (data["model"].get("loading", [{}])[0], "spectrum")):
            if key in table:
                table[key] = str(CASES / name / table[key])
        merged = {table: data.get(table, {}) | keys for table, keys in tables.items()}
        return data | {table: {k: v for k, v in keys.items() if v is not None} for table, keys in merged.items()}

    return make


@pytest.fixture(scope="session")
def pump(case):
    return pfa.run(case("logbook"), trials=5000, evaluations=2_000_000)
