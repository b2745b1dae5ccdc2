"""The answer under each set of assumptions, weakest first."""

import pandas as pd

from .._bounds.ranges import COLUMNS, Ranges
from .._support.arrays import Array, Targets
from .randomization import target_columns


def ladder_table(ranges: Ranges, targets: Targets, level: float, modelled: dict[str, dict[str, Array]]) -> pd.DataFrame:
    """The rungs that need no fit, then the `modelled` ones."""
    free = {"marginal bounds": ranges.marginal(targets, level), "covariate bounds": ranges.adjusted(targets, level)}
    rungs = {name: dict(zip(COLUMNS, found.T, strict=True)) for name, found in free.items()} | modelled
    tables = [pd.DataFrame({"rung": name, **target_columns(targets), **rung}) for name, rung in rungs.items()]
    return pd.concat(tables, ignore_index=True).reindex(columns=["rung", "c", "rate", "estimate", *COLUMNS])
