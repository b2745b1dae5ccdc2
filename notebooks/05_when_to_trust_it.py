# %% [markdown]
# # 5. When to trust it
#
# Two teams run the same trial on the same kind of patients, and both use the paper's method. One reports that the
# treatment harms almost nobody, and the other that it harms nearly half. Each has a narrow interval. Neither has made
# a mistake in the arithmetic, and both are wrong.
#
# That happens when the outcome's spread hardly depends on the covariates, as in many real trials. This lesson shows it
# happening, and then builds up the answer that `tbrlib.analyse` gives instead. You will meet
#
# - the *verdict*, which says whether the data identify the paper's model;
# - the *robust interval*, which stays honest when they do not;
# - the *headline*, a range that needs no hidden trait at all;
# - the *ladder*, which sets them side by side.
#
# These four are this project's additions to the paper. Every trial here is synthetic.

# %% tags=["parameters"]
seed = 0
replicates = 30

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import tbrlib
from tbrlib import plots
from tbrlib.simulation import design, run_study

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## A confident wrong answer
#
# In the `separable` design there really is a shared trait, but its loading is the same for everyone. That is the flat
# ridge of [lesson 2](02_identification.ipynb). We let many teams run that trial, and draw each team's Wald interval.

# %%
separable = design("separable")
true_harm = separable.truth().truth[1]
teams = run_study(separable, replicates, intervals=["robust"], seed=seed, progress=False).replicates
teams = teams.query("rate == 'harm'").sort_values("estimate")

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharex=True, sharey=True)
held = {}
for ax, name in zip(axes, ("wald", "robust"), strict=True):
    lower, upper = teams[f"{name}_lower"], teams[f"{name}_upper"]
    held[name] = (lower <= true_harm) & (true_harm <= upper)
    ax.hlines(range(replicates), lower, upper, np.where(held[name], "0.65", plots.COLOURS["harm"]), lw=2)
    ax.axvline(true_harm, color="k", ls="--")
    ax.set(title=f"{name.capitalize()}: {held[name].sum()} of {replicates} hold the truth (dashed)", xlabel="Harm")
axes[0].plot(teams.estimate, range(replicates), "k.", ms=3)
axes[0].set(ylabel="Teams, in the order of their estimates", yticks=[])
plt.show()

# %% [markdown]
# Look at the left panel first. The Wald intervals are narrow, and most miss. Our two teams are at its bottom and its
# top.
# <!-- assert held["wald"].mean() < 0.5 and (teams.wald_upper - teams.wald_lower).median() < 0.1 -->
# <!-- assert teams.estimate.iloc[0] < 0.1 and 0.42 < teams.estimate.iloc[-1] < 0.5 -->
# <!-- assert not held["wald"].iloc[[0, -1]].any() -->
#
# Noise tilts a flat ridge a little, and each arm's fit slides along it, often to one end. If both arms give the trait
# nearly everything, a person's two outcomes seem to move in step, and harm comes out too low. If either gives it
# little, they seem unrelated, and harm comes out too high. The standard error describes the ground at that one spot. It
# knows nothing of the rest of the ridge.
#
# The paper suggests a safeguard: test the loading's slopes, which it calls the interactions of $U$ with $X$, and go
# ahead if some are significant. Here is that test in small trials with *no trait at all*.

# %%
no_trait = design("six-covariates", loading=[[0] * 7] * 2)
with warnings.catch_warnings(action="ignore"):
    fits = [tbrlib.fit(no_trait.trial(seed=[seed, k])) for k in range(replicates)]
slopes = [fit.coefficients.query("part == 'loading' and term != 'Intercept'") for fit in fits]
fooled = sum(table.p_value.min() < 0.05 for table in slopes)
print(f"{fooled} of {replicates} trials have a significant slope")

# %% [markdown]
# It is fooled far more often than one time in twenty. There are many slopes to test, and their standard errors suffer
# from the same ridge.
# <!-- assert fooled > replicates / 4 -->
#
# ## The verdict
#
# So the library gives each fit a **verdict**, one of three.
#
# - **Identified.** There is firm evidence in both arms that the loading varies, the fit is off the boundary, and the
#   model passes its checks against the data. The estimate may be quoted, with its assumptions.
# - **Unidentified.** No amount of such data would do, as with a single yes-or-no covariate.
# - **Weak.** Anything else. The evidence is too thin, or the data contradict the model. The reasons say which.
#
# [The model's page](../docs/model.md) lists the checks. Here are the verdicts on one separable trial and on the
# exercise trial.

