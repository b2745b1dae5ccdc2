"""Read the outcome so that higher is better."""

from typing import NamedTuple

import numpy as np

from .._errors import TrialError, listing, warn
from .._models.family import Array
from .columns import Column, as_number, as_text, fold, truth_values
from .suspects import check_numbers, refuse_dates, refuse_text_among_numbers

_SIGNS = {"higher": 1, "lower": -1}


class Outcome(NamedTuple):
    values: Array
    """Higher is better, a binary outcome is 0 or 1, and a missing one is NaN."""
    sign: int
    """-1 if a continuous outcome was negated."""
    good: str | None
    """The good value, if the outcome is binary."""


def read_outcome(column: Column, better: object) -> Outcome:
    refuse_dates(column, "The outcome")
    numbers = column.numbers()
    seen = ~column.missing
    if numbers is not None and seen.any():
        check_numbers(column.name, numbers[seen], "The outcome")
        if ((numbers > numbers[seen].min()) & (numbers < numbers[seen].max())).any():
            return _continuous(column, numbers, better)
    observed = column.take(seen)
    if len(observed.labels) < 2:
        raise TrialError(
            f"The outcome {column.name!r} is constant: it is {listing(observed.labels) or 'missing'} in every "
            "row of both arms, so these data show neither benefit nor harm. Check that it is the right column."
        )
    if len(observed.labels) == 2:
        good = _good_value(observed, better)
        values = np.full(seen.size, np.nan)
        values[seen] = observed.codes == good
        return Outcome(values, 1, observed.labels[good])
    if (codes := column.label_codes()) is not None:
        scored = listing(f"{label} = {code:g}" for label, code in zip(column.labels, codes, strict=True))
        warn(f"The outcome {column.name!r} is labelled, and its codes are used as scores: {scored}.")
        return _continuous(column, np.array([*codes, np.nan])[column.codes], better)
    refuse_text_among_numbers(column, "The outcome")
    raise TrialError(
        f"The outcome {column.name!r} must be numbers or have two values, but it holds "
        f"{listing(column.labels)}. Recode it, or declare the values that mean missing with `missing`."
    )


def _continuous(column: Column, numbers: Array, better: object) -> Outcome:
    sign = _SIGNS.get(fold(better))
    if sign is None:
        raise TrialError(
            f"The outcome {column.name!r} has more than two values, so `better` must be 'higher' or 'lower', "
            f"not {as_text(better)!r}."
        )
    return Outcome(sign * numbers, sign, None)


def _good_value(column: Column, better: object) -> int:
    if (index := column.match(better)) is not None:
        return index
    sign = _SIGNS.get(fold(better))
    numbers = [x for label in column.labels if (x := as_number(label)) is not None]
    scales = [numbers if len(numbers) == 2 else None, truth_values(column.labels), column.label_codes()]
    highest = {int(np.argmax(scale)) for scale in scales if scale}
    if sign is None or len(highest) != 1:
        raise TrialError(
            f"`better` is {as_text(better)!r}, which does not say which value of {column.name!r} is good. "
            f"Set it to one of {listing(column.labels)}."
        )
    return highest.pop() if sign > 0 else 1 - highest.pop()
