"""What the first screen of a parallel trial says, whatever the kind of outcome."""

import math
from collections.abc import Iterator

import pandas as pd

from .._analysis.findings import Findings
from .._analysis.fit import model_of
from .._trial.covariates import BLANK
from .kinds import Narrator
from .rounding import count, count_range, people
from .screen import Screen, Shares
from .variation import for_whom, whether

SIDE_EFFECTS = "“Made worse” (harm) is about this outcome: side effects count only if they change it."
"""Every summary that gives a rate of harm says so."""
_CHANCE = "Both shares can include chance and measurement error."


def first_screen(narrator: Narrator) -> Screen:
    found, lines = narrator.found, _lines(narrator)
    benefit, harm = (f"Their {text}." if narrator.data.sample.two_valued else "" for text in narrator.meanings())
    return Screen(
        title=narrator.wording.title,
        alarms=found.alarms,
        lead=" ".join([comparison(narrator), narrator.goal(), *design(narrator)]),
        seen=pd.DataFrame(narrator.seen(), columns=["", narrator.treated, narrator.control]),
        average=narrator.average(),
        whom=f"given {narrator.treated} instead of {narrator.control}",
        shares=list(lines.values()),
        size=narrator.size,
        level=narrator.level,
        meanings=(benefit, harm),
        reading=" ".join(beside_average(narrator)),
        answers={"Does the effect vary?": whether(narrator), "For whom?": for_whom(narrator)},
        notes={
            "What is assumed": " ".join(filter(None, [assumption(narrator, lines), *covariates_alone(narrator)])),
            "A single figure": single_figure(narrator),
            "Incomplete data": " ".join(left_out(narrator)),
            "What counts": " ".join(filter(None, [SIDE_EFFECTS, _CHANCE, narrator.advice()])),
        },
    )


def _lines(narrator: Narrator) -> dict[float, Shares]:
    """The first screen's shares, by threshold."""
    found = narrator.found
    return {
        c: Shares.of(found.headline if c == narrator.c else found.at(c), narrator.margin(c))
        for c in narrator.screen_thresholds()
    }


def basis(found: Findings) -> str:
    """What the headline rests on: "correlation", the "independent" model, or "randomization" in that model's stead."""
    if found.settings.model != "independent":
        return "correlation"
    return "randomization" if found.fit is None or model_of(found.fit).contradicted else "independent"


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
    within = f" within strata of {', '.join(map(narrator.column, trial.strata))}" if trial.strata else ""
    if clusters is not None:
        groups = f"{clusters.max() + 1:,} whole groups ({narrator.column(trial.cluster)})"
        yield f"It randomized {groups}{within}; the analysis allows for that."
    elif within:
        yield f"People were randomized{within}; the analysis allows for that."
    if trial.chance is not None:
        yield f"People are weighted by their known chance of treatment ({narrator.column(trial.chance)})."


def premise(narrator: Narrator) -> str:
    """What "at most" needs. The words must be enough to give the limit: "tend to do well with both" is not."""
    found, two_valued = narrator.found, narrator.data.sample.two_valued
    alike = "among people alike at the start, " if narrator.uses_covariates else ""
    link = "come from two hidden bell-shaped scores" if two_valued else "are linked as two bell-shaped scores would be"
    copula = f"a person's outcomes with and without treatment {link}, with {correlation(found)} (a Gaussian copula)"
    if found.settings.assumed == (0, 0):
        copula = "a person's outcomes with and without treatment are unrelated"
    if found.settings.correlation is not None or two_valued:
        return f"{alike}{copula}"
    return (
        f"{alike}either {copula}, or how much a person gains or loses is unrelated to how they would have fared "
        f"with {narrator.control}"
    )


def correlation(found: Findings) -> str:
    low, high = found.settings.assumed
    return f"a correlation of {low:g}" if low == high else f"a correlation from {low:g} to {high:g}"


def assumption(narrator: Narrator, lines: dict[float, Shares]) -> str:
    found, rho = narrator.found, narrator.found.settings.rho
    if basis(found) == "randomization":
        cause = "could not be fitted" if found.fit is None else "does not fit the data"
        return f"The independent model that was asked for {cause}, so both limits rest on {randomization(narrator)}."
    if basis(found) == "independent":
        link = f"have a correlation of {rho:g}" if rho else "are unrelated"
        return (
            "Both limits rest on the independent model that was asked for: among people who were alike at the start, "
            f"a person's outcomes with and without the treatment {link}. No trial can test that, and it is seldom "
            f"true. Randomization alone says only that {Shares.of(found.bounds).said(narrator.size)}."
        )
    return (
        f"“At least” rests on {randomization(narrator)}. "
        f"“At most” also assumes what no trial can test: {premise(narrator)}. {_without_premise(narrator, lines)}"
    ).strip()


def randomization(narrator: Narrator) -> str:
    """What the bounds rest on."""
    unseen = narrator.found.worst_case is not None or narrator.data.sample.censoring is not None
    return "randomization, and on what is assumed of the incomplete data" if unseen else "randomization alone"