# %%
exercise = tbrlib.load_example("synthetic_identified")
weak, strong = tbrlib.fit(separable.trial(seed=seed)), tbrlib.fit(exercise)
print(weak.identification, strong.identification, sep="\n\n")

passed = sum(fit.identification.status == "identified" for fit in fits)
print(f"\nOf the {replicates} trials with no trait, {passed} are called identified")

# %% [markdown]
# <!-- assert (weak.identification.status, strong.identification.status, passed) == ("weak", "identified", 0) -->
# ## The robust interval
#
# The right panel of the first figure shows the **robust interval**, which `fit.rates()` gives by default. It holds the
# rate of *every* set of parameters that fits nearly as well as the best, however far along the ridge. If the verdict is
# weak it also holds whatever a constant loading would allow, and if the data contradict the model it falls back on the
# bounds.
# <!-- assert held["robust"].mean() > 0.9 -->
#
# An interval from 0 to 1 would always cover, so we must look at width too. These are stored results, from hundreds of
# replicates of each design. Going down the table, the loading varies less and less.

# %%
stored = pd.read_csv("../reports/coverage/summary.csv").query("rate == 'harm' and kind == 'continuous' and n >= 1000")
stored = stored.set_index("name").loc[["paper", "moderate", "weak", "separable"]]
stored[["identified", "wald_coverage", "robust_coverage", "wald_width", "robust_width"]]

# %% [markdown]
# Where the data can answer, the robust interval costs little width. Where they cannot, it is wide, and that is the
# honest report.
# <!-- assert (stored.robust_width / stored.wald_width).iloc[:2].max() < 1.25 -->
# <!-- assert stored.robust_coverage.min() > 0.93 -->
# <!-- assert stored.robust_width.iloc[2:].min() > 0.3 -->
#
# ## A range with no hidden trait
#
# Most real trials get a weak verdict. Must they settle for the bounds? The bounds allow for some strange worlds, such
# as one where the fittest patients untreated would be the frailest when treated. Often we are willing to rule that out,
# without claiming to know the pairing.
#
# So let the pairing be set by one dial: the **correlation** $r$ between a person's two outcomes, among people with the
# same covariates. At $r = 0$ they are unrelated, which is Assumption 1 without its normal model. At $r = 1$ everyone
# keeps their rank: the best untreated is the best treated. To turn a correlation into a pairing, we use a **Gaussian
# copula**:
#
# $$
# Y_0 = Q_0\big(\Phi(Z_0)\big), \qquad Y_1 = Q_1\big(\Phi(Z_1)\big), \qquad \operatorname{Corr}(Z_0, Z_1) = r.
# $$
#
# In words: draw two standard normal numbers $Z_0$ and $Z_1$ with correlation $r$. Turn each into a percentile with
# $\Phi$. Then look up that percentile of the arm's own outcomes, which is what the quantile function $Q_t$ does. The
# outcomes need not be normal: each arm keeps its skew and its ties. Without covariates, it takes a few lines.

# %%
patients = exercise.table
seen = [patients.mobility[patients.arm == arm] for arm in ("usual_care", "exercise")]
z0, noise = np.random.default_rng(seed).standard_normal((2, 100_000))

dial = {}
for r in (0, 0.5, 0.9):
    z1 = r * z0 + np.sqrt(1 - r**2) * noise
    y0, y1 = (np.sort(arm)[(norm.cdf(z) * len(arm)).astype(int)] for arm, z in zip(seen, (z0, z1), strict=True))
    by_library = tbrlib.bounds(exercise, adjust=False, correlation=r).upper_bound[1]
    dial[r] = {"harm by hand": np.mean(y1 < y0), "by the library": by_library}
dial = pd.DataFrame(dial).T.rename_axis("correlation")
dial

