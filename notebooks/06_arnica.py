# %% [markdown]
# # 6. A synthetic Arnica trial, and a real dental one
#
# The first case study of Yin, Liu and Geng is a trial of homeopathic Arnica against muscle soreness in 400
# long-distance runners (Vickers and colleagues, 1998). Soreness was scored from 0 to 100 mm. Its mean was 45.2 on
# Arnica and 41.0 on placebo, with a 95% interval for the difference of -0.51 to 8.81. The paper estimates that 70%
# of runners are harmed, with an interval of 33% to 100%.
#
# The runners' data are not public. **We use a synthetic trial**, with the same size, means, spread and six
# covariates. Everything else in it is invented, so nothing below is a finding about Arnica. In return we know its
# truth, and can see how near the method gets.

# %% tags=["parameters"]
thresholds = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20]

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import tbrlib
from tbrlib import plots

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## What the published figures imply
#
# If individual effects are roughly normal, a mean effect and a harm rate fix their spread. With the spread of the
# outcome itself, that fixes the correlation between a runner's two outcomes.

# %%
outcome_spread = (8.81 + 0.51) / 2 / norm.ppf(0.975) / np.sqrt(2 / 200)
effect_spread = (45.2 - 41.0) / norm.ppf(0.70)
print(f"Spread of soreness {outcome_spread:.1f} mm, and of individual effects {effect_spread:.1f} mm")
print(f"Correlation of the two outcomes: {1 - effect_spread**2 / (2 * outcome_spread**2):.2f}")

# %% [markdown]
# So the paper's fit gives nearly all the unexplained variation to $U$. That may be true. It is also where a fit on a
# flat ridge sometimes stops, as lesson 5 showed.
#
# ## The synthetic trial, analysed as in Section 6.1

# %%
trial = tbrlib.load_example("synthetic_arnica")
print(trial)
tbrlib.ate(trial)

# %% [markdown]
# The effect is signed so that positive favours treatment. The paper next fits the model with all six covariates, and
# looks for significant interactions with $U$.

# %%
fit = tbrlib.fit(trial)
slopes = fit.coefficients.query("part == 'loading' and term != 'Intercept'")
slopes.query("p_value < 0.05")[["arm", "term", "estimate", "std_error", "p_value"]]

# %% [markdown]
# In the generator, `data/synthetic.py`, the loading varies with injury and race length only. Compare that with the
# list. Then comes the table over thresholds, here with the paper's Wald intervals and our truth.

# %%
runners = trial.table
relief = runners.true_soreness_on_placebo - runners.true_soreness_on_arnica
truth = [np.mean(direction * relief > c + 1e-9) for c in thresholds for direction in (1, -1)]
wald = fit.rates(thresholds, interval="wald").assign(truth=truth)
wald.pivot(index="c", columns="rate", values=["truth", "estimate", "lower", "upper"]).swaplevel(axis=1)[
    ["benefit", "harm"]
]

# %% [markdown]
# ## How near did it get?

# %%
robust = fit.rates(thresholds)
for name, found in (("Wald", wald), ("Robust", robust)):
    covers = (found.lower <= truth) & (truth <= found.upper)
    print(f"{name}: {covers.sum()} of {len(truth)} cover; median width {(found.upper - found.lower).median():.2f}")
print(f"Largest error of an estimate: {(wald.estimate - truth).abs().max():.2f}\n")
print(fit.identification)

# %%
ax = plots.rate_curves(fit, thresholds, label="synthetic soreness (mm)")
for rate, rows in wald.groupby("rate"):
    ax.plot(rows.c, rows.truth, "o", color=plots.COLOURS[rate], clip_on=False)
ax.set_title("Synthetic trial. Dots: truth", loc="left")
plt.show()

# %% [markdown]
# This is one trial, and its intervals at different thresholds stand or fall together, so the counts are no test of
# coverage. The lesson is in the verdict: a trial of this size, with a loading that really does vary, cannot show it
# firmly. What it supports is the bands. At small thresholds they reach everyone, because the data cannot rule out
# that all runners have the same small effect.
#
# ## A real trial: periodontal therapy
#
# The OPT trial (Michalowicz and colleagues, 2006) randomized pregnant women to gum treatment during pregnancy or
# after it. We look at mean pocket depth at the last visit, in millimetres, where lower is better.

# %%
opt = tbrlib.load_example("opt")
linear = tbrlib.fit(opt)
print(linear.identification)

# %% [markdown]
# The checks object to a linear mean. Let depth at the last visit be a smooth function of depth at baseline.

# %%
curved = tbrlib.fit(opt, mean="bs(BL.PD.avg, df=4) + Age + Clinic")
print(curved.identification)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
plots.residuals(curved, ax=left)
plots.spread(curved, label="depth (mm)", ax=right)
plt.show()

# %% [markdown]
# The spread clearly varies, as the method needs. But a fit on the boundary claims that some women have no noise at
# all, which is hard to believe, and so the verdict is still weak.

# %%
plots.ladder(curved)
plt.show()

# %% [markdown]
# Randomization alone shows that a large share of women benefit. If we add a normal model, and that their two outcomes
# are not negatively related, most do.
# Many women missed the last visit, however, and all this speaks only of those who came.
#
# ## Key ideas
#
# - A few hundred people and several covariates give significant interactions more easily than identification.
# - A weak verdict still leaves useful ranges, above all when the average effect is large.
#
# ## Exercises
#
# **1.** A change of a hundredth of a millimetre is no harm to anyone. How many women are harmed by half a millimetre?

# %%
print(curved.rates(0.5).loc[[1], ["c", "rate", "lower", "upper"]].to_string(index=False))
tbrlib.bounds(opt, 0.5).loc[[1]]

# %% [markdown]
# *Solution.* Few under the model, and a small minority even by the bounds.
# A threshold that matters clinically often gives a firmer answer.
#
# **2.** What is left of that if nothing is assumed about the women who missed the visit?

# %%
tbrlib.bounds(opt, 0.5, missing="worst")

# %% [markdown]
# *Solution.* Little. Any missing woman might have been harmed, so missing outcomes widen the bounds quickly.
