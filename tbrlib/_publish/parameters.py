"""The report notebook's parameters as a study, whether `tbrlib report`, plain papermill or a person runs it."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import psutil
import yaml

from .._analysis.settings import SETTINGS
from .._answer.answer import Analysis
from .._crossover.answer import CrossoverAnalysis
from .._study.designs import TRIAL_DESIGNS, design_of
from .._study.study import ANALYSES, StudySettings, make_study, read_study
from .._support.errors import TrialError, collected_warnings
from .._support.shipped import shipped
from .._support.yaml import read_mapping
from .kernel import FOLDER_VARIABLE

_LAUNCHERS = 3
_PROGRAM_WORDS = 4
"""As in `python -I -m papermill`."""


def _papermill() -> tuple[list[str], list[Path]]:
    """The words of the papermill command that runs this kernel, and the folders it may have been started in."""
    # On Windows, launchers stand between papermill and the kernel.
    for process in psutil.Process().parents()[:_LAUNCHERS]:
        with suppress(psutil.Error):
            words = process.cmdline()
            if any("papermill" in Path(word).name.lower() for word in words[:_PROGRAM_WORDS]):
                words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
                if "--cwd" not in words:
                    return words, [Path(process.cwd())]
                # papermill has moved since it read the file, but whatever started it has not.
                starts = [process.environ().get("PWD")]
                with suppress(psutil.Error, AttributeError):
                    starts.append(process.parent().cwd())
                moved, here = Path(dict(pairwise(words))["--cwd"]), Path(process.cwd())
                folders = [Path(start) for start in starts if start] + list(here.parents)
                return words, [folder for folder in folders if (folder / moved).resolve() == here.resolve()]
    return [], []


def _papermill_file() -> Path | None:
    """The study file of `papermill -f`, which passes on its values but not its place."""
    words, folders = _papermill()
    found = [Path(value) for flag, value in pairwise(words) if flag in ("-f", "--parameters_file")]
    places = [folder / path for path in found[-1:] for folder in ([Path()] if path.is_absolute() else folders)]
    return next((place for place in places if place.is_file()), None)


def study_from(namespace: Mapping[str, Any]) -> StudySettings:
    """With no parameter set, the study is a shipped example."""
    settings = {name: namespace.get(name) for name in SETTINGS}
    if namespace.get(ANALYSES) is not None and _papermill_file():
        raise TrialError(f"A notebook runs one analysis. For a study file with `{ANALYSES}`, use `tbrlib report`.")
    if all(value is None for name, value in settings.items() if name != "design"):
        return read_study(shipped("data") / f"{design_of(settings).example}.yaml")
    if FOLDER_VARIABLE in os.environ:
        return make_study(settings, Path(os.environ[FOLDER_VARIABLE]))
    if (path := _papermill_file()) is None:
        return make_study(settings, Path())
    # papermill reads `No` and `010` as other things, and lets an unknown key pass. The file's own text decides.
    typed, as_papermill_read = read_mapping(path, SETTINGS), yaml.safe_load(path.read_bytes())
    settings |= {name: text for name, text in typed.items() if as_papermill_read.get(name) == settings[name]}
    return make_study(settings, path.parent)


class Parameters:
    """A notebook's parameters, checked as a study file's keys are, and with their defaults.

    Each is an attribute, ready for `read_table`, `Trial` or `analyse`, and `path` is the data file. With none set, they
    are those of the shipped trial "opt", or of "synthetic_crossover" if `design` is "crossover".

    Parameters
    ----------
    namespace
        The notebook's `globals()`. Names that are no settings are ignored, and a setting that is None is not set.

    Examples
    --------
    >>> study = tbrlib.Parameters({})
    >>> study.path.name, study.level
    ('opt.csv', 0.95)
    """

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        self._study = study_from(namespace)
        self._warnings: list[str] = []
        vars(self).update(self._study.values(), path=self._study.path)

    def arguments(self, function: Callable[..., object]) -> dict[str, Any]:
        """The parameters that a function has keywords for.

        Parameters
        ----------
        function
            `read_table`, `Trial`, `Crossover`, `analyse` or `fit`.

        Returns
        -------
        dict
            To pass on with `**`.

        Examples
        --------
        >>> tbrlib.Parameters({}).arguments(tbrlib.fit)
        {'model': 'latent', 'orientation': 'concordant', 'mean': None, 'loading': None}
        """
        own = self._study.trial_design
        if any(function is design.trial for design in TRIAL_DESIGNS.values() if design is not own):
            raise TrialError(f"The notebook for `design: {self._study.design}` is {own.notebook}.")
        return {name: getattr(self, name) for name in self._study.arguments(function)}

    @contextmanager
    def keeping_warnings(self) -> Iterator[None]:
        """Keep a block's warnings for `results`. Printed, they would put this machine's paths into the notebook.

        Yields
        ------
        None

        Examples
        --------
        >>> study = tbrlib.Parameters({})
        >>> with study.keeping_warnings():
        ...     trial = tbrlib.Trial(tbrlib.read_table(study.path), **study.arguments(tbrlib.Trial))
        """
        with collected_warnings() as found:
            yield
        self._warnings += found

    def results(self, answer: Analysis | CrossoverAnalysis) -> dict[str, Any]:
        """What `results.json` holds for this notebook's answer.

        Parameters
        ----------
        answer
            What `analyse` gave.

        Returns
        -------
        dict
            `answer.results()`, with these settings, the data file's checksum and the kept warnings.

        Examples
        --------
        >>> answer = tbrlib.analyse(tbrlib.load_example("opt"))
        >>> tbrlib.Parameters({}).results(answer)["settings"]["data"]
        'opt.csv'
        """
        return self._study.completed(answer.results(), self._warnings)
