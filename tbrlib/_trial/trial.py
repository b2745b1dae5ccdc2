"""A checked two-arm trial."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NoReturn

import pandas as pd

from .._support.errors import TrialError, check_choice
from .alarms import recorded_alarms
from .arms import arm_codes, exclude
from .columns import as_table, several
from .conditions import Where, conditions
from .data import TrialData, make_data
from .guards import check_event, check_repeats, check_time
from .incomplete import CHOICES
from .kinds import read_outcome
from .roles import find_roles, select_people


class Trial:
    """A two-arm randomized trial, checked and ready to analyse. It never changes `table`.

    Rows that lack the outcome or the arm are left out, with a warning, and counted in `excluded`.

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
        treated_code, control_code = arm_codes(arm, treated, control)
        is_treated, is_control = arm.codes == treated_code, arm.codes == control_code
        compared, labels = is_treated | is_control, (arm.labels[treated_code], arm.labels[control_code])
        ending = (roles.event.take(compared), roles.event_condition) if roles.event else None
        with recorded_alarms() as alarms:
            if not roles.person:
                check_repeats(table, arm.codes, roles.reserved, roles.cluster is not None)
            read = read_outcome(roles.outcome.take(compared), better, several(order) or None, ending, horizon)
            keep, roles, self._excluded = exclude(roles, read, (is_treated, is_control), labels, incomplete)
            data = make_data(table[keep], roles.take(compared), read, is_treated[compared], keep[compared])
            if read.kind == "continuous":
                check_time(data.table, roles.outcome.take(keep), roles.positions)
            if roles.event and not roles.event_condition:
                check_event(roles.event)
        self._data = replace(data, alarms=tuple(alarms.raised))
        if unselected := len(whole) - len(table):
            self._excluded.loc["not selected by where"] = [0, 0, unselected]

        self.covariates = tuple(column.name for column in roles.covariates)
        self.outcome, self.treatment = roles.outcome.name, arm.name
        self.treated, self.control = labels
        self.kind, self.better = read.kind, read.better
        self.n_treated, self.n_control = int((keep & is_treated).sum()), int((keep & is_control).sum())
        self.incomplete, self.strata = incomplete, tuple(column.name for column in roles.strata)
        self.chance, self.cluster, self.person = (
            column.name if column else None for column in (roles.chance, roles.cluster, roles.person)
        )
        self.event = str(roles.event_condition or roles.event.name) if roles.event else None
        self.horizon = None if horizon is None else float(horizon)
        self.where, self.baseline = tuple(map(str, chosen)), baseline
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
        return self._data.table.copy(deep=False)

    def __repr__(self) -> str:
        return (
            f"Trial({self.kind} outcome {self.outcome!r}, {self.better!r} is better; "
            f"{self.n_treated} on {self.treated!r}, {self.n_control} on {self.control!r}; "
            f"covariates: {', '.join(self.covariates) or 'none'})"
        )


def data_of(trial: object) -> TrialData:
    """What the rest of the package may know of a trial."""
    if not isinstance(trial, Trial):
        raise TrialError(f"Expected a Trial, not {type(trial).__name__}. Make one with tbrlib.Trial(table, ...).")
    return trial._data  # noqa: SLF001
