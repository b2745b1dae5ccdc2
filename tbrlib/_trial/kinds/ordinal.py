"""Grades in a known order, with no distance between them but the step."""

import re
from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Array
from ..._support.errors import TrialError, listing
from ..alarms import alarm
from ..columns import Column, as_number, as_text, fold
from .outcome import Outcome, direction

_NUMBER = re.compile(r"(?<![\w.])-\d+(\.\d+)?|\d+(\.\d+)?")
_LETTERED = re.compile(r"(\w+ )?([a-z]|[iv]+[a-c]?)([_.:)].*)?")  # "B", "stage IIa", "c_severe"
_ALPHABETICAL_SCALES = (
    {"absent", "mild", "moderate", "severe", "very severe"},
    {"better", "improved", "no change", "same", "stable", "unchanged", "worse", "worsened"},
    {"bad", "fair", "good", "very good"},
    {"absent", "failure", "negative", "neutral", "positive", "present", "success"},
)


def check_declared_order(column: Column) -> None:
    """Marking a column as ordered, without listing its levels, sorts them as text. That is seldom their order."""
    order = column.declared_order
    folded = [level.casefold() for level in order]
    if order != sorted(order) and folded != sorted(folded):
        return
    numbers = [float(found[0]) for level in order if (found := _NUMBER.search(level))]
    counts_up = len(numbers) == len(order) and numbers == sorted(numbers) and not order[-1].startswith(("<", "≤"))
    if counts_up or all(map(_LETTERED.fullmatch, folded)) or any(map(set(folded).issubset, _ALPHABETICAL_SCALES)):
        return
    alarm(
        f"The outcome {column.name!r} is ordered {listing(order, 12)}, which is merely alphabetical. List its values "
        "from lowest to highest in `order`.",
        column.name,
    )


class Ordinal(Outcome):
    kind = "ordinal"
    family: str | None = None
    two_valued = False
    units_hint = "`c` counts steps of `order`, and 0 means one step or more."

    def __init__(self, column: Column, order: Sequence[object], better: object) -> None:
        names = [as_text(value) for value in order]
        if len(names) < 2:
            raise TrialError(f"`order` must list the values of {column.name!r} one by one, from lowest to highest.")
        observed = column.take(~column.missing)
        found = [observed.match(value) for value in order]
        keys = [fold(name) if code is None else code for name, code in zip(names, found, strict=True)]
        if len(set(keys)) < len(keys):
            twice = [name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1]
            raise TrialError(f"`order` has one value twice: {listing(twice)}.")
        steps = {code: step for step, code in enumerate(found) if code is not None}
        if absent := [label for code, label in enumerate(observed.labels) if code not in steps]:
            raise TrialError(
                f"The outcome {column.name!r} holds {listing(absent)}, which `order` lacks. List every value, or "
                "declare those that mean missing with `missing`."
            )
        labels = [name if code is None else observed.labels[code] for name, code in zip(names, found, strict=True)]
        sign = direction(better) or {fold(labels[0]): -1, fold(labels[-1]): 1}.get(fold(better))
        if sign is None:
            raise TrialError(
                f"The outcome {column.name!r} is ordered, so `better` must be 'higher' (towards {labels[-1]!r}) or "
                f"'lower' (towards {labels[0]!r}), not {as_text(better)!r}."
            )
        self.name, self.sign, self.better = column.name, sign, "higher" if sign > 0 else "lower"
        self.levels = tuple(labels[::sign])
        self.values = np.full(len(column.values), np.nan)
        self.values[~column.missing] = self._turned(np.array([steps[k] for k in range(len(steps))]))[observed.codes]
        numbers = np.array([as_number(label) for label in labels], dtype=float)
        self._first = numbers[0] if (np.diff(numbers) == 1).all() else 0

    def _turned(self, steps: Array) -> Array:
        """Counted from the other end if lower is better. It is its own inverse."""
        return steps if self.sign > 0 else len(self.levels) - 1 - steps

    def in_own_units(self, y: Array) -> Array:
        """The grade's own number, if the grades count up one by one. Otherwise, steps from the first of `order`."""
        grades: Array = self._first + self._turned(y)
        return grades
