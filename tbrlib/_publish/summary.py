"""A simulation's summary as a page: its results first, then its settings."""

import pandas as pd

from .._answer.markup import page, table, tag

_SETTINGS = ["name", "kind", "latent", "errors", "n", "c"]
_FORMS = {"errors": "errors {}", "latent": "U {}", "n": "n={}", "c": "c={:g}"}


def _part(title: str, text: str, frame: pd.DataFrame) -> list[str]:
    return [tag("h2", title), tag("p", text), table(frame.rename(columns=lambda name: name.replace("_", " ")), "z.4f")]


def summary_page(title: str, summary: pd.DataFrame) -> str:
    varied = [name for name in _SETTINGS if summary[name].nunique() > 1] or ["name"]
    rows = summary[varied].to_dict("records")
    designs = [", ".join(_FORMS.get(str(name), "{}").format(value) for name, value in row.items()) for row in rows]
    figures = summary.drop(columns=[*_SETTINGS, "rate"]).dropna(axis=1, how="all")
    errors = [name for name in figures.columns if name.endswith("_error")]
    of_intervals = [name for name in figures.columns if name.endswith(("_coverage", "_width", "identified"))]
    others = [name for name in figures.columns if name not in errors + of_intervals]
    parts = {
        "Intervals": ("Coverage is the share of trials whose interval holds the true rate.", of_intervals),
        "Estimates": ("The true rate, and how the estimates fall around it.", others),
        "Monte Carlo errors": ("One standard error of each figure above.", errors),
    }
    keys = pd.DataFrame({"design": designs, "rate": summary.rate})
    sections = [_part(name, text, keys.join(figures[columns])) for name, (text, columns) in parts.items() if columns]
    settings = _part("Settings", "One row for each design.", summary[_SETTINGS].drop_duplicates())
    start = [tag("h1", title), tag("p", "All trials are synthetic. The file summary.csv has more digits.")]
    return page(title, [*start, *(part for section in [*sections, settings] for part in section)])
