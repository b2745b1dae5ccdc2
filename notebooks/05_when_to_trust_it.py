# %% [markdown]
# # 5. When to trust it
#
# The intervals of Yin, Liu and Geng hold when the outcome's spread depends strongly on the covariates. In many real
# trials it hardly does. This lesson shows what then goes wrong, and what `tbrlib` reports in its place. All trials
# here are synthetic.

# %% tags=["parameters"]
seed = 0
replicates = 40

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd

import tbrlib
from tbrlib import plots
from tbrlib.simulation import design, run_study

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## A confident wrong answer
#
# In the `separable` design there really is a shared trait, but its loading is constant: the flat ridge of lesson 2.
# We draw many trials, and give each the paper's Wald interval and the robust one.

# %%
separable = design("separable")
truth = separable.truth().truth[1]
study = run_study(separable, replicates, intervals=["robust"], seed=seed, progress=False)
harm = study.replicates.query("rate == 'harm'")

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharex=True, sharey=True)
for ax, name in zip(axes, ("wald", "robust"), strict=True):
    lower, upper = harm[f"{name}_lower"], harm[f"{name}_upper"]
    covers = (lower <= truth) & (truth <= upper)
    ax.hlines(harm.replicate, lower, upper, covers.map({True: "0.65", False: plots.COLOURS["harm"]}))
    ax.axvline(truth, color="k", ls="--")
    ax.set(title=f"{name.capitalize()}: {covers.sum()} of {len(covers)} hold the truth (dashed)", xlabel="Harm rate")
axes[0].set_ylabel("Trial")
plt.show()

# %% [markdown]
# The Wald intervals are narrow and mostly wrong. Noise always tilts the ridge a little, and in each arm the fit
# slides towards one end of it. If both arms give $U$ nearly everything, harm comes out far too low. If either gives it
# little, the outcomes look unrelated or worse, and harm comes out too high. The standard error describes the curvature
# at that one spot, and knows nothing of the rest of the ridge.
#
# Nor does the coefficient table warn us. Here are small trials with no $U$ at all.

# %%
nothing = design("six-covariates", loading=[[0] * 7] * 2)
with warnings.catch_warnings(action="ignore"):
    fits = [tbrlib.fit(nothing.trial(seed=[seed, k])) for k in range(replicates)]
slopes = [fit.coefficients.query("part == 'loading' and term != 'Intercept'") for fit in fits]
print("Trials with a significant interaction:", sum(table.p_value.min() < 0.05 for table in slopes), "of", replicates)
print("Trials called identified:", sum(fit.identification.status == "identified" for fit in fits))

# %% [markdown]
# ## The verdict and the robust interval
#
# So each fit gets a verdict. It is *identified* only if a likelihood ratio test finds a varying loading in both arms,
# the fit is off the boundary, and the model passes its checks. It is *unidentified* if no amount of such data could
# do, and *weak* otherwise.

# %%
weak, strong = tbrlib.fit(separable.trial(seed=seed)), tbrlib.fit(design("paper").trial(seed=seed))
print(weak.identification, strong.identification, sep="\n\n")

# %% [markdown]
# The robust interval follows the verdict:
#
# 1. It holds every rate given by parameters that fit almost as well as the best, however far away they are.
# 2. Unless the fit is identified, it also holds every rate that a constant loading allows.
# 3. If a check contradicts the model, it also holds the bounds of lesson 1.
#
# A wide interval covers for free, so we must look at width too. These are the stored results of `make coverage`.

# %%
stored = pd.read_csv("../reports/coverage/summary.csv").query("rate == 'harm' and kind == 'continuous' and n > 500")
stored.set_index("name")[["wald_coverage", "robust_coverage", "wald_width", "robust_width", "identified"]]

# %% [markdown]
# Where the data can answer, the robust interval is nearly as narrow as Wald's. Where they cannot, it says so.
#
# ## The ladder of assumptions
#
# No single interval is *the* answer, because each rests on something untestable. The ladder shows them together,
# weakest assumption first. Thick bars are ranges that more data would not close; thin lines add sampling error.

# %%
figure, axes = plt.subplots(2, 1, figsize=(7.5, 7))
for ax, fit, name in zip(axes, (strong, weak), ("paper", "separable"), strict=True):
    plots.ladder(fit, design(name).c, ax=ax)
    for rate, value in design(name).truth()[["rate", "truth"]].to_numpy():
        ax.axvline(value, color=plots.COLOURS[rate], ls="--", lw=1)
    ax.set(xlim=(0, 1), xlabel=f"Share of people in the {name} design (dashed: truth)")
plt.show()

# %% [markdown]
# The rows are alternatives: independence is not a refinement of the latent model. It gives a tight interval in any
# trial, and that tightness is no evidence for it.
#
# ## Sensitivity
#
# Even an identified fit assumes that $U$ is *all* that the outcomes share. A second shared trait with a constant
# loading would hide in the errors and correlate them. Call that correlation `rho`. The data are the same for every
# value, so all we can do is to vary it, together with the orientation.

# %%
moderate = design("moderate", n=8000)
plots.sensitivity(tbrlib.fit(moderate.trial(seed=seed)))
plt.show()

# %% [markdown]
# The opposite mistake is as easy. A spread can change with the covariates for reasons that the two outcomes do *not*
# share, such as a noisier measurement in sicker patients. The model reads that as $U$, and no check can tell.
#
# ## Planning a trial
#
# Before collecting data, ask how large a trial must be to identify the model at all. Write down a design, or take one
# from a pilot with `Design.from_fit`, and simulate.

# %%
sizes = [design("moderate", n=n) for n in (250, 500, 1000, 2000, 4000)]
plan = run_study(sizes, replicates // 2, intervals=["robust"], seed=seed, progress=False).summary()
plan = plan.query("rate == 'harm'")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2))
left.errorbar(plan.n, plan.identified, plan.identified_error, fmt="o-")
right.plot(plan.n, plan.robust_width, "o-")
left.set(xlabel="People", ylabel="Chance of being identified", ylim=(0, 1.05))
right.set(xlabel="People", ylabel="Width of the interval for harm", ylim=(0, None))
plt.show()

# %% [markdown]
# ## Key ideas
#
# - Read the verdict before the estimate. If it is not "identified", quote the range.
# - Significant interactions do not show that $U$ exists.
# - "Identified" means that the data pin down the model, not that the model is true. Always quote the bounds as well.
#
# ## Exercises
#
# **1.** Would the bootstrap have saved us in the separable trial?

# %%
import contextlib
import io

with contextlib.redirect_stderr(io.StringIO()):  # hide the progress bar
    resampled = weak.rates(interval="bootstrap", replicates=60, seed=seed)
print(f"Bootstrap: {resampled.lower[1]:.2f} to {resampled.upper[1]:.2f}. Truth: {truth:.2f}")

# %% [markdown]
# *Solution.* Not reliably. Each resample slides along the same flat ridge, so the interval shows where the optimizer
# tends to stop. It is not built to hold the truth, and the library warns of that.
#
# **2.** Draw a trial whose errors are correlated. Does the verdict notice? Does the interval cover?

# %%
hidden = design("moderate", n=8000, rho=0.8)
fit = tbrlib.fit(hidden.trial(seed=seed))
print(fit.identification.status)
fit.rates().assign(truth=hidden.truth().truth)

# %% [markdown]
# *Solution.* No, and no. Nothing in the data has changed in distribution, so nothing can notice. This is why a report
# always shows the bounds and the sensitivity beside an estimate.
