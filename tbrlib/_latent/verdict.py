"""Whether the data identify the model, with the reasons in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from .._support.arrays import Targets
from .arm import EACH_ARM, Arm
from .checks import ARMS, Check, hints_at_loading
from .evidence import distinct_rows, has_full_rank, latent_share, loading_statistic, unknowns
from .pair import Pair
from .subsample import RANGED

_BOTH_ARMS = 1e-5  # the level at which the two arms together must show a loading that varies
_WIDEST_SHARE_ERROR = 0.3
_CLEAR_ORIENTATION = 2.5  # standard errors
_RIVAL_LOSS = 2.0

Doubt = tuple[str, str]
"""The arm ("control", "treated" or "both") and the reason."""


@dataclass(frozen=True)
class Identification:
    """`status` is "identified", "weak" or "unidentified". `arms` gives the same for each arm alone."""

    status: str
    reasons: list[str]
    arms: Mapping[str, str]

    def __str__(self) -> str:
        return "\n".join([f"Identification: {self.status}", *(f"- {reason}" for reason in self.reasons)])


def caution(verdict: Identification) -> str:
    """The end of a caption for a table of estimates."""
    return "; the verdict does not support the estimates or their errors" if verdict.status == "weak" else ""


def structural_failures(pair: Pair) -> list[Doubt]:
    """Reasons why no amount of such data could identify the loading."""
    q = pair.loading.shape[1]
    if q == 1:
        return [("both", "the loading has no covariate to vary with, so U cannot be told from noise")]
    return [
        (name, _rank_failure(arm)) for name, arm in zip(ARMS, pair.arms, strict=True) if q and not has_full_rank(arm)
    ]


def _rank_failure(arm: Arm) -> str:
    patterns, needed = distinct_rows(arm.likelihood), unknowns(arm.likelihood)
    if patterns < needed:
        return f"the covariates take too few distinct values ({patterns} patterns) to determine {needed} unknowns"
    return (
        "different loadings fit every row equally well, as when a category has too few rows or the covariates "
        "barely vary within it"
    )


def search_doubts(arm: Arm) -> Iterator[str]:
    if not arm.converged:
        yield "the search for the best fit did not converge"
    if arm.on_floor:
        yield "the fit rests on the boundary, at the variance floor, where U carries all the unexplained variation"


def _arm_doubts(arm: Arm, p_value: float) -> Iterator[str]:
    yield from search_doubts(arm)
    if p_value > EACH_ARM:
        yield (
            f"there is no firm evidence that the loading varies with the covariates (p = {p_value:.3f}, where "
            f"{EACH_ARM} is needed), so U cannot be told from noise"
        )
    elif not arm.on_floor:
        share, error = latent_share(arm)
        if error > _WIDEST_SHARE_ERROR:
            yield f"U's share of the unexplained variation is poorly known ({share:.2f}, standard error {error:.2f})"
        elif distinct_rows(arm.likelihood) <= unknowns(arm.likelihood):
            yield "there are no more covariate patterns than unknowns, so nothing is left to check the model with"


def _rival_matters(pair: Pair) -> bool:
    """Whether another mode of nearly the same height moves a rate by more than two standard errors."""
    control, treated = pair.arms
    thetas = [np.concatenate([theta, treated.theta]) for theta, _ in control.rivals(_RIVAL_LOSS)]
    thetas += [np.concatenate([control.theta, theta]) for theta, _ in treated.rivals(_RIVAL_LOSS)]
    if not thetas:
        return False
    targets = Targets.both(np.array([0.0] if pair.family.SCALE_FREE else [0.0, control.scale / 2]))
    pair = pair.over(slice(None), RANGED)
    found = pair.estimate(targets)
    rates = np.array([pair.rates(pair.flip(theta, pair.margin(theta)[0] < 0), targets) for theta in thetas])
    return bool(((rates - found.value) ** 2 > 4 * found.variance).any())


def weigh(pair: Pair) -> tuple[list[Doubt], list[Doubt]]:
    """Doubts about the loading, each of which makes the verdict weak, and remarks that do not."""
    q = pair.loading.shape[1]
    if q == 0:
        doubts = [(name, text) for name, arm in zip(ARMS, pair.arms, strict=True) for text in search_doubts(arm)]
        return doubts, [("both", "how a person's two outcomes are related is assumed, and no data can test it")]
    statistics = [loading_statistic(arm) for arm in pair.arms]
    doubts, remarks = [], []
    for name, arm, statistic in zip(ARMS, pair.arms, statistics, strict=True):
        own = [(name, text) for text in _arm_doubts(arm, chdtrc(q, statistic))]
        doubts += own
        if not own:
            remarks.append((name, f"the test finds that the loading varies with the covariates (p < {EACH_ARM})"))
        g = arm.likelihood.parts(arm.theta)[0]
        if pair.family.SCALE_FREE and g.min() * g.max() > 0:
            remarks.append(
                (name, "nobody's fitted chance reaches one half, so Condition C is not met; take that as a caution")
            )
    if not doubts:
        margin, gradient = pair.margin(pair.theta)
        hinted = hints_at_loading(pair.without_loading.arms, pair.treated, pair.loading)
        if not hinted or chdtrc(2 * q, sum(statistics)) > _BOTH_ARMS:
            doubts.append(("both", "taken together, the evidence that the loadings vary is not firm enough"))
        elif margin < _CLEAR_ORIENTATION * np.sqrt(pair.variance(gradient)):
            doubts.append(("both", "the orientation does not settle which sign the treated arm's loading has"))
        elif _rival_matters(pair):
            doubts.append(("both", "a different loading fits almost as well, and gives other rates"))
        elif any(arm.met_floor for arm in pair.arms):
            doubts.append(("both", "the likeliest guesses in an arm lead to a second peak, at the variance floor"))
    return doubts, remarks


def sentences(items: Sequence[Doubt]) -> list[str]:
    """One sentence for each reason. A reason that holds in each arm is said once."""
    arms: dict[str, list[str]] = {}
    for arm, text in items:
        arms.setdefault(text, []).append(arm)
    return [
        f"{'Both arms' if len(where) > 1 or where == ['both'] else where[0].capitalize() + ' arm'}: {text}."
        for text, where in arms.items()
    ]


def judge(failures: list[Doubt], doubts: list[Doubt], remarks: list[Doubt], checks: Sequence[Check]) -> Identification:
    doubts = doubts + [(check.arm, check.finding) for check in checks if not check.passed]

    def status(*arms: str) -> str:
        if any(arm in arms for arm, _ in failures):
            return "unidentified"
        return "weak" if any(arm in arms for arm, _ in doubts) else "identified"

    return Identification(
        status(*ARMS, "both"), sentences(failures + doubts + remarks), {arm: status(arm, "both") for arm in ARMS}
    )
