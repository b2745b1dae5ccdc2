"""Trials in which each person has both treatments. docs/crossover.md gives the methods."""
