"""The trials and the report notebook that come with the package."""

from pathlib import Path

from ._errors import TrialError, suggestion
from ._trial.trial import Trial


def shipped(folder: str) -> Path:
    """A top-level folder of the project: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / "_shipped" / folder if (package / "_shipped").is_dir() else package.parent / folder


def load_example(name: str) -> Trial:
    """A shipped trial: "opt", "indo_rct", "nsw_mixtape", "thornton_hiv", "synthetic_arnica" or "synthetic_accord"."""
    from ._reporting.study import read_study

    studies = {path.stem: path for path in sorted(shipped("data").glob("*.yaml"))}
    if name not in studies:
        raise TrialError(f"There is no example {name!r}. {suggestion(str(name), studies)}")
    return read_study(studies[name]).trial()
