"""One table gives one answer, however its columns are stored."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tbrlib

GRADES = ["poor", "fair", "good"]
STORES = {
    "objects": lambda table: table.astype(dict.fromkeys(table.select_dtypes(exclude=["number", "bool"]), object)),
    "nullable": lambda table: table.convert_dtypes(),
    "Arrow-backed": lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
    "Arrow-backed dictionaries": lambda table: pa.Table.from_pandas(categorical(table)).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "categorical": lambda table: categorical(table),
    "polars": lambda table: pl.from_pandas(table),
    "polars categorical": lambda table: pl.from_pandas(categorical(table)),
    "Arrow": lambda table: pa.Table.from_pandas(table),
}
QUESTIONS = {
    "measured": {"outcome": "pain", "better": "lower", "strata": "site", "incomplete": "keep"},
    "two-valued": {"outcome": "cured", "better": True, "cluster": "ward", "where": "site!=C"},
    "graded": {"outcome": "grade", "better": "higher", "order": GRADES, "treatment": "code", "treated": 1},
    "time": {"outcome": "days", "better": "higher", "event": "died=1", "horizon": 200},
}


def categorical(table):
    return table.astype(dict.fromkeys(["arm", "sex", "site", "grade"], "category"))


@pytest.fixture(scope="module")
def mixed():
    """A synthetic trial with decimals, whole numbers, truth values and text, and blanks among them."""
    rng, n = np.random.default_rng(2), 200
    ward = rng.integers(40, size=n)
    age, code = rng.normal(50, 10, n).round(1), ward % 2
    pain = (0.3 * age - 4 * code + rng.normal(20, 6, n)).round(2)
    table = pd.DataFrame(
        {
            "arm": np.where(code, "Active", "Placebo"),
            "code": code,
            "ward": ward,
            "site": rng.choice(["A", "B", "C"], n),
            "age": age,
            "visits": rng.poisson(3, n).astype(float),
            "sex": rng.choice(["F", "M"], n),
            "smoker": rng.random(n) < 0.3,
            "pain": pain,
            "cured": pain < 33,
            "grade": np.take(GRADES, np.digitize(-pain, [-36, -30])),
            "days": rng.exponential(300, n).round() + 1,
            "died": rng.integers(2, size=n),
        }
    )
    blanked = ["arm", "age", "visits", "sex", "pain", "grade", "days"]
    return table.assign(**{name: table[name].mask(rng.random(n) < 0.03) for name in blanked})


def answer(table, question):
    roles = {"treatment": "arm", "treated": "Active", "covariates": ["age", "visits", "sex", "smoker"]}
    found = tbrlib.analyse(tbrlib.Trial(table, **roles | QUESTIONS[question]), by="smoker")
    return [found.trial.excluded, found.adjusted_ate, found.headline, found.subgroups, found.balance]


@pytest.fixture(scope="module")
def expected(mixed):
    return {question: answer(mixed, question) for question in QUESTIONS}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("store", STORES)
def test_the_answer_is_that_of_numpy_columns(mixed, expected, store, question):
    for found, wanted in zip(answer(STORES[store](mixed), question), expected[question], strict=True):
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9)
