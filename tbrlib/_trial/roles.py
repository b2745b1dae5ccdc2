"""The columns that a trial's settings name, and the rows that it is about."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, warn
from .columns import Column, column_at, find_column, fold, several
from .conditions import Condition, condition, matching
from .visits import Visits


@dataclass(frozen=True, eq=False)
class Roles:
    outcome: Column
    arm: Column
    covariates: list[Column]
    strata: list[Column]
    chance: Column | None
    cluster: Column | None
    event: Column | None
    event_condition: Condition | None
    person: Column | None

    @property
    def lasting(self) -> list[Column]:
        """The columns that are fixed at randomization, and so the same at all of a person's visits."""
        return [column for column in (self.arm, *self.covariates, *self.strata, self.chance, self.cluster) if column]

    @property
    def reserved(self) -> frozenset[int]:
        """The positions of the outcome's columns and the arm's."""
        return frozenset(column.position for column in (self.outcome, self.arm, self.event) if column)

    @property
    def positions(self) -> frozenset[int]:
        return self.reserved | {column.position for column in self.lasting}

    def changed(self, change: Callable[[Column], Column]) -> "Roles":
        chance, cluster, event, person = (
            column and change(column) for column in (self.chance, self.cluster, self.event, self.person)
        )
        covariates, strata = ([change(column) for column in columns] for columns in (self.covariates, self.strata))
        outcome, arm = change(self.outcome), change(self.arm)
        return Roles(outcome, arm, covariates, strata, chance, cluster, event, self.event_condition, person)

    def take(self, rows: Array) -> "Roles":
        return self.changed(lambda column: column.take(rows))


def find_roles(
    table: pd.DataFrame,
    outcome: Hashable,
    treatment: Hashable,
    covariates: Iterable[Hashable],
    strata: Iterable[Hashable],
    chance: Hashable,
    cluster: Hashable,
    event: Hashable,
    person: Hashable,
) -> Roles:
    result, arm = find_column(table, outcome, "the outcome"), find_column(table, treatment, "the treatment")
    if result.position == arm.position:
        raise TrialError(f"Column {arm.name!r} cannot be both the outcome and the treatment.")
    taken = {result.position: "outcome", arm.position: "arm"}

    def find(name: Hashable, role: str, why: str = "") -> Column:
        column = find_column(table, name, role)
        if column.position in taken:
            raise TrialError(f"Column {column.name!r} is the {taken[column.position]}, so it cannot be {role}.{why}")
        return column

    ending = meaning = None
    if event is not None:
        if isinstance(event, str) and "=" in event and fold(event) not in map(fold, table.columns):
            meaning = condition(event, "event")
        ending = find(meaning.column if meaning else event, "`event`")
        taken[ending.position] = "outcome's event"
    columns: dict[int, Column] = {}
    for name in several(covariates):
        column = find(name, "a covariate", " Covariates are measured before randomization.")
        if column.position in columns:
            warn(f"Dropped the second mention of covariate {column.name!r}: a duplicate.")
        columns[column.position] = column
    groups = [find(name, "one of the `strata`") for name in several(strata)]
    known, unit, who = (
        None if name is None else find(name, role)
        for name, role in ((chance, "`chance`"), (cluster, "`cluster`"), (person, "`person`"))
    )
    return Roles(result, arm, list(columns.values()), groups, known, unit, ending, meaning, who)


def select_people(
    table: pd.DataFrame, roles: Roles, where: Sequence[Condition], baseline: Sequence[Condition]
) -> tuple[pd.DataFrame, Roles]:
    """The rows that `where` selects, completed from each person's other rows, and the same roles in them."""
    if baseline and not roles.person:
        raise TrialError(
            "`baseline` needs `person`, to find each person's earlier row. If the baseline value has a column of "
            "its own, give that as a covariate."
        )
    if baseline and roles.event:
        raise TrialError("A time to an event has no value at an earlier visit. Leave `baseline` out.")
    if not len(table):
        raise TrialError("The table has no rows.")
    if not where and not roles.person:
        return table, roles
    selected = matching(table, where, "where")
    if roles.person:
        people = Visits(table, roles.person, selected)
        people.note_absent(where)
        rows = people.completed(roles.lasting)
        if baseline:
            rows = people.with_baseline(rows, roles.outcome, baseline)
            roles = replace(roles, covariates=[*roles.covariates, column_at(rows, rows.shape[1] - 1)])
    else:
        rows = table[selected]
    return rows, roles.changed(lambda column: column_at(rows, column.position, column.name))
