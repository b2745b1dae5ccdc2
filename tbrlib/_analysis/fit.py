"""The fitted model, and everything that a user asks of it."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._bounds.ranges import Ranges
from .._latent.arm import DegenerateArm
from .._latent.bootstrap import bootstrap_rates
from .._latent.checks import ARMS, count_checks
from .._latent.failure import STILL_BOUNDED, numerically
from .._latent.failure import NotEstimable as NotEstimable
from .._latent.family import Family
from .._latent.likelihood import family_of
from .._latent.model import Model
from .._latent.pair import agreement_matrix, fit_pair
from .._latent.verdict import Identification, caution, search_doubts, sentences
from .._support.arguments import Numbers, check_count, check_level, check_rho, numbers
from .._support.arrays import Array, Targets
from .._support.errors import TrialError, check_choice, listing, warn
from .._support.files import table_text
from .._trial.contents import Contents
from .._trial.covariates import read_values
from .._trial.design import Design, make_design
from .._trial.formula import FormulaTerms
from .._trial.sample import Sample
from .._trial.trial import Trial, contents_of
from .coefficients import coefficient_table
from .ladder import ladder_table
from .randomization import target_columns

MODELS = ("latent", "independent")
ORIENTATIONS = ("concordant", "discordant", "origin")
INTERVALS = ("robust", "wald", "bootstrap")

_RATE_COLUMNS = ["estimate", "std_error", "lower", "upper"]
_EQUAL_SHARES = 0.001  # strata whose shares treated differ at a smaller p-value had different chances


def fit(
    trial: Trial,
    model: str = "latent",
    orientation: str = "concordant",
    mean: str | None = None,
    loading: str | None = None,
) -> "Fit":
    """Fit Y = mean(X) + loading(X) * U + error in each arm by maximum likelihood.

    Parameters
    ----------
    model
        "latent" is the paper's model (Assumption 2). "independent" has no U (Assumption 1).
    orientation
        The sign between the arms' loadings, which no data can give: "concordant" (their product is not
        negative on average), "discordant", or "origin" (both are positive at X = 0, the paper's rule).
    mean, loading
        Formulas in the covariates, such as "bs(age, df=4) + sex". Each defaults to all covariates, linearly.
    """
    return fit_with(trial, Ranges(contents_of(trial).sample), model, orientation, mean, loading)


def fit_with(
    trial: Trial, ranges: Ranges, model: str, orientation: str, mean: str | None, loading: str | None
) -> "Fit":
    """`fit`, sharing the work that `ranges` has done."""
    held = contents_of(trial)
    y, treated = held.sample.y, held.sample.treated
    check_choice("`model`", model, MODELS)
    check_choice("`orientation`", orientation, ORIENTATIONS)
    if model == "independent" and loading is not None:
        raise TrialError("The independent model has no loading. Leave `loading` out, or use model='latent'.")
    family = _family(held)
    mean_design = _design(held, mean, "mean")
    loading_design = mean_design if loading == mean else _design(held, loading, "loading")
    columns = loading_design.matrix if model == "latent" else mean_design.matrix[:, :0]
    parameters = mean_design.matrix.shape[1] + columns.shape[1] + 1
    for name, rows in ((trial.treated, treated), (trial.control, ~treated)):
        if rows.sum() <= parameters:
            raise NotEstimable(
                f"Arm {name!r} has only {rows.sum()} rows for {parameters} parameters. "
                f"{STILL_BOUNDED} Try fewer covariates."
            )
        if np.ptp(y[rows]) == 0:
            what = "has no events, or nothing else" if held.sample.two_valued else "does not vary"
            raise NotEstimable(f"In arm {name!r} the outcome {trial.outcome!r} is constant: it {what}. {STILL_BOUNDED}")
    agreement = _agreement(orientation, loading_design, columns)
    try:
        with numerically("the search for the best fit"):
            pair = fit_pair(family, y, treated, mean_design.matrix, columns, agreement)
    except DegenerateArm:
        raise NotEstimable(
            f"In one arm the covariates predict {trial.outcome!r} exactly. Is one of them made from it? {STILL_BOUNDED}"
        ) from None
    defines = partial(held.defines, mean_design.terms.covariates)
    used = {item.name for design in (mean_design, loading_design) for item in design.terms.covariates}
    moved = [name for name in getattr(held, "moved", ()) if name in used]
    fitted = Model(pair, orientation, ranges, mean_design.standardized, defines, moved)
    if fitted.failures:
        warn(" ".join(["The model is unidentified, so it gives ranges and no estimates.", *sentences(fitted.failures)]))
    elif doubts := [(name, text) for name, arm in zip(ARMS, pair.arms, strict=True) for text in search_doubts(arm)]:
        warn(" ".join([*sentences(doubts), "Rely on the robust interval, not on the estimate."]))
    return Fit(trial, fitted, mean_design, loading_design)


def could_identify(trial: Trial, mean: str | None = None, loading: str | None = None) -> bool:
    """False if the design, or counts alone, show that the latent model would not be called identified."""
    held = contents_of(trial)
    try:
        family = _family(held)
    except NotEstimable:
        return False
    p, q = (_design(held, formula, role).matrix.shape[1] for formula, role in ((mean, "mean"), (loading, "loading")))
    return q > 1 and all(check.passed for check in count_checks(family, held.sample.y, held.sample.treated, p + q))


def _family(held: Contents) -> Family:
    """The paper's model for this outcome, if it has one for this design."""
    sample = held.sample
    if held.outcome.family is None:
        reason = f"is for a continuous or a binary outcome, and {held.outcome.name!r} is {held.outcome.kind}"
    elif sample.censoring is not None:
        reason = "needs everyone's outcome, and censoring hides some"
    elif sample.clusters is not None:
        reason = "takes people to be independent, and this trial randomized clusters"
    elif _unequal_chances(sample):
        reason = "gives everyone the same weight, and the chance of treatment differed between people"
    else:
        return family_of(held.outcome.family)
    raise NotEstimable(f"The paper's model {reason}. {STILL_BOUNDED}")


def _unequal_chances(sample: Sample) -> bool:
    if sample.weights is None:
        return False
    if sample.strata is None:
        return any(np.ptp(sample.weights[arm]) > 1e-9 for arm in sample.arms)
    size, share = np.bincount(sample.strata), sample.treated.mean()
    excess = np.bincount(sample.strata, sample.treated) - share * size
    return size.size > 1 and bool(
        chdtrc(size.size - 1, (excess**2 / size).sum() / (share * (1 - share))) < _EQUAL_SHARES
    )


def model_of(fit: "Fit") -> Model:
    """What the rest of the package may know of a fit."""
    return fit._model  # noqa: SLF001


def _design(held: Contents, formula: str | None, role: str) -> Design:
    if formula is None:
        return held.design
    terms = FormulaTerms(formula, role, held.covariates, held.values, len(held.table))
    return make_design(terms, held.values, held.sample.treated)


def _agreement(orientation: str, design: Design, columns: Array) -> Array:
    if orientation != "origin" or not columns.shape[1]:
        return agreement_matrix(orientation, columns)
    origin = design.to_user_units[0] / np.linalg.norm(design.to_user_units[0])
    return np.outer(origin, origin)


class Fit:
    """The result of `fit`. Read `identification` before any estimate."""

    def __init__(self, trial: Trial, model: Model, mean: Design, loading: Design) -> None:
        self.trial, self.orientation = trial, model.orientation
        self.model = "latent" if model.latent else "independent"
        self._held, self._model, self._pair = contents_of(trial), model, model.pair
        self._mean, self._loading = mean, loading

    def __repr__(self) -> str:
        return f"Fit({self.model} model, {self.orientation}, of {self.trial!r})"

    @property
    def loglik(self) -> float:
        """The log-likelihood of both arms, in the outcome's own units."""
        return sum(arm.loglik for arm in self._pair.arms)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The paper's parameters with Wald tests and 95% limits. These tests do not show that U exists."""
        sign, determined = self._held.outcome.sign, not self._model.failures
        with numerically("the coefficients"):
            return coefficient_table(self._pair, self._mean, self._loading, sign, self.orientation, determined)

    @property
    def identification(self) -> Identification:
        """The verdict: `.status` is "identified", "weak" or "unidentified", and `.reasons` says why."""
        return self._model.identification

    @property
    def checks(self) -> pd.DataFrame:
        """Each check of the model against the data, whether it passed, and what it found."""
        return pd.DataFrame(self._model.checks)

    def rates(
        self,
        c: Numbers = 0,
        interval: str = "robust",
        level: float = 0.95,
        by: Hashable | None = None,
        rho: float = 0.0,
        *,
        replicates: int = 500,
        seed: int = 0,
        jobs: int = 1,
    ) -> pd.DataFrame:
        """The share whose outcome is better (benefit) or worse (harm) by more than `c` under treatment.

        The estimates are formulas F1 to F4 averaged over the sample, and `std_error` is that of Theorems 2 and 3.

        Parameters
        ----------
        interval
            "robust" also holds when identification is weak, and under the latent model includes "no effect on anyone"
            unless the data reject that. "wald" (the paper's) and "bootstrap" do not.
        by
            A column whose groups each get their own rates. The model knows nothing of a group that is not a range,
            or some categories, of a covariate in its mean. Such a group's robust interval includes its bounds.
        rho
            The correlation of the two arms' errors, which Assumption 2 sets to 0.
        replicates, seed, jobs
            For the bootstrap, whose `std_error` is the spread of its replicates.
        """
        check_choice("`interval`", interval, INTERVALS)
        check_level(level)
        check_rho(rho)
        targets = Targets.both(self._held.outcome.thresholds(c), rho)
        groups: dict[object, Array | slice] = {None: slice(None)} if by is None else {**self._held.groups(by)}
        unknown = [label for label, rows in groups.items() if not self._model.knows(rows)]
        if unknown:
            warn(
                f"No covariate of the model defines {listing(unknown)} in {by!r}, so the estimates miss any effect "
                "of the group itself. Only robust intervals allow for one. Add the column to the covariates and mean."
            )
        found = np.array([self._model.rates(targets, interval, level, rows) for rows in groups.values()])
        if interval == "bootstrap":
            check_count("replicates", replicates, 20)
            check_count("seed", seed, 0)
            if not self._model.failures:
                draws = bootstrap_rates(
                    self._pair,
                    self._held.sample.y,
                    targets,
                    list(groups.values()),
                    self.orientation,
                    replicates=replicates,
                    seed=seed,
                    jobs=jobs,
                )
                found[:, :, 1:] = _percentiles(draws, level)
        # The verdict costs several more fits. Wald is spared them when both arms' loadings are beyond doubt.
        if interval == "bootstrap" or (interval == "wald" and not all(arm.decisive for arm in self._pair.arms)):
            self._warn_if_weak(f"the {interval} interval may be far too narrow. Use the robust one")
        columns = {name: np.tile(values, len(groups)) for name, values in target_columns(targets).items()}
        table = pd.DataFrame(columns | dict(zip(_RATE_COLUMNS, found.reshape(-1, 4).T, strict=True)), copy=False)
        if by is not None:
            table.insert(0, "group", pd.Series([label for label in groups for _ in targets.c]))
        return table

    def _warn_if_weak(self, consequence: str) -> None:
        if self.identification.status == "weak":
            warn(f"Identification is weak, so {consequence}. {self.identification.reasons[0]}")

    def predict(self, table: pd.DataFrame | None = None, c: float = 0) -> pd.DataFrame:
        """Each person's probability of benefit and of harm, given the covariates, for the trial or a new table."""
        targets = Targets.both(self._held.outcome.one_threshold(c))
        pair, known = self._pair, np.ones(len(self._held.sample.y), dtype=bool)
        if table is not None:
            if not isinstance(table, pd.DataFrame):
                raise TrialError(f"`table` must be a DataFrame of covariates, not {type(table).__name__}.")
            values = read_values(table, self._held.covariates)
            known = ~np.isnan(sum(values.values(), np.zeros(len(table))))
            if not known.all():
                warn(f"{(~known).sum()} rows lack a covariate, so their probabilities are NaN.")
            if known.any():
                values = {name: column[known] for name, column in values.items()}
                mean, loading = (design.at(values, int(known.sum())) for design in (self._mean, self._loading))
                pair = replace(pair, mean=mean, loading=loading[:, : pair.loading.shape[1]])
        result = np.full((len(known), 2), np.nan)
        if known.any() and not self._model.failures:
            result[known] = pair.row_rates(pair.theta, targets).T
            self._warn_if_weak("these probabilities are one answer among many that fit the data")
        index = (self._held.table if table is None else table).index
        return pd.DataFrame(result, index=index, columns=["benefit", "harm"])

    def sensitivity(
        self, c: float = 0, rho: Numbers = (-0.5, 0, 0.25, 0.5, 0.75, 0.9), level: float = 0.95
    ) -> pd.DataFrame:
        """Rates with robust intervals at each error correlation, for this orientation and the opposite one."""
        self._held.outcome.one_threshold(c)
        fits = [self]
        if self.model == "latent":
            fits.append(Fit(self.trial, self._model.opposite, self._mean, self._loading))
        tables = [
            each.rates(c, level=level, rho=value).assign(orientation=each.orientation, rho=value)
            for each in fits
            for value in numbers("rho", rho)
        ]
        return pd.concat(tables, ignore_index=True)[["orientation", "rho", "c", "rate", *_RATE_COLUMNS]]

    def ladder(self, c: float = 0, level: float = 0.95) -> pd.DataFrame:
        """The answer under each set of assumptions, weakest first.

        A rung that gives a range fills `lower_bound` and `upper_bound`; one that gives a point fills
        `estimate`. `lower` and `upper` are confidence limits, if the rung's assumptions hold.
        """
        check_level(level)
        targets = Targets.both(self._held.outcome.one_threshold(c))
        return ladder_table(self._model.ranges, self._model, targets, level)

    def summary(self) -> str:
        """The trial, the verdict, the rates at c = 0 and the coefficients, as text."""
        return "\n\n".join(
            [
                f"{self.trial!r}\nModel: {self.model}, {self.orientation}; log-likelihood {self.loglik:.2f}",
                str(self.identification),
                f"Rates, with 95% robust intervals{caution(self.identification)}\n{table_text(self.rates())}",
                "Coefficients (their tests do not show that U exists)\n" + table_text(self.coefficients),
            ]
        )


def _percentiles(draws: Array, level: float) -> Array:
    """The standard deviation and the limits of bootstrap draws, along the last axis."""
    if lost := int(np.isnan(draws).any(axis=(1, 2)).sum()):
        warn(
            f"{lost} of {len(draws)} resamples could not be fitted, or lacked a group. They count as 0 for the "
            "lower limit and as 1 for the upper."
        )
    lower = np.quantile(np.nan_to_num(draws, nan=0), (1 - level) / 2, axis=0)
    upper = np.quantile(np.nan_to_num(draws, nan=1), (1 + level) / 2, axis=0)
    return np.stack([np.ma.masked_invalid(draws).std(axis=0, ddof=1).filled(np.nan), lower, upper], axis=-1)
