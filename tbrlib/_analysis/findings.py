"""Every number of one analysis. Each is worked out when first asked for, and all share one working model."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._bounds.ranges import Ranges
from .._latent.checks import ARMS
from .._latent.failure import NotEstimable
from .._latent.model import Model
from .._latent.verdict import Identification
from .._support.arguments import Numbers
from .._support.arrays import Array, Targets
from .._support.errors import collected_warnings, warn
from .._trial.trial import Trial, data_of
from .description import balance_table
from .fit import Fit, could_identify, fit_with, model_of
from .ladder import headline_table, ladder_table
from .randomization import bounds, by_group, effect_table, note_unused_covariates, range_table, target_columns
from .settings import Settings

_HEADLINE = ["c", "rate", "estimate", "lower", "upper"]
_CURVE = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1])


class Findings:
    """A failure of the latent model costs its own results alone, and leaves its reason in `warnings`."""

    def __init__(self, trial: Trial, settings: Settings, jobs: int = 1) -> None:
        self.trial, self.settings, self._jobs = trial, settings, jobs
        self._data = data_of(trial)
        self._ranges, self._notes, self._refusal = Ranges(self._data.sample), list[str](), ""
        with self._noting():
            self._targets = Targets.both(self._data.outcome.thresholds(settings.c), settings.rho)
            note_unused_covariates(self._ranges)
        for message in self._notes:
            warn(message)
        if settings.by is not None:
            self._data.groups(settings.by)
        self._first = self._targets.take(slice(2))
        self._rung = self._ruled(self._first)
        self.headline = self._headline(self._first, self._rung)
        """Benefit and harm at the first threshold. `estimate` is filled only where the fit is identified."""

    @contextmanager
    def _noting(self) -> Iterator[None]:
        """Keep a block's warnings for `warnings`, with the reason if the latent model ends it early."""
        with collected_warnings() as found:
            try:
                yield
            except NotEstimable as error:
                self._refusal = str(error)
                warn(str(error))
        self._notes += [message for message in found if message not in self._notes]

    @property
    def warnings(self) -> list[str]:
        """What to be careful with, from every part of the analysis."""
        for part in ("ate", "adjusted_ate", "rates", "ladder", "model_subgroups"):
            getattr(self, part)
        return list(self._notes)

    @cached_property
    def fit(self) -> Fit | None:
        """The paper's model, or None where it cannot be fitted. `identification` then says why."""
        given = self.settings
        with self._noting():
            found = fit_with(self.trial, self._ranges, given.model, given.orientation, given.mean, given.loading)
            model_of(found).supported  # noqa: B018  (a fit that cannot be judged is no fit)
            return found
        return None

    @cached_property
    def _candidate(self) -> Model | None:
        """The model, if it may bear on the headline. Most small trials are spared the fit."""
        given = self.settings
        with self._noting():
            if given.model == "independent" or could_identify(self.trial, given.mean, given.loading):
                return model_of(self.fit) if self.fit else None
        return None

    @cached_property
    def identification(self) -> Identification:
        """The verdict on the paper's model, or the reason why there is no fit."""
        with self._noting():
            if self.fit:
                return self.fit.identification
        return Identification("unidentified", [self._refusal], dict.fromkeys(ARMS, "unidentified"))

    def _ruled(self, targets: Targets, among: Array | slice = slice(None)) -> pd.DataFrame:
        return headline_table(self._ranges, self._candidate, targets, self.settings.level, self.settings.assumed, among)

    def _headline(self, targets: Targets, ruled: pd.DataFrame, among: Array | slice = slice(None)) -> pd.DataFrame:
        """Whoever chose the independent model gets its answer, or the bounds if the data contradict it."""
        if self.settings.model != "independent":
            return ruled[_HEADLINE]
        model, level = self._candidate, self.settings.level
        with self._noting():
            if model is not None and not model.contradicted:
                estimate, _, lower, upper = model.rates(targets, "robust", level, among).T
                shown = estimate if model.supported and model.knows(among) else np.nan
                return ruled.assign(estimate=shown, lower=lower, upper=upper)[_HEADLINE]
        return range_table(targets, self._ranges.adjusted(targets, level, among)).reindex(columns=_HEADLINE)

    def at(self, c: Numbers) -> pd.DataFrame:
        """The headline at other thresholds."""
        targets = Targets.both(self._data.outcome.thresholds(c), self.settings.rho)
        return self._headline(targets, self._ruled(targets))

    @cached_property
    def subgroups(self) -> pd.DataFrame | None:
        """The headline within each group of `by`, at every threshold."""
        if self.settings.by is None:
            return None
        targets = self._targets
        return by_group(self._data, self.settings.by, lambda k: self._headline(targets, self._ruled(targets, k), k))

    @cached_property
    def ladder(self) -> pd.DataFrame:
        """The answer at the first threshold under each set of assumptions, weakest first."""
        model, plain = model_of(self.fit) if self.fit else None, Targets.both(self._first.c[:1])
        with self._noting():
            return ladder_table(self._ranges, model, plain, self.settings.level, self._rung)

    @cached_property
    def ate(self) -> pd.DataFrame:
        """The average effect. Positive favours treatment."""
        with self._noting():
            return effect_table(self._ranges, self.settings.level, False)

    @cached_property
    def adjusted_ate(self) -> pd.DataFrame:
        """The average effect, adjusted for the covariates."""
        with self._noting():
            return effect_table(self._ranges, self.settings.level, True)

    @cached_property
    def bounds(self) -> pd.DataFrame:
        """What randomization alone allows, at every threshold."""
        return range_table(self._targets, self._ranges.adjusted(self._targets, self.settings.level))

    @cached_property
    def worst_case(self) -> pd.DataFrame | None:
        """Bounds with nothing assumed about the missing outcomes, if there are any."""
        if not self.trial.excluded.loc["outcome missing"].any():
            return None
        with self._noting():
            return bounds(self.trial, self.settings.c, level=self.settings.level, missing="worst")

    @cached_property
    def by_correlation(self) -> pd.DataFrame:
        """Both rates at the first threshold, if the correlation given the covariates were known."""
        grid = _CURVE if self.settings.assumed[0] >= 0 else np.append(-_CURVE[:0:-2], _CURVE)
        found = self._ranges.at_correlations(self._first, grid, self.settings.level).reshape(-1, 4)
        columns = {name: np.tile(values, grid.size) for name, values in target_columns(self._first).items()}
        limits = {"estimate": found[:, 0], "lower": found[:, 2], "upper": found[:, 3]}
        return pd.DataFrame({"correlation": grid.repeat(2)} | columns | limits)

    @cached_property
    def horizons(self) -> pd.DataFrame | None:
        """The headline's range at each of several horizons, if the outcome is a time to an event."""
        given, tables = self.settings, []
        for horizon in self._data.horizons():
            found = headline_table(
                Ranges(self._data.at_horizon(horizon)), None, self._first, given.level, given.assumed
            )
            tables.append(found.assign(horizon=horizon)[["horizon", "rate", "lower", "upper"]])
        return pd.concat(tables, ignore_index=True) if tables else None

    def _model_rates(self, by: Any) -> pd.DataFrame | None:
        given = self.settings
        options: dict[str, Any] = {"replicates": given.replicates, "seed": given.seed, "jobs": self._jobs}
        with self._noting():
            if self.fit:
                return self.fit.rates(given.c, given.interval, given.level, by, given.rho, **options)
        return None

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The model's own estimates and intervals, which hold if it does. With no model, the bounds' intervals."""
        found = self._model_rates(None)
        return self.bounds.reindex(columns=[*_HEADLINE[:3], "std_error", *_HEADLINE[3:]]) if found is None else found

    @cached_property
    def model_subgroups(self) -> pd.DataFrame | None:
        """`rates` within each group of `by`."""
        return None if self.settings.by is None else self._model_rates(self.settings.by)

    @cached_property
    def sensitivity(self) -> pd.DataFrame | None:
        """The model's rates by orientation and error correlation."""
        with self._noting():
            if self.fit:
                return self.fit.sensitivity(self.settings.c[0], level=self.settings.level)
        return None

    @cached_property
    def balance(self) -> pd.DataFrame:
        """Each covariate's mean, or each category's share, by arm."""
        return balance_table(self._data)

    @cached_property
    def means(self) -> dict[str, float]:
        """Each arm's mean outcome in its own units, or its share on the good side."""
        return self._data.means()
