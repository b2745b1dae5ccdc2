# %% [markdown]
# # 3. Estimation
#
# Yin, Liu and Geng's estimator has two steps: fit each arm by maximum likelihood, then average a formula over the
# people in the trial. We build it by hand, with its standard error, and check each piece against `tbrlib`. The
# trials are synthetic, from the paper's simulation design, so the truth is known.

# %% tags=["parameters"]
seed = 0
people = 2000

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, minimize
from scipy.stats import multivariate_normal, norm

import tbrlib
from tbrlib.simulation import design

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %%
paper = design("paper")
table, c = paper.draw(people, seed), paper.c
X = np.column_stack([np.ones(people), table[["x1", "x2", "x3"]]])
arms = [(table.treated == t).to_numpy() for t in (0, 1)]
table.head(3)

# %% [markdown]
# The columns `y0` and `y1` exist only because this is a simulation. The estimator sees `y`.
#
# ## The likelihood
#
# In arm $t$ the outcome is normal with mean $g_t = X\beta_t$ and variance $h_t^2 + s_t^2$, where $h_t = X\gamma_t$.
# Randomization makes each arm a fair sample of its own potential outcome, and the arms share no parameter, so we fit
# them one at a time.


# %%
def parts(theta, X):
    """The mean, the loading and the error variance."""
    return X @ theta[:4], X @ theta[4:8], np.exp(theta[8])


def loglik(theta, X, y):
    g, h, s2 = parts(theta, X)
    return norm.logpdf(y, g, np.sqrt(h**2 + s2))


def fit_arm(loglik, X, y, size):
    return minimize(lambda theta: -loglik(theta, X, y).sum(), np.full(size, 0.5)).x


y = table.y.to_numpy()
theta = np.concatenate([fit_arm(loglik, X[arm], y[arm], 9) for arm in arms])
best = sum(loglik(part, X[arm], y[arm]).sum() for part, arm in zip(np.split(theta, 2), arms, strict=True))
print(f"By hand: {best:.2f}")

fit = tbrlib.fit(paper.trial(people, seed))
print(f"tbrlib:  {fit.loglik:.2f}")

# %% [markdown]
# One start is enough in this friendly design. In general the likelihood has several peaks, and grows without limit
# as $s^2 \to 0$ with the loading vanishing at one person. The library uses many starts and keeps $s^2$ above a floor.
#
# ## From parameters to rates: F1 and F2
#
# Subtract the two equations of the model. Given $X$, a person's effect $Y_1 - Y_0$ is normal, with mean $g_1 - g_0$
# and variance $(h_1 - h_0)^2 + s_0^2 + s_1^2$. The part of $U$ that the arms have in common cancels. So
#
# $$\text{benefit} = E\,\Phi\!\left(\frac{g_1 - g_0 - c}{\sqrt{(h_1 - h_0)^2 + s_0^2 + s_1^2}}\right),$$
#
# which is the paper's F1: each person's chance of benefit, averaged over people. F2, for harm, swaps the arms.


# %%
def chance(theta, direction=1):
    (g0, h0, v0), (g1, h1, v1) = (parts(part, X) for part in np.split(theta, 2))
    h1 = h1 * np.sign(h0 @ h1)  # the concordant orientation
    return norm.cdf((direction * (g1 - g0) - c) / np.sqrt((h1 - h0) ** 2 + v0 + v1))


found = fit.rates(c, interval="wald")
found.assign(by_hand=[chance(theta).mean(), chance(theta, -1).mean()], truth=paper.truth().truth)

# %% [markdown]
# ## The standard error
#
# The estimate is random for two reasons: the parameters are estimated, and the average is over a sample of people.
# To first order, its error is a sum of one term per person, that person's *influence*:
#
# $$\text{estimate} - \text{truth} \approx \sum_i \left[\frac{m_i - \bar m}{n} + d_t^\top I_t^{-1} S_i\right].$$
#
# Here $m_i$ is the person's chance of benefit, $S_i$ the person's score (the gradient of their log-likelihood), $I_t$
# the information in their arm, and $d_t$ the gradient of the rate in that arm's parameters. Read the second term from
# the right: a person pulls on the parameters, and the parameters move the rate. The terms are independent, so the
# variance is the sum of their squares. This is Theorem 2.

# %%
averaging = (chance(theta) - chance(theta).mean()) / people
gradient = approx_fprime(theta, lambda theta: chance(theta).mean())
fitting = np.zeros(people)
for arm, part, d in zip(arms, np.split(theta, 2), np.split(gradient, 2), strict=True):

    def scores(part, arm=arm):
        return approx_fprime(part, loglik, 1e-6, X[arm], y[arm])

    information = -approx_fprime(part, lambda part: scores(part).sum(axis=0), 1e-4)
    fitting[arm] = scores(part) @ np.linalg.solve(information, d)

print(f"By hand: {np.linalg.norm(averaging + fitting):.4f}. tbrlib: {found.std_error[0]:.4f}")
print(f"Without the term for averaging: {np.linalg.norm(fitting):.4f}")

