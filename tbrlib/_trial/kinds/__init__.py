"""The kinds of outcome, one file each, and how to tell which kind a column holds."""

import numpy as np

from ..._support.errors import TrialError, listing, warn
from ..columns import Column
from ..suspects import check_numbers, refuse_dates, refuse_text_among_numbers
from .binary import Binary
from .continuous import Continuous
from .outcome import Outcome

__all__ = ["Outcome", "read_outcome"]


def read_outcome(column: Column, better: object) -> Outcome:
    refuse_dates(column, "The outcome")
    numbers = column.numbers()
    seen = ~column.missing
    if numbers is not None and seen.any():
        check_numbers(column.name, numbers[seen], "The outcome")
        if ((numbers > numbers[seen].min()) & (numbers < numbers[seen].max())).any():
            return Continuous(column, numbers, better)
    observed = column.take(seen)
    if len(observed.labels) < 2:
        raise TrialError(
            f"The outcome {column.name!r} is constant: it is {listing(observed.labels) or 'missing'} in every "
            "row of both arms, so these data show neither benefit nor harm. Check that it is the right column."
        )
    if len(observed.labels) == 2:
        return Binary(column, better)
    if (codes := column.label_codes()) is not None:
        scored = listing(f"{label} = {code:g}" for label, code in zip(column.labels, codes, strict=True))
        warn(f"The outcome {column.name!r} is labelled, and its codes are used as scores: {scored}.")
        return Continuous(column, np.array([*codes, np.nan])[column.codes], better)
    refuse_text_among_numbers(column, "The outcome")
    raise TrialError(
        f"The outcome {column.name!r} must be numbers or have two values, but it holds "
        f"{listing(column.labels)}. Recode it, or declare the values that mean missing with `missing`."
    )
