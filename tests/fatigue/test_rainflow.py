from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from pfa.fatigue._counts import level_crossings, mean_crossing_peaks
from pfa.fatigue._rainflow import rainflow
from tests.support import refusal, repeating_ranges

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]  # E1049-85, figures 6 and 7
histories = st.lists(st.integers(-4, 4), min_size=1, max_size=40).map(lambda values: np.array(values, float))


def tally(history, repeating):
    cycles, counts = rainflow(history, repeating=repeating), Counter()
    for size, count in zip(cycles.range, cycles.count, strict=True):
        counts[size] += count
    return counts


def test_the_standards_examples():
    assert tally(ASTM, False) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert tally(ASTM, True) == {3: 1, 4: 1, 7: 1, 9: 1}


@pytest.mark.parametrize(
    ("history", "halves", "wholes"),
    [
        ([], {}, {}),
        ([3, 3, 3], {}, {}),
        ([1, 4], {3: 0.5}, {3: 1}),
        ([1, 2, 2, 3, 7], {6: 0.5}, {6: 1}),
        ([0, 5, 5, 5, 1, 1, 5, 0], {4: 1, 5: 1}, {4: 1, 5: 1}),
        (np.array([100, -100, 100], np.int8), {200: 1}, {200: 1}),
    ],
)
def test_degenerate_histories(history, halves, wholes):
    assert (tally(history, False), tally(history, True)) == (halves, wholes)


def test_agrees_with_pylife():
    history = np.random.default_rng(0).normal(size=5000)
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(history)
    theirs = Counter(np.abs(detector.recorder.values_from - detector.recorder.values_to))
    theirs.update(dict.fromkeys(np.abs(np.diff(detector.residuals)), 0.5))
    assert tally(history, False) == theirs


@given(histories)
def test_a_repeating_count_equals_the_plain_one(history):
    assert sorted(rainflow(history, repeating=True).range) == sorted(repeating_ranges(history))


def test_nan_is_refused_with_its_position():
    assert "nan at index 2" in refusal(rainflow, [0, 1, np.nan, 2], repeating=True)


def test_peaks_between_mean_crossings():
    # By hand: the mean is 0; the extremes between crossings are -6, 5, -4, 3, and 4 to 1 is a wiggle.
    cycles, primary = mean_crossing_peaks(np.array([-6.0, 4, 1, 5, -4, 3, -3]))
    assert list(zip(cycles.range, primary, strict=True)) == [(11, True), (7, True), (3, False)]


@given(histories)
def test_peak_and_rainflow_counts_use_every_reversal(history):
    assert len(mean_crossing_peaks(history)[0].count) == len(repeating_ranges(history))


@given(histories)
def test_level_crossings_equal_their_definition(history):
    levels = np.array([-2, 0, 0.5, 3])
    expected = [np.sum((history[:-1] < level) & (history[1:] >= level)) for level in levels]
    assert list(level_crossings(history, levels)) == expected
