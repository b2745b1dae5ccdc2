"""The named designs, and the suites of them that the manual reports."""

from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from .._support.errors import check_choice
from ._design import Design, Kind
from ._distributions import DISTRIBUTIONS

_PAPER = Design(
    mean=[[-0.3, 1.2, -1.0, -0.8], [0.2, -0.8, 1.2, 1.0]],
    loading=[[0.7, -0.5, 1.3, 0.6], [0.8, -0.6, 1.0, 0.6]],
    error_variance=[1.0, 1.2],
    c=1.0,
)


def _ordinary(control: list[float], treated: list[float] | None = None, **changes: Any) -> Design:
    """A trial with a modest, uniform average effect, and these loadings."""
    zeros = [0.0] * (len(control) - 3)
    mean = [[0.0, 0.5, 0.3, *zeros], [0.3, 0.5, 0.3, *zeros]]
    base = Design(mean=mean, loading=[control, treated or control], error_variance=[0.4, 0.4], n=2000)
    return replace(base, **changes)


_CONTINUOUS = {
    "paper": _PAPER,
    "moderate": _ordinary([1, 0.5, 0, 0]),
    "weak": _ordinary([1, 0.15, 0, 0]),
    "separable": _ordinary([1, 0, 0, 0]),
    "independent": _ordinary([0, 0, 0, 0]),
    "unequal": _ordinary([1, 0.3, 0, 0], allocation=0.8, n=1000),
    "six-covariates": _ordinary([1, 0.15, 0, 0, 0, 0, 0], n=400),
    "one-arm": _ordinary([1, 0, 0, 0], [0.6, 0.7, 0, 0], n=1000),
    "rare": _ordinary([1, 0.15, 0, 0], mean=[[1.38, 0.5, 0.3, 0], [1.6, 0.5, 0.3, 0]]),
    "curved": _ordinary([1, 0, 0, 0], curvature=[0.0, 0.5], error_variance=[0.05, 0.05], n=1000),
    "shape-matters": Design(mean=[[0, 0], [1, 0]], loading=[[0.3, 0.3], [2, 0.8]], error_variance=[0.25, 0.25]),
}

DESIGNS = tuple(_CONTINUOUS)
SUITES = {
    "tables": (1000, ("wald",)),
    "coverage": (500, ("wald", "robust")),
    "headline": (200, ("wald", "headline")),
    "verdict": (500, ("wald", "robust")),
    "bounds": (500, ("wald", "robust", "bounds")),
}
"""Each suite's number of replicates, and its intervals."""


def design(name: str, kind: Kind = "continuous", **changes: Any) -> Design:
    """A named design.

    Parameters
    ----------
    name : str
        One of `DESIGNS`.
    kind : {"continuous", "binary"}
        The outcome.
    **changes
        Any other field of `Design`.

    Returns
    -------
    Design
        With those changes.

    Examples
    --------
    >>> tbrlib.simulation.design("paper", "binary", latent="t(3)", n=500).n
    500
    """
    check_choice("The design", name, DESIGNS)
    base = replace(_CONTINUOUS[name], name=name)
    if kind == "binary" and name == "paper":
        base = replace(base, error_variance=[1, 1], c=0.0, n=2000)
    elif kind == "binary":
        mean, loading = 2 * np.array(base.mean), 1.5 * np.array(base.loading)
        base = replace(base, mean=mean.tolist(), loading=loading.tolist(), error_variance=[1, 1])
    return replace(base, kind=kind, **changes)


def suite(name: str) -> list[Design]:
    """The designs of one of the studies that the manual reports.

    Parameters
    ----------
    name : str
        "tables" (the paper's), "coverage", "headline", "verdict" or "bounds".

    Returns
    -------
    list of Design
        Ready for `run_study`.

    Examples
    --------
    >>> len(tbrlib.simulation.suite("tables"))
    20
    """
    check_choice("The suite", name, SUITES)
    kinds: tuple[Kind, Kind] = ("continuous", "binary")
    paper = [design("paper", kind, latent=latent) for kind in kinds for latent in DISTRIBUTIONS]
    if name == "tables":
        return paper + [design("shape-matters", latent=u) for u in ("normal", "t(3)", "chi2(3)", "bernoulli(0.5)")]
    if name in ("coverage", "headline"):
        main = [design(each, kind, **size) for each in DESIGNS[:5] for kind in kinds for size in ({"n": 500}, {})]
        harder = [design(each, kind) for each in ("unequal", "six-covariates", "one-arm") for kind in kinds]
        return [*main, *harder, design("rare", "binary")]
    if name == "verdict":
        shapes = ("chi2(3)", "t(3)")
        null = [design("separable", latent=shape, errors=shape, n=1000) for shape in shapes]
        null += [design("independent", kind, errors=shape, n=1000) for kind in kinds for shape in shapes]
        return [*null, *paper, design("shape-matters", latent="bernoulli(0.5)")]
    return [design("paper"), design("paper", "binary"), design("curved"), design("curved", latent="chi2(3)")]


def paper_figures() -> pd.DataFrame:
    """Tables 1 and 2 as Yin, Liu and Geng printed them. The binary truths for a normal U are a misprint.

    Returns
    -------
    DataFrame
        A row for each kind of outcome, distribution of U and rate.

    Examples
    --------
    >>> len(tbrlib.simulation.paper_figures())
    32
    """
    with (files(__package__) / "paper_figures.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)
