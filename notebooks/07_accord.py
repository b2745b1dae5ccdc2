# %% [markdown]
# # 7. ACCORD Eye: the published counts, a synthetic trial, and a real one
#
# The second case study of Yin, Liu and Geng is the ACCORD Eye study. Diabetic retinopathy progressed in 104 of 1429
# patients under intensive glycemic control, and in 149 of 1427 under standard care. The paper estimates that 7.8%
# benefit and 4.6% are harmed, with standard errors of 0.6 and 0.5 points.

# %% tags=["parameters"]
level = 0.95

# %%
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
# Four counts are enough to rebuild the trial without its covariates.

# %%
counts = pd.DataFrame(
    {
        "arm": np.repeat(["intensive", "standard"], [1429, 1427]),
        "progression": np.repeat(["yes", "no", "yes", "no"], [104, 1429 - 104, 149, 1427 - 149]),
    }
)
published = tbrlib.Trial(counts, outcome="progression", better="no", treatment="arm", treated="intensive")
tbrlib.ate(published, level)

# %%
limits = tbrlib.bounds(published, level=level).drop(columns="c")
limits.assign(if_independent=tbrlib.fit(published, model="independent").rates().estimate, paper=[0.078, 0.046])

# %% [markdown]
# The paper's figures lie inside the bounds, and differ by the average effect, as they must. Where in the bounds they
# lie is decided by one thing: the correlation between a patient's two hidden risks.

# %%
risk1, risk0 = 104 / 1429, 149 / 1427
correlations = np.linspace(-0.5, 0.999, 150)
both = [multivariate_normal.cdf(norm.ppf([risk0, risk1]), cov=[[1, r], [r, 1]]) for r in correlations]
harm = risk1 - np.array(both)
implied = np.interp(-0.046, -harm, correlations)
print(f"The paper's harm rate corresponds to a correlation of {implied:.2f}")

ax = plt.subplot(xlabel="Correlation of a patient's two hidden risks", ylabel="Harm rate")
ax.plot(correlations, harm, color=plots.COLOURS["harm"], label="fits the published counts")
ax.errorbar(implied, 0.046, 1.96 * 0.005, fmt="ko", label="the paper's estimate and 95% interval")
ax.legend()
plt.show()

# %% [markdown]
# Every point on the curve fits the counts perfectly. The paper's narrow interval is a claim that four yes-or-no
# covariates reveal the place on it. Can they?
#
# ## A synthetic trial, analysed as in Section 6.2
#
# The patients' data are not public. **This trial is synthetic.** It has exactly the published counts and, like the
# paper's analysis, four indicators of other treatments. The indicators and their effects are invented, so nothing
# below is a finding about glycemic control. Its generator follows the paper's model, with a loading that varies.

# %%
trial = tbrlib.load_example("synthetic_accord")
patients = trial.table
pd.crosstab(patients.arm, patients.progression)

# %%
fit = tbrlib.fit(trial)
standard, intensive = (patients[f"true_progression_on_{arm}"] == "yes" for arm in ("standard", "intensive"))
truth = [(standard & ~intensive).mean(), (intensive & ~standard).mean()]
fit.rates(interval="wald", level=level).assign(truth=truth)

# %% [markdown]
# That is the paper's procedure, and it gives a tidy answer, which may even land near the truth. The generator was not
# tuned to the paper's estimates; the counts leave them only so much room. The verdict says why not to rely on it.

# %%
print(fit.identification)
fit.rates(level=level).assign(truth=truth)

# %% [markdown]
# Four indicators make at most sixteen kinds of patient. Each arm must recover ten parameters from sixteen risks, each
# estimated from a handful of events. The next step of Section 6.2, testing the interactions, cannot be taken
# here: on the boundary the coefficients have no standard errors.

# %%
ax = plots.ladder(fit)
for rate, value in zip(("benefit", "harm"), truth, strict=True):
    ax.axvline(value, color=plots.COLOURS[rate], ls="--", lw=1)
ax.set_xlabel("Share of synthetic patients (dashed: truth)")
plt.show()

# %% [markdown]
# This does not show that the paper's figures are wrong. It shows that a trial of this shape can give a small standard
# error without having the information to back it.
#
# ## A real trial: indomethacin
#
# Elmunzer and colleagues (2012) tested rectal indomethacin to prevent pancreatitis after an endoscopic procedure,
# ERCP. Pancreatitis followed in 27 of 295 treated patients and 52 of 307 on placebo.

# %%
indo = tbrlib.load_example("indo_rct")
fit = tbrlib.fit(indo)
print(fit.identification)

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.6), width_ratios=[3, 2])
plots.ladder(fit, ax=left)
plots.calibration(fit, ax=right)
plt.show()

# %% [markdown]
# There are far too few events for the latent model. But a rare bad outcome makes the bounds useful by themselves:
# nobody can be harmed who would not have had pancreatitis on the drug, so harm is at most the treated arm's risk.
#
# ## Key ideas
#
# - With a binary outcome there is one unknown: given harm, benefit is harm plus the average effect.
# - Check any published estimate against the bounds from its own counts.
# - Rare events starve the model, and tighten the bounds.
#
# ## Exercises
#
# **1.** From the indomethacin counts alone, at most how many are harmed for each patient helped?

# %%
most_harm, net = 27 / 295, 52 / 307 - 27 / 295
print(f"{most_harm / (most_harm + net):.2f}")

# %% [markdown]
# *Solution.* The ratio of harm to benefit rises with harm, so take harm at its upper bound.
# This ignores sampling error.
#
# **2.** Fit the synthetic trial with two indicators only. Predict the verdict first.

# %%
roles = {"outcome": "progression", "better": "no", "treatment": "arm", "treated": "intensive"}
fewer = tbrlib.fit(tbrlib.Trial(patients, covariates=trial.covariates[:2], **roles))
print(fewer.identification.status)

# %% [markdown]
# *Solution.* Two indicators give four risks in each arm, and the model has six parameters there.
