"""From a data file to a DataFrame. Nothing here knows about trials. See docs/input.md."""

from tbrlib._reading.table import read_table

__all__ = ["read_table"]
