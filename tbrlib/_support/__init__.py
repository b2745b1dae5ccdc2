"""Errors, limits, argument checks, files and workers. Knows no statistics."""
