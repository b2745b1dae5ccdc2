"""What a checked trial holds."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError
from .columns import find_column
from .covariates import Covariate, Values
from .design import Design
from .kinds import Outcome
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Contents:
    """Estimators get `sample` alone. The rest gives their results names and units, and builds formulas."""

    sample: Sample
    outcome: Outcome
    table: pd.DataFrame
    covariates: list[Covariate]
    values: Values
    design: Design
    randomized: tuple[Array, Array]
    """The outcomes of everyone in the control and the treated arm, with NaN for a missing one."""
    reserved: frozenset[int]
    """The positions of the outcome's column and the arm's."""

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
