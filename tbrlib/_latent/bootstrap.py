"""The percentile bootstrap, resampling within arms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._support.arrays import Array, Targets
from .._support.errors import warn
from .._support.parallel import in_parallel
from .failure import NotEstimable, numerically
from .model import Rates
from .pair import Pair, agreement_matrix, fit_pair


def _replicate(
    index: int, *, pair: Pair, y: Array, targets: Targets, groups: Sequence[Array | slice], orientation: str, seed: int
) -> Array:
    generator = np.random.default_rng([seed, index])
    arms = np.flatnonzero(~pair.treated), np.flatnonzero(pair.treated)
    rows = np.concatenate([generator.choice(arm, arm.size) for arm in arms])
    mean = pair.mean[rows]
    loading = mean if pair.loading is pair.mean else pair.loading[rows]
    agreement = pair.agreement if orientation == "origin" else agreement_matrix(orientation, loading)
    result = np.full((len(groups), len(targets.c)), np.nan)
    try:
        with numerically("a resample"):
            refit = fit_pair(pair.family, y[rows], pair.treated[rows], mean, loading, agreement)
    except NotEstimable:
        return result
    for k, group in enumerate(groups):
        among = np.flatnonzero(np.isin(rows, np.arange(len(y))[group]))
        if among.size:
            result[k] = replace(refit, among=among).rates(refit.theta, targets)
    return result


def bootstrap_rates(
    pair: Pair,
    y: Array,
    targets: Targets,
    groups: Sequence[Array | slice],
    orientation: str,
    *,
    replicates: int,
    seed: int,
    jobs: int,
) -> Array:
    """Rates by replicate, group and target. NaN marks a resample that could not be fitted or lacked the group."""
    one = partial(_replicate, pair=pair, y=y, targets=targets, groups=groups, orientation=orientation, seed=seed)
    results = dict(in_parallel(one, range(replicates), jobs=jobs, label="bootstrap"))
    return np.array([results[index] for index in range(replicates)])


def with_percentiles(by_group: Sequence[Rates], draws: Array, level: float) -> list[Rates]:
    """Each group's estimates, with the spread and the percentiles of `bootstrap_rates` as their errors and limits."""
    if lost := int(np.isnan(draws).any(axis=(1, 2)).sum()):
        warn(
            f"{lost} of {len(draws)} resamples could not be fitted, or lacked a group. They count as 0 for the "
            "lower limit and as 1 for the upper."
        )
    spread = np.ma.masked_invalid(draws).std(axis=0, ddof=1).filled(np.nan)
    lower = np.quantile(np.nan_to_num(draws, nan=0), (1 - level) / 2, axis=0)
    upper = np.quantile(np.nan_to_num(draws, nan=1), (1 + level) / 2, axis=0)
    return [Rates(rates.estimate, spread[k], lower[k], upper[k]) for k, rates in enumerate(by_group)]
