# %% [markdown]
# # 7. ACCORD Eye: a binary outcome
#
# Diabetes slowly damages the retina. The ACCORD Eye study asked whether pushing blood sugar down hard would slow that
# damage, and it did: the disease progressed in fewer patients under intensive control than under standard care
# ([ACCORD 2010](references.md#accord-2010)). A guideline committee now wants to recommend it to everyone, and one
# member hesitates. "Fewer overall, yes. But are there people whose eyes get worse *because* of it?"
#
# The paper's second case study, in its Section 6.2, answers yes, and says how many to within a percentage point. You
# will
#
# - see how much of that answer follows from four published counts;
# - find the one number on which the rest depends, and ask whether such a trial can supply it;
# - analyse a real trial with a binary outcome.

# %% tags=["parameters"]
level = 0.95  # of our intervals

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal, norm

import tbrlib
from tbrlib import plots

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## What the counts alone say
#
# These are the published counts, and the paper's estimates. With a binary outcome, the counts are enough to rebuild the
# whole trial, apart from its covariates.

# %%
counts = pd.DataFrame({"progressed": [104, 149], "patients": [1429, 1427]}, index=["intensive", "standard"])
paper = pd.DataFrame({"estimate": [0.078, 0.046], "std_error": [0.006, 0.005]}, index=["benefit", "harm"])

rows = [(arm, "yes" if k < bad else "no") for arm, bad, size in counts.itertuples() for k in range(size)]
rebuilt = pd.DataFrame(rows, columns=["arm", "progression"])
published = tbrlib.Trial(rebuilt, outcome="progression", better="no", treatment="arm", treated="intensive")
average = tbrlib.ate(published, level)
print(f"Number needed to treat: {1 / average.estimate[0]:.0f}")
average

# %% [markdown]
# The **number needed to treat** is one over the average effect: treat that many, and one more person has the good
# outcome. It is often read as "one in so many is helped", but that is true only if nobody is harmed. For a binary
# outcome,
#
# $$
# \text{benefit} = \text{average effect} + \text{harm}.
# $$
#
# In words: each person harmed cancels one person helped, and the average shows only the surplus. So there is just one
# unknown. Here are its bounds from [lesson 1](01_benefit_and_harm.ipynb), with the paper's estimates beside them.

# %%
limits = tbrlib.bounds(published, level=level).set_index("rate").drop(columns="c").assign(paper=paper.estimate)
limits

# %% [markdown]
# The paper's figures lie inside the bounds, and differ by the average effect, as they must. But the lower bound for
# harm is zero. The counts alone cannot show that anybody is harmed.
# <!-- assert limits.paper.between(limits.lower_bound, limits.upper_bound).all() and limits.lower_bound.harm == 0 -->
# <!-- assert abs(paper.estimate.benefit - paper.estimate.harm - average.estimate[0]) < 0.001 -->
#
# ## The one number that decides it
#
# As in [lesson 3](03_estimation.ipynb), picture a hidden score behind each of a patient's two outcomes. Harm is the
# chance of progressing under intensive control, less the chance of progressing either way. That last chance depends on
# the correlation between the two scores.

# %%
risk = counts.progressed / counts.patients
correlations = np.linspace(-0.5, 0.999, 150)
either_way = np.array([multivariate_normal.cdf(norm.ppf(risk), cov=[[1, r], [r, 1]]) for r in correlations])
harm = risk.intensive - either_way
implied = np.interp(-paper.estimate.harm, -harm, correlations)
print(f"The paper's harm corresponds to a correlation of {implied:.2f}")

# %% tags=["hide-input"]
ax = plt.subplot(xlabel="Correlation of a patient's two hidden scores", ylabel="Harm")
ax.plot(correlations, harm, color=plots.COLOURS["harm"], label="fits the published counts")
ax.errorbar(implied, paper.estimate.harm, 1.96 * paper.std_error.harm, fmt="ko", label="the paper, with 95% interval")
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# Every point on the curve fits the counts perfectly, and the curve runs across the whole of the bounds. The paper's
# narrow interval is a claim that its covariates reveal the place on it. They were four yes-or-no indicators of other
# treatments. Can four such covariates do that?
# <!-- assert np.allclose([harm[-1], harm[0]], limits.loc["harm", ["lower_bound", "upper_bound"]], atol=0.002) -->
#
# ## The same analysis on a synthetic trial
#
# The patients' data are not public. **Our trial is synthetic.** It has exactly the published counts, and four yes-or-no
# covariates whose effects are invented, so nothing below is a finding about blood sugar. It was drawn from the paper's
# own model, with a loading that does vary. The method could not ask for more.

# %%
trial = tbrlib.load_example("synthetic_accord")
patients = trial.table
standard, intensive = (patients[f"true_progression_on_{arm}"] == "yes" for arm in ("standard", "intensive"))
truth = [(standard & ~intensive).mean(), (intensive & ~standard).mean()]

