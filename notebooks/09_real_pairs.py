# %% [markdown]
# # 9. Checking against real pairs
#
# A sceptic has followed the course this far. "Every time you checked an answer," she says, "it was in a world that you
# made up yourselves. Real patients have not read your model. Show me that it works on them."
#
# That sounds impossible, since real people show only one outcome. But the eye trial of
# [lesson 1](01_benefit_and_harm.ipynb) has two for each patient. We can hide one, analyse what is left as an ordinary
# trial, and then uncover the answer. You will
#
# - test every rung of the ladder against a real truth;
# - find where real patients sit on the correlation dial;
# - see why the headline does not use the copula for "at least";
# - learn what such a check cannot show.

# %% tags=["parameters"]
seed = 0
months = 36  # the follow-up at which the eyes are compared
maskings = 40

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tbrlib
from tbrlib import plots

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.2f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## The answer, sealed in an envelope
#
# As before, an eye is kept if it could still see at the chosen month, and we use the patients for whom that is known of
# both eyes ([Huster and others 1989](references.md#huster-and-others-1989)).

# %%
eyes = pd.read_csv("../data/retinopathy.csv")
lost = (eyes.status == 1) & (eyes.futime <= months)
eyes["kept"] = (~lost).astype(float).where(lost | (eyes.futime >= months))
pairs = eyes.pivot(index="id", columns="trt", values="kept").dropna().set_axis(["y0", "y1"], axis=1)

truth = pd.Series({"benefit": np.mean(pairs.y1 > pairs.y0), "harm": np.mean(pairs.y1 < pairs.y0)})
truth.to_frame(f"counted in {len(pairs)} patients")

# %% [markdown]
# ## Hide one eye of each patient
#
# Split the patients at random into two halves. From one half keep only the treated eye, and from the other only the
# untreated one. We call this a **masking**. It is just the trial that we would have had if patients had been
# randomized, and not eyes.

# %%
rng = np.random.default_rng(seed)


def mask(pairs):
    treated = rng.permutation(len(pairs)) % 2
    seen = pd.DataFrame({"treated": treated, "y": np.where(treated, pairs.y1, pairs.y0)})
    return tbrlib.Trial(seen, outcome="y", better="higher", treatment="treated", treated=1)


first = tbrlib.analyse(mask(pairs))

# %% tags=["hide-input"]
ax = plots.ladder(first)
for rate, value in truth.items():
    ax.axvline(value, color=plots.COLOURS[rate], ls="--", lw=1)
ax.set_xlabel("Share of patients, from one masking (dashed: counted from both eyes)")
plt.show()

# %% [markdown]
# The file has no covariates. So the first two rungs are the same, and the paper's model is unidentified and gives only
# a range. The headline is the third rung, and it holds both counted rates.
# <!-- assert first.identification.status == "unidentified" -->
# <!-- assert np.array_equal(*first.ladder[["lower", "upper"]].to_numpy()[:4].reshape(2, 4)) -->
# <!-- assert ((first.headline.lower <= truth.to_numpy()) & (truth.to_numpy() <= first.headline.upper)).all() -->
#
# ## Do it many times
#
# One masking may be lucky. As in [lesson 4](04_simulation.ipynb), we repeat it and count how often each interval holds
# the truth. We also record its width, because coverage is cheap to buy with that.

# %%
ladders = pd.concat([tbrlib.analyse(mask(pairs)).ladder.assign(masking=k) for k in range(maskings)])
ladders["coverage"] = ladders.rate.map(truth).between(ladders.lower, ladders.upper)
ladders["width"] = ladders.upper - ladders.lower

shown = {"marginal bounds": "bounds", "positive dependence": "headline", "independence": "Assumption 1"}
harm = ladders.assign(rung=ladders.rung.map(shown)).dropna(subset="rung").query("rate == 'harm'")
scores = harm.groupby("rung", sort=False)[["coverage", "width"]].mean()
scores

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 3, figsize=(9, 3.6), sharex=True, sharey=True)
for ax, (name, rows) in zip(axes, harm.groupby("rung", sort=False), strict=True):
    ax.hlines(rows.masking, rows.lower, rows.upper, np.where(rows.coverage, "0.65", plots.COLOURS["harm"]), lw=2)
    ax.axvline(truth.harm, color="k", ls="--")
    ax.set(title=f"{name}: {rows.coverage.sum()} of {len(rows)} hold it", xlabel="Harm (dashed: counted)")
