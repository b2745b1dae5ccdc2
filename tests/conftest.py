import numpy as np
import pandas as pd
import pytest

from tbrlib import Trial
from tbrlib._cli import main


@pytest.fixture(params=["continuous", "binary"])
def kind(request):
    return request.param


@pytest.fixture
def table():
    """A small synthetic trial."""
    rng, n = np.random.default_rng(1), 240
    age, arm = rng.normal(50, 10, n).round(1), np.resize(["Active", "Placebo"], n)
    pain = (0.3 * age - 4 * (arm == "Active") + rng.normal(20, 6, n)).round(2)
    sex = rng.choice(["F", "M"], n)
    return pd.DataFrame({"arm": arm, "pain": pain, "age": age, "sex": sex, "cured": np.where(pain < 33, "yes", "no")})


@pytest.fixture
def settings():
    return {"outcome": "pain", "better": "lower", "treatment": "arm", "treated": "Active", "covariates": ["age", "sex"]}


@pytest.fixture
def make(table, settings):
    """A Trial of `table`, or of another table, with some settings changed."""
    return lambda other=None, **changes: Trial(table if other is None else other, **settings | changes)


@pytest.fixture
def as_trial():
    """A Trial of a table that a design drew."""

    def convert(drawn, **changes):
        roles = {"outcome": "y", "better": "higher", "treatment": "treated", "treated": 1}
        return Trial(drawn, **roles | {"covariates": list(drawn.filter(regex="^x"))} | changes)

    return convert


@pytest.fixture
def study(tmp_path, table):
    """A study file beside its data."""
    table.to_csv(tmp_path / "trial.csv", index=False)
    path = tmp_path / "study.yaml"
    path.write_text(
        "data: trial.csv\noutcome: pain\nbetter: lower\ntreatment: arm\ntreated: Active\ncovariates: [age]\n"
    )
    return path


@pytest.fixture
def cli(capsys):
    """The exit code, standard output and standard error of a command."""
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())
