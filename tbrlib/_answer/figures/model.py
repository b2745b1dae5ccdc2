"""Figures of the paper's model. Each takes a Fit, or an Analysis that has one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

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

_PEOPLE_PER_BIN, _MOST_BINS = 20, 8


def require(trial: Trial, kind: str, figure: str) -> None:
    if trial.kind != kind:
        raise TrialError(f"`{figure}` is for a {kind} outcome, and {trial.outcome!r} is {trial.kind}.")


def sensitivity(fit: Analysis | Fit | pd.DataFrame, c: float = OWN, ax: Axes | None = None) -> Axes:
    """Rates against the error correlation. Dashed lines have the opposite orientation.

    Parameters
    ----------
    fit
        Or the table that `sensitivity` gives. An Analysis's estimates are drawn only if its fit is identified.
    c
        The threshold. By default an Analysis's first, and otherwise 0.
    ax
        The axes to draw on. By default, a new figure's.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import tbrlib, tbrlib.plots
    >>> fit = tbrlib.fit(tbrlib.load_example("indo_rct"))
    >>> tbrlib.plots.sensitivity(fit).get_ylabel()
    'Share of people'
    """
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


class _Bins(NamedTuple):
    """Means in groups of people with similar fitted values, so that no one person shows."""

    fitted: Array
    seen: Array
    error: Array
    """The standard error of `seen`."""


def _binned(fitted: Array, seen: Array) -> _Bins:
    count = int(np.clip(fitted.size // _PEOPLE_PER_BIN, 1, _MOST_BINS))
    group = np.searchsorted(np.quantile(fitted, np.linspace(0, 1, count + 1)[1:-1]), fitted)
    members = [group == k for k in np.unique(group)]
    return _Bins(
        fitted=np.array([fitted[rows].mean() for rows in members]),
        seen=np.array([seen[rows].mean() for rows in members]),
        error=np.array([seen[rows].std() / np.sqrt(rows.sum()) for rows in members]),
    )


def _diagonal(ax: Axes, description: str) -> Axes:
    start = float(np.mean(ax.get_xlim()))
    ax.axline((start, start), slope=1, color="0.7", lw=1, zorder=0, label="perfect fit")
    return finish(ax, description)


def residuals(fit: Analysis | Fit, ax: Axes | None = None) -> Axes:
    """Quantiles of the standardized residuals against normal ones.

    Parameters
    ----------
    fit
        Of a measured outcome.
    ax
        The axes to draw on. By default, a new figure's.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import tbrlib, tbrlib.plots
    >>> fit = tbrlib.fit(tbrlib.load_example("opt"))
    >>> tbrlib.plots.residuals(fit).get_ylabel()
    'Standardized residual'
    """
    fit = fit_from(fit)
    require(fit.trial, "continuous", "residuals")
    ax = axes(ax, "Normal quantile", "Standardized residual")
    for arm, style in _arms(fit):
        z = np.linspace(-1, 1, 31) * ndtri(1 - 1.5 / (arm.likelihood.n + 1))
        ax.plot(z, np.quantile(data_of(fit.trial).outcome.sign * arm.residuals, ndtr(z)), markersize=4, **style)
    return _diagonal(ax, "Quantiles of the standardized residuals against normal ones, by arm.")


def spread(fit: Analysis | Fit, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Observed against fitted standard deviation, in groups of rows. Its variation is what identifies the loading.

    Parameters
    ----------
    fit
        Of a measured outcome.
    label
        The outcome's name and units.
    ax
        The axes to draw on. By default, a new figure's.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import tbrlib, tbrlib.plots
    >>> fit = tbrlib.fit(tbrlib.load_example("opt"))
    >>> tbrlib.plots.spread(fit, label="depth (mm)").get_xlabel()
    'Fitted standard deviation of depth (mm)'
    """
    wording = fit.wording if isinstance(fit, Analysis) else Wording.of(fit_from(fit).trial, None, None, None)
    fit = fit_from(fit)
    require(fit.trial, "continuous", "spread")
    ax = axes(ax, f"Fitted standard deviation of {label or wording.label}", "Observed standard deviation")
    for arm, style in _arms(fit):
        variance = arm.scale**2 * arm.likelihood.parts(arm.theta)[2]
        found = _binned(variance, variance * arm.residuals**2)
        # Two standard errors of a square root, which changes half as fast as what is under it.
        margin = found.error / np.sqrt(found.seen + np.finfo(float).tiny)
        ax.errorbar(np.sqrt(found.fitted), np.sqrt(found.seen), margin, **style)
    return _diagonal(ax, "Observed against fitted spread of the outcome, by arm.")


def calibration(fit: Analysis | Fit, ax: Axes | None = None) -> Axes:
    """Observed against fitted chance of the good outcome, in groups of rows, with two standard errors.

    Parameters
    ----------
    fit
        Of an outcome with two values.
    ax
        The axes to draw on. By default, a new figure's.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import tbrlib, tbrlib.plots
    >>> fit = tbrlib.fit(tbrlib.load_example("indo_rct"))
    >>> tbrlib.plots.calibration(fit).get_ylabel()
    'Observed share'
    """
    fit = fit_from(fit)
    require(fit.trial, "binary", "calibration")
    ax = axes(ax, "Fitted chance of the good outcome", "Observed share", "xy")
    for arm, style in _arms(fit):
        g, _, variance = arm.likelihood.parts(arm.theta)
        chance = ndtr(g / np.sqrt(variance))
        fitted, seen, error = _binned(chance, arm.likelihood.y)
        ax.errorbar(fitted, seen, np.minimum(2 * error, [seen, 1 - seen]), **style)
    return _diagonal(ax, "Observed against fitted chances of the good outcome, by arm.")
