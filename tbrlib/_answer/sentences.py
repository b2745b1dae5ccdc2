"""What the first screen says, whatever the kind of outcome."""

from collections.abc import Iterator

import pandas as pd

from .._analysis.findings import Findings
from .._analysis.fit import model_of
from .._support.errors import collected_warnings
from .._trial.covariates import BLANK
from .._trial.trial import data_of
from .kinds import Narrator
from .rounding import count, count_range, in_hundred

SIDE_EFFECTS = "“Made worse” (harm) means worse on this one outcome. Side effects are not counted."
"""Every summary that gives a rate of harm says so."""


def basis(found: Findings) -> str:
    """What the headline rests on: "correlation", the "independent" model, or "randomization" in that model's stead."""
    if found.settings.model != "independent":
        return "correlation"
    return "randomization" if found.fit is None or model_of(found.fit).contradicted else "independent"


def alarms(found: Findings) -> list[str]:
    """Warnings that the answer may be to the wrong question."""
    data = data_of(found.trial)
    with collected_warnings() as of_threshold:
        data.outcome.thresholds(found.settings.c[0])
    return [*data.alarms, *of_threshold]


def comparison(narrator: Narrator) -> str:
    trial = narrator.trial
    treated, control = (
        f"{name} ({code + '; ' if code else ''}{n:,} people)"
        for name, code, n in zip(
            (narrator.treated, narrator.control), narrator.codes, (trial.n_treated, trial.n_control), strict=True
        )
    )
    return f"This trial compared {treated} with {control}."


def design(narrator: Narrator) -> Iterator[str]:
    trial, clusters = narrator.trial, narrator.data.sample.clusters
    within = f" within strata of {', '.join(trial.strata)}" if trial.strata else ""
    if clusters is not None:
        groups = f"{clusters.max() + 1:,} whole groups ({trial.cluster})"
        yield f"It randomized {groups}{within}; the analysis allows for that."
    elif within:
        yield f"People were randomized{within}; the analysis allows for that."
    if trial.chance is not None:
        yield f"People are weighted by their known chance of treatment ({trial.chance})."


def relation(narrator: Narrator) -> str:
    """The assumed correlation, in plain words."""
    low, high = narrator.found.settings.assumed
    alike = "among people who were alike at the start, " if narrator.uses_covariates else ""
    those = f"{alike}those who would do better than others with {narrator.control}"
    if low == high == 0:
        return f"{alike}a person's outcomes with and without the treatment are unrelated"
    if low < 0 < high:
        return "a person's outcomes with and without the treatment are linked as two bell-shaped scores would be"
    tend = "tend, if anything, to" if 0 in (low, high) else "tend to"
    if low >= 0:
        return f"{those} {tend} do better than others with {narrator.treated} too"
    return f"{those} {tend} do worse than others with {narrator.treated}"


def correlation(found: Findings) -> str:
    low, high = found.settings.assumed
    return f"a correlation of {low:g}" if low == high else f"a correlation from {low:g} to {high:g}"


def assumption(narrator: Narrator) -> str:
    found, rho = narrator.found, narrator.found.settings.rho
    if basis(found) == "randomization":
        cause = "could not be fitted" if found.fit is None else "does not fit the data"
        return f"The independent model that was asked for {cause}, so both limits rest on randomization alone."
    if basis(found) == "independent":
        link = f"have a correlation of {rho:g}" if rho else "are unrelated"
        return (
            "Both limits rest on the independent model that was asked for: among people who were alike at the start, "
            f"a person's outcomes with and without the treatment {link}. No trial can test that, and it is seldom "
            f"true. Randomization alone says only that {both(found.bounds)}."
        )
    benefit, harm = (in_hundred(*limits)[1] for limits in found.bounds[["lower", "upper"]].to_numpy()[:2])
    unseen = found.worst_case is not None or narrator.data.sample.censoring is not None
    return (
        f"“At least” rests on randomization alone{', apart from the incomplete data below' if unseen else ''}. "
        "“At most” adds one assumption, which no trial can test: "
        f"{relation(narrator)} (a Gaussian copula with {correlation(found)}). "
        f"Without it, up to {benefit} could benefit and up to {harm} be made worse."
    )


def reading(narrator: Narrator) -> str:
    """How to read the two ranges."""
    found = narrator.found
    parts = [
        f"Nobody is seen both with and without treatment, so each answer is a range ({narrator.level} confidence)."
    ]
    if found.headline.lower[1] == 0 < found.headline.upper[1]:
        parts.append("The trial neither shows that anyone is made worse nor rules it out.")
    if narrator.data.sample.two_valued:
        parts.append("The effect on balance is benefit minus harm.")
    return " ".join([*parts, "Both pictures are of the same 100 people."])


def both(table: pd.DataFrame) -> str:
    benefit, harm = (count_range(*limits) for limits in table[["lower", "upper"]].to_numpy()[:2])
    return f"{benefit} benefit and {harm} are made worse"


def model_rates(found: Findings) -> pd.DataFrame | None:
    """The headline's estimates with the model's own robust intervals, if the verdict supports them."""
    given, estimate = found.settings, found.headline.estimate
    if estimate.isna().any() or found.fit is None:
        return None
    own = found.rates if given.interval == "robust" else found.fit.rates(given.c[0], level=given.level, rho=given.rho)
    return found.headline.assign(lower=estimate.clip(upper=own.lower[:2]), upper=estimate.clip(lower=own.upper[:2]))


def single_figure(narrator: Narrator) -> str | None:
    found = narrator.found
    if (rates := model_rates(found)) is None:
        return None
    if basis(found) == "independent":
        return "Under that model, about {} in 100 benefit and {} are made worse.".format(*map(count, rates.estimate))
    benefit, harm = (
        f"{count(estimate)} in 100 {verb} ({note}{count_range(*limits)})"
        for verb, note, (estimate, *limits) in zip(
            ("benefit", "are made worse"),
            (f"{narrator.level} interval ", ""),
            rates[["estimate", "lower", "upper"]].to_numpy(),
            strict=True,
        )
    )
    return (
        "These data fit a stricter model (Yin, Liu and Geng), in which one hidden trait links a person's outcomes with "
        f"and without the treatment. If that model is right, which no trial can confirm, {benefit} and {harm}."
    )


def left_out(narrator: Narrator) -> Iterator[str]:
    found, excluded = narrator.found, narrator.trial.excluded
    if found.worst_case is not None:
        treated, control, _ = excluded.loc["outcome missing"].to_numpy()
        yield (
            f"Besides those counted above, the outcome is missing for {treated:,} on {narrator.treated} and "
            f"{control:,} on {narrator.control}, who are taken to be like the rest. "
            f"With nothing assumed at all, {both(found.worst_case)}."
        )
    if lacking := int(excluded.loc["covariate missing"].to_numpy().sum()):
        yield f"Left out for lack of a baseline measurement: {lacking:,}. To keep them, set `incomplete` to `keep`."
    if any(item.blanks_of or BLANK in item.levels for item in narrator.data.covariates):
        yield "People who lack a baseline measurement are kept."
    yield from narrator.premises()
