"""The parts of the verdict that need no wide search. Most small trials fail one, and are spared the fit."""

from .._support.arrays import Array
from .arm import fit_plain
from .checks import count_checks, hints_at_loading
from .failure import numerically
from .family import Family
from .pair import fit_rows
from .sameness import Sameness
from .subsample import LARGE


def worth_fitting(family: Family, y: Array, treated: Array, mean: Array, loading: Array) -> bool:
    """False only if the fit would not be called identified."""
    columns = mean.shape[1] + loading.shape[1]
    if loading.shape[1] == 1 or not all(check.passed for check in count_checks(family, y, treated, columns)):
        return False
    if len(y) > LARGE:
        return True
    arms = ~treated, treated
    with numerically("the first fits"):
        plain = [fit_plain(family, y[rows], mean[rows]) for rows in arms]
        return (
            hints_at_loading(plain, treated, loading)
            and Sameness(family, y, treated, mean, slice(None)).some_effect
            and not any(fit_rows(family, y, rows, mean, loading, thorough=False).on_floor for rows in arms)
        )
