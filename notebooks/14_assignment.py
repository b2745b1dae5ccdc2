# %% [markdown]
# # 14. An assignment
#
# In the 1970s, the National Supported Work programme gave months of paid, supervised work to people who had struggled
# to hold a job. Places were given out by lot ([LaLonde 1986](references.md#lalonde-1986)). A minister who is thinking
# of reviving it asks you three things. How many would it help? Could it leave some worse off? And is it for everyone?
#
# The data are real. Your student number picks your own sample of the men, and your own threshold, so your figures will
# differ from your neighbour's. You need lessons 1, 5b, 11 and 12. Work each task with numpy and pandas: the checks use
# the library, and you may not, until task 5.
#
# To make a copy for one student, without the solutions, a teacher runs
# `make lesson LESSON=14 WITH="student=7 --handout" OUT=student_7`.

# %% tags=["parameters"]
student = 0  # any whole number from 0 up

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from course import check

import tbrlib
from tbrlib import plots

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## Your trial
#
# `treat` is 1 for those who got a place. The outcome `re78` is earnings in 1978, in dollars. The covariates are age,
# years of education, earnings in 1974 and 1975, and having no high school degree.

# %%
rng = np.random.default_rng(student)
everyone = tbrlib.load_example("nsw_mixtape").table
men = everyone.iloc[np.sort(rng.choice(len(everyone), 360, replace=False))]
c = int(rng.choice([500, 1000, 1500, 2000, 2500, 3000]))
control, treated = (men.re78[men.treat == arm].to_numpy() for arm in (0, 1))
print(f"Student {student}: {len(treated)} treated men and {len(control)} controls. Your threshold is {c} dollars.")

# %% tags=["hide-input"]
roles = {"outcome": "re78", "better": "higher", "treatment": "treat", "treated": 1}
plain = tbrlib.Trial(men, **roles)
plots.outcome(tbrlib.analyse(plain, label="earnings in 1978 (dollars)", names={1: "a place", 0: "no place"}))
plt.show()

# %% [markdown]
# ## Key ideas
#
# These are what the tasks test.
#
# - The average effect, and bounds for benefit and harm, need only randomization.
# - A narrower limit needs an assumption, and you must state one that is enough to give it.
# - Finding no variation is not finding that there is none.
#
# ## Exercises

# %% [markdown]
# **1.** Find the average effect, and its standard error.

# %% tags=["exercise"]
average, std_error = ..., ...


# Check your answer
check([average, std_error], tbrlib.ate(plain).loc[0, ["estimate", "std_error"]], 0.5, "Each arm has its own variance.")

# %% [markdown]
# <details><summary>Solution</summary>
#
# The arms are independent, so the variances of their means add.
#
# ```python
# average = treated.mean() - control.mean()
# std_error = np.sqrt(treated.var(ddof=1) / len(treated) + control.var(ddof=1) / len(control))
# ```
#
# </details>

# %% [markdown]
# **2.** Find Makarov's lower bound for benefit at your threshold. Then derive the upper bound for harm, and find that
# too.

# %% tags=["exercise"]
least_benefit, most_harm = ..., ...


# Check your answer
limits = tbrlib.bounds(plain, c)
check(least_benefit, limits.lower_bound[0], hint="Try each control's earnings as the cut.")
check(most_harm, limits.upper_bound[1], hint="Find a lower bound for the share who are not harmed. Mind the ties.")

# %% [markdown]
# <details><summary>Solution</summary>
#
# Someone with $Y_0 \le k$ and $Y_1 \ge k - c$ has not lost more than $c$. So the share who are not harmed is at least
# $P(Y_0 \le k) - P(Y_1 < k - c)$, for every cut.
#
# ```python
# least_benefit = max(0, *(np.mean(control <= k) - np.mean(treated <= k + c) for k in control))
# most_harm = 1 - max(0, *(np.mean(control <= k) - np.mean(treated < k - c) for k in control))
# ```
#
# </details>

