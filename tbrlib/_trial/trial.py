"""A checked two-arm trial."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd

from .._support import limits
from .._support.arrays import Array
from .._support.errors import TrialError, check_choice, listing, warn
from .allocation import allocation_of_everyone, read_allocation
from .columns import Column, as_table, several
from .conditions import Where, conditions
from .contents import Contents
from .covariates import learn_covariates
from .design import LinearTerms, make_design, standardized_columns
from .guards import check_event, check_repeats, check_time, moved_covariates
from .incomplete import CHOICES, without_words_for_missing, worth_filling
from .kinds import Outcome, read_outcome
from .roles import Roles, find_roles, select_people
from .sample import Sample


class Trial:
    """A two-arm randomized trial, checked and ready to analyse. It never changes `table`.

    Parameters
    ----------
    table
        A pandas or polars DataFrame with one row per person, or per visit if `where` chooses one.
    outcome, better
        The outcome's column, and "higher", "lower" or the good value of a two-valued outcome.
    treatment, treated, control
        The arm's column and its two labels. `control` is needed only with more than two arms.
    covariates
        Columns measured before randomization: numbers, or categories as text.
    incomplete
        "drop" leaves out people who lack a covariate. "keep" fills their blanks in, and marks them.
    strata, chance, cluster
        The columns within which people were randomized; a column of each person's known chance of treatment; a
        column that names the unit that was randomized.
    order
        The values of a graded outcome, from lowest to highest.
    event, horizon
        For an outcome that is a time: "COLUMN" or "COLUMN=VALUE" that marks an event rather than censoring, and the
        time at which people are compared.
    where
        The rows to keep: "COLUMN=VALUE", "COLUMN=" for blanks or "COLUMN!=VALUE", a list of those, or a mapping.
    person, baseline
        For a table of visits: a column of identifiers, and "COLUMN=VALUE" for an earlier visit whose outcome
        becomes a covariate.

    Rows that lack the outcome or the arm are left out, with a warning, and counted in `excluded`.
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
        incomplete: str = "drop",
        strata: Iterable[Hashable] = (),
        chance: Hashable = None,
        cluster: Hashable = None,
        order: Iterable[object] | None = None,
        event: Hashable = None,
        horizon: float | None = None,
        where: Where = None,
        person: Hashable = None,
        baseline: str | None = None,
    ) -> None:
        check_choice("`incomplete`", incomplete, CHOICES)
        whole, chosen = as_table(table), conditions(where, "where")
        roles = find_roles(whole, outcome, treatment, covariates, strata, chance, cluster, event, person)
        table, roles = select_people(whole, roles, chosen, conditions(baseline, "baseline"))
        arm = roles.arm
        if not roles.person:
            check_repeats(table, arm.codes, roles.reserved, roles.cluster is not None)
        treated_code, control_code = _arm_codes(arm, treated, control)
        is_treated, is_control = arm.codes == treated_code, arm.codes == control_code
        compared = is_treated | is_control
        ending = (roles.event.take(compared), roles.event_condition) if roles.event else None
        read = read_outcome(roles.outcome.take(compared), better, several(order) or None, ending, horizon)
        lacks_outcome = ~compared
        lacks_outcome[compared] = np.isnan(read.values)

        columns = [without_words_for_missing(column) for column in roles.covariates]
        gaps = {column.name: column.missing & compared for column in columns if incomplete == "drop"}
        reasons = {
            "arm missing": arm.codes < 0,
            "other arm": ~compared,
            "outcome missing": lacks_outcome,
            "covariate missing": np.logical_or.reduce([np.zeros(len(table), dtype=bool), *gaps.values()]),
        }
        keep, self._excluded = _exclude(reasons, is_treated, is_control)
        self.outcome, self.treatment = roles.outcome.name, arm.name
        self.treated, self.control = arm.labels[treated_code], arm.labels[control_code]
        self.kind, self.better = read.kind, read.better
        self.n_treated, self.n_control = int((keep & is_treated).sum()), int((keep & is_control).sum())
        self.incomplete, self.strata = incomplete, tuple(column.name for column in roles.strata)
        self.chance, self.cluster, self.person = (
            column.name if column else None for column in (roles.chance, roles.cluster, roles.person)
        )
        self.event = str(roles.event_condition or roles.event.name) if roles.event else None
        self.horizon = None if horizon is None else float(horizon)
        self.where, self.baseline = tuple(map(str, chosen)), baseline
        self._report_exclusions(
            [column.name for column in (roles.outcome, roles.event) if column and column.missing[compared].any()],
            [name for name, gap in gaps.items() if gap.any()],
        )
        if unselected := len(whole) - len(table):
            self._excluded.loc["not selected by where"] = [0, 0, unselected]

        roles = replace(roles, covariates=worth_filling(columns, is_treated, keep))
        self.covariates = tuple(column.name for column in roles.covariates)
        self._contents = _contents(table[keep], roles.take(compared), read, is_treated[compared], keep[compared])
        if read.kind == "continuous":
            check_time(self._contents.table, roles.outcome.take(keep), roles.positions)
        if roles.event and not roles.event_condition:
            check_event(roles.event)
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

    def _report_exclusions(self, outcomes: list[str], incomplete: list[str]) -> None:
        parts = []
        for reason, (treated, control, neither) in zip(self._excluded.index, self._excluded.to_numpy(), strict=True):
            columns = {"outcome missing": outcomes, "covariate missing": incomplete}
            names = listing(columns.get(reason, [self.treatment]))
            if treated + control + neither:
                counts = str(neither) if neither else f"{treated} treated and {control} control"
                parts.append(f"{reason} in {names}, {counts}")
        detail = "; ".join(parts) + "."
        if self._excluded.loc["covariate missing"].any():
            detail += " To keep people who lack a covariate, set `incomplete` to 'keep'."
        if min(self.n_treated, self.n_control) < 2:
            raise TrialError(
                f"Each arm needs at least 2 complete rows, but {self.treated!r} has {self.n_treated} and "
                f"{self.control!r} has {self.n_control}." + (f" Left out: {detail}" if parts else "")
            )
        if parts:
            warn(f"Left out {self._excluded.to_numpy().sum()} rows: {detail}")


