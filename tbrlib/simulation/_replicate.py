"""Draw and analyse one trial of a study."""

import warnings
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._analysis.fit import fit, model_of
from .._analysis.randomization import bounds
from .._support.errors import TrialError, TrialWarning
from .._support.files import plain
from ._design import Design

LABEL = ("name", "kind", "latent", "errors", "n", "c")
"""The fields that tell a study's designs apart."""

Record = dict[str, Any]


def label(design: Design) -> str:
    return " ".join(str(getattr(design, name)) for name in LABEL)


def run_replicate(task: tuple[int, int], designs: Sequence[Design], seed: int, intervals: Sequence[str]) -> Record:
    """Each entry but the first few is a pair: benefit, then harm. A failure is recorded, never dropped."""
    index, replicate = task
    design = designs[index]
    record: Record = {"design": index, "replicate": replicate, "failure": None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TrialWarning)
        try:
            # The seed depends on the design and the replicate alone: not on the worker, nor on other designs.
            trial = design.trial(seed=[seed, zlib.crc32(label(design).encode()), replicate])
            if "bounds" in intervals:
                found = bounds(trial, design.c)
                record |= {"bounds_lower": found.lower.tolist(), "bounds_upper": found.upper.tolist()}
            fitted = fit(trial)
            record["boundary"] = any(arm.on_floor for arm in model_of(fitted).pair.arms)
            if not all(arm.converged for arm in model_of(fitted).pair.arms):
                record["failure"] = "the search did not converge"
            for interval in ("wald", "robust") if "robust" in intervals else ("wald",):
                found = fitted.rates(design.c, interval)
                record |= {name: found[name].tolist() for name in ("estimate", "std_error")}
                record |= {f"{interval}_{name}": found[name].tolist() for name in ("lower", "upper")}
            if "robust" in intervals:
                record["status"] = fitted.identification.status
        except (TrialError, np.linalg.LinAlgError) as error:
            record["failure"] = str(error)
    result: Record = plain(record)
    return result
