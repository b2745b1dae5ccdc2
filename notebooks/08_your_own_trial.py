# %% [markdown]
# # 8. Your own trial
#
# This lesson goes from an untidy file to a report, a batch of reports and a paragraph for a paper. The file is
# synthetic, and everything is written to a temporary folder.

# %% tags=["parameters"]
seed = 0

# %%
import json
import shlex
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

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
# ## The file
#
# Here is an export as a clinic might send it: a title line, semicolons, decimal commas, one row for each visit, three
# arms, and a code for missing scores.

# %%
rng, n = np.random.default_rng(seed), 450
arm, baseline, frailty = np.resize(["High dose", "Low dose", "None"], n), rng.normal(55, 10, n), rng.normal(0, 7, n)
people = pd.DataFrame({"Patient": range(1, n + 1), "Arm": arm, "Sex": rng.choice(["F", "M"], n), "Baseline": baseline})
relief = people.Arm.map({"High dose": 12, "Low dose": 4, "None": 0})
visits = pd.concat(
    people.assign(Week=week, Pain=0.8 * baseline + frailty - relief * week / 12 + rng.normal(0, 5, n))
    for week in (4, 12)
).round(1)
visits["Pain"] = visits.Pain.mask(rng.random(2 * n) < 0.03, -999)

text = "Synthetic pain trial\n" + visits.to_csv(sep=";", decimal=",", index=False, lineterminator="\n")
(folder / "export.csv").write_text(text)
print(*text.splitlines()[:5], sep="\n")

# %% [markdown]
# `read_table` works out the layout. Always look at what it read.

# %%
table = tbrlib.read_table(folder / "export.csv")
table.describe().loc[["count", "min", "max"]]

# %% [markdown]
# The lowest pain score is the missing code, so we declare it. We also keep one row for each person: the method takes
# rows to be different people. Then we say what the trial is. What would have to be guessed is refused.

# %%
table = tbrlib.read_table(folder / "export.csv", missing=-999).query("Week == 12")
roles = {"outcome": "Pain", "better": "lower", "treatment": "Arm", "treated": "High dose"}
for attempt in ({}, {"control": "None", "covariates": ["Basline"]}, {"control": "None", "covariates": ["Patient"]}):
    try:
        tbrlib.Trial(table, **roles, **attempt)
    except tbrlib.TrialError as error:
        print("Refused:", error)

# %%
trial = tbrlib.Trial(table, **roles, control="None", covariates=["Baseline", "Sex"])
trial.excluded

# %% [markdown]
# Three choices are yours alone, and are best made before seeing results:
#
# - **The direction.** A wrong `better` swaps benefit and harm, so it has no default.
# - **The covariates.** Use only what was measured before randomization. The outcome at baseline is usually the most
#   useful. A few good covariates do better than many.
# - **The threshold.** Take the smallest change that matters to a patient.

# %%
fit = tbrlib.fit(trial)
tbrlib.plots.ladder(fit, c=5)
plt.show()

# %% [markdown]
# ## A study file and its report
#
# A study file records those choices, so that the analysis can be reviewed and run again. Its keys are the command's
# flags. The first threshold is the one that the report leads with.

# %%
study = """\
title: Synthetic pain trial, high dose
data: export.csv
missing: -999
where: Week=12
outcome: Pain
label: pain at week 12 (points)
better: lower
treatment: Arm
treated: High dose
control: None
covariates: [Baseline, Sex]
c: [5, 0, 10]
by: Sex
"""
(folder / "high.yaml").write_text(study)


def shell(command):
    """Run a tbrlib command as a terminal would, and show its results, errors and exit code."""
    done = subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, capture_output=True, text=True)
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    print(done.stdout.split("\n\nIdentification")[0].strip(), *errors, f"[exit code {done.returncode}]", sep="\n")


shell("tbrlib estimate high.yaml")

# %% [markdown]
# That is the top of the output; the verdict's reasons and the tables follow it. `tbrlib report high.yaml --out DIR`
# writes the full page. Given several study files, it makes a folder for each and an index. We add the low dose, and a
# study with a mistake in it.

# %%
(folder / "low.yaml").write_text(study.replace("High", "Low").replace("high", "low"))
(folder / "typo.yaml").write_text(study.replace("covariates", "covariate"))
shell("tbrlib report high.yaml low.yaml typo.yaml --out reports")
sorted(path.relative_to(folder).as_posix() for path in folder.glob("reports/**/*.*"))

# %% [markdown]
# The bad study did not stop the others, and both the index and the exit code show it. `report.html` is one file that
# can be mailed, and holds no participant's row. `results.json` has the numbers for other programs.
#
# ## Wording it in a paper
#
# Give the threshold, the bounds, and then the model's result *with its assumption*. Give a point estimate only if the
# verdict is "identified". Fill the sentences from the results, so that they cannot drift apart.

# %%
from textwrap import fill

results = json.loads((folder / "reports/high/results.json").read_text())


def span(key):
    benefit, harm = (f"{np.floor(100 * r['lower']):.0f}% to {np.ceil(100 * r['upper']):.0f}%" for r in results[key][:2])
    return f"{benefit} for benefit and {harm} for harm"


paragraph = (
    f"We defined benefit and harm as a change of more than {results['rates'][0]['c']:g} points. Assuming randomization "
    f"alone, the 95% intervals were {span('bounds')}. Under the latent-variable model of Yin, Liu and Geng, with a "
    f"patient's two outcomes taken not to be negatively related, they were {span('rates')}. Identification of that "
    f"model was judged {results['identification']['status']}. Patients with no outcome were left out."
)
print(fill(paragraph, 100))

# %% [markdown]
# Avoid "the drug harms one patient in ten" without the *if*. Avoid "no patient is harmed" when an interval merely
# reaches zero. And remember that harm here means a worse value of this one outcome, not side effects.
#
# ## Key ideas
#
# - Look at what was read, and at who was left out.
# - Keep the choices in a study file, and the numbers out of your typing.
#
# ## Exercises
#
# **1.** What happens if the missing code is not declared?

# %%
careless = tbrlib.read_table(folder / "export.csv").query("Week == 12")
tbrlib.ate(tbrlib.Trial(careless, **roles, control="None"))

# %% [markdown]
# *Solution.* The code is taken for a score, and swamps the effect. There is a warning, because this code is a common
# one and lies far from the other values. A less obvious code would pass unnoticed.
#
# **2.** Tabulate the headline interval for harm across the batch.

# %%
paths = sorted(folder.glob("reports/*/results.json"))
batch = pd.DataFrame({path.parent.name: json.loads(path.read_text())["headline"][1] for path in paths}).T
scratch.cleanup()
batch[["c", "rate", "lower", "upper"]]

# %% [markdown]
# *Solution.* `headline` holds what each report leads with. The smaller the average effect, the more room for harm.
