# %% [markdown]
# # 5b. The headline
#
# A trial's statistician has read [lesson 5](05_when_to_trust_it.ipynb), and her verdict is weak, as it is for most real
# trials. The bounds say that most of her patients may be made worse. "That is absurd," says the clinician. "It would
# need the drug to turn my sickest patients into my healthiest." He is willing to rule that out. What exactly must he
# assume, and what does it buy?
#
# In this lesson you will
#
# - turn a correlation into a pairing, and the pairing into a limit;
# - meet a plain population that breaks that limit, though its two outcomes rise and fall together;
# - derive a second limit, which holds for effects of any shape;
# - put them together into the *headline*, and set every answer on one *ladder*.
#
# None of this is in the paper. Every trial here is synthetic.

# %% tags=["parameters"]
seed = 0
people = 4000  # in the trial with two kinds of people

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from course import check, pair_at, show_pairings
from scipy.stats import norm

import tbrlib
from tbrlib import plots
from tbrlib.simulation import design

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## A dial for the pairing
#
# Let the pairing be set by one dial, the **correlation** $r$. At $r = 0$ a person's two outcomes are unrelated. At
# $r = 1$ everyone keeps their rank: the best untreated is the best treated. Here are the two arms of the exercise
# trial, each thinned to forty evenly spaced people.

# %%
exercise = tbrlib.load_example("synthetic_identified")
patients = exercise.table
seen = [patients.mobility[patients.arm == arm] for arm in ("usual_care", "exercise")]

control, treated = (np.quantile(arm, (np.arange(40) + 0.5) / 40) for arm in seen)
show_pairings(control, treated, {f"r = {r}": pair_at(r, 40) for r in (0, 0.5, 0.9, 1)}, label="Synthetic mobility")

# %% [markdown]
# A correlation does not fix a pairing by itself. The rule that we have used is the **Gaussian copula**:
#
# $$
# \begin{gathered}
# Y_0 = Q_0\big(\Phi(Z_0)\big), \quad Y_1 = Q_1\big(\Phi(Z_1)\big), \\
# \operatorname{Corr}(Z_0, Z_1) = r.
# \end{gathered}
# $$
#
# In words: draw two *hidden scores*, $Z_0$ and $Z_1$, from a tilted normal cloud with correlation $r$. Turn each into a
# percentile with $\Phi$. Then look up that percentile of the arm's own outcomes, which is what the quantile function
# $Q_t$ does. Each arm keeps its skew and its ties. So $r$ belongs to the scores, and the outcomes' own correlation may
# differ from it.

# %%
z0, noise = np.random.default_rng(seed).standard_normal((2, 100_000))


def copula(control, treated, r):
    """Many people's two outcomes."""
    z1 = r * z0 + np.sqrt(1 - r**2) * noise
    return [np.sort(arm)[(norm.cdf(z) * len(arm)).astype(int)] for arm, z in ((control, z0), (treated, z1))]


dial = pd.DataFrame(index=pd.Index([0, 0.5, 0.9], name="correlation"))
dial["harm by hand"] = [np.mean(np.greater(*copula(*seen, r))) for r in dial.index]
dial["by the library"] = [tbrlib.bounds(exercise, adjust=False, correlation=r).upper_bound[1] for r in dial.index]
dial

# %% [markdown]
# With covariates, the library does the same within each kind of person, so that the dial covers only what they leave
# unexplained. Here are both rates along it.
# <!-- assert np.allclose(dial["harm by hand"], dial["by the library"], atol=0.015) -->

# %%
answer = tbrlib.analyse(exercise)
effect = patients.true_mobility_on_exercise - patients.true_mobility_on_usual_care
truth = pd.Series({"benefit": np.mean(effect > 0), "harm": np.mean(effect < 0)})

ax = plots.correlation(answer)
ax.hlines(truth, 0, 1, "k", "--", lw=1)
plt.show()

# %% [markdown]
# The level dashed lines are the truth, and the curves cross them at a high correlation. The upright line is a hint and
# no more. It is where the dial would be if a person's two outcomes were only as alike as the outcome and its own value
# at baseline. No data can say where to set the dial. But if a Gaussian copula with *some* correlation from 0 to 1 is
# right, then harm is at most the highest point of its curve. That is our first limit.
# <!-- assert (curve := answer.by_correlation.query("rate == 'harm'")).estimate.iloc[0] > truth.harm -->
# <!-- assert 0.5 < curve.correlation[curve.estimate < truth.harm].min() < 1 -->
#
# ## Two kinds of people
#
# It is tempting to put that assumption as "a person's two outcomes rise and fall together". That is not enough. Suppose
# that a hidden gene decides how a drug works. Half of people gain 2 points, and half lose 0.6. We count a loss of more
# than 0.5 as harm.

