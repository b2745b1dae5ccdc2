"""Designs, trials drawn with both potential outcomes, true rates, and replicated studies."""

from ._catalogue import DESIGNS, design, paper_figures, suite
from ._design import Design
from ._distributions import DISTRIBUTIONS
from ._study import Study, load_study, run_study

__all__ = ["DESIGNS", "DISTRIBUTIONS", "Design", "Study", "design", "load_study", "paper_figures", "run_study", "suite"]