# %% [markdown]
# The library does the same within each kind of person, so that the dial covers only what the covariates leave
# unexplained. Here are both rates along it.
# <!-- assert np.allclose(dial["harm by hand"], dial["by the library"], atol=0.01) -->

# %%
answer = tbrlib.analyse(exercise)
effect = patients.true_mobility_on_exercise - patients.true_mobility_on_usual_care
truth = pd.Series({"benefit": np.mean(effect > 0), "harm": np.mean(effect < 0)})

ax = plots.correlation(answer)
ax.hlines(truth, 0, 1, "k", "--", lw=1)
plt.show()

# %% [markdown]
# The more alike a person's two outcomes, the less room there is for harm. The level dashed lines are the truth, and the
# curves cross them at a high correlation. No data can say where to set the dial, but a reader who knows the disease may
# have a view.
# The upright line offers a hint, and no more: it is the correlation of the outcome with its own value at baseline.
# <!-- assert (curve := answer.by_correlation.query("rate == 'harm'")).estimate.is_monotonic_decreasing -->
# <!-- assert 0.6 < curve.correlation[curve.estimate < truth.harm].min() < 1 -->
#
# ## The headline
#
# `analyse` makes one modest assumption: the dial is somewhere from 0 to 1. Its **headline** has two halves.
#
# - **"At least"** is the lower limit of the bounds. It rests on randomization alone.
# - **"At most"** is the highest limit anywhere on the dial. It rests on the copula too.
#
# The copula is kept out of "at least" because many treatments move some people and leave the rest exactly as they were,
# which no Gaussian copula can do. [Lesson 9](09_real_pairs.ipynb) shows what would go wrong. Where the verdict is
# "identified", the paper's estimate is shown too, and "at most" is raised if need be to hold its interval.

# %%
answer

# %%
answer.headline.set_index("rate").assign(truth=truth)

# %% [markdown]
# <!-- assert truth.between(*answer.headline.set_index("rate")[["lower", "upper"]].T.to_numpy()).all() -->
# <!-- assert answer.headline.estimate.notna().all() and np.allclose(answer.headline.lower, answer.bounds.lower) -->
# ## The ladder of assumptions
#
# The **ladder** shows every answer that we have met, one on each *rung*, with the weakest assumption at the top. Thick
# bars are ranges that more people would not close. Thin lines add the sampling error.

# %% tags=["hide-input"]
unsure = tbrlib.analyse(weak.trial)
cases = {"exercise trial": (answer, truth), "separable trial": (unsure, separable.truth().set_index("rate").truth)}
figure, axes = plt.subplots(2, 1, figsize=(8, 7.5))
for ax, (name, (each, true)) in zip(axes, cases.items(), strict=True):
    plots.ladder(each, ax=ax)
    for rate, value in true.items():
        ax.axvline(value, color=plots.COLOURS[rate], ls="--", lw=1)
    ax.set(xlim=(0, 1), xlabel=f"Share of people in the synthetic {name} (dashed: truth)")
plt.show()

# %% [markdown]
# The first three rungs are the bounds, the bounds with covariates, and the headline. Each lies inside the one before.
# The last two are Assumption 2 and Assumption 1, which are rivals and not further steps. Assumption 2 is narrow only in
# the trial that identifies it. Assumption 1 is narrow in both, and wrong in both. A narrow interval is no evidence for
# the assumption that made it narrow.
# <!-- assert (rungs := [a.ladder.query("rate == 'harm'").set_index("rung") for a in (answer, unsure)]) -->
# <!-- assert all(r.upper.iloc[:3].is_monotonic_decreasing for r in rungs) -->
# <!-- assert all(r.lower.iloc[:3].is_monotonic_increasing for r in rungs) -->
# <!-- assert [(r.upper - r.lower)["latent variable"] < 0.1 for r in rungs] == [True, False] -->
# <!-- assert all((r.upper - r.lower)["independence"] < 0.1 for r in rungs) -->
# <!-- assert rungs[0].lower["independence"] > truth.harm and rungs[1].lower["independence"] > true_harm -->
#
# ## What no verdict can see
#
# "Identified" means that the data pin the model down. It does not mean that the model is true. Two failures leave no
# trace in any trial.
#
# - The outcomes may share *more* than the trait. A second trait with a constant loading would hide in the errors, and
#   correlate them. `fit.sensitivity()` tries several such correlations, which it calls `rho`, and both orientations.
# - They may share *less*. A spread can change for reasons that the two outcomes do not share, such as a noisier
#   measurement in sicker patients. The model reads that as a shared trait.
#
# That is why the paper's estimate stands beside the headline, and never replaces it.
#
# ## Key ideas
#
# - When the loading barely varies, the Wald interval is narrow and wrong, and significant slopes are no protection.
# - Read the verdict before the estimate. Unless it is "identified", quote the range.
# - In the headline, "at least" rests on randomization, and "at most" on outcomes that are not negatively related.
# - The ladder shows what each assumption buys. The data cannot choose a rung for you.
#
# ## Exercises