# %%
rng, c = np.random.default_rng(seed), 0.5
y0 = rng.standard_normal(people)
y1 = y0 + np.where(rng.random(people) < 0.5, 2, -0.6)
true_harm = np.mean(y0 - y1 > c)

in_treated = rng.permutation(people) % 2 == 1
table = pd.DataFrame({"treated": in_treated, "y": np.where(in_treated, y1, y0)})
two_kinds = tbrlib.Trial(table, outcome="y", better="higher", treatment="treated", treated=True)
by_copula = tbrlib.bounds(two_kinds, c, correlation=(0, 1)).upper[1]
print(f"The two outcomes have a correlation of {np.corrcoef(y0, y1)[0, 1]:.2f}")
print(f"True harm: {true_harm:.2f}. The copula's limit, over every correlation from 0 to 1: {by_copula:.2f}")

# %% tags=["hide-input"]
views = {"The truth: two kinds of people": (y0, y1)}
views |= {f"A Gaussian copula, r = {r}": np.array(copula(y0, y1, r))[:, :people] for r in (0.6, 0)}
figure, axes = plt.subplots(1, 3, figsize=(9, 3.3), sharex=True, sharey=True)
for ax, (title, (before, after)) in zip(axes, views.items(), strict=True):
    worse = before - after > c
    ax.scatter(before[~worse], after[~worse], 2, "0.7")
    ax.scatter(before[worse], after[worse], 2, plots.COLOURS["harm"], label=f"harm: {worse.mean():.0%}")
    ax.set(title=title, xlabel="Outcome if untreated")
    ax.legend(loc="upper left", markerscale=4)
axes[0].set_ylabel("Outcome if treated")
plt.show()

# %% [markdown]
# These outcomes do rise and fall together, and yet the limit is far below the truth. A Gaussian copula is one smooth
# cloud. It cannot put half of everyone on a line just past the threshold. And this is the very case in which we most
# need to know about harm.
# <!-- assert np.corrcoef(y0, y1)[0, 1] > 0.5 and by_copula < true_harm - 0.15 -->
#
# ## A limit for effects of any shape
#
# Something else is true of that population. A person's effect $D$ is unrelated to their untreated outcome. Then the
# variances add:
#
# $$
# \operatorname{Var}(Y_1) = \operatorname{Var}(Y_0) + \operatorname{Var}(D).
# $$
#
# In words: effects that differ must widen the treated arm. So the trial shows both the mean $m$ of people's effects and
# their variance $v$. Those two limit how many can lie far below the mean, by **Cantelli's inequality**. For $m > -c$,
#
# $$
# \text{harm} \;\le\; \frac{v}{v + (m + c)^2}.
# $$
#
# In words: each person who is harmed lies at least $m + c$ below the mean, and someone must lie above it to keep the
# balance. Both use up variance, and there is only $v$ to go round. Exercise 1 derives it.

# %%
by_arm = table.groupby("treated").y
m, v = by_arm.mean().diff().iloc[1], by_arm.var().diff().iloc[1]
cantelli = v / (v + (m + c) ** 2)

limits = {"true harm": true_harm, "copula alone": by_copula, "any shape, by hand": cantelli}
limits["the headline"] = tbrlib.analyse(two_kinds, c).headline.upper[1]
limits["no assumption"] = tbrlib.bounds(two_kinds, c).upper[1]
pd.Series(limits).to_frame("harm is at most")

