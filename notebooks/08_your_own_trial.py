# %% [markdown]
# # 8. Your own trial
#
# On Friday afternoon a colleague sends you a file called `export.csv`. "It's the pain trial. Could you tell me how many
# patients the high dose helps? The meeting is on Monday." The file has a title line, semicolons, three arms, several
# rows for each patient, and some pain scores of minus 999.
#
# The statistics of the earlier lessons take one line. Most real mistakes happen before that line, or after it, in the
# wording. In this lesson you will
#
# - get from an untidy file to a checked trial;
# - record your choices in a study file, and make reports from it;
# - put the result into words that claim no more than it shows.
#
# The file is synthetic, and everything is written to a temporary folder.

# %% tags=["parameters"]
seed = 0
threshold = 5  # points of pain

# %% tags=["hide-input"]
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tbrlib

plt.style.use("course.mplstyle")
pd.set_option("display.float_format", "{:z.3f}".format, "display.max_columns", 30, "display.width", 140)
warnings.showwarning = lambda message, *_: print("Warning:", message)
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

# %% [markdown]
# ## Read the file, and look at it
#
# This cell plays the colleague. It writes the file and shows its first lines.

# %% tags=["hide-input"]
rng, n = np.random.default_rng(seed), 450
arm, usual = rng.permutation(np.resize(["High dose", "Low dose", "Placebo"], n)), rng.normal(55, 11, n)
people = pd.DataFrame({"Patient": range(1, n + 1), "Arm": arm, "Sex": rng.choice(["F", "M"], n)})
relief = people.Arm.map({"High dose": 14, "Low dose": 5, "Placebo": 0})
visits = [people.assign(Week=week, Pain=usual - relief * week / 12 + rng.normal(0, 5, n)) for week in (0, 4, 12)]
visits = pd.concat(visits).sort_values(["Patient", "Week"]).round(1)
visits["Pain"] = visits.Pain.mask((rng.random(3 * n) < 0.03) & (visits.Week > 0), -999)

text = "Synthetic pain trial\n" + visits.to_csv(sep=";", decimal=",", index=False, lineterminator="\n")
(folder / "export.csv").write_text(text)
print(*text.splitlines()[:6], sep="\n")

# %% [markdown]
# `read_table` works out the layout. It also reads Excel, Stata, SPSS, SAS, Parquet and R files
# ([the manual](../docs/input.md) has the details). Always look at what it read.

# %%
table = tbrlib.read_table(folder / "export.csv")
table.describe().loc[["count", "min", "max"]]

# %% [markdown]
# The lowest pain score is a code for "missing", so we read the file again and say so.
# <!-- assert table.Pain.min() == -999 -->
#
# ## Say what the trial is
#
# The library does not guess at things that would change the answer. Here are two attempts that it refuses.

# %%
table = tbrlib.read_table(folder / "export.csv", missing=-999)
roles = {"outcome": "Pain", "better": "lower", "treatment": "Arm", "treated": "High dose"}

refusals = []
for attempt in ({}, {"control": "Placebo", "person": "Patient"}):
    try:
        tbrlib.Trial(table, **roles, **attempt)
    except tbrlib.TrialError as error:
        refusals.append(fill(f"Refused: {error}", 100))
print(*refusals, sep="\n\n")

# %% [markdown]
# Every method in this course takes each row to be a different person. So `where` picks the visit that counts as the
# outcome. `baseline` names an earlier visit, whose pain becomes a covariate.
# <!-- assert len(refusals) == 2 -->

# %%
roles |= {"control": "Placebo", "person": "Patient", "where": "Week=12"}
trial = tbrlib.Trial(table, **roles, baseline="Week=0", covariates=["Sex"])
trial.excluded

# %% [markdown]
# Every row that was left out is counted there, with its reason. Four choices are yours alone, and are best made before
# you see any result.
# <!-- assert trial.excluded.to_numpy().sum() + len(trial.table) == len(table) -->
#
# - **The direction.** A wrong `better` swaps benefit and harm, so it has no default.
# - **The covariates.** Use only what was measured before randomization. Pain at week 4 predicts the outcome very well,
#   and must not be used, because treatment has already moved it.
# - **The threshold.** Ask how large a change must be to matter to a patient.
# - **The design.** If people were not randomized one by one with the same chance, read
#   [lesson 10](10_real_designs.ipynb) first.
#
# ## The one line

# %%
answer = tbrlib.analyse(trial, c=threshold, by="Sex", title="Synthetic pain trial", label="pain at week 12 (points)")
answer

# %% [markdown]
# `by` gives each subgroup a headline of its own. Smaller groups have wider ranges, and ranges that overlap are no
# evidence that the groups differ.

# %%
tbrlib.plots.subgroups(answer)
plt.show()

# %% [markdown]
# ## A study file, and its report
#
# A **study file** records your choices, so that someone else can review them and run them again. Its keys are the
# arguments that we have just used. The report leads with the first threshold.

