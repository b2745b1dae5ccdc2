# %% [markdown]
# # 4. Simulation
#
# Does the estimator work when its model is true, and when $U$ is not normal? Yin, Liu and Geng answer with two
# tables: eight distributions of $U$, for a continuous and for a binary outcome. We run that study again. Every trial
# here is synthetic.
#
# The default is a quick run. For the paper's size, run
# `papermill 04_simulation.ipynb full.ipynb -p replicates 1000 -p jobs 2` in this folder.

# %% tags=["parameters"]
seed = 0
replicates = 20
jobs = 1

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from tbrlib.plots import COLOURS
from tbrlib.simulation import DISTRIBUTIONS, design, paper_figures, run_study, suite

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)

# %% [markdown]
# ## The design
#
# There are three standard normal covariates. Each list holds an intercept and three slopes, control arm first. Every
# distribution of $U$ is scaled to mean zero and variance one, while the fitted model always takes it to be normal.

# %%
paper = design("paper")
print("mean   ", paper.mean)
print("loading", paper.loading)
paper.truth()[["c", "rate", "truth"]]

# %% [markdown]
# The truth is computed, by integrating over $U$. Note how steep the loadings are beside their intercepts: the spread
# of the outcome changes several times over across the sample. This is a kind design for the method.
#
# ## A quick run
#
# For each scenario we record the *bias*, the *average* standard error that the method claims, the *empirical* one
# that its estimates really have, and the *coverage*: how often the paper's Wald interval holds the truth.

# %%
study = run_study(suite("tables")[:16], replicates, seed=seed, jobs=jobs, progress=False)
measures = ["truth", "bias", "average_se", "empirical_se", "wald_coverage"]
quick = study.summary().query("rate == 'benefit'").set_index(["kind", "latent"])
quick[[*measures, "wald_coverage_error"]]

# %% [markdown]
# The last column is the Monte Carlo error of the coverage. A short run can show a gross failure and nothing finer.
#
# ## The full tables
#
# `make tables` runs the study at the paper's size and stores it in `reports/tables`. Here is Table 1, the continuous
# outcome, with the paper's printed figures beside ours.

# %%
stored = pd.read_csv("../reports/tables/summary.csv")
full = stored.query("name == 'paper'").set_index(["kind", "latent", "rate"])
beside = ["truth", "paper_truth", "bias", "paper_bias", "average_se", "empirical_se", "wald_coverage", "paper_coverage"]
full.xs("continuous")[beside]

# %% [markdown]
# And Table 2, the binary outcome. `boundary` is the share of fits at the variance floor, which an ordinary optimizer
# would report as failures to converge. They are kept in every column.

# %%
full.xs("binary")[[*beside, "boundary", "failed"]]

# %%
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharex=True, sharey=True)
for ax, kind in zip(axes, ("continuous", "binary"), strict=True):
    for shift, rate in ((-0.15, "benefit"), (0.15, "harm")):
        rows, y = full.xs(kind).xs(rate, level="rate"), np.arange(8) + shift
        ax.errorbar(rows.wald_coverage, y, xerr=2 * rows.wald_coverage_error, fmt="o", color=COLOURS[rate], label=rate)
        ax.plot(rows.paper_coverage, y, "kx", label="paper" if rate == "harm" else None)
    ax.axvline(0.95, color="0.6", zorder=0)
    ax.set(title=kind, xlabel="Coverage, with two Monte Carlo errors", yticks=range(8), yticklabels=DISTRIBUTIONS)
axes[0].invert_yaxis()
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
plt.show()

# %% [markdown]
# The paper's figures have Monte Carlo error of the same size as ours. `docs/validation.md` goes through the
# differences.
#
# ## A misprint
#
# One row of truths disagrees: the binary outcome with a normal $U$. To settle it, count in a very large trial where
# both outcomes are known. That uses no formula at all.

# %%
binary = design("paper", "binary")
large = binary.draw(2_000_000, seed)
printed = paper_figures().query("kind == 'binary' and latent == 'normal'").paper_truth.to_numpy()
counted = [(large.y1 > large.y0).mean(), (large.y1 < large.y0).mean()]
binary.truth()[["rate", "truth"]].assign(counted=counted, printed=printed)

# %% [markdown]
# Counting agrees with the integral, so the printed pair does not belong to the stated parameters.
#
# ## When the shape of $U$ matters
#
# In Table 1 the truth hardly moves from row to row. The reason is that the two loadings are nearly equal, so $U$ all
# but cancels from $Y_1 - Y_0$. That table could not have come out badly. Let the loadings differ, and a person's
# effect takes on the shape of $U$.

# %%
shapes = ["normal", "t(3)", "chi2(3)", "bernoulli(0.5)"]
figure, axes = plt.subplots(1, 4, figsize=(9.5, 2.6), sharex=True, sharey=True)
edges = np.linspace(-5, 8, 53)
for ax, latent in zip(axes, shapes, strict=True):
    drawn = design("shape-matters", latent=latent).draw(100_000, seed)
    heights = np.histogram(drawn.y1 - drawn.y0, edges, density=True)[0]
    ax.bar(edges[:-1], heights, 0.25, align="edge", color=np.where(edges[:-1] < 0, COLOURS["harm"], COLOURS["benefit"]))
    ax.set(title=f"U: {latent}", xlabel="A person's effect", yticks=[])
plt.show()

# %%
rows = stored.query("name == 'shape-matters' and rate == 'benefit'").set_index("latent")
rows.assign(average_estimate=rows.truth + rows.bias)[["truth", "average_estimate", "wald_coverage"]]

# %% [markdown]
# The four worlds have the same means and variances, which is all that the estimator looks at. It gives much the same
# answer in each, and is right only in the first.
#
# ## Key ideas
#
# - In the paper's design the estimator has little bias, and its standard errors are about right.
# - Robustness to the shape of $U$ is a feature of that design, not of the method.
# - Report Monte Carlo errors, and keep the replicates that went badly.
#
# ## Exercises
#
# **1.** How many replicates are needed to tell a coverage of 0.93 from 0.95, by three Monte Carlo errors?

# %%
print(round(0.95 * 0.05 * (3 / 0.02) ** 2))

# %% [markdown]
# *Solution.* The error of a share $p$ over $R$ replicates is $\sqrt{p(1-p)/R}$. Set three of them equal to the gap.
#
# **2.** Shrink the paper's binary trial. What happens to the share of fits on the boundary?

# %%
smaller = [design("paper", "binary", n=n) for n in (500, 1000, 2000)]
found = run_study(smaller, replicates, seed=seed, jobs=jobs, progress=False).summary()
found.query("rate == 'harm'")[["n", "boundary", "boundary_error"]]

# %% [markdown]
# *Solution.* It climbs quickly. Even in this kind design, a binary outcome needs thousands of people.
