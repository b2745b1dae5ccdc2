"""The report's sections. The report notebook calls one in each cell, and each displays itself."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from .. import plots
from .._analysis.fit import model_of
from .._latent.verdict import caution
from .._trial.trial import contents_of
from . import sentences
from .analysis import Analysis
from .kernel import RESULTS_TYPE
from .markup import bullets, table, tag

_RUNGS = {
    "marginal bounds": "randomization",
    "covariate bounds": "randomization",
    "positive dependence": "a normal model, with a correlation from 0 to 1",
    "latent variable": "one hidden trait links the two outcomes",
    "independence": "the outcomes are unrelated, given the covariates",
}


def _show(*parts: str) -> None:
    display({"text/html": "\n".join(parts)}, raw=True)


def _heading(title: str, text: str) -> str:
    return tag("h2", title) + tag("p", text)


def _figure(description: str, draw: Callable[..., object], *arguments: Any, height: float = 3.2, **more: Any) -> None:
    figure, png = Figure((7, height), dpi=130, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        # A label in a script that the font lacks, or a very long one, is still whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        draw(*arguments, ax=figure.subplots(), **more)
        figure.savefig(png, format="png", metadata={"Software": None})
    data = {"image/png": base64.b64encode(png.getvalue()).decode()}
    display(data, raw=True, metadata={"image/png": {"alt": description}})


def _by_threshold(analysis: Analysis, frame: pd.DataFrame) -> str:
    """Thresholds are shown as typed. A binary outcome has none."""
    binary = analysis.trial.kind == "binary"
    return table(frame.drop(columns="c") if binary else frame.assign(c=frame.c.map("{:g}".format)))


def answer(analysis: Analysis) -> None:
    study, ladder = analysis.study, analysis.ladder
    cards = "".join(
        f"<div>{tag('span', name)}{tag('span', figure, 'figure')}{tag('span', note, 'note')}</div>"
        for name, figure, note in sentences.headlines(analysis)
    )
    _show(
        tag("h1", study.heading),
        tag("p", sentences.comparison(analysis)),
        f'<div class="cards">{cards}</div>',
        tag("p", " ".join(sentences.trust(analysis)), "" if analysis.supported else "caution"),
    )
    shown = ladder.assign(estimate=ladder.estimate.where(analysis.supported | (ladder.rung != "latent variable")))
    ranges = "; ".join(
        f"{rung}, {rate} {sentences.share_range(lower, upper)}"
        for rung, rate, lower, upper in ladder[["rung", "rate", "lower", "upper"]].to_numpy()
    )
    _figure(f"The ladder of assumptions: {ranges}.", plots.ladder, shown, height=1.2 + 0.21 * len(ladder))
    note = (
        "Nobody is seen both with and without treatment, so a narrower answer needs a stronger assumption. "
        f"Thin lines are {sentences.level(analysis)} intervals that hold if the row's assumption does."
    )
    if analysis.fit and analysis.bounds_only:
        note += " Here the data contradict the model behind every row after the second."
    _show(tag("p", note, "note"), tag("p", sentences.average(analysis)))


def verdict(analysis: Analysis) -> None:
    found = analysis.identification
    arms = "; ".join(f"{arm} arm {status}" for arm, status in found.arms.items())
    text = (
        "In the latent-variable model a hidden trait, U, moves both of a person's outcomes. Its strength, the loading, "
        f"can be learnt only if it changes with the covariates. By arm: {arms}."
    )
    _show(_heading(f"The verdict on the model: {found.status}", text), bullets(found.reasons))
    if analysis.warnings:
        _show(tag("h2", "Warnings"), bullets(analysis.warnings))


def people(analysis: Analysis) -> None:
    trial, excluded = analysis.trial, analysis.excluded
    counts = excluded[excluded.any(axis=1)].rename(index="left out: {}".format)
    counts.loc["analysed"] = [trial.n_treated, trial.n_control, 0]
    text = f"The file has {analysis.rows_read:,} rows. A row that was left out is counted under its first reason."
    _show(_heading("Who was analysed", text), table(counts.reset_index(names="rows")))
    if len(analysis.balance):
        text = "Among the people analysed. The last column is the difference in units of the pooled standard deviation."
        _show(_heading("Baseline balance", text), table(analysis.balance, "z,.2f"))


def rates(analysis: Analysis) -> None:
    study, level = analysis.study, sentences.level(analysis)
    if analysis.fit:
        note = caution(analysis.identification)
        text = f"Shares of people under the {study.model} model, with {level} {study.interval} intervals{note}."
        _show(_heading("Rates under the model", text), _by_threshold(analysis, analysis.rates))
        if analysis.trial.kind == "continuous":
            description = "Benefit and harm rates against the threshold, with robust intervals."
            options: dict[str, Any] = {"level": study.level, "rho": study.rho, "label": analysis.label}
            _figure(description, plots.rate_curves, analysis.fit, **options)
    text = f"The two bounds estimate the range that the data leave open. Lower and upper are a {level} interval."
    _show(_heading("Bounds from randomization alone", text), _by_threshold(analysis, analysis.bounds))
    if analysis.worst_case is not None:
        text = "Over everyone randomized, whatever the missing outcomes were:"
        _show(tag("p", text), _by_threshold(analysis, analysis.worst_case))


def subgroups(analysis: Analysis) -> None:
    found, study = analysis.subgroups, analysis.study
    if found is None:
        return
    text = f"The model's rates within each group, with {sentences.level(analysis)} {study.interval} intervals."
    known = analysis.fit is not None and all(
        map(model_of(analysis.fit).knows, contents_of(analysis.trial).groups(study.by).values())
    )
    text += " The verdict applies to these too." if known else " The model lacks this column: disregard the estimates."
    _show(_heading(f"Subgroups by {study.by}", text))
    first = found[found.c == study.c[0]].drop_duplicates(["group", "rate"])
    first = first if analysis.supported and known else first.assign(estimate=np.nan)
    description = f"Intervals for benefit and harm in each group of {study.by}; the table below has the figures."
    _figure(description, plots.subgroups, first, height=1.2 + 0.21 * len(first))
    _show(_by_threshold(analysis, found.assign(group=found.group.astype(str))))


def assumptions(analysis: Analysis) -> None:
    ladder = analysis.ladder.drop(columns="c")
    ladder.insert(1, "assumes", ladder.rung.map(_RUNGS).where(ladder.rate == "benefit", ""))
    text = "The figures behind the first chart. Its models have the errors uncorrelated."
    _show(_heading("The ladder of assumptions", text), table(ladder))
    if analysis.sensitivity is not None:
        text = (
            "No data can show the correlation (rho) between a person's two errors, or the orientation: whether the "
            "hidden trait moves both outcomes the same way. Bands are robust intervals under the chosen orientation."
        )
        _show(_heading("Sensitivity", text))
        _figure("Benefit and harm against the error correlation.", plots.sensitivity, analysis.sensitivity)
        columns = ["orientation", "rate", "estimate", "lower", "upper"]
        _show(tag("p", "With uncorrelated errors:"), table(analysis.sensitivity.query("rho == 0")[columns]))


def model(analysis: Analysis) -> None:
    if (fit := analysis.fit) is None:
        return
    checks = fit.checks
    checks["passed"] = checks.passed.map({True: "yes", False: "NO"})
    _show(_heading("Model checks", "A failed check makes the verdict weak."), table(checks))
    if analysis.trial.kind == "binary":
        _figure("Observed against fitted chances of the good value, by arm.", plots.calibration, fit)
    else:
        _figure("Quantiles of the standardized residuals against normal ones, by arm.", plots.residuals, fit)
        _figure("Observed against fitted spread of the outcome, by arm.", plots.spread, fit, label=analysis.label)
    text = (
        "In the data's own units, with 95% Wald limits. A small p value for a loading does not show that the hidden "
        "trait exists: such values are common when there is none. The verdict rests on a stricter test."
    )
    found = fit.coefficients
    found["p_value"] = ["–" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" for p in found.p_value]
    _show(_heading("Coefficients", text), table(found, "z#.4g"))


def provenance(analysis: Analysis) -> None:
    """The last section, which also hands `results.json` to whoever ran the notebook."""
    results = analysis.results()
    settings = [
        (name, ", ".join(map(str, value)) if isinstance(value, list) else str(value))
        for name, value in results["settings"].items()
        if value not in (None, [])
    ]
    method = (
        "The latent-variable estimator is that of Yin, Liu and Geng, “Assessing the Treatment Effect Heterogeneity "
        "with a Latent Variable”. The verdict, the robust intervals and the bounds are tbrlib's additions."
    )
    _show(
        _heading("Settings and versions", method),
        table(pd.DataFrame(settings, columns=["setting", "value"])),
        tag("p", f"SHA-256 of the data file: {results['data_sha256']}", "note"),
        tag("p", ", ".join(f"{name} {number}" for name, number in results["versions"].items()), "note"),
    )
    display({RESULTS_TYPE: results}, raw=True)
