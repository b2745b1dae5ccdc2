"""Checks of the arguments that several public functions share."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from . import _limits
from ._errors import TrialError, warn
from ._models.family import Array
from ._trial.trial import Trial

Numbers: TypeAlias = float | Iterable[float]


def check_trial(trial: object) -> None:
    if not isinstance(trial, Trial):
        raise TrialError(f"Expected a Trial, not {type(trial).__name__}. Make one with tbrlib.Trial(table, ...).")


def numbers(name: str, values: Numbers) -> Array:
    try:
        array = np.atleast_1d(
            np.array(list(values) if np.iterable(values) and not isinstance(values, str) else values, dtype=float)
        )
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != 1 or not array.size or not (np.abs(array) < 1e100).all():
        raise TrialError(f"`{name}` must be a finite number or a list of them, not {values!r:.60}.")
    if array.size > _limits.THRESHOLDS:
        raise TrialError(f"`{name}` has {array.size} values, and the limit is {_limits.THRESHOLDS}.")
    return array


def thresholds(trial: Trial, c: Numbers) -> Array:
    array = numbers("c", c)
    if trial.kind == "binary" and array.any():
        raise TrialError(f"The outcome {trial.outcome!r} is binary, so it has no threshold. Leave `c` at 0.")
    if array.min() < 0:
        warn(
            "A negative `c` counts small changes for the worse as benefit, and for the better as harm. For a change "
            "of more than some amount, give that amount as a positive number, whichever direction is better."
        )
    return array


def one_threshold(trial: Trial, c: float) -> Array:
    array = thresholds(trial, c)
    if array.size > 1:
        raise TrialError(f"Give one threshold `c` here, not {array.size}.")
    return array


def check_level(level: object) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise TrialError(f"`level` must lie between 0 and 1, such as 0.95, not {level!r}.")


def check_rho(rho: object) -> None:
    if not isinstance(rho, Real) or not -1 <= float(rho) <= 1:
        raise TrialError(f"`rho` is a correlation, so it must lie from -1 to 1, not {rho!r}.")


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise TrialError(f"`{name}` must be a whole number of at least {least}, not {value!r}.")
