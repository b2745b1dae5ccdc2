"""Figures. Each function takes `ax=None` and returns the axes.

`ladder`, `subgroups` and `sensitivity` take a Fit, or the table that the Fit has already given.
"""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.special import ndtr, ndtri

from ._analysis.fit import Fit, model_of
from ._latent.arm import Arm
from ._latent.checks import ARMS
from ._support.arguments import Numbers
from ._support.arrays import Array
from ._support.errors import TrialError
from ._trial.trial import contents_of

__all__ = ["COLOURS", "calibration", "ladder", "rate_curves", "residuals", "sensitivity", "spread", "subgroups"]

COLOURS = {"benefit": "#0072B2", "harm": "#D55E00", "treated": "#009E73", "control": "#555555"}
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""

_RUNGS = {
    "marginal bounds": "Randomization only",
    "covariate bounds": "Randomization,\nusing covariates",
    "positive dependence": "Normal model, outcomes\npositively related",
    "latent variable": "Latent-variable model",
    "independence": "Outcomes independent",
}


def _axes(ax: Axes | None, x: str, y: str = "", percent: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 3.4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    for name in percent:
        getattr(ax, f"{name}axis").set_major_formatter(lambda value, _: f"{round(100 * value, 6):zg}%")
    return ax


def _legend(ax: Axes, extra: list[Line2D] | None = None) -> Axes:
    handles = [*ax.get_legend_handles_labels()[0], *(extra or [])]
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "columnspacing": 1.2}
    ax.legend(handles=handles, ncols=len(handles), frameon=False, fontsize="small", handlelength=1.6, **place)
    return ax


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _key(label: str, width: float = 1.5, style: str = "-", marker: str = "") -> Line2D:
    return Line2D([], [], color="0.4", lw=width, ls=style, marker=marker, solid_capstyle="butt", label=label)


