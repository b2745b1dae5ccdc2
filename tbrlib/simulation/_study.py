"""Replicated studies, and their summaries with Monte Carlo errors."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from .._support.arguments import check_count
from .._support.errors import TrialError, check_choice
from .._support.parallel import in_parallel
from ._design import Design
from ._replicate import LABEL, Record, label, run_replicate
from ._store import FILE_NAME, read_run, resumed_run, versions_of

INTERVALS = ("wald", "robust", "bounds", "headline")


class Study:
    """The result of `run_study` or `load_study`.

    Parameters
    ----------
    designs : list of Design
        What was drawn.
    intervals : list of str
        What was measured.
    records : list of dict
        One for each replicate.

    Examples
    --------
    >>> study = tbrlib.simulation.run_study(tbrlib.simulation.design("paper"), 2, progress=False)
    >>> len(study.replicates)
    4
    """

    def __init__(self, designs: Sequence[Design], intervals: Sequence[str], records: Iterable[Record]) -> None:
        self.designs, self._intervals = list(designs), list(intervals)
        unique = {(record["design"], record["replicate"]): record for record in records}
        self._records = [unique[task] for task in sorted(unique)]

    @property
    def versions(self) -> list[str]:
        """The versions of tbrlib that made the replicates."""
        return versions_of(self._records)

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """One row for each replicate and rate. `design` indexes `designs`; `failure` says why a fit failed."""
        paired = ["estimate", "std_error", *(f"{name}_{end}" for name in self._intervals for end in ("lower", "upper"))]
        single = ["design", "replicate", "failure", "boundary", *(["status"] if "robust" in self._intervals else [])]
        rows = [
            [*map(record.get, single), rate, *(record.get(name, [None, None])[k] for name in paired)]
            for record in self._records
            for k, rate in enumerate(("benefit", "harm"))
        ]
        table = pd.DataFrame(rows, columns=[*single, "rate", *paired])
        return table.astype(dict.fromkeys(paired, float) | {"boundary": bool})

    def summary(self) -> pd.DataFrame:
        """Bias, errors, coverage and width.

        Shares are of all replicates: one with no interval counts as not covered. Widths are medians.

        Returns
        -------
        DataFrame
            A row for each design and rate. A column ending in `_error` is the Monte Carlo error of its namesake.

        Examples
        --------
        >>> study = tbrlib.simulation.run_study(tbrlib.simulation.design("paper"), 2, progress=False)
        >>> study.summary().replicates.tolist()
        [2, 2]
        """
        rows = []
        for index, design in enumerate(self.designs):
            own = self.replicates[self.replicates.design == index]
            for _, (rate, truth, error) in design.truth()[["rate", "truth", "error"]].iterrows():
                if len(own):
                    head = {name: getattr(design, name) for name in LABEL} | {"rate": rate, "truth": truth}
                    rows.append(head | {"truth_error": error} | self._measures(own[own.rate == rate], truth))
        return pd.DataFrame(rows)

    def _measures(self, rows: pd.DataFrame, truth: float) -> Record:
        def mean(name: str, values: "pd.Series[float] | pd.Series[bool]") -> Record:
            return {name: values.mean(), f"{name}_error": values.astype(float).sem()}

        spread, estimated = rows.estimate.std(), rows.estimate.count()
        result: Record = (
            {"replicates": len(rows)} | mean("failed", rows.failure.notna()) | mean("boundary", rows.boundary)
        )
        result |= mean("bias", rows.estimate - truth) | mean("average_se", rows.std_error)
        result |= {"empirical_se": spread, "empirical_se_error": spread / np.sqrt(2 * max(estimated - 1, 1))}
        for name in self._intervals:
            lower, upper = rows[f"{name}_lower"], rows[f"{name}_upper"]
            result |= mean(f"{name}_coverage", (lower <= truth) & (truth <= upper))
            result[f"{name}_width"] = (upper - lower).dropna().median()
        if "status" in rows:
            identified = rows.status == "identified"
            covered = (rows.robust_lower <= truth) & (truth <= rows.robust_upper)
            result |= mean("identified", identified) | mean("coverage_if_identified", covered[identified])
        return result


def run_study(
    designs: Design | Iterable[Design],
    replicates: int = 1000,
    *,
    intervals: Iterable[str] = ("wald",),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Study:
    """Draw and fit `replicates` trials of each design. The result is the same for any `jobs` or `scheduler`.

    Parameters
    ----------
    designs : Design or list of Design
        What to draw.
    replicates : int
        Trials for each design.
    intervals : list of str
        Besides "wald": "robust" (which also records the verdict), "bounds" (the covariate bounds' interval) and
        "headline" (that of `analyse`).
    seed : int
        Each replicate's own seed is made from it.
    jobs : int
        Cores to use, or -1 for all.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers have tbrlib installed.
    out : str or Path, optional
        A folder in which each replicate is saved as it finishes. The same call then resumes, or adds replicates.
        It warns if another version of tbrlib made the saved ones.
    progress : bool
        Whether to show a bar.

    Returns
    -------
    Study
        Every replicate, failures included.

    Examples
    --------
    >>> study = tbrlib.simulation.run_study(tbrlib.simulation.design("paper"), 2, progress=False)
    >>> int(study.replicates.failure.count())
    0
    """
    chosen = [designs] if isinstance(designs, Design) else list(designs)
    if not chosen or not all(isinstance(each, Design) for each in chosen):
        raise TrialError("`designs` must be a Design or a list of them, such as design('paper').")
    if len({label(each) for each in chosen}) < len(chosen):
        raise TrialError(f"Two designs agree in {', '.join(LABEL)}. Give them different names.")
    check_count("replicates", replicates, 1)
    check_count("seed", seed, 0)
    asked = [intervals] if isinstance(intervals, str) else list(intervals)
    for name in asked:
        check_choice("Each of `intervals`", name, INTERVALS)
    asked = [name for name in INTERVALS if name in ("wald", *asked)]
    settings = {"seed": seed, "intervals": asked, "designs": [vars(each) for each in chosen]}
    one = partial(run_replicate, designs=chosen, seed=seed, intervals=asked)
    with ExitStack() as stack:
        saved, save = ([], None) if out is None else stack.enter_context(resumed_run(Path(out), settings))
        records: list[Record] = [record for record in saved if record["replicate"] < replicates]
        done = {(record["design"], record["replicate"]) for record in records}
        tasks = [(k, r) for r in range(replicates) for k in range(len(chosen)) if (k, r) not in done]
        for _, record in in_parallel(one, tasks, jobs=jobs, scheduler=scheduler, label="replicates", progress=progress):
            records.append(record)
            if save:
                save(record)
    return Study(chosen, asked, records)


def load_study(out: str | Path) -> Study:
    """Open the run that `run_study` or `tbrlib simulate` saved in a folder, finished or not.

    Parameters
    ----------
    out : str or Path
        The folder.

    Returns
    -------
    Study
        The replicates saved so far.

    Examples
    --------
    >>> _ = tbrlib.simulation.run_study(tbrlib.simulation.design("paper"), 2, out="run", progress=False)
    >>> len(tbrlib.simulation.load_study("run").replicates)
    4
    """
    settings, records = read_run(Path(out) / FILE_NAME)
    return Study([Design(**fields) for fields in settings["designs"]], settings["intervals"], records)
