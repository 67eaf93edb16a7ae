"""The statistics against worked examples from textbooks."""

import numpy as np
from pytest import approx

from parasched.compare._statistics import anova, friedman, holm, wilcoxon


def test_wilcoxon_on_darwins_maize():
    """Fisher, The Design of Experiments: the rank sum is 24, and the exact p is 0.0413."""
    assert wilcoxon([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]) == approx(
        0.0413, abs=5e-5
    )


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == approx([0.03, 0.06, 0.06, 0.02])
    assert holm([None, 0.01]) == [None, 0.02]


def test_friedman_on_conovers_lawns():
    """Conover, Practical Nonparametric Statistics: twelve owners rank four grasses; T = 8.097."""
    ranks = "4321 4231 3114 3124 4213 2224 1324 2413 3123 4132 4231 3123"
    found = friedman([[int(digit) for digit in row] for row in ranks.split()])
    assert np.multiply(found.mean_ranks, 12) == approx([38, 23.5, 24.5, 34])
    assert (found.statistic, found.p) == approx((8.097, 0.044), abs=5e-4)


def test_blocked_anova_on_montgomerys_grafts():
    """Montgomery, Design and Analysis of Experiments: F = 8.11, p = 0.0019, and MSE = 7.33."""
    yields = [
        [90.3, 89.2, 98.2, 93.9, 87.4, 97.9],
        [92.5, 89.5, 90.6, 94.7, 87.0, 95.8],
        [85.5, 90.8, 89.6, 86.2, 88.0, 93.4],
        [82.5, 89.5, 85.6, 87.4, 78.9, 90.7],
    ]
    found = anova(np.transpose(yields))
    assert (found.f, found.p) == (approx(8.11, abs=5e-3), approx(0.0019, abs=5e-5))
    assert (found.error_df, found.lsd) == (15, approx(2.131 * (2 * 7.33 / 6) ** 0.5, abs=5e-3))


def test_too_little_data_is_undefined():
    assert wilcoxon([1, 2, 3, 4, 5, 0, 0]) is None
    assert friedman([[1, 2], [1, 2]]).p is None
    assert anova([[1, 2], [2, 3], [3, 4]]) is None
