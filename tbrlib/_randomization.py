"""What randomization alone gives: the average effect, and bounds on benefit and harm."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ._arguments import Numbers, check_level, check_trial, thresholds
from ._errors import check_choice, warn
from ._inference.adjusted import CrossFit, can_adjust, intersect
from ._inference.marginal import marginal_bounds, worst_case_bounds
from ._models.family import Array
from ._models.likelihood import family_of
from ._models.pair import Targets
from ._trial.trial import Trial

BOUND_COLUMNS = ["lower_bound", "upper_bound", "lower", "upper"]

_CROSS_FITS: WeakKeyDictionary[Trial, CrossFit] = WeakKeyDictionary()


def ate(trial: Trial, level: float = 0.95) -> pd.DataFrame:
    """The difference in means with Welch's interval, signed so that positive favours treatment."""
    check_trial(trial)
    check_level(level)
    arms = trial._y[trial._treated], trial._y[~trial._treated]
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
    check_trial(trial)
    check_level(level)
    check_choice("`missing`", missing, ("ignore", "worst"))
    targets = Targets.both(thresholds(trial, c))
    if missing == "worst":
        arms, binary = trial._randomized, trial.kind == "binary"
        found = np.array(
            [
                worst_case_bounds(arms[int(direction < 0)], arms[int(direction > 0)], c, level, binary)
                for c, direction in zip(targets.c, targets.direction, strict=True)
            ]
        )
    else:
        if adjust and trial._design.kept and not can_adjust(trial._treated, trial._design.matrix):
            warn("There are too few rows to adjust the bounds for covariates, so the bounds ignore them.")
        found = bound_array(trial, targets, adjust, level)
    return pd.DataFrame(target_columns(targets) | dict(zip(BOUND_COLUMNS, found.T, strict=True)))


def target_columns(targets: Targets) -> dict[str, Array]:
    return {"c": targets.c, "rate": np.where(targets.direction > 0, "benefit", "harm")}


def bound_array(
    trial: Trial, targets: Targets, adjust: bool, level: float, among: Array | slice = slice(None)
) -> Array:
    """One row of `BOUND_COLUMNS` for each target."""
    y, treated = trial._y[among], trial._treated[among]
    adjust = adjust and can_adjust(trial._treated, trial._design.matrix)
    if adjust and trial not in _CROSS_FITS:
        _CROSS_FITS[trial] = CrossFit(family_of(trial.kind), trial._y, trial._treated, trial._design.matrix)
    rows = []
    for c, direction in zip(targets.c, targets.direction, strict=True):
        base, other = (y[~treated], y[treated])[:: int(direction)]
        row = marginal_bounds(base, other, c, level, trial.kind == "binary")
        rows.append(intersect(row, _CROSS_FITS[trial].bounds(c, direction, level, among)) if adjust else row)
    return np.round(rows, 14)  # an exact 0 or 1 that rounding error has blurred
