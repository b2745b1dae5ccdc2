"""A time to an event, read at a horizon: a two-valued outcome that censoring hides for some."""

from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Self

import numpy as np

from ..._support.arrays import Array
from ..._support.errors import TrialError, listing, warn
from ..alarms import alarm
from ..columns import Column, as_text, truth
from ..conditions import Condition
from ..sample import Censoring, Sample
from ..suspects import check_numbers
from .kaplan_meier import KaplanMeier
from .outcome import Outcome, direction

_HORIZONS = 12


class Survival(Outcome):
    kind, family = "survival", None
    two_valued = True

    times: Array
    events: Array
    """True where the time is the event's, and False where follow-up ended first."""

    def __init__(self, column: Column, event: Column, meaning: Condition | None, horizon: object, better: object):
        sign = direction(better)
        if sign is None:
            raise TrialError(
                f"The outcome {column.name!r} is a time, so `better` must be 'higher' (a later event is better) or "
                f"'lower' (a sooner one is), not {as_text(better)!r}."
            )
        self.name, self.sign, self.better = column.name, sign, "higher" if sign > 0 else "lower"
        self.times, self.events = _times(column), _events(event, meaning)
        if meaning is None or meaning.value:
            self.times[event.missing] = np.nan
        self.horizon = _checked(horizon)
        self.levels = (f"event by {self.horizon:g}", f"no event by {self.horizon:g}")[::sign]
        self.values = np.where(np.isnan(self.times), np.nan, self._good(self.horizon))

    def _hidden(self, horizon: float) -> Array:
        return ~self.events & (self.times < horizon)

    def _good(self, horizon: float) -> Array:
        happened = self.events & (self.times <= horizon)
        return happened if self.sign < 0 else ~happened & ~self._hidden(horizon)

    @property
    def known(self) -> Array:
        return np.where(self._hidden(self.horizon), np.nan, self.values)

    def take(self, rows: Array) -> Self:
        part = copy(self)
        part.values, part.times, part.events = self.values[rows], self.times[rows], self.events[rows]
        return part

    def in_own_units(self, y: Array) -> Array:
        return y

    def curves(self, sample: Sample) -> list[KaplanMeier]:
        """The control arm's and the treated arm's."""
        weights = np.ones(len(self.times)) if sample.weights is None else sample.weights
        return [KaplanMeier(self.times[arm], self.events[arm], weights[arm]) for arm in sample.arms]

    def observed(self, sample: Sample) -> Sample:
        found = self.at_horizon(sample, self.horizon)
        if not (self.events & (self.times <= self.horizon)).any():
            alarm(
                f"Nobody had the event by {self.horizon:g}. Check `event`, and that `horizon` is in the times' units."
            )
        return found

    def at_horizon(self, sample: Sample, horizon: float) -> Sample:
        horizon, curves = _checked(horizon), self.curves(sample)
        if horizon > (end := _end_of_follow_up(curves)):
            control, treated = (curve.times[-1] for curve in curves)
            raise TrialError(
                f"`horizon` is {horizon:g}, beyond follow-up: {self.name!r} reaches {treated:g} in the treated arm "
                f"and {control:g} in the control arm. Choose a horizon of at most {end:g}."
            )
        censoring = None
        if self._hidden(horizon).any():
            weights, pseudo = np.empty((2, len(self.times)))
            for arm, curve in zip(sample.arms, curves, strict=True):
                weights[arm], pseudo[arm] = curve.at(horizon)
            censoring = Censoring(weights, pseudo if self.sign > 0 else 1 - pseudo)
        return replace(sample, y=self._good(horizon).astype(float), censoring=censoring)

    def horizons(self, sample: Sample) -> Array:
        """Even steps, with the trial's own horizon among them. They stop before an arm is down to its last few."""
        curves = self.curves(sample)
        thin = [np.sort(self.times[arm])[-min(5, arm.sum() // 2)] for arm in sample.arms]
        ends = [time for time, curve in zip(thin, curves, strict=True) if curve.survival[-1] > 0]
        end = max(min(ends, default=max(thin)), self.horizon)
        grid = np.linspace(0, end, _HORIZONS + 1)[1:]
        grid[np.argmin(np.abs(grid - self.horizon))] = self.horizon
        return grid


def _end_of_follow_up(curves: list[KaplanMeier]) -> float:
    """An arm in which the last person had the event is known for ever after."""
    open_ended = [curve.times[-1] for curve in curves if curve.survival[-1] > 0]
    return float(min(open_ended, default=max(curve.times[-1] for curve in curves)))


def _checked(horizon: object) -> float:
    if isinstance(horizon, bool) or not isinstance(horizon, Real) or not 0 < float(horizon) < np.inf:
        raise TrialError(f"`horizon` must be a positive number, in the units of the times, not {horizon!r:.60}.")
    return float(horizon)


def _times(column: Column) -> Array:
    times = column.numbers()
    if times is None:
        raise TrialError(f"The outcome {column.name!r} is a time, but it holds {listing(column.non_numbers)}.")
    if (negative := times < 0).any():
        raise TrialError(
            f"The outcome {column.name!r} is a time, but it is negative in {negative.sum()} rows "
            f"({listing(map(as_text, np.unique(times[negative])), 4)}). Correct them, or declare a code for missing "
            "with `missing`."
        )
    if not column.missing.all():
        check_numbers(column.name, times[~column.missing], "The outcome")
    return times


def _events(column: Column, meaning: Condition | None) -> Array:
    labels = column.take(~column.missing).labels
    if meaning is not None:
        if len(labels) > 2 and not meaning.negated:
            warn(
                f"The event column {column.name!r} holds {listing(labels)}. All but {meaning.value!r} count as "
                "censoring, as if those people could still have the event later."
            )
        return meaning.holds(column, "event")
    said = [truth(label) for label in column.labels]
    if not labels or any(truth(label) is None for label in labels):
        raise TrialError(
            f"The event column {column.name!r} holds {listing(labels) or 'nothing'}, not 1 and 0 or yes and no. "
            f"Say which value is the event: give `event` as '{column.name}=VALUE'."
        )
    events: Array = np.array([*said, False], dtype=bool)[column.codes]
    return events
