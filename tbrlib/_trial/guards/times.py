"""A censored time that is taken for a plain number, and an event column that is the wrong way round."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ..._support.arrays import Array
from ..alarms import alarm
from ..columns import Column, as_text, truth_values, words

_SURELY_TIME = re.compile(r"\b(surv\w*|fu ?time|(time|days|weeks|months|years) (to|until)|tte|os|pfs|dfs|rfs|efs)\b")
_TIME = re.compile(r"(time|\bfollow ?up|\bfu|\bduration|\bt)\b|days|weeks|months|years|hours|\baval\b")
_CENSORED = re.compile(r"\b(cens\w*|cnsr)\b")
_EVENT = re.compile(
    r"(?<!adverse )\b(event|died|dead|death|deceased|alive|mortality|relapsed?|recur\w*|progress\w*|fail(ed)?)\b"
    r"|^(fu ?|vital |surv\w* |[a-z]{1,2}s )?stat(us)?$"
)


def check_time(table: pd.DataFrame, outcome: Column, reserved: Collection[int]) -> None:
    """For a measured outcome. Two of three signs are needed: its name, another column's name, and their pattern."""
    times, name = outcome.numbers(), words(outcome.name)
    if times is None or times.min() < 0:
        return
    surely = bool(_SURELY_TIME.search(name))
    timed, last = surely or bool(_TIME.search(name)), times == times.max()
    best: tuple[float, str] = (2, "")
    for k, header in enumerate(table.columns):
        censored = bool(_CENSORED.search(words(header)))
        named = censored or bool(_EVENT.search(words(header)))
        if k in reserved or not (timed or named) or (found := _few_values(table.iloc[:, k], 3 if named else 2)) is None:
            continue
        codes, labels = found
        # A name that leaves no doubt stands for the pattern too.
        pattern = _ends_together(codes, last) or censored or (surely and truth_values(labels) is not None)
        likeness = abs(np.corrcoef(codes, times)[0, 1]) / 2
        best = max(best, (timed + named + pattern + likeness, as_text(header)))
    if column := best[1]:
        alarm(
            f"The outcome {outcome.name!r} looks like a time to an event, with {column!r} beside it. As a plain "
            "number, a time at which follow-up ended counts as the event's. Give `event` as "
            f"'{column}=VALUE', with the value that marks an event, and a `horizon`."
        )


def _few_values(values: "pd.Series[float]", most: int) -> tuple[Array, list[str]] | None:
    try:
        if values.head(200).nunique() > most:
            return None
        codes, found = pd.factorize(values)
    except (TypeError, NotImplementedError):
        return None
    return (codes, [as_text(x) for x in found]) if 2 <= len(found) <= most and (codes >= 0).mean() > 0.8 else None


def _ends_together(codes: Array, last: Array) -> bool:
    """Whether the people at the greatest time, where the study closed, share one value beyond chance."""
    values, counts = np.unique(codes[last], return_counts=True)
    return len(values) == 1 and bool((codes == values[0]).mean() ** (counts[0] - 1) < 1e-4)


def check_event(event: Column) -> None:
    """For an event column that was given without a value."""
    if _CENSORED.search(words(event.name)) or "alive" in words(event.name).split():
        alarm(
            f"In {event.name!r}, 1, true or yes is read as the event, though its name suggests the opposite. Say "
            f"which value is the event: give `event` as '{event.name}=VALUE'."
        )
