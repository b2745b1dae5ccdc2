"""The paper's parameters in the user's units, with sandwich errors."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from .._latent.checks import ARMS
from .._latent.likelihood import FLOOR
from .._latent.pair import Pair
from .._trial.matrix import ModelMatrix


def coefficient_table(
    pair: Pair, mean: ModelMatrix, loading: ModelMatrix, sign: int, orientation: str, determined: bool
) -> pd.DataFrame:
    """`sign` undoes the negation of a lower-is-better outcome. What is not `determined` is NaN."""
    p, q = pair.mean.shape[1], pair.loading.shape[1]
    labels = [("mean", name) for name in mean.names] + [("loading", name) for name in loading.names[:q]]
    to_user = loading.to_user_units[:q, :q]
    # Flipping U flips both loadings and changes nothing, so show the control arm's as positive.
    gamma0 = pair.theta[pair.gamma(0)]
    flip_both = -1 if q and (to_user @ gamma0 if orientation == "origin" else gamma0)[0] < 0 else 1
    tables = []
    for name, arm, oriented in zip(ARMS, pair.arms, pair.split(pair.theta), strict=True):
        flip = flip_both if np.array_equal(oriented, arm.theta) else -flip_both
        linear = block_diag(sign * mean.to_user_units, flip * to_user)
        tau, rows = arm.theta[-1], labels
        variance = FLOOR + tau * tau
        if pair.family.SCALE_FREE:
            estimate = linear @ arm.theta[:-1] / np.sqrt(variance)
            jacobian = np.column_stack([linear / np.sqrt(variance), -estimate * tau / variance])
        else:
            rows = [*labels, ("error", "variance")]
            estimate = np.append(arm.scale * linear @ arm.theta[:-1], arm.scale**2 * variance)
            estimate[0] += sign * arm.shift
            jacobian = block_diag(arm.scale * linear, [[2 * arm.scale**2 * tau]])
        error = np.sqrt(np.maximum((jacobian @ arm.covariance * jacobian).sum(axis=1), 0))
        if arm.on_floor:
            error[0 if pair.family.SCALE_FREE else -1 :] = np.nan
        if not determined:
            unknown = slice(0 if pair.family.SCALE_FREE else p, None)
            estimate[unknown] = error[unknown] = np.nan
        table = pd.DataFrame(rows, columns=["part", "term"]).assign(estimate=estimate, std_error=error)
        tables.append(table.assign(arm=name)[["arm", *table.columns]])
    table = pd.concat(tables, ignore_index=True)
    z = (table.estimate / table.std_error).where(table.part != "error")
    half = ndtri(0.975) * table.std_error
    lower = (table.estimate - half).mask((table.part == "error") & (half > table.estimate), 0.0)
    return table.assign(z=z, p_value=2 * ndtr(-z.abs()), lower=lower, upper=table.estimate + half)
