# %% [markdown] tags=["notebook-only"]
# # The report for one trial
#
# `tbrlib report` runs this notebook, and lays its words and results out as `report.html`. It uses only public calls, so
# copy it and change what you like.
#
# The parameters are the keys of a study file, and `papermill -f study.yaml` sets them too. One left at `None` takes its
# default. With none set, the notebook analyses the shipped `opt` trial.

# %% tags=["parameters"]
# What is compared
data = None  # the data file
outcome = None  # the outcome's column
better = None  # higher, lower, or the good value of a two-valued outcome
treatment = None  # the arm's column
treated = None  # the treated arm's label, or several to pool
control = None  # the control arm's label, or several; needed with over two arms
covariates = None  # columns measured before randomization
# The question
c = None  # thresholds, in the outcome's units; the first is the headline's
by = None  # a column whose groups get their own answers; numbers are cut in four
correlation = None  # the correlation assumed between a person's two outcomes: one number, or a range's two ends
level = None  # the confidence level
# How people were randomized
design = None  # whether each person had one treatment or both
strata = None  # columns within which people were randomized
chance = None  # a column of each person's known chance of treatment
cluster = None  # a column that names the unit that was randomized
period = None  # in a crossover, the column of each measurement's period
# Grades, times and blanks
order = None  # a graded outcome's values, from lowest to highest
event = None  # for a time: the COLUMN, or COLUMN=VALUE, that marks an event
horizon = None  # the time at which people are compared
competing = None  # COLUMN=VALUE for each event after which the one of interest can never happen
blank = None  # the value that a blank outcome stands for, such as 0
# Which rows, and what a row is
where = None  # keep the rows with COLUMN=VALUE, COLUMN= (a blank) or COLUMN!=VALUE
person = None  # a column of identifiers, where a person has several rows
baseline = None  # COLUMN=VALUE, or several, for an earlier visit whose outcome becomes a covariate
count = None  # a column of how many people each row stands for
incomplete = None  # what to do with people who lack a covariate
checked = None  # columns whose alarms you have looked into
# The report's words
title = None  # the report's title
label = None  # the outcome's name and units, for sentences and axes
names = None  # readable names for arms and other values: VALUE=NAME or COLUMN=VALUE=NAME
# The paper's model
model = None  # with a hidden trait, or without
orientation = None  # the sign between the arms' loadings
mean = None  # a formula for the mean, such as 'bs(age, df=4) + sex'
loading = None  # a formula for the loading
rho = None  # the correlation of the two arms' errors
interval = None  # for the model's own rates, never the headline
replicates = None  # resamples for the bootstrap
seed = None  # the bootstrap's seed
# Reading the file
sheet = None  # a workbook's sheet, or an R file's data frame
encoding = None  # the text's encoding, such as cp1251
separator = None  # the character between fields, or tab or space
decimal = None  # the decimal mark
missing = None  # further codes for a missing value: CODE, or COLUMN=CODE for one column
header = None  # the line that holds the column names, counted from 1

# %% [markdown] tags=["notebook-only"]
# First check the parameters, and read the data file into a table.

# %%
import pandas as pd

import tbrlib
from tbrlib import plots

study = tbrlib.Parameters(globals())
with study.keeping_warnings():
    # With `lenient`, a doubtful column costs nothing unless the analysis uses it.
    table = tbrlib.read_table(study.path, lenient=True, **study.arguments(tbrlib.read_table))

# %% [markdown] tags=["notebook-only"]
# A `Trial` says which column is which, which direction is good, and how people were randomized.

# %%
with study.keeping_warnings():
    trial = tbrlib.Trial(table, **study.arguments(tbrlib.Trial))

# %% [markdown] tags=["notebook-only"]
# `analyse` gives the answer, which shows itself as the report's first screen. Its tables are plain DataFrames. Below,
# `answer.show` rounds them and puts them in the trial's words.

# %%
with study.keeping_warnings():
    answer = tbrlib.analyse(trial, **study.arguments(tbrlib.analyse))
answer

# %% [markdown]
# ## The outcome in each arm
#
# This is all that a trial observes. The table gives the average effect, where positive favours the treatment.
# Adjusting for the covariates estimates the same effect, usually more precisely.

