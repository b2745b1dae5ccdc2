"""The trials that come with the package."""

from typing import Any

from .._answer.wording import named
from .._support.errors import TrialError, suggestion
from .._support.shipped import shipped
from .._trial.trial import Trial
from .study import read_study


def load_example(name: str) -> Trial | Any:
    """A shipped trial, which brings its title and readable names to `analyse`.

    Parameters
    ----------
    name
        The real ones are "opt", "indo_rct", "nsw_mixtape", "thornton_hiv", "strep_tb" (ordered grades), "colon"
        (times to an event) and "bugs" (a crossover). The others are "synthetic_identified", "synthetic_clinics",
        "synthetic_arnica", "synthetic_accord" and "synthetic_crossover".

    Returns
    -------
    Trial or Crossover

    Examples
    --------
    >>> trial = tbrlib.load_example("indo_rct")
    >>> trial.n_treated, trial.n_control
    (295, 307)
    """
    studies = {path.stem: path for path in sorted(shipped("data").glob("*.yaml"))}
    if name not in studies:
        raise TrialError(f"There is no example {name!r}. {suggestion(str(name), studies)}")
    study = read_study(studies[name])
    return study.trial_design.worded(study.trial(), study.title, study.label, named(study.names))
