"""What needs no latent trait: the average effect, and bounds on benefit and harm."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from .._bounds.marginal import worst_case_bounds
from .._bounds.people import People
from .._bounds.ranges import COLUMNS, Ranges
from .._support.arguments import Numbers, check_correlation, check_level
from .._support.arrays import Array, Targets
from .._support.errors import TrialError, check_choice, warn
from .._trial.data import TrialData
from .._trial.trial import Trial, data_of


def ate(trial: Trial, level: float = 0.95, *, adjust: bool = False) -> pd.DataFrame:
    """The average effect with its interval, signed so that positive favours treatment.

    It is a difference in means, weighted as the design asks. `adjust=True` regresses the outcome on the covariates
    in each arm, which narrows the interval and stays valid when the regression is wrong.
    """
    ranges = Ranges(data_of(trial).sample)
    check_level(level)
    return effect_table(ranges, level, adjust)


def effect_table(ranges: Ranges, level: float, adjust: bool) -> pd.DataFrame:
    found, used = ranges.adjusted_effect(level) if adjust else (ranges.effect(level), "covariates")
    if used != "covariates":
        instead = "a shrunken prediction from them" if used == "prediction" else "none of them"
        warn(f"There are too many covariates for a regression in each arm, so the adjusted effect uses {instead}.")
    if not found.std_error > 0:
        warn("The outcome does not vary within either arm, so the average effect has no interval.")
        found = found._replace(lower=np.nan, upper=np.nan)
    return pd.DataFrame([found])


def bounds(
    trial: Trial,
    c: Numbers = 0,
    adjust: bool = True,
    level: float = 0.95,
    *,
    missing: str = "ignore",
    correlation: Numbers | None = None,
    by: Hashable | None = None,
) -> pd.DataFrame:
    """The range of the benefit and harm rates that the data leave open.

    `lower_bound` and `upper_bound` estimate that range. `lower` and `upper` are a confidence interval for the rate.

    Parameters
    ----------
    adjust
        False ignores the covariates.
    missing
        "worst" gives bounds over everyone randomized to the two arms, whatever the missing or censored outcomes
        were. It uses no covariates.
    correlation
        None assumes randomization and nothing else. One number, or a pair such as (0, 1), assumes that a Gaussian
        copula with that much correlation joins a person's two outcomes, given the covariates. Its lower limits can
        be too high where treatment leaves some people unmoved, so `analyse` uses only its upper ones.
    by
        A column whose groups each get their own range.
    """
    data = data_of(trial)
    check_level(level)
    check_choice("`missing`", missing, ("ignore", "worst"))
    targets = Targets.both(data.outcome.thresholds(c))
    if missing == "worst":
        if correlation is not None or by is not None:
            raise TrialError(
                "missing='worst' is for the whole trial with nothing assumed: omit `correlation` and `by`."
            )
        found = worst_case_bounds(People.of(data.everyone), targets, level, data.sample.two_valued)
        return range_table(targets, found)
    ranges = Ranges(data.sample if adjust else data.sample.without_covariates())
    note_unused_covariates(ranges)
    if correlation is None:
        return by_group(data, by, lambda among: range_table(targets, ranges.adjusted(targets, level, among)))
    ends = check_correlation(correlation)
    return by_group(data, by, lambda among: range_table(targets, ranges.correlated(targets, ends, level, among)))


def note_unused_covariates(ranges: Ranges) -> None:
    if ranges.sample.covariates.shape[1] and not ranges.can_adjust:
        warn("There are too few rows to adjust the bounds for covariates, so the bounds ignore them.")


def by_group(data: TrialData, by: Hashable | None, table: Callable[[Array | slice], pd.DataFrame]) -> pd.DataFrame:
    """A table for everyone, or one for each group with its name and size."""
    if by is None:
        return table(slice(None))
    groups = data.groups(by)
    parts = [table(rows) for rows in groups.values()]
    found = pd.concat(parts, ignore_index=True)
    found.insert(0, "group", pd.Series([label for label in groups for _ in parts[0].index]))
    found.insert(1, "n", np.repeat([rows.size for rows in groups.values()], len(parts[0])))
    return found


def range_table(targets: Targets, found: Array) -> pd.DataFrame:
    return pd.DataFrame(target_columns(targets) | dict(zip(COLUMNS, found.T, strict=True)))


def target_columns(targets: Targets) -> dict[str, Array]:
    return {"c": targets.c, "rate": np.where(targets.direction > 0, "benefit", "harm")}
