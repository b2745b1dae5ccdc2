# %% [markdown]
# # 2. Identification
#
# A quantity is *identified* if an endless supply of data would settle it. Lesson 1 showed that randomization does
# not identify benefit and harm. This lesson shows what Yin, Liu and Geng add so that they are identified, and where
# that stops working. All trials here are synthetic.

# %% tags=["parameters"]
seed = 0
people = 20_000

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import tbrlib
from tbrlib.simulation import Design, design

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## Two assumptions
#
# **Assumption 1** says that $Y_0$ and $Y_1$ are independent given the measured covariates $X$. It settles the
# pairing at once, but it claims that we have measured everything that the two outcomes share.
#
# **Assumption 2** allows one unmeasured trait $U$, such as frailty: the outcomes are independent given $X$ and $U$.
# To make it usable, the paper adds a model. In arm $t$,
#
# $$Y_t = g_t(X) + h_t(X)\,U + e_t, \qquad U \sim N(0, 1), \quad e_t \sim N(0, s_t^2),$$
#
# with $X$, $U$, $e_0$ and $e_1$ independent. We call $g_t$ the *mean* and $h_t$ the *loading*: how strongly the
# trait shows in a person with covariates $X$. In the basic model both are linear. Because $U$ is shared, the two
# outcomes have covariance $h_0(X)\,h_1(X)$. Learn the loadings, and the pairing is known.
#
# ## The spread reveals the loading
#
# Within one arm, $U$ and the error blur into a single normal variable:
#
# $$Y_t \mid X \sim N\big(g_t(X),\ h_t(X)^2 + s_t^2\big).$$
#
# The error's variance is the same for everyone, by assumption. So any change of variance with $X$ is put down to $U$.

# %%
varying = Design(mean=[[0, 0], [0.5, 0]], loading=[[1, 0.8], [1, 0.8]], error_variance=[0.5, 0.5])
drawn = varying.draw(people, seed).query("treated == 0")
bins = drawn.groupby(pd.qcut(drawn.x1, 20)).agg(x=("x1", "mean"), variance=("y", "var"))
x = np.linspace(-2.5, 2.5, 101)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4))
left.plot(drawn.x1[:1500], drawn.y[:1500], ".", ms=3, color="0.4")
left.set(xlabel="Covariate x", ylabel="Outcome in the control arm")
right.plot(bins.x, bins.variance, "o", color="0.4", label="observed")
right.plot(x, (1 + 0.8 * x) ** 2 + 0.5, "k--", label="truth: $h(x)^2 + s^2$")
right.axhline(0.5, color="C1", label="error variance $s^2$")
right.set(xlabel="Covariate x", ylabel="Variance of the outcome", ylim=(0, None))
right.legend()
plt.show()

# %% [markdown]
# With $h(x) = a + bx$ the variance is a parabola, $b^2x^2 + 2abx + (a^2 + s^2)$. Its three coefficients give $b$,
# then $a$, then $s^2$, provided $b \ne 0$. The lowest point of the parabola is the error variance.

# %%
square, linear, constant = np.polyfit(drawn.x1, drawn.y**2, 2)
b = np.sqrt(square)
a = linear / (2 * b)
pd.DataFrame({"from the parabola": [a, b, constant - a**2], "truth": [1, 0.8, 0.5]}, index=["a", "b", "s²"])

# %% [markdown]
# That is the whole argument for a continuous outcome. The paper states it in three steps:
#
# - **Condition A.** The data give $h^2$ up to an added constant, which is the same as giving $h\,h'$. The loading is
#   identified exactly when its family has only one member with that product.
# - **Lemma 1.** Linear loadings with a non-zero slope are such a family, once a sign is fixed. We just did this.
# - **Theorem 1.** So the parameters of both arms are identified, and with them the rates.
#
# ## The flat ridge
#
# Let the loading be constant, so that the model is *separable*. The parabola is then a flat line, and any split of
# its height between $a^2$ and $s^2$ fits equally well. Below, for each share of the variance given to $U$, we find
# the best fit and the harm rate that it implies. For simplicity both arms get the same parameters.

# %%
from scipy.optimize import minimize


def profile(table, share):
    """The best log-likelihood when U carries this share of the variance."""
    residual = table.y - table.groupby("treated").y.transform("mean")

    def loss(angle):
        variance = residual.var() * (share * (np.cos(angle) + np.sin(angle) * table.x1) ** 2 + 1 - share)
        return -norm.logpdf(residual, scale=np.sqrt(variance)).sum()

    return -min(minimize(loss, start).fun for start in (-0.5, 0.5))


separable = Design(mean=varying.mean, loading=[[1.28, 0], [1.28, 0]], error_variance=[0.5, 0.5])
shares = np.linspace(0.05, 0.95, 37)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4))
for name, each in (("varying loading", varying), ("constant loading", separable)):
    table = each.draw(2000, seed)
    heights = np.array([profile(table, share) for share in shares])
    left.plot(shares, heights - heights.max(), label=name)
