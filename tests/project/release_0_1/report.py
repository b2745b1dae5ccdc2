# %% [markdown]
# This notebook is the report that `tbrlib report` runs for one trial. Its parameters are the keys of a study file,
# so `papermill -f study.yaml` runs it too. A parameter left at `None` takes its default, and with none set the
# notebook analyses the shipped `opt` trial.

# %% tags=["parameters"]
data = None  # the data file
outcome = None  # the outcome's column
better = None  # "higher", "lower", or the good value
treatment = None  # the arm's column
treated = None  # the treated arm's label
control = None
covariates = None
c = None
by = None
where = None
title = None
label = None
model = None
orientation = None
mean = None
loading = None
rho = None
interval = None
level = None
replicates = None
seed = None
sheet = None
encoding = None
separator = None
decimal = None
missing = None
header = None

# %%
from tbrlib._reporting import sections
from tbrlib._reporting.analysis import Analysis
from tbrlib._reporting.parameters import study_from

analysis = Analysis(study_from(globals()))

# %%
sections.answer(analysis)

# %%
sections.verdict(analysis)

# %%
sections.people(analysis)

# %%
sections.rates(analysis)

# %%
sections.subgroups(analysis)

# %%
sections.assumptions(analysis)

# %%
sections.model(analysis)

# %% tags=["nbval-ignore-output"]
sections.provenance(analysis)
