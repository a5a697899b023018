"""Every published figure, computed from its deck. The expected values are the printouts'."""

import pytest

from benchmarks.published import CASES


@pytest.mark.parametrize("case", [name for name in CASES if name != "Energy method"])
def test_the_printed_run_is_reproduced(case):
    rows = list(CASES[case]())
    assert rows
    assert [row for row in rows if row.allowed is None or not row.agrees] == []


def test_all_legible_disk_lives_are_compared():
    assert sum(row.name.startswith("LOWLIF") for row in CASES["TRBPWA"]()) == 179


def test_the_energy_papers_tables_are_reported_as_not_reproduced():
    assert [row.allowed for row in CASES["Energy method"]()] == [None] * 6
