"""The risk ratio that goes with an average effect on a two-valued outcome."""

import math
from typing import NamedTuple

from scipy.special import ndtri


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


def _wilson(risk: float, n: int, level: float) -> Interval:
    pull = float(ndtri((1 + level) / 2)) ** 2 / n
    half = math.sqrt(pull * risk * (1 - risk) + pull**2 / 4)
    return Interval(risk, (risk + pull / 2 - half) / (1 + pull), (risk + pull / 2 + half) / (1 + pull))


def _least_ratio(top: Interval, bottom: Interval, margin: float) -> float:
    """The lower limit of top / bottom, given how far the lower limit of top - bottom lies below its estimate.

    It is the ratio r at which the lower limit of top - r * bottom is 0, with the arms' margins added in squares
    (Donner and Zou's MOVER). Both are stretched so that they add up to `margin` at r = 1.
    """
    down, up = top.estimate - top.lower, bottom.upper - bottom.estimate
    stretch = margin / math.hypot(down, up)
    excess, product = top.estimate**2 - (stretch * down) ** 2, top.estimate * bottom.estimate
    if excess <= 0:
        return 0.0
    return excess / (product + math.sqrt(product**2 - excess * (bottom.estimate**2 - (stretch * up) ** 2)))


def risk_ratio(risks: tuple[float, float], sizes: tuple[int, int], difference: Interval, level: float) -> Interval:
    """The treated arm's risk over the control arm's. Pairs are treated, then control.

    `difference` is the same two risks' difference, perhaps adjusted, with limits that allow for the design. The ratio
    takes its adjustment and its precision from that, so it leaves out 1 just when the difference leaves out 0.
    The estimate is NaN if either risk is 0.
    """
    n_treated, n_control = sizes
    # An adjustment moves the smaller arm further, and leaves the risk of the whole trial as it was.
    moved = (difference.estimate - (risks[0] - risks[1])) / (n_treated + n_control)
    adjusted = risks[0] + moved * n_control, risks[1] - moved * n_treated
    if not all(0 < risk < 1 for risk in (*risks, *adjusted)) or not difference.lower < difference.upper:
        return Interval(math.nan, math.nan, math.nan)
    treated, control = (_wilson(risk, n, level) for risk, n in zip(adjusted, sizes, strict=True))
    lower = _least_ratio(treated, control, difference.estimate - difference.lower)
    inverse = _least_ratio(control, treated, difference.upper - difference.estimate)
    return Interval(treated.estimate / control.estimate, lower, 1 / inverse if inverse else math.inf)