fit = tbrlib.fit(trial)
wald = fit.rates(interval="wald", level=level).assign(truth=truth)
wald

# %% [markdown]
# The paper's procedure gives a tidy answer here too, with an interval for harm well clear of zero. It even lands near
# the truth. The warnings say why we could not have relied on that, and the verdict spells it out.
# <!-- assert list(pd.crosstab(patients.arm, patients.progression).yes) == list(counts.progressed) -->
# <!-- assert wald.lower[1] > 0.01 and (wald.estimate - wald.truth).abs().max() < 0.02 -->

# %%
synthetic = tbrlib.analyse(trial, level=level)
print(synthetic.identification)

cells = patients.assign(event=patients.progression == "yes").groupby(["arm", *trial.covariates]).event.sum()
print(f"\nEach arm has {len(cells) // 2} kinds of patient and {len(fit.coefficients) // 2} parameters.")
print(f"The median kind has {cells.median():.0f} events.")

# %% [markdown]
# The model must find a bend in a curve from a few points, each estimated from a handful of events. And progression is
# rare, so no kind of patient comes near the chance of one half that Condition C asks for. The paper's test of the
# loading's slopes cannot even be run here, since a fit on the boundary has no standard errors for them.
# <!-- assert synthetic.identification.status == "weak" and "Condition C" in str(synthetic.identification) -->
# <!-- assert cells.median() < 10 and fit.coefficients.query("part == 'loading'").std_error.isna().all() -->

# %% tags=["hide-input"]
ax = plots.ladder(synthetic)
for rate, value in zip(("benefit", "harm"), truth, strict=True):
    ax.axvline(value, color=plots.COLOURS[rate], ls="--", lw=1)
ax.set_xlabel("Share of synthetic patients (dashed: truth)")
plt.show()

# %% [markdown]
# With an honest interval, the latent model says little more than the bounds do, and harm may be zero on every rung but
# the last. This does not show that the paper's figures are wrong. It shows that a trial of this shape can give a small
# standard error without the information to back it. To the committee we would say: fewer than one in ten is
# harmed, and perhaps none.
# <!-- assert list(synthetic.ladder.query("rate == 'harm'").lower > 0) == [False] * 4 + [True] -->
# <!-- assert limits.upper.harm < 0.1 -->
#
# ## A real trial: indomethacin
#
# An endoscopic procedure on the bile duct sometimes inflames the pancreas. A trial tested whether one dose of
# indomethacin prevents that ([Elmunzer and others 2012](references.md#elmunzer-and-others-2012)).

# %%
indo = tbrlib.analyse(tbrlib.load_example("indo_rct"), level=level)
indo

# %% [markdown]
# There are far too few events for the paper's model, so there is no estimate. The range is useful all the same. Only a
# patient who gets pancreatitis on the drug can have been harmed by it, so when the bad outcome is rare, harm must be
# rare too.
# <!-- assert indo.headline.estimate.isna().all() and indo.headline.upper[1] < 0.15 and indo.headline.lower[0] > 0 -->
#
# ## Key ideas
#
# - A binary outcome has one unknown: given harm, benefit is harm plus the average effect.
# - Check any published estimate against the bounds from its own counts.
# - Rare events starve the model, and tighten the bounds.
#
# ## Exercises

# %% [markdown]
# **1.** From the ACCORD Eye counts alone, and ignoring sampling error, at most how many patients are harmed for each
# one helped?
#
# <details><summary>Solution</summary>
#
# The ratio of harm to benefit rises with harm, so take both at their upper bounds. It is the ratio of the two arms'
# risks.
#
# ```python
# ratio = limits.upper_bound.harm / limits.upper_bound.benefit
# print(f"{ratio:.2f}")
# ```
#
# ```text
# 0.70
# ```
#
# </details>
# <!-- assert np.isclose(ratio, risk.intensive / risk.standard) -->

# %% [markdown]
# **2.** Fit the synthetic trial with only two of its covariates. Predict the verdict first, by counting.
#
# <details><summary>Solution</summary>
#
# Two yes-or-no covariates make four kinds of patient, and so four risks in each arm. The mean and the loading have
# three parameters each. Four equations cannot fix six unknowns.
#
# ```python
# roles = {"outcome": "progression", "better": "no", "treatment": "arm", "treated": "intensive"}
# fewer = tbrlib.analyse(tbrlib.Trial(patients, **roles, covariates=trial.covariates[:2]))
# print(fewer.identification.status)
# ```
#
# ```text
# unidentified
# ```
#
# </details>
# <!-- assert fewer.identification.status == "unidentified" -->

# %% [markdown]
# ---
#
# Previous: [6. Arnica](06_arnica.ipynb) · [The course](README.md) · Next:
# [8. Your own trial](08_your_own_trial.ipynb)
