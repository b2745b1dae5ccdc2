"""Random tables in random dialects give the right table or a TrialError, and mostly the right table."""

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from tbrlib._reading import read_table
from tbrlib._support.errors import TrialError

NAMES = ["arm", "pain score", "weight, kg", "a;b", "âge", "x|y", "2020", "% change", "site", "week 12"]
LABELS = [
    "None",
    "Drug A",
    "Drug, 10 mg",
    "a;b",
    'the "new" one',
    "Contrôle",
    "yes",
    "TRUE",
    "it's",
    "Site 1",
]
TITLES = ["Pain trial", "Pain trial, final", "Exported 2020-01-01; locked", "# by the trial office"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_table(rng):
    rows = int(rng.integers(3, 30))
    columns = {}
    for name in rng.choice(NAMES, rng.integers(2, 6), replace=False):
        if rng.random() < 0.3:
            values = pd.Series(rng.choice(rng.choice(LABELS, 2), rows), dtype="str")
        else:
            values = pd.Series(rng.normal(1, 1, rows) * 10.0 ** rng.integers(0, 7)).round(rng.integers(0, 5))
        if columns and rng.random() < 0.3:
            values[rng.choice(rows, rows // 4)] = np.nan
        whole = values.dtype == float and (values % 1 == 0).all()
        columns[str(name)] = values.astype("int64") if whole else values
    return pd.DataFrame(columns)


def random_text(rng, table):
    separator, point = pick(rng, ",;\t| "), pick(rng, "..,")
    group = pick(rng, ["", "", "", " ", "'", "," if point == "." else "."])
    if group == "." and separator != ";":
        group = ""  # With no sign of decimal commas, 1.234 is by definition a decimal.
    minus, missing = pick(rng, "--\u2212"), pick(rng, ["NA", "."] + [""] * (separator != " "))
    quote_all, pad = rng.random() < 0.2, pick(rng, ["", "", " "])
    trailing = pick(rng, ["", "", separator])

    def field(value):
        if pd.isna(value):
            value = missing
        elif not isinstance(value, str):
            value = f"{value:,}".translate({ord(","): group, ord("."): point, ord("-"): minus})
        if quote_all or separator in value or '"' in value:
            value = '"' + value.replace('"', '""') + '"'
        return pad + value + pad

    lines = [separator.join(map(field, row)) + trailing for row in [table.columns, *table.to_numpy(object)]]
    if rng.random() < 0.3:
        lines.insert(rng.integers(len(lines)), pick(rng, ["", separator * (table.shape[1] - 1)]))
    if rng.random() < 0.3:
        lines = [pick(rng, TITLES), *[""] * rng.integers(2), *lines]
    if rng.random() < 0.1:
        lines.insert(0, f"sep={separator}")
    end = pick(rng, ["\n", "\r\n", "\r"])
    return end.join(lines) + pick(rng, [end, ""])


def test_right_table_or_refusal(tmp_path, seeds=range(400)):
    path, refused = tmp_path / "trial.txt", 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        table = random_table(rng)
        text = random_text(rng, table)
        path.write_bytes(text.encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"] + ["cp1252"] * ("−" not in text))))
        try:
            found = read_table(path)
        except TrialError:
            refused += 1
        else:
            assert_frame_equal(found, table, check_exact=True, obj=f"seed {seed}")
    assert refused < 0.1 * len(seeds)
