"""What the data can say against the assumptions: carry-over, and lasting effects that are not normal."""

import numpy as np
from scipy.special import ndtr

from .._support.arrays import Array
from .gains import Gains
from .least_squares import Estimate, Regression, Terms
from .spread import Spread

_DRAWS = 200
_MOST_PEOPLE = 1000
"""In one simulated trial. A larger trial's statistics vary less, by the square root of its size."""


def carry_over(gains: Gains) -> float:
    """The p value for an effect of the previous period's treatment, or NaN if the design cannot show one.

    Where repeats of one treatment follow different treatments, they are compared within people. Otherwise people's
    overall levels are compared between sequences, which has little power.
    """
    cells = gains.cells
    if gains.side_by_side or gains.fit.confounded or not cells.before.any():
        return np.nan
    if cells.counts.max() > 1:
        terms, before = Terms(cells.series, cells.period), cells.before.astype(float)
        if terms.centred(before).any() and not (within := Regression(terms, before, cells.y)).confounded:
            return within.estimate.p_value
    level = cells.means(cells.y - gains.period_effects(cells)).sum(axis=1)
    return _slope(cells.means(cells.before).sum(axis=1), level).p_value


def uneven_attendance(gains: Gains) -> float:
    """The p value for a link between people's gains and how much the regression weighs them."""
    return _slope(1 / (1 / gains.cells.counts).sum(axis=1), gains.each, robust=True).p_value


def _slope(x: Array, y: Array, robust: bool = False) -> Estimate:
    """Of a straight line. A robust error is the greater of the usual one and the sandwich."""
    if len(x) < 3 or np.ptp(x) < 1e-9:
        return Estimate(np.nan, np.nan, np.nan)
    x = x - x.mean()
    slope = x @ y / (x @ x)
    squares = (y - y.mean() - slope * x) ** 2 * len(x) / (len(x) - 2)
    variance = max(squares.mean(), robust * (x**2 @ squares) / (x @ x)) / (x @ x)
    return Estimate(float(slope), float(np.sqrt(variance)), len(x) - 2)


def _shape(departures: Array, chance_squares: Array) -> Array:
    """Skewness and Geary's ratio, which is high for two peaks and low for long tails, along the last axis.

    Where larger effects come with more noise, gains are skewed even if lasting effects are not. That part is taken off.
    """
    centred = departures - departures.mean(axis=-1, keepdims=True)
    squares = centred**2
    variance = np.maximum(squares.mean(axis=-1), 1e-100)
    skewness = (centred * (squares - 3 * chance_squares)).mean(axis=-1) / variance**1.5
    return np.array([skewness, np.abs(centred).mean(axis=-1) / np.sqrt(variance)])


def shape(spread: Spread) -> tuple[float, float]:
    """The p values for the gains' skewness and for their tails, were lasting effects normal.

    Chance need not be normal: the simulated trials draw it from the contrasts between people's own repeats.
    """
    generator, people = np.random.default_rng(0), len(spread.departures)
    shares = spread.noise / (spread.variance + spread.noise)
    known = ~np.isnan(spread.chance_gains)
    if not known.any():
        return np.nan, np.nan
    seen = _shape(spread.departures, shares * np.where(known, spread.chance_gains**2, 1))

    size = (_DRAWS, min(people, _MOST_PEOPLE))
    share = generator.choice(np.sort(shares), size)
    sizes = np.sort(np.abs(spread.chance_gains[known]))
    chance, other_chance = np.sqrt(share) * generator.choice(sizes, (2, *size)) * generator.choice([-1, 1], size)
    drawn = np.sqrt(1 - share) * generator.standard_normal(size) + chance
    simulated = _shape(drawn, other_chance**2)
    centre = simulated.mean(axis=1) if people <= _MOST_PEOPLE else _shape(drawn.ravel(), other_chance.ravel() ** 2)
    # The centre has errors of its own: from the draws, and from the sample of chance, as far as chance matters.
    variance = simulated.var(axis=1) * (size[1] / people * (1 + shares.mean() ** 3) + 1 / _DRAWS)
    skewness, tails = 2 * ndtr(-np.abs(seen - centre) / np.sqrt(np.maximum(variance, 1e-12)))
    return float(skewness), float(tails)
