"""A measurement."""

from ..._support.arrays import Array
from ..._support.errors import TrialError
from ..columns import Column, as_text
from .outcome import Outcome, direction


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
