"""The figures that `tbrlib.plots` makes public. Nothing else in the library imports matplotlib."""
