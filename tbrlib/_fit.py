"""The fitted model, and everything that a user asks of it."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ._arguments import Numbers, check_count, check_level, check_rho, check_trial, numbers, one_threshold, thresholds
from ._coefficients import coefficient_table
from ._errors import TrialError, check_choice, listing, warn
from ._files import table_text
from ._inference.bootstrap import bootstrap_rates
from ._inference.checks import ARMS, MODEL_FAILURES, Check, model_checks
from ._inference.dependence import correlations, dependence_range
from ._inference.robust import profile_interval
from ._inference.verdict import Doubt, Identification, judge, search_doubts, sentences, structural_failures, weigh
from ._models.arm import DegenerateArm
from ._models.family import Array
from ._models.likelihood import family_of
from ._models.pair import Pair, Targets, agreement_matrix, fit_pair
from ._randomization import BOUND_COLUMNS, bound_array, target_columns
from ._trial.covariates import read_values
from ._trial.design import Design, make_design
from ._trial.formula import FormulaTerms
from ._trial.trial import Trial

MODELS = ("latent", "independent")
ORIENTATIONS = ("concordant", "discordant", "origin")
INTERVALS = ("robust", "wald", "bootstrap")

_RATE_COLUMNS = ["estimate", "std_error", "lower", "upper"]


class NotEstimable(TrialError):
    """The trial is sound, but too thin for a model. It still has bounds."""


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
    check_trial(trial)
    check_choice("`model`", model, MODELS)
    check_choice("`orientation`", orientation, ORIENTATIONS)
    if model == "independent" and loading is not None:
        raise TrialError("The independent model has no loading. Leave `loading` out, or use model='latent'.")
    mean_design = _design(trial, mean, "mean")
    loading_design = mean_design if loading == mean else _design(trial, loading, "loading")
    columns = loading_design.matrix if model == "latent" else mean_design.matrix[:, :0]
    parameters = mean_design.matrix.shape[1] + columns.shape[1] + 1
    hint = "The model cannot be fitted, but `bounds` still holds."
    for name, rows in ((trial.treated, trial._treated), (trial.control, ~trial._treated)):
        if rows.sum() <= parameters:
            raise NotEstimable(
                f"Arm {name!r} has only {rows.sum()} rows for {parameters} parameters. {hint} Try fewer covariates."
            )
        if np.ptp(trial._y[rows]) == 0:
            what = "has no events, or nothing else" if trial.kind == "binary" else "does not vary"
            raise NotEstimable(f"In arm {name!r} the outcome {trial.outcome!r} is constant: it {what}. {hint}")
    agreement = _agreement(orientation, loading_design, columns)
    try:
        pair = fit_pair(family_of(trial.kind), trial._y, trial._treated, mean_design.matrix, columns, agreement)
    except DegenerateArm:
        raise NotEstimable(
            f"In one arm the covariates predict {trial.outcome!r} exactly. Is one of them made from it? {hint}"
        ) from None
    result = Fit(trial, model, orientation, mean_design, loading_design, pair)
    if result._failures:
        warn(
            " ".join(["The model is unidentified, so it gives ranges and no estimates.", *sentences(result._failures)])
        )
    elif doubts := [(name, text) for name, arm in zip(ARMS, pair.arms, strict=True) for text in search_doubts(arm)]:
        warn(" ".join([*sentences(doubts), "Rely on the robust interval, not on the estimate."]))
    return result


def _design(trial: Trial, formula: str | None, role: str) -> Design:
    if formula is None:
        return trial._design
    terms = FormulaTerms(formula, role, trial._covariates, trial._values, len(trial._y))
    return make_design(terms, trial._values, trial._treated)


def _agreement(orientation: str, design: Design, columns: Array) -> Array:
    if orientation != "origin" or not columns.shape[1]:
        return agreement_matrix(orientation, columns)
    origin = design.to_user_units[0] / np.linalg.norm(design.to_user_units[0])
    return np.outer(origin, origin)


class Fit:
    """The result of `fit`. Read `identification` before any estimate."""

    def __init__(self, trial: Trial, model: str, orientation: str, mean: Design, loading: Design, pair: Pair) -> None:
        self.trial, self.model, self.orientation = trial, model, orientation
        self._mean, self._loading, self._pair = mean, loading, pair
        self._failures = structural_failures(pair)

    def __repr__(self) -> str:
        return f"Fit({self.model} model, {self.orientation}, of {self.trial!r})"

    @property
    def loglik(self) -> float:
        """The log-likelihood of both arms, in the outcome's own units."""
        return sum(arm.loglik for arm in self._pair.arms)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The paper's parameters with Wald tests and 95% limits. These tests do not show that U exists."""
        return coefficient_table(
            self._pair, self._mean, self._loading, self.trial._sign, self.orientation, not self._failures
        )

    @cached_property
    def identification(self) -> Identification:
        """The verdict: `.status` is "identified", "weak" or "unidentified", and `.reasons` says why."""
        return judge(self._failures, *self._evidence, self._checks)

    @property
    def checks(self) -> pd.DataFrame:
        """Each check of the model against the data, whether it passed, and what it found."""
        return pd.DataFrame(self._checks)

    @cached_property
    def _evidence(self) -> tuple[list[Doubt], list[Doubt]]:
        return ([], []) if self._failures else weigh(self._pair)

    @cached_property
    def _checks(self) -> list[Check]:
        if self._failures:
            return model_checks(self._pair.without_loading, self.trial._y, self._mean.standardized)
        checks = model_checks(self._pair, self.trial._y, self._mean.standardized)
        # The tighter bounds cost ten more fits, which are spent only where they could change the verdict.
        adjust = not self._evidence[0] and all(check.passed for check in checks)
        targets = Targets.both(np.zeros(1))
        estimate, limits = self._pair.rates(self._pair.theta, targets), bound_array(self.trial, targets, adjust, 0.99)
        inside = bool(((limits[:, 2] <= estimate) & (estimate <= limits[:, 3])).all())
        finding = f"the estimates lie {'inside' if inside else 'outside'} the bounds that randomization gives"
        return [*checks, Check("outside bounds", "both", inside, finding)]

    @property
    def _contradicted(self) -> bool:
        return any(check.check in MODEL_FAILURES for check in self._checks if not check.passed)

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
            "robust" also holds when identification is weak. "wald" (the paper's) and "bootstrap" do not.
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
        targets = Targets.both(thresholds(self.trial, c), rho)
        groups: dict[object, Array | slice] = {None: slice(None)} if by is None else {**self.trial._groups(by)}
        unknown = [label for label, rows in groups.items() if not self._knows(rows)]
        if unknown:
            warn(
                f"No covariate of the model defines {listing(unknown)} in {by!r}, so the estimates miss any effect "
                "of the group itself. Only robust intervals allow for one. Add the column to the covariates and mean."
            )
        found = np.array([self._rates(targets, interval, level, rows) for rows in groups.values()])
        if interval == "bootstrap":
            check_count("replicates", replicates, 20)
            check_count("seed", seed, 0)
            if not self._failures:
                draws = bootstrap_rates(
                    self._pair,
                    self.trial._y,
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

    def _knows(self, among: Array | slice) -> bool:
        if isinstance(among, slice) or among.size == len(self.trial._y):
            return True
        return any(item.defines(self.trial._values[item.name], among) for item in self._mean.terms.covariates)

    def _warn_if_weak(self, consequence: str) -> None:
        if self.identification.status == "weak":
            warn(f"Identification is weak, so {consequence}. {self.identification.reasons[0]}")

    def _rates(self, targets: Targets, interval: str, level: float, among: Array | slice) -> Array:
        """One row of `_RATE_COLUMNS` for each target."""
        pair = self._pair if isinstance(among, slice) else replace(self._pair, among=among)
        found = pair.estimate(targets)
        estimate, error = found.value, np.sqrt(found.variance)
        if self._failures:
            estimate = error = np.full(len(estimate), np.nan)
        if interval != "robust":
            half = ndtri((1 + level) / 2) * error
            return np.column_stack([estimate, error, np.clip(estimate - half, 0, 1), np.clip(estimate + half, 0, 1)])
        trusted = self.identification._supported
        ends = [*profile_interval(pair, targets, found, level, trusted)]
        if self.model == "latent" and not trusted:
            limits = correlations(self.orientation, float(targets.rho[0]))
            ends += dependence_range(pair, targets, limits, level)[2:]
        if self._contradicted or not self._knows(among):
            ends += [*bound_array(self.trial, targets, True, level, among).T[2:]]
        return np.column_stack([estimate, error, np.min(ends, axis=0), np.max(ends, axis=0)])

    def predict(self, table: pd.DataFrame | None = None, c: float = 0) -> pd.DataFrame:
        """Each person's probability of benefit and of harm, given the covariates, for the trial or a new table."""
        targets = Targets.both(one_threshold(self.trial, c))
        pair, known = self._pair, np.ones(len(self.trial._y), dtype=bool)
        if table is not None:
            if not isinstance(table, pd.DataFrame):
                raise TrialError(f"`table` must be a DataFrame of covariates, not {type(table).__name__}.")
            values = read_values(table, self.trial._covariates)
            known = ~np.isnan(sum(values.values(), np.zeros(len(table))))
            if not known.all():
                warn(f"{(~known).sum()} rows lack a covariate, so their probabilities are NaN.")
            if known.any():
                values = {name: column[known] for name, column in values.items()}
                mean, loading = (design.at(values, int(known.sum())) for design in (self._mean, self._loading))
                pair = replace(pair, mean=mean, loading=loading[:, : pair.loading.shape[1]])
        result = np.full((len(known), 2), np.nan)
        if known.any() and not self._failures:
            result[known] = pair.row_rates(pair.theta, targets).T
            self._warn_if_weak("these probabilities are one answer among many that fit the data")
        index = (self.trial._table if table is None else table).index
        return pd.DataFrame(result, index=index, columns=["benefit", "harm"])

    def sensitivity(
        self, c: float = 0, rho: Numbers = (-0.5, 0, 0.25, 0.5, 0.75, 0.9), level: float = 0.95
    ) -> pd.DataFrame:
        """Rates with robust intervals at each error correlation, for this orientation and the opposite one."""
        one_threshold(self.trial, c)
        fits = [self]
        if self.model == "latent":
            other = "concordant" if self.orientation == "discordant" else "discordant"
            pair = replace(self._pair, agreement=agreement_matrix(other, self._pair.loading))
            fits.append(Fit(self.trial, self.model, other, self._mean, self._loading, pair))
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
        targets = Targets.both(one_threshold(self.trial, c))
        plain = self._pair.without_loading
        ranges = {
            "marginal bounds": bound_array(self.trial, targets, False, level),
            "covariate bounds": bound_array(self.trial, targets, True, level),
            "positive dependence": np.column_stack(dependence_range(plain, targets, (0.0, 1.0), level)),
        }
        rungs = {name: dict(zip(BOUND_COLUMNS, found.T, strict=True)) for name, found in ranges.items()}
        if self.model == "latent":
            estimate, _, lower, upper = self._rates(targets, "robust", level, slice(None)).T
            rungs["latent variable"] = {"estimate": estimate, "lower": lower, "upper": upper}
        found = plain.estimate(targets)
        lower, upper = profile_interval(plain, targets, found, level, True)
        rungs["independence"] = {"estimate": found.value, "lower": lower, "upper": upper}
        tables = [pd.DataFrame({"rung": name, **target_columns(targets), **rung}) for name, rung in rungs.items()]
        return pd.concat(tables, ignore_index=True)[["rung", "c", "rate", "estimate", *BOUND_COLUMNS]]

    def summary(self) -> str:
        """The trial, the verdict, the rates at c = 0 and the coefficients, as text."""
        return "\n\n".join(
            [
                f"{self.trial!r}\nModel: {self.model}, {self.orientation}; log-likelihood {self.loglik:.2f}",
                str(self.identification),
                f"Rates, with 95% robust intervals{self.identification._caution}\n{table_text(self.rates())}",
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
