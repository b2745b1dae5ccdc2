"""A study: its settings, its file, and the shipped examples."""
