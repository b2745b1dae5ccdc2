"""The risk ratio's interval, against the score interval and by exact coverage."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom
from statsmodels.stats.proportion import confint_proportions_2indep

from tbrlib._analysis.relative import Interval, risk_ratio


def both(events, sizes):
    """Newcombe's interval for the difference, and the ratio that goes with it."""
    risks = events[0] / sizes[0], events[1] / sizes[1]
    limits = confint_proportions_2indep(events[0], sizes[0], events[1], sizes[1], method="newcomb")
    difference = Interval(risks[0] - risks[1], *limits)
    return difference, risk_ratio(risks, sizes, difference, 0.95)


@pytest.mark.parametrize(("events", "sizes"), [((27, 52), (295, 307)), ((653, 1475), (10348, 20162))])
def test_it_is_close_to_the_score_interval(events, sizes):
    score = confint_proportions_2indep(events[0], sizes[0], events[1], sizes[1], method="score", compare="ratio")
    assert both(events, sizes)[1][1:] == pytest.approx(score, rel=0.01)


@pytest.mark.parametrize(("risks", "sizes"), [((0.1, 0.3), (60, 60)), ((0.3, 0.1), (30, 120))])
def test_it_covers_and_never_disagrees_with_the_difference(risks, sizes):
    missed = 0
    for events in itertools.product(range(1, 30), range(1, 35)):
        difference, ratio = both(events, sizes)
        assert (ratio.lower > 1, ratio.upper < 1) == (difference.lower > 0, difference.upper < 0)
        missed += binom.pmf(events, sizes, risks).prod() * (not ratio.lower <= risks[0] / risks[1] <= ratio.upper)
    assert 0.03 < missed < 0.06


def test_an_arm_without_events_gives_no_ratio():
    assert np.isnan(both((0, 5), (50, 50))[1].estimate)
