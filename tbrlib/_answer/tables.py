"""Tables of results as a reader sees them: named in the trial's words, rounded, and without unsupported estimates."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .kinds import BinaryNarrator, Narrator
from .rounding import amount, decimals, outwards, share, share_range
from .screen import RATES
from .variation import risk_ratios
from .verdict import rung_names

_FIGURES = ["rate", "estimate", "std_error", "lower_bound", "upper_bound", "lower", "upper"]
_EFFECT = ["estimate", "std_error", "lower", "upper"]
_VARIATION = ["source", "estimate", "lower", "upper", "p_value"]
_GROUP_EFFECTS = ["basis", "group", "n", "control", "treated", *_EFFECT]
_SOURCES = {"all": "people's own effects", "covariates": "the part that the covariates explain"}


def readable(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """Any table, with its figures as text."""
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name:
        frame = frame.reset_index(names=[name or " " * (k + 1) for k, name in enumerate(frame.index.names)])
    if {"rate", "lower", "upper"} <= set(frame) and list(frame.rate) == list(RATES) * (len(frame) // 2):
        return _rates(frame, narrator)
    if list(frame) == _VARIATION:
        return _variation(frame, narrator)
    if list(frame) == _GROUP_EFFECTS:
        return _group_effects(frame, narrator)
    if list(frame)[-len(_EFFECT) :] == _EFFECT and "rate" not in frame:
        return _effects(frame, narrator)
    if "covariate" in frame:
        frame = frame.assign(covariate=[_covariate(str(name), narrator) for name in frame.covariate])
    if "neither" in frame:
        frame = _people(frame, narrator)
    headings = {"treated": narrator.treated, "control": narrator.control}
    names = list(map(str, frame.columns))
    rows = [list(map(_cell, row, names)) for row in frame.astype(object).itertuples(index=False)]
    return pd.DataFrame(rows, columns=[headings.get(name, name.replace("_", " ")) for name in names])


def _covariate(name: str, narrator: Narrator) -> str:
    """A column, or "column: category"."""
    column, _, category = name.partition(": ")
    if not category or name in narrator.trial.covariates:
        return narrator.column(name)
    return f"{narrator.column(column)}: {narrator.wording.name_of(category, column)}"


def _cell(value: object, column: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return "–"
    if column == "p_value":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if column == "standardized_difference":
        return f"{value:z.2f}"
    return f"{value:z,.0f}" if 100 <= abs(value) < 1e12 else f"{round(value, 12):z#.3g}".rstrip(".")


def _rates(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """Benefit and harm side by side."""
    found, size, first = narrator.found, narrator.size, frame[::2].reset_index(drop=True)
    # The model's estimate stands only beside the model's own interval. The headline's is wider, and would puzzle.
    own_interval = "std_error" in frame or "rung" in frame or found.settings.model == "independent"
    supported = "correlation" in frame or (own_interval and found.headline.estimate.notna().all())
    columns: dict[str, Any] = {}
    for name, values in first.drop(columns=_FIGURES, errors="ignore").items():
        if name == "rung":
            columns["assumption"] = values.map(rung_names(found))
        elif name == "group":
            columns["group"] = [narrator.wording.phrase(value, found.settings.by) for value in values]
        elif name != "c":
            columns["people" if name == "n" else str(name)] = [x if isinstance(x, str) else amount(x) for x in values]
        elif narrator.margin(0) and "rung" not in frame:
            columns["change"] = [narrator.margin(c).removeprefix("by ") for c in values]
    for rate, name in RATES.items():
        rows, heading = frame[frame.rate == rate], name.lower()
        if supported and "estimate" in rows and rows.estimate.notna().any():
            texts = [share(estimate, size) for estimate in rows.estimate]
            if "std_error" in rows:
                texts = [f"{text} ({error:.1%})" for text, error in zip(texts, rows.std_error, strict=True)]
            note = " (standard error)" if "std_error" in rows else ""
            columns[f"{heading}, {'estimate' if 'correlation' in frame else 'by the model'}{note}"] = texts
        columns[f"{heading}, {narrator.level} interval"] = [
            share_range(lower, upper, size) for lower, upper in zip(rows.lower, rows.upper, strict=True)
        ]
    return pd.DataFrame(columns)


def _in_units(values: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """Estimates and their limits as two columns of text, with the digits of the first screen's average effect."""
    digits, scaled = narrator.digits, narrator.effect_scale * values[["estimate", "lower", "upper"]]

    def text(value: float) -> str:
        return "–" if pd.isna(value) else f"{value:z,.{digits}f}"

    def interval(lower: float, upper: float) -> str:
        if pd.isna(lower) or pd.isna(upper):
            return "–"
        return f"{text(lower)} or more" if math.isinf(upper) else " to ".join(map(text, outwards(lower, upper, digits)))

    intervals = list(map(interval, scaled.lower, scaled.upper))
    return pd.DataFrame({"estimate": scaled.estimate.map(text), f"{narrator.level} interval": intervals})


def _with_units(name: str, narrator: Narrator) -> str:
    return f"{name} ({narrator.units.strip()})" if narrator.units else name


def _effects(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    figures = _in_units(frame, narrator).rename(columns={"estimate": _with_units("average effect", narrator)})
    figures["standard error"] = [f"{error:,.{decimals(error)}f}" for error in narrator.effect_scale * frame.std_error]
    return pd.concat([frame.drop(columns=_EFFECT), figures], axis=1)


def _variation(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """A row of which the data say nothing is left out."""
    known = frame.dropna(subset=_VARIATION[1:], how="all")
    table = _in_units(known, narrator).rename(columns={"estimate": _with_units("standard deviation", narrator)})
    table.insert(0, "spread of", known.source.map(_SOURCES))
    return table.assign(**{"p value": [_cell(each, "p_value") for each in known.p_value]})


def _group_effects(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """Each basis is named once."""
    groups = [narrator.wording.name_of(group, basis) for group, basis in zip(frame.group, frame.basis, strict=True)]
    labels = {
        "grouped by": frame.basis.map(narrator.column).mask(frame.basis == frame.basis.shift(), ""),
        "group": groups,
        "people": frame.n.map("{:,}".format),
    }
    means = frame[["treated", "control"]].map(narrator.mean_text).set_axis([narrator.treated, narrator.control], axis=1)
    effects = _in_units(frame, narrator).rename(columns={"estimate": _with_units("effect", narrator)})
    own = narrator.found.group_effects
    if isinstance(narrator, BinaryNarrator) and own is not None and frame.equals(own):
        effects[f"risk ratio for “{narrator.results()[narrator.rarer]}”"] = risk_ratios(narrator)
    return pd.concat([pd.DataFrame(labels), means, effects], axis=1)


def _people(excluded: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    counts = excluded.set_index(excluded.columns[0])
    counts = counts[counts.any(axis=1)].rename(index="left out: {}".format)
    counts.loc["analysed"] = [narrator.trial.n_treated, narrator.trial.n_control, 0]
    return counts.loc[:, counts.any()].reset_index(names="rows")


def provenance(results: Mapping[str, Any]) -> pd.DataFrame:
    """How to repeat an analysis."""
    rows = {**results["settings"], "SHA-256 of the data file": results["data_sha256"], **results["versions"]}
    texts = {name: ", ".join(map(str, x)) if isinstance(x, list) else x for name, x in rows.items()}
    return pd.DataFrame([(name, str(x)) for name, x in texts.items() if x not in (None, "")], columns=["item", "value"])