# %%
study = f"""\
title: Synthetic pain trial, high dose
data: export.csv
missing: -999
person: Patient
where: Week=12
baseline: Week=0
outcome: Pain
label: pain at week 12 (points)
better: lower
treatment: Arm
treated: High dose
control: Placebo
covariates: [Sex]
c: [{threshold}, 0]
by: Sex
"""
(folder / "high.yaml").write_text(study)
(folder / "low.yaml").write_text(study.replace("High", "Low").replace("high", "low"))
_ = (folder / "typo.yaml").write_text(study.replace("covariates", "covariate"))

# %% [markdown]
# We have made three: the high dose, the low dose, and one with a mistake in it. In a terminal you would type the
# command below. Here Python types it for us.

# %%
command = "tbrlib report high.yaml low.yaml typo.yaml --out reports"
done = subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, capture_output=True, text=True)
print(*(fill(line, 100) for line in done.stderr.splitlines() if line.startswith("error")), sep="\n")
print("Exit code:", done.returncode)
sorted(path.relative_to(folder).as_posix() for path in folder.glob("reports/**/*.*"))

# %% [markdown]
# The bad study did not stop the others, and both the index and the exit code show it. `report.html` is one file that
# you can send to your colleague, and it holds no patient's row. `report.ipynb` is the notebook that made it, which you
# can change. `results.json` has the numbers, for other programs. The [example reports](../reports/index.html) show what
# to expect.
# <!-- assert done.returncode == 2 and len(list(folder.glob("reports/*/report.html"))) == 2 -->
#
# ## Put it into words
#
# The analysis writes a paragraph of methods and results for you to start from, and the report has it too.

# %%
print(fill(answer.paragraph, 100))

# %% [markdown]
# If you write your own, keep the threshold, both ends of each range, and the assumption.
#
# | Do not write | Because |
# | --- | --- |
# | "The drug harms one patient in ten." | A point needs the verdict "identified", and an *if*. |
# | "No patient is harmed." | A range that reaches zero says that perhaps none is. |
# | "The drug is safe." | Harm means a worse value of this one outcome. Side effects were not analysed. |
# | "These are the patients who were harmed." | The rates are shares. Nobody's own effect is ever seen. |
#
# ## Key ideas
#
# - Look at what was read, and at who was left out.
# - Choose the direction, the covariates and the threshold before you see results, and keep them in a study file.
# - Quote a range with its threshold and its assumption.
#
# ## Exercises

# %% [markdown]
# **1.** What happens to the average effect if the missing code is not declared?
#
# <details><summary>Solution</summary>
#
# The code is taken for a score, and its noise swamps the effect. The library warns, because this code is a common one
# and lies far from the other values. A less obvious code would pass unnoticed.
#
# ```python
# with warnings.catch_warnings(record=True) as warned:
#     careless = tbrlib.ate(tbrlib.Trial(tbrlib.read_table(folder / "export.csv"), **roles))
# print(pd.concat([answer.ate, careless]).set_axis(["declared", "not declared"]))
# ```
#
# ```text
#               estimate  std_error   lower  upper
# declared        12.006      1.335   9.379 14.633
# not declared    11.686     19.566 -26.820 50.192
# ```
#
# </details>
# <!-- assert careless.std_error[0] > 5 * answer.ate.std_error[0] and any("999" in str(w.message) for w in warned) -->

# %% [markdown]
# **2.** How much did the pain at baseline buy? Analyse the trial without it.
#
# <details><summary>Solution</summary>
#
# It raises "at least" for benefit, and lowers "at most" for harm. The outcome's own earlier value is usually the best
# covariate there is.
#
# ```python
# with warnings.catch_warnings(action="ignore"):
#     without = tbrlib.analyse(tbrlib.Trial(table, **roles), c=threshold).headline
# for name, rows in (("Without", without), ("With", answer.headline)):
#     print(f"{name} it: benefit is at least {rows.lower[0]:.0%}, and harm at most {rows.upper[1]:.0%}")
# ```
#
# ```text
# Without it: benefit is at least 11%, and harm at most 20%
# With it: benefit is at least 39%, and harm at most 5%
# ```
#
# </details>
# <!-- assert without.lower[0] < answer.headline.lower[0] and without.upper[1] > answer.headline.upper[1] -->

# %% [markdown]
# **3.** Read both reports' `results.json`, and compare the doses' ranges for harm.
#
# <details><summary>Solution</summary>
#
# The smaller average effect leaves more room for harm. That is no evidence that the low dose does more of it.
#
# ```python
# import json
#
# paths = sorted(folder.glob("reports/*/results.json"))
# doses = {path.parent.name: json.loads(path.read_text())["headline"][1] for path in paths}
# for dose, row in doses.items():
#     print(f"{dose}: {row['lower']:.2f} to {row['upper']:.2f}")
# ```
#
# ```text
# high: 0.00 to 0.05
# low: 0.00 to 0.22
# ```
#
# </details>
# <!-- assert doses["low"]["upper"] > doses["high"]["upper"] -->

# %% [markdown]
# ---
#
# Previous: [7. ACCORD Eye](07_accord.ipynb) · [The course](README.md) · Next:
# [9. Checking against real pairs](09_real_pairs.ipynb)
