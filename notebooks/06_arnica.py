# %% [markdown]
# # 6. Arnica: a continuous outcome
#
# Long-distance runners ache for days after a race, and some take homeopathic Arnica for it. A trial gave runners either
# Arnica or a placebo, and had them score their soreness on a line 100 mm long
# ([Vickers and others 1998](references.md#vickers-and-others-1998)). On average it found no clear difference. But a
# believer can always reply, "It may not work on average, but it works for *some* of us."
#
# The paper's first case study, in its Section 6.1, takes that reply seriously. It finds no sign that anyone benefits,
# and estimates that most runners are made slightly *worse*. In this lesson you will
#
# - read that result, and work out what it implies;
# - repeat the analysis on a synthetic copy of the trial, where the truth is known;
# - analyse a real trial with a continuous outcome, and choose a threshold for it.

# %% tags=["parameters"]
level = 0.95  # of our intervals
depth = 0.5  # the threshold in the dental trial, in millimetres

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import tbrlib
from tbrlib import plots

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.2f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## What the paper reports
#
# These are its figures for the trial, and its Table 3, which has both rates at each threshold with Wald intervals.

# %%
runners, extra_soreness, interval = 400, 4.15, (-0.51, 8.81)  # on Arnica, in mm, with its 95% interval
table_3 = pd.DataFrame(
    {
        ("benefit", "estimate"): [0.30, 0.19, 0.11, 0.07, 0.04, 0.02, 0.01, 0.01, 0.01, 0.00, 0.00],
        ("benefit", "lower"): 0.0,
        ("benefit", "upper"): [0.67, 0.49, 0.33, 0.20, 0.13, 0.08, 0.05, 0.03, 0.02, 0.01, 0.01],
        ("harm", "estimate"): [0.70, 0.55, 0.39, 0.25, 0.16, 0.10, 0.07, 0.05, 0.04, 0.03, 0.02],
        ("harm", "lower"): [0.33, 0.17, 0.04, 0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 0.00],
        ("harm", "upper"): [1.00, 0.92, 0.74, 0.59, 0.44, 0.28, 0.18, 0.14, 0.10, 0.08, 0.06],
    },
    index=pd.Index(range(0, 21, 2), name="c"),
)
table_3.head(4)

# %% [markdown]
# Something should puzzle you. The interval for the average effect includes zero, so the trial cannot rule out that
# Arnica does nothing to anybody. Yet the interval for harm at $c = 0$ lies well above zero.
# <!-- assert interval[0] < 0 < interval[1] and table_3.harm.lower[0] > 0.3 -->
#
# The model is the reason. Its two errors are independent, so a runner's two outcomes are never equal, and at $c = 0$
# everyone counts as helped or harmed. Two identical placebos would each "harm" half of the runners. Harm at a threshold
# of zero can be nothing but day-to-day noise.
#
# We can also ask what pairing the table implies. If people's effects are roughly normal with mean $m$ and standard
# deviation $d$, and the outcome's standard deviation is $s$ in each arm, then
#
# $$
# \text{harm at } c = 0 \;=\; \Phi(-m / d), \qquad d^2 = 2 s^2 (1 - r).
# $$
#
# In words: the average effect and the harm rate together fix how much effects differ. And effects differ less, the
# higher the correlation $r$ between a runner's two outcomes.

# %%
std_error = np.ptp(interval) / (2 * norm.ppf(0.975))
s = std_error * np.sqrt(runners) / 2  # with two equal arms
d = extra_soreness / norm.ppf(table_3.harm.estimate[0])
r = 1 - d**2 / (2 * s**2)
print(f"Standard deviation of soreness: {s:.1f} mm. Of people's effects: {d:.1f} mm. Correlation: {r:.2f}")

# %% [markdown]
# So the paper's fit has a runner's two outcomes almost in lockstep. That may be true. It is also one of the places
# where a fit on a flat ridge tends to stop, as [lesson 5](05_when_to_trust_it.ipynb) showed.
# <!-- assert r > 0.9 -->
#
# ## The same analysis on a synthetic trial
#
# The runners' data are not public. **Our trial is synthetic.** It matches the real one in size, and in the mean and
# spread of soreness. All else is invented, so nothing below is a finding about Arnica. In return we know its truth.

