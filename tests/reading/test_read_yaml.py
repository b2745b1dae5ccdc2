"""A study file is read however it was saved, and a mistake in it is shown with its repair."""

import pytest

from tbrlib._support.errors import TrialError, TrialWarning
from tbrlib._support.yaml import read_mapping

TEXT = "title: Étude à Besançon\ncovariates:\n  - age\n  - sex\nseparator: '\t'\n"
MEANING = {"title": "Étude à Besançon", "covariates": ["age", "sex"], "separator": "\t"}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        (tmp_path / "study.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mapping(tmp_path / "study.yaml", [*MEANING, "data"])

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\t\n", "\t# note\n")),
        *(TEXT.replace("  ", space).replace(": ", f":{space}") for space in ("\t", "\xa0")),
        TEXT + "\x1a",
    ],
)
def test_saved_in_any_way(read, content):
    assert read(content) == MEANING


def test_windows_1252_is_read_and_said(read):
    with pytest.warns(TrialWarning, match="study.yaml: .*'Étude' on line 1"):
        assert read(TEXT.encode("cp1252")) == MEANING
    with pytest.raises(TrialError, match="study.yaml: line 1 is not UTF-8.*Save the file as UTF-8.$"):
        read("title: Плацебо".encode("cp1251"))


@pytest.mark.parametrize(
    "value",
    ["Pain: a trial", "`pain score` + age", "@home", "% change", "Crohn's: two", '"Best" care', r"C:\Users\x: y"],
)
def test_a_value_that_needs_quotes_is_shown_with_them(read, value):
    with pytest.raises(TrialError, match="line 2 has a value that needs quotes") as refusal:
        read(f"data: a.csv\ntitle: {value}\ncovariates: [age]\n")
    assert read(str(refusal.value).split("Write: ")[1]) == {"title": value}


def test_a_windows_path_in_double_quotes(read):
    with pytest.raises(TrialError, match=r"Write: data: 'C:\\Users\\trial.csv'"):
        read(r'data: "C:\Users\trial.csv"')


@pytest.mark.parametrize(("content", "line"), [("data: a.csv\ncovariates: [age\n", 2), ("data: a\ntitle:b\nx: 1", 2)])
def test_any_other_mistake_has_its_line(read, content, line):
    with pytest.raises(TrialError, match=f"not valid YAML: line {line},"):
        read(content)
