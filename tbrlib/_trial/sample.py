"""The one value that a trial hands to every estimator."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array


class Censoring(NamedTuple):
    """How to allow for outcomes that censoring hides. Either field gives an arm's Kaplan-Meier estimate."""

    weights: Array
    """One over the chance of being followed until the outcome was known; 0 where it is hidden."""
    pseudo: Array
    """The arm's estimate plus each person's influence on it: averaged as an outcome is, with Greenwood's variance."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Read-only arrays with one entry, or row, for each person analysed."""

    y: Array
    """The outcome, with higher made better. A two-valued one is 0 or 1, and 0 where censoring hides it."""
    treated: Array
    two_valued: bool
    covariates: Array
    """Complete columns with mean 0 and variance 1. They may be collinear, and more than the people."""
    weights: Array | None = None
    """One over the chance of the arm that the person got. None if all had the same chance."""
    strata: Array | None = None
    """Codes from 0, if `weights` come from each stratum's share treated. Every stratum has both arms."""
    clusters: Array | None = None
    """Codes from 0 of the units randomized, each wholly in one arm. None if people were randomized."""
    censoring: Censoring | None = None

    def __post_init__(self) -> None:
        for value in (*vars(self).values(), *(self.censoring or ())):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def arms(self) -> tuple[Array, Array]:
        """Masks of the control arm and the treated arm."""
        return ~self.treated, self.treated

    def without_covariates(self) -> "Sample":
        return replace(self, covariates=self.covariates[:, :0])