# %% [markdown]
# **3.** Find harm at your threshold at both ends of the dial: if a man's two outcomes are unrelated, and if everyone
# keeps his rank.

# %% tags=["exercise"]
if_unrelated, if_same_rank = ..., ...


# Check your answer
check(if_unrelated, tbrlib.bounds(plain, c, correlation=0).upper_bound[1], 0.02, "Pair everyone with everyone.")
shares = (np.arange(10_000) + 0.5) / 10_000
ranked = [np.sort(arm)[(shares * len(arm)).astype(int)] for arm in (control, treated)]
check(if_same_rank, np.mean(ranked[0] - ranked[1] > c), 0.02, "The arms differ in size, so pair their percentiles.")

# %% [markdown]
# <details><summary>Solution</summary>
#
# Unrelated outcomes make every pairing of a control with a treated man equally likely. Keeping ranks pairs each
# percentile with the same one.
#
# ```python
# if_unrelated = np.mean(control[:, None] - treated > c)
# percents = np.arange(0.5, 100)
# if_same_rank = np.mean(np.percentile(control, percents) - np.percentile(treated, percents) > c)
# ```
#
# </details>

# %% [markdown]
# **4.** Did men with no high school degree gain more or less than the others? Find the difference between the two
# groups' effects, and its standard error.

# %% tags=["exercise"]
difference, its_error = ..., ...  # those with no degree, less the others


# Check your answer
with warnings.catch_warnings(action="ignore"):  # a few high earners can draw a warning in so small a group
    halves = pd.concat([tbrlib.ate(tbrlib.Trial(men[men.nodegree == value], **roles)) for value in (0, 1)])
check([difference, its_error], [np.diff(halves.estimate)[0], np.hypot(*halves.std_error)], 0.5)

# %% [markdown]
# <details><summary>Solution</summary>
#
# There are four independent means, so four variances add.
#
# ```python
# cells = men.groupby(["nodegree", "treat"]).re78
# difference = cells.mean() @ np.array([1, -1, -1, 1])
# its_error = np.sqrt(np.sum(cells.sem() ** 2))
# ```
#
# </details>

# %% [markdown]
# **5.** Now use the library, with all five covariates. Report the headline's "at least" for benefit and its "at most"
# for harm, in whole men out of 100, rounded so that they stay true. Say whether the test of one effect for everyone
# rejects at 5%.
#
# Then write the minister a note of at most 150 words. No check can mark that. It should give both ranges with the
# threshold, state what "at most" assumes, say why it differs from your answers to tasks 2 and 3, and say what is known
# of who gains most.

# %% tags=["exercise"]
at_least, at_most = ..., ...
effect_varies = ...  # True or False


# Check your answer
full = tbrlib.analyse(tbrlib.Trial(men, **roles, covariates=["age", "educ", "re74", "re75", "nodegree"]), c)
check([at_least, at_most], [np.floor(100 * full.headline.lower[0]), np.ceil(100 * full.headline.upper[1])])
check(effect_varies, full.variation.p_value[0] < 0.05)

# %% [markdown]
# <details><summary>Solution</summary>
#
# A good note says that "at least" rests on randomization alone. It says that "at most" holds if, among men with the
# same covariates, either a Gaussian copula with a correlation from 0 to 1 joins the two outcomes, or a man's effect is
# unrelated to what he would have earned without a place. It explains that the headline allows for sampling error, which
# tasks 2 and 3 did not. It does not read a test that fails to reject as proof of one effect, or the difference in task
# 4 without its error. And it says that one year's earnings include luck.
#
# ```python
# covariates = ["age", "educ", "re74", "re75", "nodegree"]
# mine = tbrlib.analyse(tbrlib.Trial(men, **roles, covariates=covariates), c)
# at_least, at_most = int(100 * mine.headline.lower[0]), int(np.ceil(100 * mine.headline.upper[1]))
# effect_varies = mine.variation.p_value[0] < 0.05
# ```
#
# </details>

# %% [markdown]
# ---
#
# Previous: [13. Noise is not response](13_noise_is_not_response.ipynb) · [The course](README.md)
