"""A measurement."""

import numpy as np

from ..._support.arrays import Array
from ..._support.errors import TrialError
from ..columns import Column, as_text
from .outcome import Outcome, direction

_DECIMALS = 6  # about all that 32 bits hold
_SINGLE = float(np.finfo(np.float32).eps)
_CANCELLED = 9e-5  # the most that a difference of two such numbers is off, if they are below 1,000
_OF_A_STEP = 0.005  # nearness to a round number that a value reaches by luck once in 100
_HEAD = 50  # values that are enough to rule most roundings out


def without_storage_error(numbers: Array) -> Array:
    """Round numbers that are all within 32-bit error of a few decimals, such as 0.30000019 for 0.3.

    Otherwise values that were recorded as equal, or as differing by just the threshold, would fall either side of it.
    """

    def lie_on_grid(values: Array, decimals: int) -> bool:
        step = 10.0**-decimals
        allowed = np.minimum(min(_OF_A_STEP * step, _CANCELLED) + _SINGLE * np.abs(values), step / 10)
        return not (np.abs(values - values.round(decimals)) > allowed).any()

    for decimals in range(_DECIMALS + 1):
        if lie_on_grid(numbers[:_HEAD], decimals) and lie_on_grid(numbers, decimals):
            rounded = numbers.round(decimals)
            if np.nanmax(rounded) > np.nanmin(rounded):
                return rounded
    return numbers


class Continuous(Outcome):
    kind = family = "continuous"
    two_valued = False
    units_hint = "`c` is in the units of the stored values: in a workbook's percent cells, 5% is stored as 0.05."

    def __init__(self, column: Column, numbers: Array, better: object) -> None:
        sign = direction(better)
        if sign is None:
            raise TrialError(
                f"The outcome {column.name!r} has more than two values, so `better` must be 'higher' or 'lower', "
                f"not {as_text(better)!r}."
            )
        self.name, self.values, self.sign = column.name, sign * numbers, sign
        self.better = "higher" if sign > 0 else "lower"
