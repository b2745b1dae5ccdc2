"""The path by which release 0.1's report notebook imports a study's analysis."""

from .._study.study_analysis import StudyAnalysis as Analysis

__all__ = ["Analysis"]
