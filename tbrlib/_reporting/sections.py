"""The sections that users' copies of release 0.1's report notebook call, one in each cell."""

import pandas as pd
from IPython.display import display

from .. import plots
from .._answer.markup import tag
from .analysis import Analysis


def _heading(title: str, text: str) -> None:
    display({"text/html": tag("h2", title) + tag("p", text)}, raw=True)


def answer(analysis: Analysis) -> None:
    display(analysis)
    analysis.show(plots.outcome(analysis), plots.correlation(analysis))


def verdict(analysis: Analysis) -> None:
    _heading("The verdict on the model", "Whether the data support a single figure for each rate.")
    analysis.show(analysis.identification, [f"Warning: {text}" for text in analysis.warnings])


def people(analysis: Analysis) -> None:
    _heading("Who was analysed", "A row that was left out is counted under its first reason. Then baseline balance.")
    analysis.show(analysis.trial.excluded, analysis.balance)


def rates(analysis: Analysis) -> None:
    _heading("Effects and rates", "The average effect, where positive favours treatment, and the headline.")
    effects = pd.concat([analysis.ate, analysis.adjusted_ate]).set_axis(["plain", "adjusted for the covariates"])
    analysis.show(effects, analysis.at(analysis.settings.c), "From randomization alone:", analysis.bounds)
    if analysis.worst_case is not None:
        analysis.show("Whatever the missing outcomes were:", analysis.worst_case)


def subgroups(analysis: Analysis) -> None:
    if analysis.subgroups is not None:
        _heading(f"Subgroups by {analysis.settings.by}", "The headline within each group.")
        analysis.show(plots.subgroups(analysis), analysis.subgroups)


def assumptions(analysis: Analysis) -> None:
    _heading("The ladder of assumptions", "Each row's intervals hold if its assumption does.")
    analysis.show(plots.ladder(analysis), analysis.ladder)


def model(analysis: Analysis) -> None:
    if (fit := analysis.fit) is not None:
        _heading("Model checks", "Estimates and coefficients follow only if the model is identified.")
        analysis.show(fit.checks)
        if analysis.identification.status == "identified":
            analysis.show(analysis.rates, fit.coefficients)


def provenance(analysis: Analysis) -> None:
    _heading("Settings and versions", "How to repeat this analysis.")
    analysis.show(analysis.results())
