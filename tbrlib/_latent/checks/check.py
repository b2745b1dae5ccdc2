"""What every check returns, and what its failure means."""

from typing import NamedTuple

ARMS = ("control", "treated")
FALSE_ALARM = 0.001

_THIN_DATA = frozenset({"few rows", "few events", "separation", "level"})


class Check(NamedTuple):
    check: str
    arm: str
    passed: bool
    finding: str

    @property
    def contradicts(self) -> bool:
        """Whether this shows the model to be wrong, and not merely that the data are too thin to rely on it."""
        return not self.passed and self.check not in _THIN_DATA


def tested(name: str, p_value: float, level: float, good: str, bad: str, arm: str = "both") -> Check:
    """A check that fails when a test rejects."""
    passed = bool(p_value >= level)
    return Check(name, arm, passed, f"{good} (p = {p_value:.3f})" if passed else bad)
