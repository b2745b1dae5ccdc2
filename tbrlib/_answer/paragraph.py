"""Methods and results in one paragraph, for a paper."""

from collections.abc import Iterator

import pandas as pd

from .._support.version import VERSION
from .kinds import Narrator
from .rounding import share, share_range
from .sentences import alarms, basis, correlation, design, model_rates
from .verdict import model_name, standing_of

_PAPER = "Yin, Liu and Geng, “Assessing the Treatment Effect Heterogeneity with a Latent Variable”"


def paragraph(narrator: Narrator) -> str:
    """It carries any serious warning with it, since it will be read apart from the report."""
    warned = (f"[Resolve before use: {text}]" for text in alarms(narrator.found))
    return " ".join([*warned, *_methods(narrator), *_results(narrator)])


def _methods(narrator: Narrator) -> Iterator[str]:
    found, trial = narrator.found, narrator.trial
    benefit = narrator.meanings()[0]
    yield (
        f"We compared {narrator.treated} (n = {trial.n_treated:,}) with {narrator.control} (n = {trial.n_control:,}), "
        f"using tbrlib {VERSION}."
    )
    yield narrator.goal()
    yield from design(narrator)
    yield f"A person benefits if their {benefit}, and is harmed if the reverse holds; side effects are not counted."
    used = narrator.uses_covariates
    if names := [name for name in trial.covariates if name not in narrator.data.moved]:
        kept = "; people who lacked one were kept" if trial.incomplete == "keep" else ""
        yield f"The baseline covariates were {', '.join(names)}{kept}."
        if not used:
            yield "There were too few people to adjust the shares for them."
    given = " given the covariates" if used else ""
    bounds = f"{'cross-fitted covariate bounds' if used else 'bounds'} that assume only randomization"
    yield {
        "correlation": (
            f"Lower limits for both shares come from {bounds}. Upper limits also assume that a Gaussian copula with "
            f"{correlation(found)} joins a person's two potential outcomes{given}."
        ),
        "independent": (
            f"Both shares come from a normal model that takes a person's two potential outcomes to "
            f"{f'have correlation {found.settings.rho:g}' if found.settings.rho else 'be independent'}{given}."
        ),
        "randomization": f"Limits for both shares come from {bounds}.",
    }[basis(found)]
    yield from narrator.premises()
    for reason, lack in (("outcome missing", "the outcome"), ("covariate missing", "a covariate")):
        if count := int(trial.excluded.loc[reason].to_numpy().sum()):
            yield f"We left out {count:,} who lacked {lack}."


def _both(table: pd.DataFrame) -> str:
    benefit, harm = (share_range(*limits) for limits in table[["lower", "upper"]].to_numpy()[:2])
    return f"{benefit} for benefit and {harm} for harm"


def _results(narrator: Narrator) -> Iterator[str]:
    found = narrator.found
    yield narrator.average()
    if not found.adjusted_ate.equals(found.ate):
        yield narrator.average(adjusted=True)
    yield f"The {narrator.level} intervals for the shares of people were {_both(found.headline)}."
    if basis(found) != "randomization":
        yield f"From randomization alone they were {_both(found.bounds)}."
    if found.worst_case is not None:
        yield f"With nothing assumed about the missing outcomes either, they were {_both(found.worst_case)}."
    model = f"The {model_name(found.settings.model)} ({_PAPER})"
    if (rates := model_rates(found)) is not None:
        benefit, harm = (
            f"{share(estimate)} ({share_range(*limits)})"
            for estimate, *limits in rates[["estimate", "lower", "upper"]].to_numpy()
        )
        yield f"{model} was identified; conditional on it, {benefit} benefited and {harm} were harmed."
    elif found.fit is not None:
        yield f"{model} was {standing_of(found)}, so we give no point estimate."
