# %% [markdown]
# # 1. Benefit and harm
#
# A trial reports that a treatment works on average. A patient asks something else: *how likely is it to help me,
# and how likely to hurt?* This course is about that question, and about the answer that Yunjian Yin, Lan Liu and
# Zhi Geng give in "Assessing the Treatment Effect Heterogeneity with a Latent Variable". It assumes a first course
# in regression and maximum likelihood.
#
# This lesson defines the two rates, counts them in a trial where that is possible, and shows why it usually is not.

# %% tags=["parameters"]
seed = 0
months = 36  # the follow-up at which the eyes are compared

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tbrlib
from tbrlib.plots import COLOURS
from tbrlib.simulation import design

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)
rng = np.random.default_rng(seed)

# %% [markdown]
# ## Two outcomes for each person
#
# Each person has two *potential outcomes*: $Y_1$ if treated and $Y_0$ if not. Let higher be better. For a
# *threshold* $c$, the smallest change that matters,
#
# $$\text{benefit} = P(Y_1 - Y_0 > c), \qquad \text{harm} = P(Y_0 - Y_1 > c).$$
#
# In words: the share of people whom treatment would leave better off by more than $c$, and the share it would leave
# worse off by more than $c$. The paper calls them the treatment benefit rate and the treatment harm rate. For a
# yes-or-no outcome, $c$ is zero. Given both outcomes, the rates are a matter of counting.


# %%
def count_rates(y0, y1, c=0):
    return pd.Series(
        {"benefit": np.mean(y1 - y0 > c), "harm": np.mean(y0 - y1 > c), "average effect": np.mean(y1 - y0)}
    )


count_rates(y0=np.array([0, 0, 1, 1]), y1=np.array([1, 1, 1, 0]))

# %% [markdown]
# Of these four people, two are helped, one is unchanged and one is harmed.
#
# ## A real trial that saw both
#
# In the Diabetic Retinopathy Study each patient had one eye, chosen at random, treated by laser. The other was left
# alone. If the two eyes of a patient are interchangeable, the untreated one shows what the treated one would have
# done. The data come from R's `survival` package; see `data/README.md`.
#
# An eye counts as *kept* if it still had vision at the chosen month. A patient who left earlier with an eye still
# unresolved cannot be classed, and is counted apart.

# %%
eyes = pd.read_csv("../data/retinopathy.csv")
lost = (eyes.status == 1) & (eyes.futime <= months)
eyes["kept"] = (~lost).astype(float).where(lost | (eyes.futime >= months))
everyone = eyes.pivot(index="id", columns="trt", values="kept").set_axis(["untreated", "treated"], axis=1)
pairs = everyone.dropna().astype(int)
print(f"{len(pairs)} patients classed, {len(everyone) - len(pairs)} not")
pd.crosstab(pairs.untreated, pairs.treated)

# %%
counted = count_rates(pairs.untreated, pairs.treated)
counted

# %% [markdown]
# The laser helps on average, and yet some patients lost the treated eye and kept the other. The average effect is
# benefit minus harm, so it cannot say how large either is.
#
# Read "harm" with care. Two eyes are not the same eye, so chance differences between them count here as benefit or
# harm. The same will be true of every figure in this course: the rates compare two outcomes, whatever made them differ.
#
# ## The same average, very different harm
#
# An ordinary trial shows one outcome per person. Here are two synthetic worlds. In the first, treatment adds the
# same amount to everyone. In the second, the treated outcomes are the very same numbers, dealt to different people.

# %%
y0 = rng.standard_normal(2000)
worlds = {"everyone gains the same": y0 + 0.5, "the same outcomes, reshuffled": rng.permutation(y0 + 0.5)}

figure, axes = plt.subplots(1, 3, figsize=(9.5, 3.2))
for name, y in (("control", y0), ("treated", y0 + 0.5)):
    axes[0].hist(y, 25, histtype="step", lw=2, color=COLOURS[name], label=name)
axes[0].set(title="what either trial shows", xlabel="Outcome", ylabel="People")
axes[0].legend(loc="upper left")
for ax, (title, y1) in zip(axes[1:], worlds.items(), strict=True):
    ax.scatter(y0, y1, 4, np.where(y1 > y0, COLOURS["benefit"], COLOURS["harm"]))
    ax.axline((0, 0), slope=1, color="0.3", lw=1)
    ax.set(title=title, xlabel="Outcome if untreated", ylabel="Outcome if treated")