# %%
effects = answer.ate.set_axis(["plain"])
if trial.covariates:
    effects = pd.concat([effects, answer.adjusted_ate.set_axis(["adjusted for the covariates"])])
answer.show(plots.outcome(answer), effects)

# %% [markdown]
# ## If you knew how a person's two outcomes are related
#
# Each person has two outcomes, one with the treatment and one without, and a trial sees only one. At a correlation of
# 0 they are unrelated. At 1, people who were alike at the start keep their order from best to worst. Read off the
# rates at the correlation that you believe; the bands are confidence intervals. They assume a Gaussian copula, and can
# be too high where a treatment leaves some people unmoved, so only their upper edges bear on “at most”.
#
# A dashed line, if there is one, is the outcome's correlation with its own earlier value among controls. It is a hint
# and not a bound.

# %%
answer.show(plots.correlation(answer))

# %% [markdown]
# ## What each assumption buys
#
# A narrower answer needs a stronger assumption. Thin lines, and the table, are confidence intervals that hold if the
# row's assumption does. Thick bars estimate the range that even a very large trial would leave open.

# %%
answer.show(plots.ladder(answer), answer.ladder)
identified = answer.identification.status == "identified"
if identified:
    answer.show("The last row's assumption is seldom true.")
elif answer.fit is not None:
    answer.show("The rows after the third rest on models that these data do not support. Do not quote them.")

# %% [markdown]
# ## How large a change counts
#
# The threshold, `c`, should be the smallest change that would matter to a person, such as a published minimal
# important difference. Choose it before seeing the results. Where none is known, half a standard deviation of the
# outcome among controls is a common stand-in. The ranges rest on the same assumptions as those of the first screen.

# %%
if trial.kind == "continuous":
    answer.show(plots.rate_curves(answer))
answer.show(answer.by_threshold)

# %% [markdown]
# ## Other horizons
#
# Who benefits depends on when people are compared. Each band runs from “at least” to “at most”, one horizon at a time.

# %%
if answer.horizons is not None:
    answer.show(plots.horizons(answer))

# %% [markdown]
# ## Subgroups
#
# The first screen's ranges within each group. A smaller group has a wider range, so a higher “at most” need not mean
# more harm. Ranges that overlap do not show that groups differ.

# %%
if answer.subgroups is not None:
    answer.show(plots.subgroups(answer), answer.subgroups)

# %% [markdown]
# ## Methods and results, for a paper

# %%
answer.show(answer.paragraph)

# %% [markdown]
# ## Warnings

# %%
results = study.results(answer)
answer.show([text for text in results["warnings"] if text not in answer.identification.reasons])

# %% [markdown]
# ## Diagnostics
#
# In the latent-variable model of Yin, Liu and Geng a hidden trait, U, moves both of a person's outcomes. Its strength,
# the loading, can be learnt only if it changes with the covariates. Where it can, the model gives a single figure for
# each rate.

# %%
answer.show(answer.identification)

# %% [markdown] tags=["folded"]
# ### Who was analysed
#
# A row that was left out is counted under its first reason.

# %%
answer.show(trial.excluded)
if answer.worst_case is not None:
    answer.show("Over everyone randomized, whatever the missing outcomes were:", answer.worst_case)

# %% [markdown] tags=["folded"]
# ### Baseline balance
#
# Among the people analysed. The last column is the difference in units of the pooled standard deviation.

# %%
answer.show(answer.balance)

# %% [markdown] tags=["folded"]
# ### Checks of the model
#
# One failed check is enough to withhold its estimates.

# %%
if answer.fit is not None:
    answer.show(answer.fit.checks)
    for draw in [plots.calibration] if trial.kind == "binary" else [plots.residuals, plots.spread]:
        answer.show(draw(answer))

# %% [markdown] tags=["folded"]
# ### Estimates under the model
#
# They hold if the model does. No data can show the correlation (rho) between a person's two errors, or the orientation:
# whether the hidden trait moves both outcomes the same way. The figure varies both. The coefficients are in the data's
# own units, with 95% Wald limits; a small p value for a loading does not show that the hidden trait exists.

# %%
if identified:
    answer.show(answer.rates, answer.model_subgroups, plots.sensitivity(answer), answer.fit.coefficients)

# %% [markdown] tags=["folded"]
# ### Settings and versions

# %% tags=["nbval-ignore-output"]
answer.show(results)  # this output also carries results.json
