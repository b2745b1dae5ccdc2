"""Whether the effect varies, and for whom, in plain words."""

import math

from .._analysis.heterogeneity import PROGNOSIS, Subgroup
from .._analysis.relative import Interval
from .._trial.covariates import BLANK
from .kinds import Binary, Narrator

_OUTLOOKS = {"worst": "the worst", "worse": "a rather poor", "middle": "a middling", "better": "a rather good"}
_PREDICTIONS = {"least": "least", "less": "rather little", "middle": "a middling amount", "more": "rather much"}


def whether(narrator: Narrator) -> str:
    """Whether one effect for everyone fits the data. A trial that cannot show variation has not ruled it out."""
    found, two_valued = narrator.found.heterogeneity, narrator.data.sample.two_valued
    # One risk ratio for everyone is a different change in risk for each, so a verdict on two values names its scale.
    scale = ", as a difference in risk" if two_valued else ""
    if math.isnan(found.p_value):
        lacking = "With no covariates, a yes-or-no outcome cannot" if found.can_test else "The trial is too small to"
        return f"{lacking} show whether the effect varies."
    if found.varies:
        return f"The effect varies from person to person{scale}."
    if found.leads:
        basis, ranked = found.leads[0]
        lead = narrator.column(basis) if not ranked else "prognosis" if basis == PROGNOSIS else "the covariates"
        return f"The data fit one effect for everyone{scale}, with a hint that it changes with {lead}."
    if found.little_power:
        return (
            f"The data fit one effect for everyone{scale}, but a trial this small has little power to show otherwise."
        )
    return f"The data fit one effect for everyone{scale}, though that does not rule out differences."


def for_whom(narrator: Narrator) -> str:
    """Who gains most, and who is made worse on average. Empty unless the effect varies."""
    found = narrator.found.heterogeneity
    if not found.varies:
        return ""
    if found.extremes is None:
        return "Nothing that was measured at the start shows for whom it is greatest."
    greatest, least = found.extremes
    best, worst = ("greatest", "least") if greatest.effect.estimate > 0 else ("least harmful", "most harmful")
    text = f"It is {best} among {_who(narrator, greatest)} ({_amount(narrator, greatest)})"
    if (harmed := found.harmed) is None:
        return f"{text}, and {worst} among {_who(narrator, least)} ({_amount(narrator, least)})."
    who = _who(narrator, harmed)
    return f"{text}. {who[0].upper()}{who[1:]} are made worse on average ({_amount(narrator, harmed)})."


def _who(narrator: Narrator, group: Subgroup) -> str:
    if not group.ranked:
        value = "missing" if group.label == BLANK else narrator.wording.name_of(group.label, group.basis)
        return f"those whose {narrator.column(group.basis)} is {value}"
    if group.basis == PROGNOSIS:
        return f"those with {_OUTLOOKS.get(str(group.label), 'the best')} outlook on {narrator.control}"
    return f"those whom the covariates together predict to gain {_PREDICTIONS.get(str(group.label), 'most')}"


def _amount(narrator: Narrator, group: Subgroup) -> str:
    effect = group.effect.estimate
    if narrator.data.sample.two_valued:
        return f"{narrator.magnitude(effect)} {narrator.direction(effect)} good outcomes{narrator.units}"
    return f"{narrator.effect_text(effect)} {narrator.direction(effect)}"


def risk_ratios(narrator: Narrator) -> list[str] | None:
    """For two values, the rarer one's risk ratio with its interval, for each row of `group_effects`."""
    if not isinstance(narrator, Binary):
        return None
    treated_share, texts = narrator.data.sample.treated.mean(), []
    for group in narrator.found.heterogeneity.subgroups:
        estimate, _, lower, upper = group.effect
        sizes = math.ceil(group.n * treated_share), math.ceil(group.n * (1 - treated_share))
        texts.append(
            narrator.ratio_text((group.treated, group.control), sizes, Interval(estimate, lower, upper)) or "–"
        )
    return texts
