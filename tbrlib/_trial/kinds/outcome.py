"""What every kind of outcome supplies."""

from typing import ClassVar

from ..._support.arguments import Numbers, numbers
from ..._support.arrays import Array
from ..._support.errors import TrialError, warn
from ..columns import fold


def direction(better: object) -> int | None:
    """1 for "higher", -1 for "lower", and None for anything else."""
    return {"higher": 1, "lower": -1}.get(fold(better))


class Outcome:
    """A column read so that higher is better."""

    kind: ClassVar[str]
    two_valued: ClassVar[bool]
    """Whether the values are 0 and 1, so that there is no threshold."""
    family: ClassVar[str | None]
    """The paper's model for this kind, if it has one."""

    name: str
    values: Array
    """NaN where the outcome is missing."""
    better: str
    """The word "higher" or "lower", or the good value."""
    sign: int = 1
    """-1 if the column was negated."""
    levels: tuple[str, ...] = ()
    """Names of the values 0, 1, ..., from worst to best. Empty for a measurement."""

    def thresholds(self, c: Numbers) -> Array:
        array = numbers("c", c)
        if self.two_valued and array.any():
            raise TrialError(f"The outcome {self.name!r} is {self.kind}, so it has no threshold. Leave `c` at 0.")
        if array.min() < 0:
            warn(
                "A negative `c` counts small changes for the worse as benefit, and for the better as harm. For a "
                "change of more than some amount, give that amount as a positive number, whichever direction is better."
            )
        return array

    def one_threshold(self, c: float) -> Array:
        array = self.thresholds(c)
        if array.size > 1:
            raise TrialError(f"Give one threshold `c` here, not {array.size}.")
        return array
