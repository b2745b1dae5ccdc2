"""Which two arms are compared, and which of their rows are analysed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._support.arrays import Array
from .._support.errors import TrialError, listing, warn
from .columns import Column
from .incomplete import without_words_for_missing, worth_filling
from .kinds import Outcome
from .roles import Roles


def arm_codes(arm: Column, treated: object, control: object) -> tuple[int, int]:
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


def exclude(
    roles: Roles, read: Outcome, arms: tuple[Array, Array], labels: tuple[str, str], incomplete: str
) -> tuple[Array, Roles, pd.DataFrame]:
    """The rows to analyse, the covariates that can be used, and counts of the other rows by their first reason.

    `arms` and `labels` have the treated arm first. `read` has the rows of both arms.
    """
    compared = arms[0] | arms[1]
    known = compared.copy()
    known[compared] = ~np.isnan(read.values)
    columns = [without_words_for_missing(column) for column in roles.covariates]

    def fewest(rows: Array) -> int:
        return min(int((rows & arm).sum()) for arm in arms)

    def complete(columns: list[Column]) -> Array:
        rows: Array = np.logical_and.reduce([known, *(~column.missing for column in columns)])
        return rows

    if fewest(known) >= 2 and (incomplete == "keep" or fewest(complete(columns)) < 2):
        columns = worth_filling(columns, arms[0], known)
    required = columns if incomplete == "drop" else []
    keep, outcomes = complete(required), [column for column in (roles.outcome, roles.event) if column]
    reasons = {
        "arm missing": (roles.arm.codes < 0, [roles.arm]),
        "other arm": ((roles.arm.codes >= 0) & ~compared, [roles.arm]),
        "outcome missing": (compared & ~known, [column for column in outcomes if column.missing[compared].any()]),
        "covariate missing": (known & ~keep, [column for column in required if column.missing[compared].any()]),
    }
    counts = pd.DataFrame(
        [[int((rows & arm).sum()) for arm in (*arms, ~compared)] for rows, _ in reasons.values()],
        index=pd.Index(list(reasons), name="reason"),
        columns=["treated", "control", "neither"],
    )
    detail = _detail(counts, [named for _, named in reasons.values()])
    if fewest(keep) < 2:
        raise TrialError(
            f"Each arm needs at least 2 complete rows, but {labels[0]!r} has {(keep & arms[0]).sum()} and "
            f"{labels[1]!r} has {(keep & arms[1]).sum()}." + (f" Left out: {detail}" if detail else "")
        )
    if detail:
        warn(f"Left out {counts.to_numpy().sum()} rows: {detail}")
    return keep, replace(roles, covariates=columns), counts


def _detail(counts: pd.DataFrame, columns: list[list[Column]]) -> str:
    parts = [
        f"{reason} in {listing(column.name for column in named)}, "
        + (str(neither) if neither else f"{treated} treated and {control} control")
        for reason, (treated, control, neither), named in zip(counts.index, counts.to_numpy(), columns, strict=True)
        if treated + control + neither
    ]
    advice = " To keep people who lack a covariate, set `incomplete` to 'keep'."
    return "; ".join(parts) + "." + advice * bool(counts.loc["covariate missing"].any()) if parts else ""
