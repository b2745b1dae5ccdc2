"""The report notebook's parameters as a study, whether `tbrlib report`, plain papermill or a person runs it."""

import os
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import psutil
import yaml

from .._support.shipped import shipped
from .._support.yaml import read_mapping
from .kernel import FOLDER_VARIABLE
from .study import SETTINGS, Study, make_study, read_study


def _papermill_file() -> Path | None:
    """The study file of `papermill -f`, which passes on its values but not its place."""
    try:
        parent = psutil.Process(os.getppid())
        words, folder = parent.cmdline(), Path(parent.cwd())
    except psutil.Error:
        return None
    if not any("papermill" in word for word in words[:3]):
        return None
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    found = [value for flag, value in pairwise(words) if flag in ("-f", "--parameters_file")]
    return folder / found[-1] if found else None


def study_from(namespace: Mapping[str, Any]) -> Study:
    """With no parameter set, the study is a shipped example."""
    settings = {name: namespace[name] for name in SETTINGS}
    if all(value is None for value in settings.values()):
        return read_study(shipped("data") / "opt.yaml")
    if FOLDER_VARIABLE in os.environ:
        return make_study(settings, Path(os.environ[FOLDER_VARIABLE]))
    if (path := _papermill_file()) is None:
        return make_study(settings, Path())
    # papermill reads `No` and `010` as other things, and lets an unknown key pass. The file's own text decides.
    typed, as_papermill_read = read_mapping(path, SETTINGS), yaml.safe_load(path.read_bytes())
    settings |= {name: text for name, text in typed.items() if as_papermill_read.get(name) == settings[name]}
    return make_study(settings, path.parent)
