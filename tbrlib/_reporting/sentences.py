"""What an analysis says, in plain text for a reader who stops after the first screen."""

import math

import pandas as pd

from .._latent.dependence import correlations
from .analysis import Analysis


def _digits(largest: float) -> int:
    return 1 if largest < 0.15 else 0


def share_range(lower: float, upper: float) -> str:
    """Rounded outwards, so that a small rate is never shown as ruled out."""
    digits = _digits(upper)
    scale = 100 * 10**digits
    low, high = math.floor(lower * scale + 1e-9), math.ceil(upper * scale - 1e-9)
    return f"{low / scale:.{digits}%} to {high / scale:.{digits}%}"


def share(value: float) -> str:
    return "under 0.1%" if value < 0.001 else "over 99%" if value > 0.99 else f"{value:.{_digits(value)}%}"


def decimals(error: float) -> int:
    """Enough places for two digits of a standard error, and at least one unless it is in the hundreds."""
    return max(1 - math.floor(math.log10(error)), int(error < 100)) if error > 0 else 2


def level(analysis: Analysis) -> str:
    return f"{100 * analysis.study.level:g}%"


def comparison(analysis: Analysis) -> str:
    trial, c = analysis.trial, analysis.study.c[0]
    text = (
        f"This compares {trial.n_treated:,} people treated ({trial.treatment}: {trial.treated}) with "
        f"{trial.n_control:,} controls ({trial.treatment}: {trial.control}). The outcome is {analysis.label}, and "
    )
    if trial.kind == "binary":
        return text + (
            f"“{trial.better}” is the good value. A person benefits if it would come with treatment only, "
            "and is harmed if it would come without treatment only."
        )
    margin = f" by more than {c:g}" if c else " by any amount"
    return text + (
        f"{trial.better} is better. A person benefits if treatment would make it better{margin}, "
        f"and is harmed if treatment would make it worse{margin}."
    )


def average(analysis: Analysis) -> str:
    estimate, error, lower, upper = analysis.ate.iloc[0]
    treated, control = analysis.means.values()
    if analysis.trial.kind == "binary":
        form, unit = "{:z.1f}", " percentage points"
        estimate, lower, upper = 100 * estimate, 100 * lower, 100 * upper
        text = f"The good value was seen in {treated:.1%} of the treated and {control:.1%} of controls."
    else:
        form, unit = f"{{:z,.{decimals(error)}f}}", ""
        text = f"The mean was {form.format(treated)} in the treated and {form.format(control)} in controls."
    limits = f" ({level(analysis)} interval {form.format(lower)} to {form.format(upper)})" if error > 0 else ""
    return f"{text} The average effect is {form.format(estimate)}{unit}{limits}, where positive favours treatment."


def headlines(analysis: Analysis) -> list[tuple[str, str, str]]:
    """For benefit and for harm: the name, the figure to show large, and its small print."""
    found = []
    for name, (estimate, lower, upper) in zip(
        ("Benefit", "Harm"), analysis.headline[["estimate", "lower", "upper"]].to_numpy(), strict=True
    ):
        basis = "from randomization alone" if analysis.bounds_only else "if the model holds"
        if analysis.supported:
            found.append((name, share(estimate), f"{basis}; {level(analysis)} interval {share_range(lower, upper)}"))
        else:
            found.append((name, share_range(lower, upper), f"{level(analysis)} interval, {basis}"))
    return found


def _both(table: pd.DataFrame) -> str:
    benefit, harm = (share_range(*limits) for limits in table[["lower", "upper"]].to_numpy()[:2])
    return f"{benefit} benefit and {harm} are harmed"


def trust(analysis: Analysis) -> list[str]:
    """How far to trust the headline."""
    study, status = analysis.study, analysis.identification.status
    if analysis.fit is None:
        found = ["No model could be fitted, so these ranges assume only randomization."]
    elif analysis.bounds_only:
        found = ["The data contradict the model, so these ranges assume only randomization."]
    elif study.model == "independent":
        link = f"have correlation {study.rho:g}" if study.rho else "are unrelated"
        found = [f"These figures assume that a person's two outcomes {link} given the covariates. No data can test it."]
    elif analysis.supported:
        found = [
            "The data identify the latent-variable model. The estimates still assume that one hidden trait links a "
            "person's two outcomes as the model says, which no data can confirm."
        ]
        if analysis.trial.kind == "binary":
            found.append("With a two-valued outcome they also lean on the exact shape of the model's curve.")
    else:
        low, high = correlations(study.orientation, study.rho)
        link = {
            (0.0, 1.0): "rise and fall together, or are unrelated",
            (-1.0, 0.0): "move in opposite directions, or are unrelated",
        }.get((low, high), f"have a correlation from {low:g} to {high:g}")
        verb = "only weakly identify" if status == "weak" else "cannot identify"
        found = [
            f"The data {verb} the model, so they support a range and no single figure. The range assumes that the "
            f"model has the right shape, and that a person's two outcomes {link}."
        ]
    if not analysis.bounds_only:
        if study.rho and study.model == "latent":
            found.append(f"Apart from the hidden trait, the two are taken to have correlation {study.rho:g}.")
        found.append(f"Randomization alone says only that {_both(analysis.bounds)}.")
    if analysis.worst_case is not None:
        treated, control, _ = analysis.excluded.loc["outcome missing"].to_numpy()
        found.append(
            f"The outcome is missing for {treated:,} treated and {control:,} controls. "
            f"With nothing assumed about them, {_both(analysis.worst_case)}."
        )
    return found
