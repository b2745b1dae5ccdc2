"""What share of people does a treatment help, and what share does it harm?

The latent-variable estimator of Yin, Liu and Geng, with a verdict on how much a trial's data can tell.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from ._analysis.fit import Fit, fit
from ._analysis.randomization import ate, bounds
from ._answer.analyse import analyse
from ._answer.answer import Analysis
from ._publish.notebook import Parameters
from ._reading import read_table
from ._study.examples import load_example
from ._support.errors import TrialError, TrialWarning
from ._support.version import VERSION
from ._trial.trial import Trial

__version__ = VERSION
__all__ = [
    "Analysis", "Fit", "Parameters", "Trial", "TrialError", "TrialWarning", "analyse", "ate", "bounds", "fit",
    "load_example", "plots", "read_table", "simulation",
]  # fmt: skip

if TYPE_CHECKING:
    from . import plots, simulation
else:

    def __getattr__(name: str) -> ModuleType:
        """Import `plots` and `simulation` on first use: matplotlib is slow to load."""
        if name in ("plots", "simulation"):
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module 'tbrlib' has no attribute {name!r}")