def _without_premise(narrator: Narrator, lines: dict[float, Shares]) -> str:
    """The bounds' upper limits, for the first line that the premise narrows."""
    size = narrator.size
    for c, shown in lines.items():
        free = Shares.of(narrator.found.bounds_at(c))
        most, most_shown = ([people(*limits, size)[1] for limits in each[:2]] for each in (free, shown))
        if most != most_shown and not shown.vague:
            scope = f" {shown.scope}" if len(lines) > 1 else ""
            return f"Without that, up to {most[0]:,} could benefit and up to {most[1]:,} be made worse{scope}."
    return ""


def covariates_alone(narrator: Narrator) -> Iterator[str]:
    """No test can catch a strongly prognostic covariate that treatment moved a little, and it can make a claim."""
    lower = narrator.found.headline.set_index("rate").lower
    claims = {"benefit": "some benefit", "harm": "some are made worse"}
    shown = [rate for rate in narrator.found.grounds.covariates_alone if people(lower[rate], 1, narrator.size)[0]]
    if shown:
        yield (
            f"That {' and '.join(claims[rate] for rate in shown)} shows only with the covariates, so it holds only if "
            "every one was measured before randomization."
        )


def beside_average(narrator: Narrator) -> Iterator[str]:
    """Why “at least” and the average effect do not contradict each other, wherever they might seem to."""
    if math.isnan(narrator.effect.lower):
        return
    size, two_valued = narrator.size, narrator.data.sample.two_valued
    estimate, lower, upper = narrator.effect
    benefit, harm = (people(*limits, size)[0] for limits in Shares.of(narrator.found.headline)[:2])
    least = benefit if estimate > 0 else harm
    if two_valued:
        yield "The difference on balance estimates benefit minus harm."
    if lower <= 0 <= upper:
        if benefit or harm:
            yield "“At least” has its own test, and can be above 0 even if gains and losses cancel out on average."
    elif two_valued:
        below = least < max(round(size * min(map(abs, narrator.limits()))), 1)
        yield f"“At least” is a cautious floor{', worked out apart from that interval' if below else ''}."
    elif not least and not narrator.c:
        yield "The average shows that some people's outcomes change, but they could be very few."


def model_rates(found: Findings) -> pd.DataFrame | None:
    """The headline's estimates with the model's own robust intervals, if the verdict supports them."""
    given, estimate = found.settings, found.headline.estimate
    if estimate.isna().any() or found.fit is None:
        return None
    own = found.rates if given.interval == "robust" else found.fit.rates(given.c[0], level=given.level, rho=given.rho)
    return found.headline.assign(lower=estimate.clip(upper=own.lower[:2]), upper=estimate.clip(lower=own.upper[:2]))


def single_figure(narrator: Narrator) -> str:
    found, size = narrator.found, narrator.size
    if (rates := model_rates(found)) is None:
        return ""
    benefit, harm = (count(estimate, size) for estimate in rates.estimate)
    margin = narrator.margin(narrator.c)
    scope = f" That counts a change {margin}." if margin else ""
    if basis(found) == "independent":
        return f"Under that model, about {benefit} in {size:,} benefit and {harm} are made worse.{scope}"
    own = Shares.of(rates)
    return (
        "These data fit a stricter model (Yin, Liu and Geng), in which one hidden trait links a person's outcomes with "
        "and without the treatment. If that model is right, which no trial can confirm, the ranges narrow: "
        f"{benefit} in {size:,} benefit ({narrator.level} interval {count_range(*own.benefit, size)}) and "
        f"{harm} ({count_range(*own.harm, size)}) are made worse.{scope}"
    )


def like_whom(narrator: Narrator) -> str:
    """What is assumed of those who lack the outcome."""
    if narrator.found.grounds.weighted_for_loss:
        return "like those in their arm who were alike at the start"
    return "like the rest of their arm"


def filled_in(narrator: Narrator) -> Iterator[str]:
    if narrator.trial.n_blank:
        yield f"A blank outcome is taken to be {narrator.trial.blank}, for {narrator.trial.n_blank:,} of the people."


def left_out(narrator: Narrator) -> Iterator[str]:
    found, excluded = narrator.found, narrator.trial.excluded
    if found.worst_case is not None:
        treated, control, _ = excluded.loc["outcome missing"].to_numpy()
        worst = Shares.of(found.worst_case)
        otherwise = "the trial cannot tell how many benefit" if worst.vague else worst.said(narrator.size)
        yield (
            f"Besides those counted above, the outcome is missing for {treated:,} on {narrator.treated} and "
            f"{control:,} on {narrator.control}, who are taken to be {like_whom(narrator)}. "
            f"With nothing assumed at all, {otherwise}."
        )
    yield from filled_in(narrator)
    if lacking := int(excluded.loc["covariate missing"].to_numpy().sum()):
        yield f"Left out for lack of a baseline measurement: {lacking:,}. To keep them, set “incomplete” to “keep”."
    if any(item.blanks_of or BLANK in item.levels for item in narrator.data.covariates):
        yield "People who lack a baseline measurement are kept."
    yield from narrator.premises()
