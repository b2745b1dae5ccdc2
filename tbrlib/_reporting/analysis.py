"""Every number of one study, for the command line, the report and `results.json` alike."""

import hashlib
import platform
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from .._analysis.fit import Fit, NotEstimable, model_of
from .._analysis.randomization import ate, bounds
from .._latent.checks import ARMS
from .._latent.verdict import Identification
from .._support.errors import TrialError, collected_warnings, warn
from .._support.files import plain
from .._trial.trial import contents_of
from .study import Study

FORMAT_VERSION = 1


class Analysis:
    """A trial too thin for a model has no `fit`, and its rates are the bounds' intervals."""

    def __init__(self, study: Study, jobs: int = 1) -> None:
        self.study, self._jobs = study, jobs
        with collected_warnings() as self.warnings:
            table = study.read()
            self.trial = trial = study.trial(table)
            self.rows_read = len(table)
            self.excluded = trial.excluded
            if filtered := len(table) - len(trial.table) - self.excluded.to_numpy().sum():
                self.excluded.loc["not selected by where"] = [0, 0, filtered]
            try:
                self._compute()
            except TrialError as error:
                raise TrialError(f"{study.path.name}: {error}") from None

    def _compute(self) -> None:
        study, trial = self.study, self.trial
        self.ate = ate(trial, study.level)
        self.bounds = bounds(trial, study.c, level=study.level)
        self.worst_case: pd.DataFrame | None = None
        if self.excluded.loc["outcome missing"].any():
            self.worst_case = bounds(trial, study.c, level=study.level, missing="worst")
        self.fit: Fit | None = None
        self.subgroups: pd.DataFrame | None = None
        try:
            self.fit = study.fit(trial)
        except NotEstimable as error:
            warn(str(error) + (" Subgroups need a model, so there are none." if study.by else ""))
            self.identification = Identification("unidentified", [str(error)], dict.fromkeys(ARMS, "unidentified"))
            self.rates = self.bounds.reindex(columns=["c", "rate", "estimate", "std_error", "lower", "upper"])
            return
        self.identification = self.fit.identification
        options: dict[str, Any] = {"rho": study.rho, "replicates": study.replicates, "seed": study.seed}
        self.rates = self.fit.rates(study.c, study.interval, study.level, jobs=self._jobs, **options)
        if study.by is not None:
            self.subgroups = self.fit.rates(study.c, study.interval, study.level, study.by, jobs=self._jobs, **options)

    @property
    def label(self) -> str:
        return self.study.label or self.trial.outcome

    @property
    def supported(self) -> bool:
        return self.identification.status == "identified"

    @property
    def bounds_only(self) -> bool:
        """Whether there is no model, or the data contradict it."""
        return self.fit is None or model_of(self.fit).contradicted

    @cached_property
    def headline(self) -> pd.DataFrame:
        """Benefit and harm at the first threshold, as far as the verdict supports them. Never Wald or bootstrap."""
        study, found = self.study, self.rates[:2]
        if self.bounds_only:
            found = self.bounds[:2]
        elif self.fit and study.interval != "robust":
            found = self.fit.rates(study.c[0], level=study.level, rho=study.rho)
        found = found.assign(estimate=found.estimate if self.supported else np.nan)
        return found[["c", "rate", "estimate", "lower", "upper"]]

    @cached_property
    def ladder(self) -> pd.DataFrame:
        c, level = self.study.c[0], self.study.level
        if self.fit:
            return self.fit.ladder(c, level)
        found = bounds(self.trial, c, False, level)
        return found.assign(rung="marginal bounds", estimate=np.nan)[["rung", *found.columns, "estimate"]]

    @cached_property
    def sensitivity(self) -> pd.DataFrame | None:
        return self.fit.sensitivity(self.study.c[0], level=self.study.level) if self.fit else None

    @cached_property
    def balance(self) -> pd.DataFrame:
        """Each covariate's mean, or each category's share, by arm."""
        rows, treated = [], contents_of(self.trial).sample.treated
        for item in contents_of(self.trial).covariates:
            values = contents_of(self.trial).values[item.name]
            columns = {f"{item.name}: {level}": values == k for k, level in enumerate(item.levels)}
            for name, x in (columns or {item.name: values}).items():
                one, other = x[treated], x[~treated]
                spread = np.sqrt((one.var(ddof=1) + other.var(ddof=1)) / 2)
                difference = (one.mean() - other.mean()) / spread if spread else 0.0
                rows.append((name, "share" if item.levels else "mean", one.mean(), other.mean(), difference))
        return pd.DataFrame(rows, columns=["covariate", "statistic", "treated", "control", "standardized_difference"])

    @cached_property
    def means(self) -> dict[str, float]:
        """The mean outcome in its own units, or the share with the good value."""
        y, treated = (
            contents_of(self.trial).outcome.sign * contents_of(self.trial).sample.y,
            contents_of(self.trial).sample.treated,
        )
        return {"treated": float(y[treated].mean()), "control": float(y[~treated].mean())}

    @cached_property
    def provenance(self) -> dict[str, Any]:
        with self.study.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        versions = {"tbrlib": __version__, "python": platform.python_version()}
        versions |= {name: version(name) for name in ("numpy", "scipy", "pandas")}
        return {"settings": self.study.settings(), "data_sha256": digest, "versions": versions}

    def results(self) -> dict[str, Any]:
        """The content of `results.json`. Keys may be added; none changes its meaning within a format version."""
        trial, fit = self.trial, self.fit
        found: dict[str, Any] = plain(
            {
                "format_version": FORMAT_VERSION,
                "title": self.study.heading,
                "kind": trial.kind,
                "n_treated": trial.n_treated,
                "n_control": trial.n_control,
                "excluded": self.excluded.reset_index(),
                "means": self.means,
                "ate": self.ate,
                "identification": vars(self.identification),
                "headline": self.headline,
                "rates": self.rates,
                "bounds": self.bounds,
                "worst_case_bounds": self.worst_case,
                "subgroups": self.subgroups,
                "ladder": self.ladder,
                "sensitivity": self.sensitivity,
                "checks": fit and fit.checks,
                "coefficients": fit and fit.coefficients,
                "loglik": fit and fit.loglik,
                "balance": self.balance,
                "warnings": self.warnings,
                **self.provenance,
            }
        )
        return found
