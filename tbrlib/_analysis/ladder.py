"""The headline's rule, and the answer under each set of assumptions, weakest first."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .._bounds.ranges import COLUMNS, Ranges
from .._latent.failure import NotEstimable
from .._latent.model import Model
from .._support.arrays import Array, Targets
from .._support.errors import warn
from .randomization import range_table, target_columns

_EVERYONE = slice(None)


def is_identified(model: Model | None) -> bool:
    """Whether there is a latent model whose verdict supports an estimate."""
    with suppress(NotEstimable):
        return model is not None and model.latent and model.supported
    return False


def headline_table(
    ranges: Ranges,
    model: Model | None,
    targets: Targets,
    level: float,
    correlation: tuple[float, float],
    among: Array | slice = _EVERYONE,
) -> pd.DataFrame:
    """Lower limits from the covariate bounds, and upper limits from the copula, raised to hold an identified fit."""
    free, joined = ranges.adjusted(targets, level, among), ranges.correlated(targets, correlation, level, among)
    found, estimate = np.where([True, False, True, False], free, joined), np.full(len(free), np.nan)
    if model is not None and is_identified(model) and model.knows(among):
        with suppress(NotEstimable):  # the ladder gives the reason
            estimate, _, _, upper = model.rates(targets, "robust", level, among).T
            found[:, 3] = np.clip(upper, found[:, 3], free[:, 3])
    return range_table(targets, found).assign(estimate=np.clip(estimate, found[:, 2], found[:, 3]))


def ladder_table(
    ranges: Ranges, model: Model | None, targets: Targets, level: float, headline: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The three nested rungs that need no fit, then the model's."""
    if headline is None:
        headline = headline_table(ranges, model, targets, level, (0.0, 1.0))
    marginal = ranges.marginal(targets, level)
    rungs = {
        "marginal bounds": range_table(targets, marginal),
        "covariate bounds": range_table(targets, ranges.adjusted(targets, level)),
        "positive dependence": headline.drop(columns="estimate"),
    }
    try:
        for name, rung in (model.rungs(targets, level) if model else {}).items():
            rungs[name] = pd.DataFrame(target_columns(targets) | _moved_inside(marginal[:, 2], marginal[:, 3], **rung))
    except NotEstimable as error:
        warn(str(error))
    tables = [table.assign(rung=name) for name, table in rungs.items()]
    return pd.concat(tables, ignore_index=True).reindex(columns=["rung", "c", "rate", "estimate", *COLUMNS])


def _moved_inside(least: Array, most: Array, estimate: Array, lower: Array, upper: Array) -> dict[str, Array]:
    """An estimate that randomization rules out moves to the nearest rate allowed, and keeps its margin."""
    centre = np.where(np.isnan(estimate), (lower + upper) / 2, estimate)
    shift = np.clip(centre, least, most) - centre
    return {
        "estimate": np.clip(estimate, least, most),
        "lower": np.clip(lower + np.minimum(shift, 0), least, most),
        "upper": np.clip(upper + np.maximum(shift, 0), least, most),
    }
