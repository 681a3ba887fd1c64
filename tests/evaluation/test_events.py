import numpy as np
import pytest

from seiztrain.evaluation.events import find_events


@pytest.mark.parametrize(
    ("seconds", "min_duration_s", "merge_gap_s", "events"),
    [
        ("", 1, 0, []),
        ("0440", 1, 0, []),
        ("5909", 1, 0, [(0, 2), (3, 4)]),
        ("99099009900099", 2, 3, [(0, 9), (12, 14)]),
        ("90909099", 2, 5, [(6, 8)]),  # dropped first: blips do not add up to an event
        ("99-99099", 1, 90, [(0, 2), (3, 8)]),
    ],
)
def test_cases_worked_by_hand(seconds, min_duration_s, merge_gap_s, events):
    probability = np.array([np.nan if digit == "-" else int(digit) / 10 for digit in seconds])
    assert find_events(probability, 0.5, min_duration_s, merge_gap_s) == events
