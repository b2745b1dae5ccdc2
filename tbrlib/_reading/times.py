"""Dates that a format stores as a count from an origin of its own."""

import numpy as np
import pyarrow as pa

from tbrlib._reading.options import Options

DAY = 86_400
_FIRST, _LAST = (np.datetime64(day, "s").astype(np.int64) for day in ("0001-01-01", "10000-01-01"))


def dates(name: str, counts: pa.Array, seconds: float, origin: str, options: Options) -> pa.Array:
    """From counts of so many seconds. A count that gives no year from 1 to 9999 is missing, with a warning."""
    if not (pa.types.is_integer(counts.type) or pa.types.is_floating(counts.type)):
        return counts
    moments = np.asarray(counts.cast(pa.float64(), safe=False)) * seconds + np.datetime64(origin, "s").astype(np.int64)
    possible = (moments >= _FIRST) & (moments < _LAST)
    if impossible := int((~possible & ~np.isnan(moments)).sum()):
        options.warn(f"column {name!r} has dates outside the years 1 to 9999, which are read as missing: {impossible}.")
    return pa.array(np.round(np.where(possible, moments, 0) * 1e6).astype(np.int64), pa.timestamp("us"), mask=~possible)