axes[0].set_ylabel("Masking")
plt.show()

# %% [markdown]
# The bounds cover, and are the widest. The headline covers too, and is about a third narrower. Assumption 1 is the
# narrowest, and misses far more often than one time in twenty, always by claiming too much harm. So its failure in
# [lesson 2](02_identification.ipynb) was no quirk of synthetic data.
# <!-- assert scores.coverage[["bounds", "headline"]].min() >= 0.95 and scores.coverage["Assumption 1"] < 0.75 -->
# <!-- assert scores.width.is_monotonic_decreasing and 0.58 < scores.width.headline / scores.width.bounds < 0.75 -->
# <!-- assert (harm.query("not coverage").lower > truth.harm).all() -->
#
# ## Where are real patients on the dial?
#
# The headline assumes a correlation between 0 and 1. With both eyes in hand we can ask which correlation gives the
# counted harm.

# %%
unpaired = pairs.melt(var_name="eye", value_name="kept")
all_eyes = tbrlib.Trial(unpaired, outcome="kept", better=1, treatment="eye", treated="y1")
dial = np.linspace(-0.9, 0.9, 19)
along = np.array([tbrlib.bounds(all_eyes, correlation=r).upper_bound[1] for r in dial])
real = np.interp(-truth.harm, -along, dial)
print(f"The counted harm corresponds to a correlation of {real:.1f}")

# %% tags=["hide-input"]
ax = plt.subplot(xlabel="Correlation of a patient's two outcomes", ylabel="Harm")
ax.axvspan(0, 1, color="0.93", label="what the headline assumes")
ax.plot(dial, along, color=plots.COLOURS["harm"], label="fits both arms' counts")
ax.plot(real, truth.harm, "ko", label="counted from both eyes")
ax.set(xlim=(-1, 1), ylim=(0, None))
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# These patients are well inside the assumed range, and far from both of its ends. Either end alone would have been
# wrong.
# <!-- assert 0.3 < real < 0.8 -->
#
# ## Trying to break it
#
# A check that passes once should make us look for a case that fails. For a binary outcome, some correlation matches any
# pairing. For a continuous one, the copula's *shape* is an assumption too. Here is a synthetic treatment of a common
# kind: it does a great deal for a minority, and nothing at all for the rest.

# %%
untreated = rng.standard_normal(2000)
responds = rng.random(2000) < 0.3
some = pd.DataFrame({"y0": untreated, "y1": untreated + 2 * responds})

trial = mask(some)
answers = {"copula at both ends": tbrlib.bounds(trial, correlation=(0, 1)), "headline": tbrlib.analyse(trial).headline}
benefit = pd.DataFrame({name: rows.loc[0, ["lower", "upper"]] for name, rows in answers.items()}).T.astype(float)
benefit.assign(true_benefit=responds.mean())

# %% tags=["hide-input"]
r = np.corrcoef(some.y0, some.y1)[0, 1]
ranks = (r * untreated + np.sqrt(1 - r**2) * rng.standard_normal(2000)).argsort().argsort()
pairings = {"The truth": some.y1.to_numpy(), "A Gaussian copula with the same arms": np.sort(some.y1)[ranks]}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharex=True, sharey=True)
for ax, (title, y1) in zip(axes, pairings.items(), strict=True):
    for name, rows in (("benefit", y1 > untreated), ("harm", y1 < untreated), ("unmoved", y1 == untreated)):
        ax.scatter(untreated[rows], y1[rows], 4, plots.COLOURS.get(name, "0.5"), label=f"{name}: {rows.mean():.0%}")
    ax.set(title=title, xlabel="Outcome if untreated")
    ax.legend(loc="upper left", markerscale=3)
axes[0].set_ylabel("Outcome if treated")
plt.show()

