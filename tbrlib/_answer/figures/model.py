"""Figures of the paper's model. Each takes a Fit, or an Analysis that has one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from ..._analysis.fit import Fit, model_of
from ..._latent.arm import Arm
from ..._latent.checks import ARMS
from ..._support.arrays import Array
from ..._support.errors import TrialError
from ..._trial.trial import Trial, data_of
from ..answer import Analysis
from ..colours import COLOURS
from ..wording import Wording
from .sources import OWN, fit_from, is_table, narrator_from
from .style import axes, bands, by_rate, finish, key


def require(trial: Trial, kind: str, figure: str) -> None:
    if trial.kind != kind:
        raise TrialError(f"`{figure}` is for a {kind} outcome, and {trial.outcome!r} is {trial.kind}.")


def sensitivity(fit: Analysis | Fit | pd.DataFrame, c: float = OWN, ax: Axes | None = None) -> Axes:
    """Rates against the error correlation. Dashed lines have the opposite orientation."""
    table = fit if isinstance(fit, pd.DataFrame) and is_table(fit, "rho") else None
    if isinstance(fit, Analysis) and (table := narrator_from(fit, c).found.sensitivity) is not None:
        table = table if model_of(fit_from(fit)).supported else table.assign(estimate=np.nan)
    table = fit_from(fit).sensitivity(c) if table is None else table
    chosen, *others = table.orientation.unique()
    ax = axes(ax, "Correlation of a person's two errors (rho)", "Share of people", "y")
    for rate, rows in by_rate(table[table.orientation != chosen]):
        ax.plot(rows.rho, rows.estimate, "--", color=COLOURS[rate])
    bands(ax, table[table.orientation == chosen], "rho")
    keys = [key(chosen), key(others[0], style="--")] if others and table.estimate.notna().any() else []
    return finish(ax, "Benefit and harm against the correlation of a person's two errors.", keys)


def _arms(fit: Fit) -> Iterator[tuple[Arm, dict[str, Any]]]:
    for name, marker, arm in zip(ARMS, "so", model_of(fit).pair.arms, strict=True):
        yield arm, {"color": COLOURS[name], "marker": marker, "linestyle": "none", "label": name}


def _binned(order: Array, *columns: Array) -> Array:
    """Each column's mean and its standard error, in up to eight groups of similar `order`. No one person shows."""
    edges = np.quantile(order, np.linspace(0, 1, int(np.clip(order.size // 20, 1, 8)) + 1)[1:-1])
    group = np.searchsorted(edges, order)
    parts = [np.array(columns)[:, group == k] for k in np.unique(group)]
    return np.array([[part.mean(axis=1), part.std(axis=1) / np.sqrt(part.shape[1])] for part in parts]).T


def _diagonal(ax: Axes, description: str) -> Axes:
    start = float(np.mean(ax.get_xlim()))
    ax.axline((start, start), slope=1, color="0.7", lw=1, zorder=0, label="perfect fit")
    return finish(ax, description)


def residuals(fit: Analysis | Fit, ax: Axes | None = None) -> Axes:
    """Quantiles of the standardized residuals against normal ones."""
    fit = fit_from(fit)
    require(fit.trial, "continuous", "residuals")
    ax = axes(ax, "Normal quantile", "Standardized residual")
    for arm, style in _arms(fit):
        z = np.linspace(-1, 1, 31) * ndtri(1 - 1.5 / (arm.likelihood.n + 1))
        ax.plot(z, np.quantile(data_of(fit.trial).outcome.sign * arm.residuals, ndtr(z)), markersize=4, **style)
    return _diagonal(ax, "Quantiles of the standardized residuals against normal ones, by arm.")


def spread(fit: Analysis | Fit, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Observed against fitted standard deviation, in groups of rows. Its variation is what identifies the loading."""
    wording = fit.wording if isinstance(fit, Analysis) else Wording.of(fit_from(fit).trial, None, None, None)
    fit = fit_from(fit)
    require(fit.trial, "continuous", "spread")
    ax = axes(ax, f"Fitted standard deviation of {label or wording.label}", "Observed standard deviation")
    for arm, style in _arms(fit):
        variance = arm.scale**2 * arm.likelihood.parts(arm.theta)[2]
        (fitted, _), (seen, error) = _binned(variance, variance, variance * arm.residuals**2)
        ax.errorbar(np.sqrt(fitted), np.sqrt(seen), error / np.sqrt(seen + 1e-300), **style)
    return _diagonal(ax, "Observed against fitted spread of the outcome, by arm.")


def calibration(fit: Analysis | Fit, ax: Axes | None = None) -> Axes:
    """Observed against fitted chance of the good outcome, in groups of rows, with two standard errors."""
    fit = fit_from(fit)
    require(fit.trial, "binary", "calibration")
    ax = axes(ax, "Fitted chance of the good outcome", "Observed share", "xy")
    for arm, style in _arms(fit):
        g, _, variance = arm.likelihood.parts(arm.theta)
        chance = ndtr(g / np.sqrt(variance))
        (fitted, _), (seen, error) = _binned(chance, chance, arm.likelihood.y)
        ax.errorbar(fitted, seen, np.minimum(2 * error, [seen, 1 - seen]), **style)
    return _diagonal(ax, "Observed against fitted chances of the good outcome, by arm.")