# %%
trial = tbrlib.load_example("synthetic_arnica")
print(trial)
tbrlib.ate(trial, level)

# %% [markdown]
# `ate` is the average treatment effect, signed so that positive favours treatment.
# <!-- assert abs(tbrlib.ate(trial).estimate[0] + extra_soreness) < 0.1 and len(trial.table) == runners -->
#
# The paper has one covariate more than we do: the time taken to finish the race. We leave `race_minutes` out, because
# the race was run *after* randomization. If Arnica changed anyone's pace, then runners with the same time in the two
# arms would no longer be the same kind of people, and comparing them would undo the randomization.
# <!-- assert "race_minutes" in trial.table and "race_minutes" not in trial.covariates -->
#
# The paper's next step is to fit the model, and look for significant slopes in the loading.

# %%
fit = tbrlib.fit(trial)
slopes = fit.coefficients.query("part == 'loading' and term != 'Intercept'")
significant = slopes.query("p_value < 0.05")[["arm", "term", "estimate", "std_error", "p_value"]]
significant

# %% [markdown]
# Like the paper, we find some. But we can look at the recipe, in `data/synthetic.py`. The true loading varies with
# injury and with the length of the race, and with nothing else. The list has a false discovery, and misses a true
# slope.
# <!-- assert set(significant.term) - {"injured[yes]", "race_miles"} and "race_miles" not in set(significant.term) -->
#
# Now for our version of Table 3, beside the paper's.

# %%
thresholds = list(table_3.index)
relief = (trial.table.true_soreness_on_placebo - trial.table.true_soreness_on_arnica).round(1)
wald = fit.rates(thresholds, interval="wald", level=level)
wald["truth"] = [np.mean(direction * relief > c) for c in thresholds for direction in (1, -1)]
ours = {rate: rows.set_index("c")[["estimate", "lower", "upper", "truth"]] for rate, rows in wald.groupby("rate")}
pd.concat({"harm: paper, real runners": table_3.harm, "harm: ours, synthetic": ours["harm"]}, axis=1)

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True)
for rate, marker in (("benefit", "o"), ("harm", "s")):
    for ax, rows in zip(axes, (table_3[rate], ours[rate]), strict=True):
        ax.fill_between(thresholds, rows.lower, rows.upper, color=plots.COLOURS[rate], alpha=0.15, lw=0)
        ax.plot(thresholds, rows.estimate, marker=marker, ms=4, color=plots.COLOURS[rate], label=rate)
    axes[1].plot(thresholds, ours[rate].truth, "--", color=plots.COLOURS[rate], label=f"true {rate}")
for ax, title in zip(axes, ("The paper's Table 3", "The same method on the synthetic trial"), strict=True):
    ax.set(title=title, xlabel="Threshold c (mm of soreness)", xticks=thresholds[::2])
    ax.legend()
axes[0].set_ylabel("Share of runners, with Wald interval")
plt.show()

# %% [markdown]
# The two trials have the same means and the same spread, and their tables differ widely: the paper's curves fall away
# much faster than ours. Nothing requires them to agree, since the pairing in our trial is invented. The comparison
# shows how much of Table 3 comes from the fitted pairing, and how little from what a trial usually reports.
# <!-- assert ours["harm"].estimate[20] > 4 * table_3.harm.estimate[20] -->
#
# Our estimates happen to lie fairly near our truth. Could we have known that without the `true_` columns?
# <!-- assert (wald.estimate - wald.truth).abs().max() < 0.1 -->

# %%
synthetic = tbrlib.analyse(trial, c=[0, 10, 20], level=level)
print(synthetic.identification)
synthetic.at([0, 10, 20])

