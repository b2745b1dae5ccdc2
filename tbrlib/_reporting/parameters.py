"""The path by which release 0.1's report notebook imports `study_from`."""

from .._publish.parameters import study_from

__all__ = ["study_from"]
