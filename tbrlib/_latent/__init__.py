"""The paper: its likelihood, search, rates and errors, with our verdict and robust interval. Arrays only.

Formulas F1 and F2 are in `continuous.py`, F3 and F4 in `binary.py`, and Theorems 2 and 3 in `pair.py`.
"""
