"""Text files read the same as their clean twin, or are refused with the way forward."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tbrlib._reading import read_table
from tbrlib._support.errors import TrialError, TrialWarning

pytestmark = pytest.mark.filterwarnings("error::tbrlib._support.errors.TrialWarning")

CLEAN = "id,arm,pain\n1,Drug,-1.5\n2,None,1234.25\n3,Drug,NA\n4,None,0.5\n"
TWIN = pd.DataFrame({"id": [1, 2, 3, 4], "arm": ["Drug", "None"] * 2, "pain": [-1.5, 1234.25, np.nan, 0.5]})
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
R_TABLE = '"id" "arm" "pain"\n"1" 1 "Drug" -1.5\n"2" 2 "None" 1234.25\n"3" 3 "Drug" NA\n"4" 4 "None" 0.5\n'


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="trial.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, **options)

    return write_and_read


FORMS = {
    "clean": CLEAN,
    **{name: ("\ufeff" + CLEAN).encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")},
    "unmarked UTF-16": CLEAN.encode("utf-16-le"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "runs of spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "spaces, decimal commas": EUROPEAN.replace(";", " "),
    "write.table": R_TABLE,
    "write.table with tabs": R_TABLE.replace(" ", "\t"),
    "write.csv": '"",' + R_TABLE.replace(" ", ","),
    "pandas index": TWIN.to_csv(),
    "semicolons": EUROPEAN,
    "quoted decimal commas": TWIN.to_csv(index=False, decimal=","),
    "thousands, comma": CLEAN.replace("1234.25", '"1,234.25"'),
    **{f"thousands, {mark!r}": EUROPEAN.replace("1234", f"1{mark}234") for mark in ". '\xa0\u202f"},
    "sep line": "sep=;\r\n" + EUROPEAN,
    "title": "Pain trial\n" + CLEAN,
    "padded title": "Pain trial,,\nExported,2020-01-01,\n,,\n" + CLEAN,
    "title with commas": "Pain trial, final, locked\n\n" + CLEAN,
    "titles with commas, semicolons": "Pain trial, final\nLeeds, 2020\n" + EUROPEAN,
    "comment": "# id, arm, and pain\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line.replace(',', ',,')}\n" for line in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in data": CLEAN.replace("\n", ",\n").replace("pain,", "pain"),
    "trailing separator in header": CLEAN.replace("pain", "pain,"),
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": CLEAN.strip(),
    "end-of-file mark": CLEAN + "\x1a",
    "stray spaces": CLEAN.replace(",", " ,\xa0").replace("Drug", "Drug\u200b"),
    "spaces round quotes": CLEAN.replace("Drug", ' "Drug" '),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("0.5", "０．５"),
    "space before a quoted name": CLEAN.replace("id", ' "id"'),
    "exponent and plus": CLEAN.replace("0.5", "+5E-01"),
    **{f"missing {code!r}": CLEAN.replace("NA", code) for code in ("", " ", ".", "NaN", "N/A", "#N/A", "#DIV/0!")},
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_its_twin(read, form):
    assert_frame_equal(read(FORMS[form]), TWIN, check_exact=True)


def test_gzip_and_upper_case_extension(read):
    table = read(gzip.compress(CLEAN.encode()), "TRIAL.CSV.GZ")
    assert_frame_equal(table, TWIN)
    assert table.attrs == {"source": "TRIAL.CSV.GZ", "value_labels": {}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\nSource: the trial office\n", "notes or totals from line 7"),
        (CLEAN + "Total,,1233.25\n", "notes or totals from line 6"),
        (CLEAN.replace("0.5", "0.5,"), "line 5 ends in"),
        (R_TABLE.replace('"', ""), "row numbers"),
    ],
)
def test_form_that_is_read_with_a_warning(read, content, message):
    with pytest.warns(TrialWarning, match=f"trial.csv: .*{message}"):
        assert_frame_equal(read(content), TWIN)


def test_windows_1252_is_read_and_said(read):
    with pytest.warns(TrialWarning, match="Contrôle"):
        assert read("arm,y\nContrôle,1\n".encode("cp1252")).arm[0] == "Contrôle"


@pytest.mark.parametrize(("page", "label"), [("cp1251", "Плацебо"), ("cp932", "プラセボ"), ("gbk", "安慰剂")])
def test_other_code_pages_must_be_named(read, page, label):
    content = f"arm,y\n{label},1\n".encode(page)
    with pytest.raises(TrialError, match=f"'{label}' in {page}.*--encoding"):
        read(content)
    assert read(content, encoding=page).arm[0] == label


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["yes", "No", "TRUE"], ["yes", "No", "TRUE"]),
        (["None", "N/A", "NA", "."], ["None", "N/A", None, None]),
        (["1.5", "<0.5", "2"], ["1.5", "<0.5", "2"]),
        (["01", "1", "2"], ["01", "1", "2"]),
        (["01", "02", "10"], [1, 2, 10]),
        (["1.0", "2", "1"], [1, 2, 1]),
        (["1", "", "2"], [1.0, np.nan, 2.0]),
        (["9007199254740993", "9007199254740992"], [2**53 + 1, 2**53]),
        (["9007199254740993", ""], ["9007199254740993", None]),
        (["1" * 25, "1"], ["1" * 25, "1"]),
        (["0.30000000000000004", "1e-320", "-Inf"], [0.1 + 0.2, 1e-320, -np.inf]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1.234", "2"], [1.234, 2.0]),
        (["0,234", "1,234"], [0.234, 1.234]),
        (["1,234,567", "1,234", "12,34,567"], [1234567, 1234, 1234567]),
        (["1_000", "0x10", "1.2.3"], ["1_000", "0x10", "1.2.3"]),
        (["e\u0301", "é", "Drug  A"], ["é", "é", "Drug A"]),
        (['a, ""b""\nc', "d"], ['a, "b"\nc', "d"]),
    ],
)
def test_type_of_a_column(read, cells, expected):
    table = read("id,age,x\n" + "".join(f'{i},50,"{cell}"\n' for i, cell in enumerate(cells)))
    assert_frame_equal(table[["x"]], pd.DataFrame({"x": expected}), check_exact=True)


@pytest.mark.parametrize(
    "names", [["arm", "2020", "2021"], ["Arm", "pain (0-10) %", "NA"], ["arm", "y", "y"], ["10", "20", "30"]]
)
@pytest.mark.parametrize("title", ["", "Pain trial\n"])
def test_names_are_kept(read, names, title):
    assert list(read(title + " , ".join(names) + "\nA,1,2\nB,3,4\nA,5,6\n").columns) == names


def test_unnamed_column_with_data_gets_a_name(read):
    assert list(read(",arm,y\nP1,A,1\nP2,B,2\nP3,A,2\n").columns) == ["column 1", "arm", "y"]


def test_tables_of_only_text_or_one_column(read):
    assert read("Trial\narm;cured\nA;yes\nB;no\nA;no\n").to_dict("list") == {
        "arm": ["A", "B", "A"],
        "cured": ["yes", "no", "no"],
    }
    assert read("pain score\n1\n2\n").to_dict("list") == {"pain score": [1, 2]}


@pytest.mark.parametrize("content", ['arm,y\nA,"1,234"\nB,5\n', "arm;y\nA;1,234\nB;5\n", "arm\ty\nA\t1,234\nB\t5\n"])
def test_either_reading_is_refused_until_decimal_is_given(read, content):
    with pytest.raises(TrialError, match="trial.csv: column 'y' holds '1,234'.*--decimal"):
        read(content)
    assert read(content, decimal=".").y[0] == 1234
    assert read(content, decimal=",").y[0] == 1.234


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ('x,y\n0.5,"1,234"\n', 1234),
        ("x;y\n0,5;1,234\n", 1.234),
        ("x;y\n0,5;1.234\n", 1234),
        ("x;y\n0.5;1.234\n", 1.234),
    ],
)
def test_other_columns_settle_the_mark(read, content, value):
    assert read(content).y[0] == value


def test_mixed_marks_stay_text(read):
    with pytest.warns(TrialWarning, match="'y' is left as text.*'2,5', '1.5'"):
        assert list(read("arm;y\nA;1.5\nB;2,5\n").y) == ["1.5", "2,5"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("arm;y\nA;1.234\nB;5\n", "--decimal"),
        ('drugs,y\n"1,2",1.234\n', "--decimal"),
        ("x\tz\ty\n0.5\t0,5\t1.234\n", "--decimal"),
        (CLEAN.replace("0.5", "0,5"), "line 5 has 4 fields"),
        (CLEAN.replace("2,None", "2"), "line 3 has 2 fields"),
        (CLEAN.replace("\n", ",\n").replace("0.5", "0,5"), "line 5 has 5 fields"),
        ("arm,y,z\nA,1,\nB,2,5,\nA,3,4\n", "line 3 has 4 fields"),
        ("id,arm,y\n1,A,2,5\n2,B,3,5\n", "line 2 has 4 fields"),
        ("id\tage\n1\t50\t7\n2\t60\t8\n", "line 2 has 3 fields"),
        ("arm y\nDrug A 1\nPlacebo 2\nPlacebo 3\n", "line 2 has 3 fields"),
        (CLEAN.replace("2,None", '2,"None'), "line 3 has a quote"),
        (CLEAN.replace("None", '"None'), "line 3 has a quote"),
        ('y,note\n1,"\n2,x\n3,"\n4,x\n', "line 2 has a quote"),
        (CLEAN.split("\n", 1)[1], "no header found: line 1.*--header 1"),
        ("ID,Arm,Pain\n" + CLEAN, "line 1 .* or line 2 .*--header 2"),
        ("id,arm,pain\n", "no rows"),
        ("\n,,\n", "no data"),
        ("arm,y\nContrôle,1\n".encode() + "Contrôle,2\n".encode("cp1252"), "line 3 is not UTF-8"),
        ("<html><table></table></html>", "not a text table"),
        (b"\x01\x00\x00\x00\x93\x00", "not a text table"),
    ],
)
def test_refusal(read, content, message):
    with pytest.raises(TrialError, match=f"^trial.csv: .*{message}"):
        read(content)


def test_header_and_separator_overrides(read):
    assert_frame_equal(read('a:"b:c\n\n' + CLEAN.replace(",", ":"), separator=":", header=3), TWIN)
    assert_frame_equal(read(CLEAN.replace(",", "\t"), separator="tab"), TWIN)


@pytest.mark.parametrize("missing", [-999, "-999", [-999.0, "unknown"]])
def test_further_missing_codes(read, missing):
    assert_frame_equal(read(CLEAN.replace("NA", "-999.00"), missing=missing), TWIN)


def test_missing_text_in_numbers_and_labels(read):
    table = read("arm,y\nA,1\n?,?\nB,3\n", missing="?")
    assert_frame_equal(table, pd.DataFrame({"arm": ["A", None, "B"], "y": [1, np.nan, 3]}))


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"separator": "ab"},
        {"header": 0},
        {"header": 99},
        {"encoding": "nope"},
        {"missing": [None]},
        {"sheet": "Data"},
    ],
)
def test_bad_override_is_named(read, options):
    with pytest.raises(TrialError, match=next(iter(options))):
        read(CLEAN, **options)


def test_summary_rows_for_each_arm_are_pointed_out(read):
    people = "".join(f"{k},{'AP'[k % 2]},{k / 4}\n" for k in range(20))
    with pytest.warns(TrialWarning, match="last rows begin with 'Mean'"):
        assert len(read(f"id,arm,y\n{people}Mean,A,2.5\nMean,P,3.5\n")) == 22


def test_arm_called_total_is_no_footer(read):
    assert list(read("arm,y\nTotal,1\nPartial,2\nTotal,3\n").y) == [1, 2, 3]