# %% [markdown]
# No. Even with a loading that really does vary, a trial of this size cannot show it firmly, and the headline has no
# estimate. At $c = 0$ it says next to nothing, and rightly: the data allow that every runner gains a trifle, that every
# runner loses a trifle, or that nobody is affected. At larger thresholds it begins to say something.
# <!-- assert synthetic.identification.status == "weak" and synthetic.headline.estimate.isna().all() -->
# <!-- assert (synthetic.headline.lower == 0).all() and (synthetic.headline.upper > 0.95).all() -->
# <!-- assert (synthetic.at(20).upper < 0.5).all() -->
#
# ## A real trial: gum treatment in pregnancy
#
# The OPT trial randomized pregnant women with gum disease to treatment during pregnancy or after it
# ([Michalowicz and others 2006](references.md#michalowicz-and-others-2006)). Our outcome is the mean depth of the
# pockets between gum and tooth at the last visit, where lower is better. Start with a picture of what was seen.

# %%
opt = tbrlib.load_example("opt")
dental = tbrlib.analyse(opt, c=[0, depth], level=level, mean="bs(BL.PD.avg, df=4) + Age + Clinic", label="depth (mm)")
plots.outcome(dental)
plt.show()

# %% [markdown]
# The treated arm has shallower pockets. The `mean` formula lets the outcome be a smooth curve, called a spline, in the
# depth at baseline. Exercise 1 asks why. Does the spread vary, as the paper's method needs?
# <!-- assert dental.ate.lower[0] > 0 -->

# %%
print(dental.identification)
plots.spread(dental.fit, label="depth (mm)")
plt.show()

# %% [markdown]
# Each point is a group of women with a similar fitted spread, and the spread clearly varies. But a fit on the boundary
# says that some women have no noise at all, which is hard to believe. The verdict is weak, so we use the headline. Here
# it is at every threshold.
# <!-- assert dental.identification.status == "weak" and "boundary" in str(dental.identification) -->

# %%
plots.rate_curves(dental)
plt.show()

# %%
both = dental.at([0, depth]).drop(columns="estimate").set_index(["c", "rate"])
both

# %% [markdown]
# This trial says much more than the runners' did, because its average effect is large beside the spread. By
# randomization alone, over a third of the women benefit. And the threshold matters. A change of a hair's breadth is no
# harm to anyone. Ask about a change that a dentist would notice, and few can have been harmed. Choose that threshold
# from the subject, and before you see the results.
# <!-- assert both.lower[0, "benefit"] > 1 / 3 and both.upper[depth, "harm"] < 0.1 < both.upper[0, "harm"] -->
#
# ## Key ideas
#
# - With a continuous outcome, a threshold of zero counts every flicker as benefit or harm. Use one that matters.
# - Use only covariates that were measured before randomization.
# - A few hundred people give significant slopes more easily than they give identification.
# - A weak verdict can still leave a useful range, above all when the average effect is large.
#
# ## Exercises

# %% [markdown]
# **1.** Fit the dental trial with the default, linear mean. What does the verdict object to?
#
# <details><summary>Solution</summary>
#
# The mean is curved. A straight line would leave that curve in the residuals, where it could pass for a changing
# spread.
#
# ```python
# linear = tbrlib.analyse(opt).fit.checks
# print(linear.loc[~linear.passed, ["check", "arm"]].to_string(index=False))
# ```
#
# ```text
#       check     arm
# curved mean control
# curved mean treated
# ```
#
# </details>
# <!-- assert "curved mean" in set(linear.check[~linear.passed]) -->

# %% [markdown]
# **2.** Many women missed the last visit, and everything above speaks only of those who came. What can be said of harm
# if nothing is assumed about the others? Use `bounds(..., missing="worst")`, and compare it with the bounds without
# covariates.
#
# <details><summary>Solution</summary>
#
# Much less. Any missing woman might have been harmed, so the upper limit rises quickly with the share who are missing.
#
# ```python
# upper = {missing: tbrlib.bounds(opt, depth, False, missing=missing).upper[1] for missing in ("ignore", "worst")}
# print("Harm is at most {ignore:.0%} of those who came, and {worst:.0%} of everyone".format(**upper))
# ```
#
# ```text
# Harm is at most 37% of those who came, and 70% of everyone
# ```
#
# </details>
# <!-- assert upper["worst"] > upper["ignore"] + 0.15 -->

# %% [markdown]
# ---
#
# Previous: [5. When to trust it](05_when_to_trust_it.ipynb) · [The course](README.md) · Next:
# [7. ACCORD Eye](07_accord.ipynb)
