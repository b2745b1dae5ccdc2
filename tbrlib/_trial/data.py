"""What a checked trial holds."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, warn
from .allocation import allocation_of_everyone, read_allocation
from .columns import find_column
from .covariates import Covariate, Values, learn_covariates
from .guards import moved_covariates
from .kinds import Outcome
from .matrix import LinearTerms, ModelMatrix, check_width, make_matrix, standardized_columns
from .roles import Roles
from .sample import Sample


@dataclass(frozen=True, eq=False)
class TrialData:
    """Estimators get `sample` alone. The rest gives their results names and units, and builds formulas."""

    sample: Sample
    outcome: Outcome
    """Its arrays have the sample's rows."""
    table: pd.DataFrame
    covariates: list[Covariate]
    values: Values
    linear: ModelMatrix | None
    """`design`, or None if it would be too wide."""
    everyone: Sample
    """All who were randomized to the two arms, without covariates. `y` is NaN where it is missing or censored."""
    reserved: frozenset[int]
    """The positions of the outcome's columns and the arm's."""
    moved: tuple[str, ...] = ()
    """Covariates that treatment seems to have changed. They are in `design`, and not in `sample`."""
    alarms: tuple[str, ...] = ()
    """The warnings that put the results in doubt."""

    @property
    def design(self) -> ModelMatrix:
        """Every covariate, linearly, for the paper's model. Raises TooWide if the model cannot take them."""
        if self.linear is None:
            check_width(len(LinearTerms(self.covariates).names))
        assert self.linear is not None
        return self.linear

    def means(self) -> dict[str, float]:
        """Each arm's design-weighted mean in the outcome's own units, or its share on the good side."""
        sample = self.sample
        y = self.outcome.in_own_units(sample.y if sample.censoring is None else sample.censoring.pseudo)
        return {
            name: float(np.average(y[arm], weights=None if sample.weights is None else sample.weights[arm]))
            for name, arm in (("treated", sample.treated), ("control", ~sample.treated))
        }

    def at_horizon(self, horizon: float) -> Sample:
        """The sample of a time to an event, read at another horizon."""
        return self.outcome.at_horizon(self.sample, horizon)

    def horizons(self) -> Array:
        """Horizons that follow-up reaches, for a figure. Empty unless the outcome is a time to an event."""
        return self.outcome.horizons(self.sample)

    def groups(self, by: Hashable) -> dict[object, Array]:
        """The analysed rows of each value of a column."""
        column = find_column(self.table, by, "`by`")
        if column.position in self.reserved:
            raise TrialError(f"`by` cannot be {column.name!r}: subgroups must be fixed before randomization.")
        if len(column.labels) > limits.LEVELS:
            raise TrialError(
                f"`by` column {column.name!r} has {len(column.labels)} values, and the limit is "
                f"{limits.LEVELS}. Group them into a few categories first."
            )
        if column.name in self.moved:
            warn(f"Treatment seems to have moved {column.name!r}, so within its groups the arms cannot be compared.")
        groups: dict[object, Array] = {}
        for code, label in enumerate(column.labels):
            rows = np.flatnonzero(column.codes == code)
            groups[column.values.iloc[rows[:1]].tolist()[0] if column.is_numeric else label] = rows
        if (column.codes < 0).any():
            groups["(missing)"] = np.flatnonzero(column.codes < 0)
        return groups

    def defines(self, covariates: Sequence[Covariate], rows: Array) -> bool:
        """Whether some rows are a range, or some categories, of one of these covariates."""
        return any(item.defines(self.values[item.name], rows) for item in covariates)


def make_data(table: pd.DataFrame, roles: Roles, read: Outcome, arm: Array, keep: Array) -> TrialData:
    """`table` has the analysed rows. The rest have all who were randomized, of whom `keep` are those."""
    outcome, treated, own = read.take(keep), arm[keep], roles.take(keep)
    allocation = read_allocation(treated, own.strata, own.chance, own.cluster)
    whole = allocation if keep.all() else allocation_of_everyone(arm, roles.strata, roles.chance, roles.cluster)
    everyone = Sample(
        y=read.known, treated=arm, two_valued=read.two_valued, covariates=np.empty((len(arm), 0)), **whole._asdict()
    )
    items, values = learn_covariates(own.covariates, treated, outcome.values)
    moved = moved_covariates(items, roles.covariates, keep, everyone)
    terms = LinearTerms(items)
    design = make_matrix(terms, values, treated) if len(terms.names) <= limits.MODEL_COLUMNS else None
    sample = Sample(
        y=outcome.values,
        treated=treated,
        two_valued=outcome.two_valued,
        covariates=standardized_columns([item for item in items if item.source not in moved], values, len(treated)),
        **allocation._asdict(),
    )
    return TrialData(outcome.observed(sample), outcome, table, items, values, design, everyone, roles.reserved, moved)
