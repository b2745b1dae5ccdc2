"""Intervals, the identification verdict and bounds, on arrays."""