# %% [markdown]
# The second limit holds the truth. The library's is a little higher than ours, because it allows for $m$ and $v$ being
# estimates.
# <!-- assert true_harm < cantelli < limits["the headline"] + 0.01 and limits["the headline"] < cantelli + 0.1 -->
# <!-- assert limits["the headline"] <= limits["no assumption"] -->
#
# ## The headline
#
# `analyse` leads with a **headline**, which has two halves.
#
# - **"At least"** is the lower limit of the bounds. It rests on randomization alone.
# - **"At most"** is the greater of our two limits, and never more than the bounds allow. So it holds if *either* of
#   these is true among people with the same covariates: a Gaussian copula with a correlation from 0 to 1 joins the two
#   outcomes; or a person's effect, of any shape, is unrelated to their untreated outcome.
#
# Neither assumption can be tested in an ordinary trial, and both can fail at once. [Lesson 9](09_real_pairs.ipynb)
# tries them on real pairs, and then breaks them. If you give `analyse` a `correlation` of your own, "at most" rests on
# that copula alone. Where the verdict is "identified", the paper's estimate is shown too, and "at most" is raised if
# need be to hold its interval.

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
separable = design("separable")
unsure = tbrlib.analyse(separable.trial(seed=seed))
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
# <!-- assert rungs[0].lower["independence"] > truth.harm -->
# <!-- assert rungs[1].lower["independence"] > separable.truth().truth[1] -->
#
# ## Key ideas
#
# - "At least" rests on randomization. "At most" also needs an assumption about the pairing.
# - A positive correlation is not such an assumption. A Gaussian copula is, but two kinds of people can break it.
# - If effects are unrelated to the untreated outcome, the arms' means and variances limit harm, whatever the effects'
#   shape.
# - The headline holds under either. The ladder shows what each assumption buys, and the data cannot choose a rung for
#   you.
#
# ## Exercises

# %% [markdown]
# **1.** Derive Cantelli's inequality from its worst case. Let a share $p$ of people have an effect of exactly $-c$, and
# the rest share one other effect, so that the mean is $m$. Find that other effect, and the variance. Then solve for
# $p$.


# %% tags=["exercise"]
def worst_case(p, m, c):
    return ..., ...  # the other people's effect, and the variance of everyone's


# Check your answer
other, variance = worst_case(0.3, 0.7, 0.5)
check(other, 17 / 14, hint="The two effects must average to m.")
check(variance, np.var(np.repeat([-0.5, 17 / 14], [3, 7])), hint="Weigh each kind's squared distance from m.")


# %% [markdown]
# <details><summary>Solution</summary>
#
# The rest lie $p\,(m + c) / (1 - p)$ above the mean, so $v = (m + c)^2\,p / (1 - p)$. Solving for $p$ gives the
# inequality's right-hand side. Spreading either group out, or moving the harmed further down, would only use more
# variance.
#
# ```python
# def worst_case(p, m, c):
#     return m + p * (m + c) / (1 - p), (m + c) ** 2 * p / (1 - p)
# ```
#
# </details>

# %% [markdown]
# **2.** When both arms are normal, the copula needs no simulation. Derive harm from the average effect $m$, the arms'
# standard deviations, the correlation and the threshold.


# %% tags=["exercise"]
def normal_harm(m, sd0, sd1, r, c):
    return ...


# Check your answer
for r in (0, 0.8):
    before, after = copula(z0, 0.5 + 2 * z0, r)
    check(normal_harm(0.5, 1, 2, r, 0.3), np.mean(before - after > 0.3), 0.01, "What is the variance of a difference?")

# %% [markdown]
# <details><summary>Solution</summary>
#
# The effect is then normal too. A higher correlation narrows it, which leaves fewer people on the far side of the
# threshold from the mean.
#
# ```python
# def normal_harm(m, sd0, sd1, r, c):
#     return norm.cdf(-(m + c) / np.sqrt(sd0**2 + sd1**2 - 2 * r * sd0 * sd1))
# ```
#
# </details>

# %% [markdown]
# **3.** A physiotherapist is sure that, given the covariates, a Gaussian copula holds in the exercise trial, with a
# correlation of at least one half. Predict what her knowledge does to the headline's "at least" for benefit, and to its
# "at most" for harm.

# %% tags=["exercise"]
at_least, at_most = ..., ...  # each "rises", "falls" or "stays"


# Check your answer
hers = tbrlib.analyse(exercise, correlation=(0.5, 1)).headline
changes = np.sign([hers.lower[0] - answer.headline.lower[0], hers.upper[1] - answer.headline.upper[1]])
check([at_least, at_most], [{1: "rises", 0: "stays", -1: "falls"}[change] for change in changes])

# %% [markdown]
# <details><summary>Solution</summary>
#
# "At least" never used the correlation. "At most" falls, and now rests on her copula alone: she has ruled out two kinds
# of people.
#
# ```python
# at_least, at_most = "stays", "falls"
# ```
#
# </details>

# %% [markdown]
# ---
#
# Previous: [5. When to trust it](05_when_to_trust_it.ipynb) · [The course](README.md) · Next:
# [6. Arnica](06_arnica.ipynb)