def _by_rate(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((rate, table[table.rate == rate]) for rate in ("benefit", "harm"))


def _rows(table: pd.DataFrame, names: list[str], ax: Axes | None) -> Axes:
    """One row for each name, with benefit above harm."""
    ax = _axes(ax, "Share of people", percent="x")
    ranged = "lower_bound" in table
    for shift, (rate, rows) in zip((-0.17, 0.17), _by_rate(table), strict=True):
        y, colour = np.arange(len(rows)) + shift, COLOURS[rate]
        ax.hlines(y, rows.lower, rows.upper, colour, lw=1.5 if ranged else 2.5, label=rate)
        if ranged:
            ax.hlines(y, rows.lower_bound, rows.upper_bound, colour, lw=7)
        ax.plot(rows.estimate, y, "o", color=colour, clip_on=False, in_layout=False)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set(ylim=(len(names) - 0.5, -0.5), xlim=(0, min(1.0, 1.1 * table.upper.max() + 0.01)), axisbelow=True)
    ax.grid(axis="x", color="0.9")
    keys = [_key("range left open", 7)] if ranged else []
    return _legend(ax, keys + ([_key("estimate", 0, marker="o")] if table.estimate.notna().any() else []))


def _check(fit: object, column: str | None = None) -> None:
    """A table will do in place of a Fit if it has this column."""
    if not isinstance(fit, Fit) and not (isinstance(fit, pd.DataFrame) and column in fit):
        raise TrialError(f"Expected a Fit, not this {type(fit).__name__}. Make one with tbrlib.fit(trial).")


def ladder(fit: Fit | pd.DataFrame, c: float = 0, ax: Axes | None = None) -> Axes:
    """Benefit and harm under each set of assumptions. The latent model's point is drawn only if it is identified."""
    _check(fit, "rung")
    table = fit.ladder(c) if isinstance(fit, Fit) else fit
    if isinstance(fit, Fit) and not model_of(fit).supported:
        table["estimate"] = table.estimate.where(table.rung != "latent variable")
    return _rows(table, [_RUNGS[rung] for rung in table.rung[::2]], ax)


def subgroups(fit: Fit | pd.DataFrame, by: Hashable | None = None, c: float = 0, ax: Axes | None = None) -> Axes:
    """Robust intervals in each group of the column `by`, with estimates if the model is identified."""
    _check(fit, "group")
    table = fit.rates(c, by=by) if isinstance(fit, Fit) else fit
    if "group" not in table or table.c.nunique() > 1:
        raise TrialError("A figure of subgroups needs a column `by` and one threshold.")
    if isinstance(fit, Fit) and not model_of(fit).supported:
        table = table.assign(estimate=np.nan)
    return _rows(table, [_short(str(group), 30) for group in table.group[::2]], ax)


def _bands(ax: Axes, table: pd.DataFrame, x: str, style: str = "-") -> None:
    for rate, rows in _by_rate(table.sort_values(x)):
        ax.fill_between(rows[x], rows.lower, rows.upper, color=COLOURS[rate], alpha=0.15, lw=0)
        ax.plot(rows[x], rows[["lower", "upper"]], color=COLOURS[rate], lw=0.6)
        ax.plot(rows[x], rows.estimate, style, color=COLOURS[rate], label=rate)


def _name(fit: Fit, label: str | None) -> str:
    return _short(label or fit.trial.outcome, 50)


def _require(fit: Fit, kind: str, figure: str) -> None:
    _check(fit)
    if fit.trial.kind != kind:
        raise TrialError(f"`{figure}` is for a {kind} outcome, and {fit.trial.outcome!r} is {fit.trial.kind}.")


def rate_curves(
    fit: Fit,
    c: Numbers | None = None,
    *,
    level: float = 0.95,
    rho: float = 0.0,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Benefit and harm against the threshold, with robust intervals. Unsupported estimates are dotted."""
    _require(fit, "continuous", "rate_curves")
    c = np.linspace(0, 2 * contents_of(fit.trial).sample.y.std(), 13) if c is None else c
    ax = _axes(ax, f"Threshold: change in {_name(fit, label)}", "Share with a larger change", "y")
    _bands(ax, fit.rates(c, level=level, rho=rho), "c", "-" if model_of(fit).supported else ":")
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    return _legend(ax, [_key("estimate, not supported", style=":")] if fit.identification.status == "weak" else [])


def sensitivity(fit: Fit | pd.DataFrame, c: float = 0, ax: Axes | None = None) -> Axes:
    """Rates against the error correlation. Dashed lines have the opposite orientation."""
    _check(fit, "rho")
    table = fit.sensitivity(c) if isinstance(fit, Fit) else fit
    chosen, *others = table.orientation.unique()
    ax = _axes(ax, "Correlation of a person's two errors (rho)", "Share of people", "y")
    _bands(ax, table[table.orientation == chosen], "rho")
    for rate, rows in _by_rate(table[table.orientation != chosen]):
        ax.plot(rows.rho, rows.estimate, "--", color=COLOURS[rate])
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    drawn = others and table.estimate.notna().any()
    return _legend(ax, [_key(chosen), _key(others[0], style="--")] if drawn else [])


def _arms(fit: Fit) -> Iterator[tuple[Arm, dict[str, Any]]]:
    for name, marker, arm in zip(ARMS, "so", model_of(fit).pair.arms, strict=True):
        yield arm, {"color": COLOURS[name], "marker": marker, "linestyle": "none", "label": name}


def _binned(key: Array, *columns: Array) -> Array:
    """Each column's mean and its standard error, in up to eight groups of similar `key`. No one person shows."""
    edges = np.quantile(key, np.linspace(0, 1, int(np.clip(key.size // 20, 1, 8)) + 1)[1:-1])
    group = np.searchsorted(edges, key)
    parts = [np.array(columns)[:, group == k] for k in np.unique(group)]
    return np.array([[part.mean(axis=1), part.std(axis=1) / np.sqrt(part.shape[1])] for part in parts]).T


def _diagonal(ax: Axes) -> Axes:
    start = float(np.mean(ax.get_xlim()))
    ax.axline((start, start), slope=1, color="0.7", lw=1, zorder=0, label="perfect fit")
    return _legend(ax)


def residuals(fit: Fit, ax: Axes | None = None) -> Axes:
    """Quantiles of the standardized residuals against normal ones."""
    _require(fit, "continuous", "residuals")
    ax = _axes(ax, "Normal quantile", "Standardized residual")
    for arm, style in _arms(fit):
        z = np.linspace(-1, 1, 31) * ndtri(1 - 1.5 / (arm.likelihood.n + 1))
        ax.plot(z, np.quantile(contents_of(fit.trial).outcome.sign * arm.residuals, ndtr(z)), markersize=4, **style)
    return _diagonal(ax)


def spread(fit: Fit, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Observed against fitted standard deviation, in groups of rows. Its variation is what identifies the loading."""
    _require(fit, "continuous", "spread")
    ax = _axes(ax, f"Fitted standard deviation of {_name(fit, label)}", "Observed standard deviation")
    for arm, style in _arms(fit):
        variance = arm.scale**2 * arm.likelihood.parts(arm.theta)[2]
        (fitted, _), (seen, error) = _binned(variance, variance, variance * arm.residuals**2)
        ax.errorbar(np.sqrt(fitted), np.sqrt(seen), error / np.sqrt(seen + 1e-300), **style)
    return _diagonal(ax)


def calibration(fit: Fit, ax: Axes | None = None) -> Axes:
    """Observed against fitted chance of the good outcome, in groups of rows, with two standard errors."""
    _require(fit, "binary", "calibration")
    ax = _axes(ax, "Fitted chance of the good outcome", "Observed share", "xy")
    for arm, style in _arms(fit):
        g, _, variance = arm.likelihood.parts(arm.theta)
        chance = ndtr(g / np.sqrt(variance))
        (fitted, _), (seen, error) = _binned(chance, chance, arm.likelihood.y)
        ax.errorbar(fitted, seen, np.minimum(2 * error, [seen, 1 - seen]), **style)
    return _diagonal(ax)
