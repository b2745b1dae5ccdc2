"""From a data file to a DataFrame. Nothing here knows about trials. See docs/input.md."""

from tbrlib._reading.table import read_leniently, read_table

__all__ = ["read_leniently", "read_table"]
