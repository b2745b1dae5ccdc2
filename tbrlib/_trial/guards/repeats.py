"""Rows that are not independent people: visits of one person, or members of one cluster."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..._support import limits
from ..._support.arrays import Array
from ..._support.errors import listing
from ..alarms import alarm
from ..columns import as_text, column_at, words
from ..suspects import names_an_identifier
from ..visits import choose_a_visit, names_a_visit, visit_column

_GROUP = re.compile(r"site|cent(er|re)|clinic|hospital|cluster|school|class|village|house|family|pair|block|strat")
_SURELY_VISIT = re.compile(r"(a|study )?visit ?(n|no|num|number|name|code|id)?|(redcap )?event name|time ?point|wave")
_BASELINE = re.compile(r"(baseline|screening|pre|pretest|pre (test|treatment))( arm| visit)?")
_SEARCHED = 200  # columns


def check_repeats(table: pd.DataFrame, arm: Array, reserved: Collection[int], clustered: bool) -> None:
    """`arm` is a code, or -1 for a blank. `reserved` are the positions of columns that have a role."""
    positions = [k for k in range(table.shape[1]) if k not in reserved]
    if clustered or not _warn_of_repeats(table, arm, positions):
        _warn_of_visits(table, positions, clustered)


def _codes(values: "pd.Series[float]") -> tuple[Array, "pd.Index[Any]"]:
    try:
        codes, found = pd.factorize(values)
    except (TypeError, NotImplementedError):
        return np.full(len(values), -1), pd.Index([], dtype=float)
    return codes, pd.Index(found)


def _warn_of_repeats(table: pd.DataFrame, arm: Array, positions: list[int]) -> bool:
    found: list[tuple[bool, int, int, Array]] = []
    for k in sorted(positions, key=lambda k: not names_an_identifier(table.columns[k]))[:_SEARCHED]:
        name, values = table.columns[k], table.iloc[:, k]
        if values.dtype.kind in "Mmb" or (
            values.dtype.kind == "f" and (values.head(100).dropna().to_numpy(float) % 1).any()
        ):
            continue
        codes, labels = _codes(values)
        if not 6 <= len(labels) < (codes >= 0).sum() or (codes < 0).mean() > 0.2:
            continue
        personal = names_an_identifier(name) and not _GROUP.search(words(name))
        if _one_unit(table, codes, arm, personal):
            found.append((personal, len(labels), k, codes))
    if not found:
        return False
    personal, count, k, codes = max(found, key=lambda item: item[:2])
    name, visit = as_text(table.columns[k]), visit_column(table, codes)
    start = f"Column {name!r} has {count} values in {(codes >= 0).sum()} rows"
    if personal or (visit and names_a_visit(visit.name)):
        alarm(
            f"{start}, so people seem to be repeated, and each row counts as a person. Give it as `person` and "
            f"{choose_a_visit(visit)}, or give it as `cluster` to keep every row."
        )
    else:
        alarm(
            f"{start}, and rows that share a value share an arm. If these groups were randomized, or are one person's "
            "rows, give the column as `cluster`: the intervals are too narrow without it."
        )
    return True


def _one_unit(table: pd.DataFrame, codes: Array, arm: Array, personal: bool) -> bool:
    """Whether the rows that share a code were randomized together."""
    known, count = (codes >= 0) & (arm >= 0), codes.max() + 1
    own = np.full(count, -1)
    own[codes[known]] = arm[known]
    sizes = np.bincount(codes[known], minlength=count)
    mixed = np.bincount(codes[known], arm[known] != own[codes[known]], count) > 0
    if personal:
        # Numbers that start again at each site mix the arms. So do the periods of a crossover trial.
        if mixed.sum() <= 0.05 * (np.bincount(codes[codes >= 0]) > 1).sum():
            return True
        visit = visit_column(table, codes)
        return visit is not None and names_a_visit(visit.name)
    groups = np.bincount(own[own >= 0])
    if mixed.any() or (groups >= 3).sum() < 2 or sizes.max() > known.sum() / 4 or sizes.sum() < 1.5 * groups.sum():
        return False
    shares = np.bincount(arm[known]) / known.sum()
    by_chance = np.logaddexp.reduce(np.outer(np.log(shares[shares > 0]), sizes[sizes > 1]))
    return bool(by_chance.sum() < np.log(1e-6))


def _warn_of_visits(table: pd.DataFrame, positions: list[int], clustered: bool) -> None:
    """With no identifier to go by, a visit column must say plainly what it is. `cluster` allows for later visits."""
    for k in [k for k in positions if names_a_visit(table.columns[k])][:_SEARCHED]:
        labels = _codes(table.iloc[:, k])[1]
        if not 1 < len(labels) <= min(limits.LEVELS, len(table) / 4):
            continue
        has_baseline = any(_BASELINE.fullmatch(words(label)) for label in labels)
        if has_baseline or (not clustered and _SURELY_VISIT.fullmatch(words(table.columns[k]))):
            visit = column_at(table, k)
            alarm(
                f"Column {visit.name!r} holds {listing(visit.labels, 4)}, so the rows seem to be of several visits, "
                "and all are analysed together. Choose one with `where`, and name the identifier as `person`."
            )
            return
