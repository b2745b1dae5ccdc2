"""The path by which release 0.1's report notebook imports a study's analysis."""

from .._study.analysis import Analysis

__all__ = ["Analysis"]