plt.show()

# %%
pd.DataFrame({title: count_rates(y0, y1) for title, y1 in worlds.items()})

# %% [markdown]
# Points below the diagonal are people harmed. A randomized trial of any size would give the left-hand picture in
# both worlds. Randomization reveals the distribution of $Y_0$ and the distribution of $Y_1$. The rates depend on how
# the two are *paired*, and nobody is seen twice.
#
# ## What randomization does give: bounds
#
# Not every pairing is possible. If a share $p_1$ do well on treatment and $p_0$ on control, then
#
# $$\max(0,\ p_1 - p_0) \le \text{benefit} \le \min(p_1,\ 1 - p_0).$$
#
# At least the net gain must have been helped. At most, everyone who does well on treatment was helped, or everyone
# who does badly without it. These are the Fréchet bounds. Forget which eyes belong together, and see what is left.

# %%
p0, p1 = pairs.mean()
print(f"By hand, benefit lies from {max(0, p1 - p0):.3f} to {min(p1, 1 - p0):.3f}")

unpaired = pairs.melt(var_name="eye", value_name="kept")
trial = tbrlib.Trial(unpaired, outcome="kept", better=1, treatment="eye", treated="treated")
tbrlib.bounds(trial)[["rate", "lower_bound", "upper_bound"]].assign(counted=counted.to_numpy()[:2])

# %% [markdown]
# The counted rates lie inside. For a continuous outcome, the same argument works at every cut $t$: anyone with
# $Y_0 \le t$ and $Y_1 > t + c$ benefits, so
#
# $$\text{benefit} \ge P(Y_0 \le t) - P(Y_1 \le t + c).$$
#
# The best $t$ gives Makarov's lower bound, and a mirror argument gives the upper. Covariates help, because the cut
# may then differ from person to person. Here is a synthetic trial from the paper's own simulation design.

# %%
paper = design("paper")
trial, thresholds = paper.trial(4000, seed), np.linspace(0, 8, 17)

ax = plt.subplot(xlabel="Threshold c", ylabel="Benefit rate")
for adjust, shade, label in ((False, 0.15, "bounds"), (True, 0.35, "bounds using covariates")):
    found = tbrlib.bounds(trial, thresholds, adjust).query("rate == 'benefit'")
    ax.fill_between(found.c, found.lower_bound, found.upper_bound, color=COLOURS["benefit"], alpha=shade, label=label)
ax.plot(thresholds, paper.truth(thresholds).query("rate == 'benefit'").truth, "k--", label="truth")
ax.legend()
plt.show()

# %% [markdown]
# The bands are not sampling error, and more people would not close them. To get a single number we must assume
# something about the pairing. That is the next lesson.
#
# ## Key ideas
#
# - Benefit and harm are properties of the *pair* of potential outcomes.
# - A trial shows each outcome's distribution, and so bounds the rates but does not fix them.
# - Anything narrower than the bounds rests on an assumption.
#
# ## Exercises
#
# **1.** Suppose that a patient's two eyes were unrelated. What would the harm rate be, and how does it compare with
# the counted one?

# %%
print(f"If unrelated: {p0 * (1 - p1):.3f}. Counted: {counted.harm:.3f}")

# %% [markdown]
# *Solution.* Harm would be the chance of keeping the untreated eye times the chance of losing the treated one. That
# is too high, because a patient's eyes tend to fare alike.
#
# **2.** Re-pair the outcomes of the two worlds so as to harm as many people as you can. Compare with the bound.

# %%
low, high = np.sort(y0), np.sort(y0 + 0.5)
most = max(np.mean(np.roll(high, shift) < low) for shift in range(len(low)))
both = pd.DataFrame({"control": low, "treated": high}).melt(var_name="arm", value_name="y")
bound = tbrlib.bounds(tbrlib.Trial(both, outcome="y", better="higher", treatment="arm", treated="treated"))
print(f"Most harmed: {most:.3f}. Upper bound: {bound.upper_bound[1]:.3f}")

# %% [markdown]
# *Solution.* Give the few best treated outcomes to the worst-off people, and move everyone else down just enough.
# The bound is reached: a treatment that helps on average can leave most people slightly worse off.
