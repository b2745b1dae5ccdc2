"""Warnings for tables that are valid, and probably not what the user meant. Each names a column and a setting."""

from .moved import moved_covariates
from .repeats import check_repeats
from .times import check_event, check_time

__all__ = ["check_event", "check_repeats", "check_time", "moved_covariates"]
