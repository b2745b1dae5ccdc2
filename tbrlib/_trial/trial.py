"""A checked two-arm trial."""

from collections.abc import Hashable, Iterable
from typing import NoReturn

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .columns import Column, find_column
from .contents import Contents
from .covariates import learn_covariate
from .design import LinearTerms, check_width, make_design
from .kinds import read_outcome
from .sample import Sample


class Trial:
    """A two-arm randomized trial, checked and ready to analyse. It never changes `table`.

    Parameters
    ----------
    table
        One row per person.
    outcome, better
        The outcome's column, and "higher", "lower" or the good value of a two-valued outcome.
    treatment, treated, control
        The arm's column and its two labels. `control` is needed only with more than two arms.
    covariates
        Columns measured before randomization: numbers, or categories as text.

    Rows that lack the outcome, the arm or a covariate are left out, with a warning, and counted in `excluded`.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        outcome: Hashable,
        better: object,
        treatment: Hashable,
        treated: object,
        control: object = None,
        covariates: Iterable[Hashable] = (),
    ) -> None:
        if not isinstance(table, pd.DataFrame):
            raise TrialError(f"`table` must be a DataFrame, not {type(table).__name__}. See `read_table`.")
        result = find_column(table, outcome, "the outcome")
        arm = find_column(table, treatment, "the treatment")
        if result.position == arm.position:
            raise TrialError(f"Column {arm.name!r} cannot be both the outcome and the treatment.")
        columns = _covariate_columns(table, covariates, result, arm)
        treated_code, control_code = _arm_codes(arm, treated, control)
        is_treated, is_control = arm.codes == treated_code, arm.codes == control_code
        compared = is_treated | is_control
        read = read_outcome(result.take(compared), better)
        y = np.full(len(table), np.nan)
        y[compared] = read.values

        gaps = {column.name: column.missing & compared for column in columns}
        reasons = {
            "arm missing": arm.codes < 0,
            "other arm": ~compared,
            "outcome missing": np.isnan(y),
            "covariate missing": np.logical_or.reduce([np.zeros(len(y), dtype=bool), *gaps.values()]),
        }
        keep, self._excluded = _exclude(reasons, is_treated, is_control)
        self.outcome, self.treatment = result.name, arm.name
        self.treated, self.control = arm.labels[treated_code], arm.labels[control_code]
        self.kind, self.better = read.kind, read.better
        self.covariates = tuple(column.name for column in columns)
        self.n_treated, self.n_control = int((keep & is_treated).sum()), int((keep & is_control).sum())
        self._report_exclusions([name for name, gap in gaps.items() if gap.any()])

        y_kept, treated_kept = y[keep], is_treated[keep]
        learnt = [learn_covariate(column.take(keep), treated_kept, y_kept) for column in columns]
        items, values = [covariate for covariate, _ in learnt], {covariate.name: own for covariate, own in learnt}
        design = make_design(LinearTerms(items), values, treated_kept)
        sample = Sample(
            y=y_kept, treated=treated_kept, two_valued=read.two_valued, covariates=design.standardized(design.matrix)
        )
        reserved = frozenset({result.position, arm.position})
        self._contents = Contents(
            sample, read, table[keep], items, values, design, (y[is_control], y[is_treated]), reserved
        )
        self._frozen = True

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_frozen"):
            self.__delattr__(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A Trial cannot be changed. Make a new one.")

    @property
    def excluded(self) -> pd.DataFrame:
        """Rows left out, by their first reason and by arm."""
        return self._excluded.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The analysed rows of the table, with all its columns."""
        return self._contents.table.copy(deep=False)

    def __repr__(self) -> str:
        return (
            f"Trial({self.kind} outcome {self.outcome!r}, {self.better!r} is better; "
            f"{self.n_treated} on {self.treated!r}, {self.n_control} on {self.control!r}; "
            f"covariates: {', '.join(self.covariates) or 'none'})"
        )

    def _report_exclusions(self, incomplete: list[str]) -> None:
        parts = []
        for reason, (treated, control, neither) in zip(self._excluded.index, self._excluded.to_numpy(), strict=True):
            columns = {"outcome missing": [self.outcome], "covariate missing": incomplete}
            names = listing(columns.get(reason, [self.treatment]))
            if treated + control + neither:
                counts = str(neither) if neither else f"{treated} treated and {control} control"
                parts.append(f"{reason} in {names}, {counts}")
        detail = "; ".join(parts)
        if min(self.n_treated, self.n_control) < 2:
            raise TrialError(
                f"Each arm needs at least 2 complete rows, but {self.treated!r} has {self.n_treated} and "
                f"{self.control!r} has {self.n_control}." + (f" Left out: {detail}." if parts else "")
            )
        if parts:
            warn(f"Left out {self._excluded.to_numpy().sum()} rows: {detail}.")


def contents_of(trial: object) -> Contents:
    """What the rest of the package may know of a trial."""
    if not isinstance(trial, Trial):
        raise TrialError(f"Expected a Trial, not {type(trial).__name__}. Make one with tbrlib.Trial(table, ...).")
    return trial._contents  # noqa: SLF001


def _covariate_columns(table: pd.DataFrame, names: Iterable[Hashable], outcome: Column, arm: Column) -> list[Column]:
    wanted = [names] if isinstance(names, str) else [] if names is None else list(names)
    check_width(len(wanted))
    columns: dict[int, Column] = {}
    for name in wanted:
        column = find_column(table, name, "a covariate")
        if role := {outcome.position: "outcome", arm.position: "arm"}.get(column.position):
            raise TrialError(
                f"Column {column.name!r} is the {role}, so it cannot be a covariate. "
                "Covariates are measured before randomization."
            )
        if column.position in columns:
            warn(f"Dropped the second mention of covariate {column.name!r}: a duplicate.")
        columns[column.position] = column
    return list(columns.values())


def _arm_codes(arm: Column, treated: object, control: object) -> tuple[int, int]:
    treated_code = arm.require(treated, "`treated`")
    if control is not None:
        control_code = arm.require(control, "`control`")
        if control_code == treated_code:
            raise TrialError(f"`treated` and `control` are both {arm.labels[treated_code]!r}.")
        return treated_code, control_code
    if len(arm.labels) == 1:
        raise TrialError(f"Column {arm.name!r} has only one arm, {listing(arm.labels)}, and a trial needs two.")
    if len(arm.labels) > 2:
        raise TrialError(
            f"Column {arm.name!r} has {len(arm.labels)} arms: {listing(arm.labels, 12)}. "
            "Say which one to compare with by giving `control`."
        )
    return treated_code, 1 - treated_code


def _exclude(reasons: dict[str, Array], treated: Array, control: Array) -> tuple[Array, pd.DataFrame]:
    keep = np.ones(len(treated), dtype=bool)
    counts = []
    for rows in reasons.values():
        counts.append([int((rows & keep & arm).sum()) for arm in (treated, control, ~treated & ~control)])
        keep &= ~rows
    index = pd.Index(list(reasons), name="reason")
    return keep, pd.DataFrame(counts, index=index, columns=["treated", "control", "neither"])
