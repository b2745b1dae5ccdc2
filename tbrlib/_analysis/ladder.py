"""The answer under each set of assumptions, weakest first."""

import pandas as pd

from .._bounds.ranges import COLUMNS, Ranges
from .._latent.dependence import dependence_range
from .._latent.model import Model
from .._support.arrays import Targets
from .randomization import target_columns


def ladder_table(ranges: Ranges, model: Model, targets: Targets, level: float) -> pd.DataFrame:
    """The rungs that need no fit, then the model's."""
    plain = dependence_range(model.pair.without_loading, targets, (0.0, 1.0), level)
    modelled = {"positive dependence": plain._asdict()} | model.rungs(targets, level)
    free = {"marginal bounds": ranges.marginal(targets, level), "covariate bounds": ranges.adjusted(targets, level)}
    rungs = {name: dict(zip(COLUMNS, found.T, strict=True)) for name, found in free.items()} | modelled
    tables = [pd.DataFrame({"rung": name, **target_columns(targets), **rung}) for name, rung in rungs.items()]
    return pd.concat(tables, ignore_index=True).reindex(columns=["rung", "c", "rate", "estimate", *COLUMNS])
