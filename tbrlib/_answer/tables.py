"""Tables of results as a reader sees them: named in the trial's words, rounded, and without unsupported estimates."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .kinds import Narrator
from .rounding import amount, decimals, share, share_range
from .verdict import rung_names

_RATES = {"benefit": "benefit", "harm": "made worse"}
_FIGURES = ["rate", "estimate", "std_error", "lower_bound", "upper_bound", "lower", "upper"]


def readable(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    """Any table, with its figures as text."""
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name:
        frame = frame.reset_index(names=[name or " " * (k + 1) for k, name in enumerate(frame.index.names)])
    if {"rate", "lower", "upper"} <= set(frame) and list(frame.rate) == list(_RATES) * (len(frame) // 2):
        return _rates(frame, narrator)
    if list(frame)[-4:] == ["estimate", "std_error", "lower", "upper"] and "rate" not in frame:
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
    for rate, heading in _RATES.items():
        rows = frame[frame.rate == rate]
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


def _effects(frame: pd.DataFrame, narrator: Narrator) -> pd.DataFrame:
    figures = narrator.effect_scale * frame.iloc[:, -4:]
    form = f"{{:z,.{decimals(figures.std_error.min())}f}}"
    text = figures.map(lambda value: "–" if pd.isna(value) else form.format(value))
    units = f" ({narrator.units.strip()})" if narrator.units else ""
    columns = {
        f"average effect{units}": text.estimate,
        f"{narrator.level} interval": (text.lower + " to " + text.upper).replace("– to –", "–"),
        "standard error": text.std_error,
    }
    return frame.iloc[:, :-4].assign(**columns)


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
