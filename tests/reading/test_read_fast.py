"""The fast paths give the table, the warnings and the refusal that the careful reader gives."""

import numpy as np
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

from tbrlib._reading import body, cells, read_table, splitting, text
from tbrlib._support.errors import TrialError, collected_warnings

ODD = [
    *["", " ", ".", "NA", "na", "N/A", "NULL", "nan", "NaN", "nan(1)", "#DIV/0!", "None", "inf", "-Infinity", "?"],
    *["01", "-01", "+01", "00", "0", "-0", "-0.0", "01.5", "+5", "+-5", "--5", "-", "+", "5-", "1-2", "2020-01-02"],
    *["1.", ".5", "-.5", ",5", "1,", ",", "1e5", "1E-5", "1e", "e5", "1e999", "1e-999", "1d5", "1f", "0x1A", "1_000"],
    *["1.234", "1,234", "1.234,5", "1,234.5", "1 234", "1'234", "1.2.3", "1,2,3", "−1.5", "１２", " 7 ", "7\xa0"],
    *[
        "9007199254740993",
        "1" * 25,
        "-999",
        "-999.0",
        "9,9",
        "<0.5",
        "12%",
        "e\u0301",
        "a  b",
        "a\tb",
        "\x0b1",
        "\x1c1",
    ],
    *['5"', 'a "b" c', 'a" ,b', 'a" ;b', 'a" \tb', "two\nlines", "Total", "\u2028", "\x85"],
]
VALUES = [
    lambda rng: str(rng.integers(-3, 12)),
    lambda rng: repr(rng.normal()),
    lambda rng: f"{rng.normal(50, 10):.1f}",
    lambda rng: f"{rng.uniform(1, 9):.3f}",
    lambda rng: f"{rng.normal(50, 10):.1f}".replace(".", ","),
    lambda rng: f"{rng.uniform(1, 9):.3f}".replace(".", ","),
    lambda rng: pick(rng, ["1", "2", "1,2", "2,3"]),
    lambda rng: pick(rng, ["Drug", "Drug, 10 mg", "Contrôle", "None"]),
    lambda rng: pick(rng, ["", "NA"]),
]
OPTIONS = [{}] * 6 + [{"decimal": "."}, {"decimal": ","}, {"missing": [-999, "?", "9,9", 1.234]}, {"header": 2}]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_text(rng):
    separator, oddity, quoting = pick(rng, ",,;\t|"), pick(rng, [0, 0.02, 0.02, 0.2]), pick(rng, [0, 0, 0.5, 1])
    makers = [pick(rng, VALUES) for _ in range(rng.integers(1, 6))]
    rows = [[f"x{index}" for index in range(len(makers))]]
    for _ in range(rng.integers(1, 25)):
        rows.append([pick(rng, ODD) if rng.random() < oddity else make(rng) for make in makers])

    def field(value):
        needed = any(character in value for character in f'{separator}"\n')
        return '"' + value.replace('"', '""') + '"' if needed or rng.random() < quoting else value

    content = "".join(separator.join(map(field, row)) + "\n" for row in rows)
    content = pick(rng, ["", "", "", "\n", "A title\n"]) + content + pick(rng, ["", "", "", "\n", "\nThe end"])
    if rng.random() < 0.25:
        place = rng.integers(len(content))
        content = (
            content[:place] + pick(rng, ['"', '""', " ", "\n", separator, ""]) + content[place + rng.integers(2) :]
        )
    return content.replace("\n", pick(rng, ["\n", "\r\n"]))


def outcome(path, options):
    with collected_warnings() as messages:
        try:
            found = read_table(path, **options)
        except TrialError as error:
            found = str(error)
    return found, messages


def test_fast_and_careful_agree(tmp_path, monkeypatch, seeds=range(600)):
    path, tables = tmp_path / "trial.csv", 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        path.write_bytes(random_text(rng).encode())
        options = pick(rng, OPTIONS)
        with monkeypatch.context() as patch:
            patch.setattr(splitting, "_BLOCK", pick(rng, [1, 40, 10_000]))
            patch.setattr(body, "_BLOCK_CELLS", pick(rng, [1, 40, 10_000]))
            patch.setattr(body, "_FIRST_ROWS", pick(rng, [1, 2, 8]))
            fast, fast_messages = outcome(path, options)
            patch.setattr(splitting, "split", lambda *_: None)
            patch.setattr(cells, "_surely_tidy", lambda _: False)
            patch.setattr(body, "plain_columns", lambda *_: {})
            careful, messages = outcome(path, options)
        assert fast_messages == messages, seed
        assert type(fast) is type(careful), (seed, fast, careful)
        if isinstance(careful, str):
            assert fast == careful, seed
        else:
            tables += 1
            assert_frame_equal(fast, careful, check_exact=True, obj=f"seed {seed}")
    assert tables > len(seeds) / 2


@pytest.mark.parametrize("content", ['id,arm,y\r\n1,"A, ""new""",0.5\r\n2,é,NA\r\n', "id;arm;y\n1;A;+0,5\n2;B;\n"])
def test_an_ordinary_file_takes_the_fast_paths(tmp_path, monkeypatch, content):
    monkeypatch.delattr(text, "_rows")
    monkeypatch.delattr("tbrlib._reading.values._survey")
    (tmp_path / "trial.csv").write_bytes(content.encode())
    table = read_table(tmp_path / "trial.csv")
    np.testing.assert_array_equal(table[["id", "y"]], [[1, 0.5], [2, np.nan]])


@pytest.mark.parametrize("columns", [3, 200])
def test_the_table_can_be_changed(tmp_path, columns):
    (tmp_path / "trial.csv").write_text("".join(",".join([cell] * columns) + "\n" for cell in ["x", "0.5", "1.5"]))
    table = read_table(tmp_path / "trial.csv")
    table.iloc[0, 0] = 9
    assert table.iloc[0, :2].tolist() == [9, 0.5]


def test_a_letter_that_is_passed_as_tidy_is_tidy():
    settled = [chr(code) for code in range(0x80, 0xD800) if cells._SETTLED[chr(code).encode()[0]]]
    texts = [f"{letter}e{letter}{letter}" for letter in settled]
    assert cells._surely_tidy(pa.array(texts, pa.large_string()))
    assert [cells.tidy_text(text) for text in texts] == texts