# %% [markdown]
# A Gaussian copula cannot leave a large group exactly where it was. It spreads the minority's gain over everybody, and
# so promises that most people benefit, at every correlation. That promise is false. The headline takes "at least" from
# the bounds, and holds the truth.
# <!-- assert benefit.lower.iloc[0] > 0.5 > benefit.lower.iloc[1] and benefit.lower.iloc[1] < responds.mean() -->
# <!-- assert responds.mean() < benefit.upper.iloc[1] and np.mean(pairings[title] > untreated) > 0.5 -->
#
# ## What this check does not show
#
# - **Two eyes are not two futures of one eye.** The same eye in both futures would probably be more alike than that. We
#   have checked the method on real pairs, and not measured what the laser does to a given eye.
# - **The maskings are not new trials.** They reuse the same patients, so they vary less than fresh samples would, and
#   coverage is flattered.
# - **It is one disease.** [The validation page](../docs/validation.md) reports the same check on other real pairs, and
#   the cases in which the headline falls short.
#
# ## Key ideas
#
# - Where both outcomes exist, hide one, analyse the rest, and compare. Judge coverage and width together.
# - On these real pairs the headline holds the truth and improves on the bounds. Assumption 1 overstates harm.
# - Some treatments move only some people. So "at least" must not come from a copula.
#
# ## Exercises

# %% [markdown]
# **1.** Use a continuous outcome: the months of sight that each eye had, up to the chosen month. Does the headline
# still hold the counted rates, with a threshold of six months?
#
# <details><summary>Solution</summary>
#
# It does, though the outcome is far from normal: most eyes are heaped at the maximum. The copula keeps each arm's own
# distribution, heap and all.
#
# ```python
# sight = eyes.assign(y=eyes.futime.clip(upper=months)).pivot(index="id", columns="trt", values="y")
# sight = sight.loc[pairs.index].set_axis(["y0", "y1"], axis=1)
# counted = np.array([np.mean(sight.y1 - sight.y0 > 6), np.mean(sight.y0 - sight.y1 > 6)])
# with warnings.catch_warnings(action="ignore"):
#     headlines = [tbrlib.analyse(mask(sight), c=6).headline for _ in range(20)]
# held = np.mean([(rows.lower <= counted) & (counted <= rows.upper) for rows in headlines])
# print(f"Counted: benefit {counted[0]:.2f}, harm {counted[1]:.2f}. Coverage: {held:.2f}")
# ```
#
# ```text
# Counted: benefit 0.34, harm 0.11. Coverage: 1.00
# ```
#
# </details>
# <!-- assert held >= 0.9 and (sight == months).to_numpy().mean() > 0.5 -->

# %% [markdown]
# **2.** Break the headline on purpose. Keep both arms' outcomes, but pair the best untreated eyes with the worst
# treated ones. What fails, and what still holds?
#
# <details><summary>Solution</summary>
#
# The trial looks the same, so the answer is the same, but harm is now as large as it can be. The headline's "at most"
# is too low, because its assumption is false. The bounds assume nothing about the pairing, and still hold.
#
# ```python
# opposed = pd.DataFrame({"y0": np.sort(pairs.y0), "y1": np.sort(pairs.y1)[::-1]})
# most = np.mean(opposed.y1 < opposed.y0)
# tries = [tbrlib.analyse(mask(opposed)) for _ in range(20)]
# by_headline, by_bounds = np.mean([[a.headline.upper[1] >= most, a.bounds.upper[1] >= most] for a in tries], axis=0)
# print(f"True harm: {most:.2f}. Coverage of the headline: {by_headline:.2f}. Of the bounds: {by_bounds:.2f}")
# ```
#
# ```text
# True harm: 0.27. Coverage of the headline: 0.10. Of the bounds: 1.00
# ```
#
# </details>
# <!-- assert by_headline < 0.5 and by_bounds >= 0.9 -->

# %% [markdown]
# ---
#
# Previous: [8. Your own trial](08_your_own_trial.ipynb) · [The course](README.md) · Next:
# [10. Real designs](10_real_designs.ipynb)