# %% [markdown]
# ## Binary outcomes: F3 and F4
#
# The likelihood is now a probit with a varying scale. A person benefits if the hidden quantity is negative under
# control and positive under treatment. The two are jointly normal, with variances $1 + h_t^2$ and covariance
# $h_0 h_1$, so the chance is one quadrant of a bivariate normal (F3). Harm is the opposite quadrant (F4). Theorem 3
# gives the standard error by the same route as above.

# %%
binary = design("paper", "binary")
outcome = binary.draw(people, seed).y.to_numpy()  # the same seed gives the same covariates and arms


def probit(theta, X, y):
    return norm.logcdf((2 * y - 1) * (X @ theta[:4]) / np.hypot(1, X @ theta[4:]))


(g0, h0), (g1, h1) = (fit_arm(probit, X[arm], outcome[arm], 8).reshape(2, 4) @ X.T for arm in arms)
z0, z1 = g0 / np.hypot(1, h0), g1 / np.hypot(1, h1)
correlation = np.sign(h0 @ h1) * h0 * h1 / (np.hypot(1, h0) * np.hypot(1, h1))
both_good = [multivariate_normal.cdf([a, b], cov=[[1, r], [r, 1]]) for a, b, r in zip(z0, z1, correlation, strict=True)]
by_hand = [np.mean(norm.cdf(z) - both_good) for z in (z1, z0)]
tbrlib.fit(binary.trial(people, seed)).rates(interval="wald").assign(by_hand=by_hand, truth=binary.truth().truth)

# %% [markdown]
# The two routes agree. With the default seed the interval for harm just misses the truth, as one in twenty should.
# Lesson 4 measures that share.
#
# ## Subgroups and single people
#
# Average over a subgroup in place of everyone, and you have its rate. Do not average at all, and you have the chance
# for a person with those covariates. The simulation lets us check both against what really happened.

# %%
table["x1 positive"] = table.x1 > 0
roles = {"outcome": "y", "better": "higher", "treatment": "treated", "treated": 1, "covariates": ["x1", "x2", "x3"]}
fit = tbrlib.fit(tbrlib.Trial(table, **roles))
harmed = table.y0 - table.y1 > c
fit.rates(c, by="x1 positive").query("rate == 'harm'").assign(
    counted=harmed.groupby(table["x1 positive"]).mean().values
)

# %%
predicted = fit.predict(c=c).harm
bands = pd.cut(predicted, np.linspace(0, 1, 11))
ax = plt.subplot(xlabel="Predicted chance of harm", ylabel="Share really harmed")
ax.plot(predicted.groupby(bands).mean(), harmed.groupby(bands).mean(), "o", color=tbrlib.plots.COLOURS["harm"])
ax.axline((0, 0), slope=1, color="k", ls="--", label="perfect prediction")
ax.legend()
plt.show()

# %% [markdown]
# ## General models
#
# Nothing above needed $g$ and $h$ to be straight lines. The paper's Appendix E lets them be any parametric functions,
# and `tbrlib` takes them as formulas. This matters, because whatever the mean misses is left in the residuals, where
# it looks like a changing spread. Here the treated arm's true mean is curved.

# %%
curved = design("paper", curvature=[0, 1.5])
trial = curved.trial(people, seed)
rows = {}
for mean in ("x1 + x2 + x3", "bs(x1, df=5) + x2 + x3"):
    each = tbrlib.fit(trial, mean=mean)
    rows[mean] = {**each.rates(c).loc[0, ["estimate", "lower", "upper"]], "verdict": each.identification.status}
pd.DataFrame(rows).T.assign(truth=curved.truth().truth[0])

# %% [markdown]
# With the linear mean a check fails, and the interval falls back on the bounds. The spline restores a narrow one.
#
# ## Key ideas
#
# - Fit each arm alone, turn the parameters into each person's chance, and average.
# - The standard error counts both the fit and the averaging.
# - Get the mean right first: the loading is estimated from what the mean leaves over.
#
# ## Exercises
#
# **1.** Suppose the errors have correlation $\rho$, against Assumption 2. Change F1 to allow for it, and check
# against `rho=`.

# %%
rho = 0.5
(g0, h0, v0), (g1, h1, v1) = (parts(part, X) for part in np.split(theta, 2))
variance = (h1 * np.sign(h0 @ h1) - h0) ** 2 + v0 + v1 - 2 * rho * np.sqrt(v0 * v1)
print(f"{norm.cdf((g1 - g0 - c) / np.sqrt(variance)).mean():.3f}, {fit.rates(c, rho=rho).estimate[0]:.3f}")

# %% [markdown]
# *Solution.* Only the variance of the effect changes, by $-2\rho s_0 s_1$. The likelihood does not involve $\rho$.
#
# **2.** Check the standard error with the bootstrap.

# %%
import contextlib
import io

with contextlib.redirect_stderr(io.StringIO()):  # hide the progress bar
    resampled = fit.rates(c, interval="bootstrap", replicates=200, seed=seed)
resampled.assign(theorem_2=found.std_error)

# %% [markdown]
# *Solution.* The two agree here, up to the noise of the resampling. Both need a well identified model.
