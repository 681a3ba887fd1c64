from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seiztrain.analysis.integrals import integrals_around
from seiztrain.analysis.statistics import Sample, log_trimmed_mean, one_sample, share_lower, welch
from seiztrain.io.recording import Span

UNITS = ("seizure", "stretch")
whole_numbers = st.lists(st.integers(-9, 9), min_size=1, max_size=12)


def as_scipy_has_it(test):
    return pytest.approx((*test.confidence_interval(), test.statistic, test.pvalue), rel=1e-8)


@pytest.mark.parametrize("sizes", [(2, 2), (3, 40), (500, 7)])
def test_t_tests_agree_with_scipy(sizes):
    rng = np.random.default_rng(0)
    a, b = rng.normal(-80, 3, sizes[0]), rng.normal(-79, 1, sizes[1])
    found = welch(Sample.of(a), Sample.of(b), UNITS)
    assert astuple(found)[1:5] == as_scipy_has_it(stats.ttest_ind(a, b, equal_var=False))
    c = a + rng.normal(1, 1, len(a))
    assert astuple(one_sample(a - c, "person"))[1:5] == as_scipy_has_it(stats.ttest_rel(a, c))


@pytest.mark.parametrize(
    ("seizure", "background", "value", "reason"),
    [
        ([], [1, 2], None, "no seizure"),
        ([1], [], None, "no stretch"),
        ([1], [2, 4], -2, "only one seizure"),
        ([1, 3], [1], 1, "only one stretch"),
        ([0.1] * 3, [0.1] * 7, pytest.approx(0), "the values do not vary"),
    ],
)
def test_an_undefined_test_says_why(seizure, background, value, reason):
    found = welch(Sample.of(seizure), Sample.of(background), UNITS)
    assert (found.value, found.p, found.direction, found.reason) == (value, None, None, reason)


@given(whole_numbers, st.integers(0, 12))
def test_samples_add_up_as_if_pooled(values, cut):
    pooled = Sample.of(values[:cut]) + Sample() + Sample.of(values[cut:])
    assert astuple(pooled) == pytest.approx(astuple(Sample.of(values)), abs=1e-9)


@given(whole_numbers, whole_numbers)
def test_auroc_counts_pairs_and_halves_ties(seizure, background):
    pairs = [(a < b) + (a == b) / 2 for a in seizure for b in background]
    assert share_lower(np.array(seizure), np.array(background)) == pytest.approx(np.mean(pairs))


@pytest.mark.parametrize("count", [1, 9, 10, 25])
def test_trimmed_mean_agrees_with_scipy_where_energies_overflow(count):
    logs = np.random.default_rng(0).normal(0, 5, count)
    expected = np.log(stats.trim_mean(np.exp(logs), 0.1))
    assert log_trimmed_mean(logs + 1000) == pytest.approx(expected + 1000, abs=1e-9)


def test_integrals_worked_by_hand():
    times = np.arange(15)
    energy = np.log([2, 2, 9, 4, 4, 1, 1, 1, 2, 2, 5, 5, 5, 5, 5])
    ictal = (times >= 5) & (times < 10)

    def around(kept, ictal=ictal):
        return astuple(integrals_around(Span(5, 10), times[kept], energy[kept], ictal[kept]))

    assert around(times >= 0) == pytest.approx((21, 7, 25, ""))
    assert around(times != 2) == pytest.approx((3 * 5, 7, 25, ""))  # the mean fills a short gap
    assert around(times >= 2) == pytest.approx((None, 7, 25, "3 of 5 s of background before it"))
    assert around(times >= 0, ictal | (times > 11)) == pytest.approx(
        (21, 7, None, "2 of 5 s of background after it")
    )