left.set(xlabel="Share of the variance given to U", ylabel="Log-likelihood, from its best", ylim=(-30, 2))
left.legend(loc="lower left")
right.plot(shares, norm.cdf(-0.5 / np.sqrt(2 * (1 - shares) * (1.28**2 + 0.5))), color="C1")
right.set(xlabel="Share of the variance given to U", ylabel="Harm rate that this implies", ylim=(0, 0.5))
plt.show()

# %% [markdown]
# With a constant loading the likelihood does not care where on the ridge we stand, while the harm rate changes a
# great deal along it. An optimizer will still stop somewhere and report a number. Lesson 5 returns to this.
#
# ## Binary outcomes
#
# A binary outcome is modelled as the sign of the same expression, with $s_t = 1$. There is no spread to look at, only
#
# $$P(Y_t = 1 \mid X) = \Phi\!\left(\frac{g_t(X)}{\sqrt{1 + h_t(X)^2}}\right).$$
#
# **Condition B** asks that different parameters give different curves. **Lemma 2** shows that linear ones do, under
# **Condition C**: the covariates must reach enough points where the chance is one half. (The paper prints zero; its
# proof uses the points where $g = 0$.) There the numerator vanishes whatever $h$ is, which pins $g$ down to a
# multiple. The way the curve bends elsewhere then gives $h$.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4))
for name, slope in (("varying loading", 0.8), ("constant loading", 0)):
    index = (0.5 + 1.5 * x) / np.sqrt(1 + (1 + slope * x) ** 2)
    left.plot(x, norm.cdf(index), label=name)
    right.plot(x, index)
left.plot(-1 / 3, 0.5, "o", color="C2", label="Condition C: chance one half")
left.set(xlabel="Covariate x", ylabel="Chance of the good outcome")
right.set(xlabel="Covariate x", ylabel="The same, on the probit scale")
left.legend()
plt.show()

# %% [markdown]
# All the evidence for $U$ is the bend in the right-hand curve. A mean that is not quite linear bends it too. Binary
# outcomes therefore need more people, and more faith in the model, than continuous ones.
#
# ## Discrete covariates
#
# A parabola needs three points. One yes-or-no covariate gives two variances for three unknowns, and no sample size
# repairs that. `tbrlib` checks for it, and withholds the estimate.

# %%
two_groups = Design(mean=varying.mean, loading=varying.loading, covariates=[[0], [1]])
tbrlib.fit(two_groups.trial(people, seed)).rates()

# %% [markdown]
# ## The sign that no data can fix
#
# The data show $h_t^2$, so each loading is known only up to sign. Flipping both changes nothing, since $-U$ is as
# good a trait as $U$. Flipping *one* turns the covariance $h_0 h_1$ around, and leaves each arm's data as they were.

# %%
paper = design("paper")
trial = paper.trial(people, seed)
fits = {name: tbrlib.fit(trial, orientation=name) for name in ("concordant", "discordant")}
pd.DataFrame(
    {name: [fit.loglik, *fit.rates(paper.c).estimate] for name, fit in fits.items()},
    index=["log-likelihood", "benefit", "harm"],
)

# %% [markdown]
# The same fit gives two answers. The *orientation* is thus an assumption. The default, *concordant*, says that the
# trait tends to push both outcomes the same way: the average of $h_0 h_1$ is not negative.
#
# ## Key ideas
#
# - The model reads a spread that changes with the covariates as the work of a shared trait.
# - No change of spread, or too few covariate values, means no identification.
# - That the trait is *shared*, and its orientation, are assumed. No data test either.
#
# ## Exercises
#
# **1.** The paper fixes the sign by making both loadings positive at $X = 0$. Show that its answer then depends on
# where a covariate's zero lies.

# %%
table = paper.draw(people, seed)
roles = {"outcome": "y", "better": "higher", "treatment": "treated", "treated": 1, "covariates": ["x1", "x2", "x3"]}
for shift in (0, 0.65):
    moved = tbrlib.Trial(table.assign(x2=table.x2 + shift), **roles)
    rates = {name: tbrlib.fit(moved, orientation=name).rates(paper.c).estimate[0] for name in ("origin", "concordant")}
    print(f"x2 moved by {shift:.2f}:", ", ".join(f"{name} {rate:.3f}" for name, rate in rates.items()))

# %% [markdown]
# *Solution.* The two loadings cross zero at different places. With the origin between them, making both positive
# there makes them disagree almost everywhere else.
#
# **2.** Give the discrete covariate a third value. Is the model identified?

# %%
three_groups = Design(mean=varying.mean, loading=varying.loading, covariates=[[0], [1], [2]])
print(tbrlib.fit(three_groups.trial(people, seed)).identification)

# %% [markdown]
# *Solution.* Three variances do determine a parabola, so the model is no longer unidentified. But any three fit one,
# so nothing is left over to check it with, and the verdict stays short of "identified".