# %% [markdown]
# **1.** Draw a trial whose two errors are strongly correlated, with `design("moderate", n=8000, rho=0.8)`. Does the
# verdict notice? Does the robust interval hold the truth? Does the headline?
#
# <details><summary>Solution</summary>
#
# No, no and yes. Each arm's data have just the distribution that they would have had without the correlation, so
# nothing could notice. The headline never relied on the trait being all that is shared.
#
# ```python
# hidden = design("moderate", n=8000, rho=0.8)
# misled, really = tbrlib.analyse(hidden.trial(seed=seed)), hidden.truth().truth[1]
# print(f"Verdict: {misled.identification.status}. True harm: {really:.2f}")
# for name, table in (("Robust interval", misled.rates), ("Headline", misled.headline)):
#     print(f"{name}: {table.lower[1]:.2f} to {table.upper[1]:.2f}")
# ```
#
# ```text
# Verdict: identified. True harm: 0.23
# Robust interval: 0.36 to 0.41
# Headline: 0.00 to 0.44
# ```
#
# </details>
# <!-- assert misled.identification.status == "identified" and really < misled.rates.lower[1] -->
# <!-- assert misled.headline.lower[1] <= really <= misled.headline.upper[1] -->

# %% [markdown]
# **2.** A physiotherapist is sure that, given the covariates, the correlation in the exercise trial is at least one
# half. What does her knowledge buy?
#
# <details><summary>Solution</summary>
#
# A lower "at most" for harm. "At least" does not move, since it never used the correlation.
#
# ```python
# hers = tbrlib.analyse(exercise, correlation=(0.5, 1)).headline
# for name, table in (("0 to 1", answer.headline), ("0.5 to 1", hers)):
#     print(f"Correlation {name}: harm from {table.lower[1]:.2f} to {table.upper[1]:.2f}")
# ```
#
# ```text
# Correlation 0 to 1: harm from 0.00 to 0.32
# Correlation 0.5 to 1: harm from 0.00 to 0.26
# ```
#
# </details>
# <!-- assert hers.upper[1] < answer.headline.upper[1] and hers.lower.equals(answer.headline.lower) -->

# %% [markdown]
# **3.** You are planning a trial, and expect it to resemble the `moderate` design. Roughly how many people does it need
# for the verdict to be "identified" most of the time?
#
# <details><summary>Solution</summary>
#
# Simulate it at several sizes. A few hundred people are too few, and a couple of thousand will do. With data from a
# pilot study, `Design.from_fit` makes the design for you.
#
# ```python
# sizes = [design("moderate", n=n) for n in (250, 1000, 2000)]
# plan = run_study(sizes, 10, intervals=["robust"], seed=seed, progress=False).summary().query("rate == 'harm'")
# print(plan[["n", "identified", "identified_error"]].to_string(index=False))
# ```
#
# ```text
#    n  identified  identified_error
#  250       0.100             0.100
# 1000       0.700             0.153
# 2000       1.000             0.000
# ```
#
# </details>
# <!-- assert plan.identified.iloc[0] < 0.5 < plan.identified.iloc[-1] -->

# %% [markdown]
# ---
#
# Previous: [4. Simulation](04_simulation.ipynb) · [The course](README.md) · Next: [6. Arnica](06_arnica.ipynb)