def contents_of(trial: object) -> Contents:
    """What the rest of the package may know of a trial."""
    if not isinstance(trial, Trial):
        raise TrialError(f"Expected a Trial, not {type(trial).__name__}. Make one with tbrlib.Trial(table, ...).")
    return trial._contents  # noqa: SLF001


def _contents(table: pd.DataFrame, roles: Roles, read: Outcome, arm: Array, keep: Array) -> Contents:
    """`table` has the analysed rows. The rest have all who were randomized, of whom `keep` are those."""
    outcome, treated, own = read.take(keep), arm[keep], roles.take(keep)
    allocation = read_allocation(treated, own.strata, own.chance, own.cluster)
    whole = allocation if keep.all() else allocation_of_everyone(arm, roles.strata, roles.chance, roles.cluster)
    everyone = Sample(
        y=read.known, treated=arm, two_valued=read.two_valued, covariates=np.empty((len(arm), 0)), **whole._asdict()
    )
    items, values = learn_covariates(own.covariates, treated, outcome.values)
    moved = moved_covariates(items, roles.covariates, keep, everyone)
    terms = LinearTerms(items)
    design = make_design(terms, values, treated) if len(terms.names) <= limits.MODEL_COLUMNS else None
    sample = Sample(
        y=outcome.values,
        treated=treated,
        two_valued=outcome.two_valued,
        covariates=standardized_columns([item for item in items if item.source not in moved], values, len(treated)),
        **allocation._asdict(),
    )
    return Contents(outcome.observed(sample), outcome, table, items, values, design, everyone, roles.reserved, moved)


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
