"""Excel workbooks: cells, layout and the choice of sheet."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from pandas.testing import assert_frame_equal

from tbrlib._reading import read_table
from tbrlib._support.errors import TrialError, TrialWarning

pytestmark = pytest.mark.filterwarnings("error::tbrlib._support.errors.TrialWarning")

ROWS = [["arm", 2020, "cured"], ["Drug", 1.234, True], [" None ", ".", False], ["Drug", "2.5", True]]
TWIN = pd.DataFrame({"arm": ["Drug", "None", "Drug"], "2020": [1.234, np.nan, 2.5], "cured": ["TRUE", "FALSE", "TRUE"]})
NOTES = [["About this trial"], [], ["Sponsor", "Leeds"], ["Contact", "The office"], ["Patients", 3]]


@pytest.fixture
def save(tmp_path):
    def write(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "trial.XLSX")
        return tmp_path / "trial.XLSX"

    return write


def test_xlsx_beside_an_empty_sheet(save):
    assert_frame_equal(read_table(save(Empty=[], Data=ROWS)), TWIN)


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(tmp_path / "trial.xls")
    assert_frame_equal(read_table(tmp_path / "trial.xls"), TWIN)


@pytest.mark.parametrize("header", [None, 5])
def test_title_and_margins(save, header):
    rows = [[], [], [None, "Pain trial"], []] + [[None, None, *row] for row in ROWS]
    assert_frame_equal(read_table(save(Data=rows), header=header), TWIN)


def test_notes_first(save):
    with pytest.warns(TrialWarning, match="read sheet 'Data'"):
        assert_frame_equal(read_table(save(Notes=NOTES, Data=ROWS)), TWIN)


def test_several_tables_need_a_name(save):
    path = save(Notes=NOTES, Week1=ROWS[:3], Week2=ROWS)
    with pytest.raises(TrialError, match="'Week1', 'Week2'.*--sheet"):
        read_table(path)
    with pytest.raises(TrialError, match="Did you mean 'Week2'"):
        read_table(path, "Weak2")
    assert_frame_equal(read_table(path, " week2"), TWIN)


def test_numbers_as_text_follow_the_rules_for_text(save):
    path = save(Data=[["x", "y"], [0.5, "1,234"], [1.234, 7.125]])
    with pytest.raises(TrialError, match="sheet 'Data', column 'y' holds '1,234'"):
        read_table(path)
    assert read_table(path, decimal=",").to_dict("list") == {"x": [0.5, 1.234], "y": [1.234, 7.125]}


def test_dates_and_errors(save):
    days = [datetime.date(2020, 1, 2), datetime.datetime(2020, 1, 3, 9, 30), "NA"]
    table = read_table(save(Data=[["seen", "y", "id"], *zip(days, [1, "#DIV/0!", 3], [1, 2, 3], strict=True)]))
    assert list(table.seen) == [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-03 09:30"), pd.NaT]
    assert list(table.y.isna()) == [False, True, False]


def test_merged_cell_counts_for_each_of_its_rows(save):
    rows = [[], [None, "arm", "y"], [None, "A", 1], [None, None, 2], [None, "B", 3], [None, None, 4]]
    table = read_table(save(lambda sheet: sheet.merge_cells("B3:B4"), Data=rows))
    assert list(table.arm.fillna("")) == ["A", "A", "B", ""]


def test_far_away_cell(save):
    path = save(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), Data=ROWS, Stray=ROWS)
    with pytest.raises(TrialError, match="'Stray' spans 1,048,576 rows and 16,384 columns"):
        read_table(path, "Stray")
    assert_frame_equal(read_table(path, "Data"), TWIN)


def test_far_away_formatting_is_harmless(save):
    def format_far_cell(sheet):
        sheet.cell(1_048_576, 16_384).number_format = "0.00"

    assert_frame_equal(read_table(save(format_far_cell, Data=ROWS)), TWIN)


def test_empty_workbook(save):
    with pytest.raises(TrialError, match="no data in 'Data'"):
        read_table(save(Data=[]))
