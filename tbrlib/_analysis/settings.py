"""The choices behind an analysis, other than the trial."""

from collections.abc import Hashable
from dataclasses import dataclass

from .._latent.dependence import correlations
from .._support.arguments import Numbers, check_correlation, check_level, check_rho
from .._support.errors import check_choice
from .fit import INTERVALS, MODELS, ORIENTATIONS


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`analyse` says what each means."""

    c: tuple[float, ...]
    level: float
    correlation: Numbers | None
    by: Hashable | None
    model: str
    orientation: str
    mean: str | None
    loading: str | None
    rho: float
    interval: str
    replicates: int
    seed: int

    def __post_init__(self) -> None:
        for name, choices in (("model", MODELS), ("orientation", ORIENTATIONS), ("interval", INTERVALS)):
            check_choice(f"`{name}`", getattr(self, name), choices)
        check_level(self.level)
        check_rho(self.rho)
        if self.correlation is not None:
            object.__setattr__(self, "correlation", check_correlation(self.correlation))

    @property
    def assumed(self) -> tuple[float, float]:
        """The least and greatest correlation behind the headline's upper limits."""
        if self.correlation is None:
            return correlations(self.orientation, self.rho)
        return check_correlation(self.correlation)
