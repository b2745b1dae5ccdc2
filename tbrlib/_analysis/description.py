"""What was seen in the two arms."""

import numpy as np
import pandas as pd

from .._trial.data import TrialData


def balance_table(data: TrialData) -> pd.DataFrame:
    """Each covariate's mean, or each category's share, by arm."""
    rows, treated = [], data.sample.treated
    for item in data.covariates:
        values = data.values[item.name]
        columns = {f"{item.name}: {level}": values == k for k, level in enumerate(item.levels)}
        for name, x in (columns or {item.name: values}).items():
            one, other = x[treated], x[~treated]
            spread = np.sqrt((one.var(ddof=1) + other.var(ddof=1)) / 2)
            difference = (one.mean() - other.mean()) / spread if spread else 0.0
            rows.append((name, "share" if item.levels else "mean", one.mean(), other.mean(), difference))
    return pd.DataFrame(rows, columns=["covariate", "statistic", "treated", "control", "standardized_difference"])
