"""An outcome with two values, of which one is good."""

import numpy as np

from ..._support.errors import TrialError, listing
from ..columns import Column, as_number, as_text, fold, truth_values
from .ordinal import check_declared_order
from .outcome import Outcome, direction


class Binary(Outcome):
    kind = family = "binary"
    two_valued = True

    def __init__(self, column: Column, better: object) -> None:
        seen = ~column.missing
        observed = column.take(seen)
        good = _good_value(observed, better)
        self.name, self.better = column.name, observed.labels[good]
        self.levels = observed.labels[1 - good], self.better
        self.values = np.full(seen.size, np.nan)
        self.values[seen] = observed.codes == good


def _good_value(column: Column, better: object) -> int:
    if (index := column.match(better)) is not None:
        return index
    sign = direction(better)
    numbers = [x for label in column.labels if (x := as_number(label)) is not None]
    scales = [numbers if len(numbers) == 2 else None, truth_values(column.labels), column.label_codes()]
    highest = {int(np.argmax(scale)) for scale in scales if scale}
    if not highest and (order := [fold(label) for label in column.declared_order]):
        if sign is not None:
            check_declared_order(column)
        highest = {int(np.argmax([order.index(fold(label)) for label in column.labels]))}
    if sign is None or len(highest) != 1:
        raise TrialError(
            f"`better` is {as_text(better)!r}, which does not say which value of {column.name!r} is good. "
            f"Set it to one of {listing(column.labels)}."
        )
    return highest.pop() if sign > 0 else 1 - highest.pop()
