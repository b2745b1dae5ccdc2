"""What randomization alone gives: the average effect, and bounds on benefit and harm."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._bounds.adjusted import can_adjust
from .._bounds.marginal import worst_case_bounds
from .._bounds.ranges import COLUMNS, Ranges
from .._support.arguments import Numbers, check_level
from .._support.arrays import Array, Targets
from .._support.errors import check_choice, warn
from .._trial.trial import Trial, contents_of


def ate(trial: Trial, level: float = 0.95) -> pd.DataFrame:
    """The difference in means with Welch's interval, signed so that positive favours treatment."""
    sample = contents_of(trial).sample
    check_level(level)
    arms = sample.y[sample.treated], sample.y[~sample.treated]
    estimate = arms[0].mean() - arms[1].mean()
    variances = np.array([y.var(ddof=1) / y.size for y in arms])
    error = half = np.sqrt(variances.sum())
    if error > 0:
        freedom = 1 / ((variances / variances.sum()) ** 2 / [y.size - 1 for y in arms]).sum()
        half = stdtrit(freedom, (1 + level) / 2) * error
    else:
        warn("The outcome does not vary within either arm, so the average effect has no interval.")
        half = np.nan
    return pd.DataFrame(
        {"estimate": [estimate], "std_error": error, "lower": estimate - half, "upper": estimate + half}
    )


def bounds(
    trial: Trial, c: Numbers = 0, adjust: bool = True, level: float = 0.95, *, missing: str = "ignore"
) -> pd.DataFrame:
    """Bounds on the benefit and harm rates that assume randomization and nothing else.

    `lower_bound` and `upper_bound` estimate the range that the data leave open. `lower` and `upper` are a
    confidence interval for the rate itself. `adjust=False` ignores the covariates. `missing="worst"` gives
    bounds over everyone randomized to the two arms, whatever the missing outcomes were; it uses no covariates.
    """
    held = contents_of(trial)
    check_level(level)
    check_choice("`missing`", missing, ("ignore", "worst"))
    targets = Targets.both(held.outcome.thresholds(c))
    if missing == "worst":
        arms, binary = held.randomized, held.sample.two_valued
        found = np.array(
            [
                worst_case_bounds(arms[int(direction < 0)], arms[int(direction > 0)], c, level, binary)
                for c, direction in zip(targets.c, targets.direction, strict=True)
            ]
        )
    else:
        if adjust and held.design.kept and not can_adjust(held.sample.treated, held.design.matrix):
            warn("There are too few rows to adjust the bounds for covariates, so the bounds ignore them.")
        ranges = Ranges(held.sample)
        found = (ranges.adjusted if adjust else ranges.marginal)(targets, level)
    return pd.DataFrame(target_columns(targets) | dict(zip(COLUMNS, found.T, strict=True)))


def target_columns(targets: Targets) -> dict[str, Array]:
    return {"c": targets.c, "rate": np.where(targets.direction > 0, "benefit", "harm")}
