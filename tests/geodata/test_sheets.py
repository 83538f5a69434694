import csv

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from geodata.formats.sheets import neutralised, restored, write_csv, write_xlsx

FRAME = pd.DataFrame(
    {"id": ["=1+1", "007", "<r>x</r>"], "margin_db": [-1.5, np.nan, np.inf], "note": ["@a", "http://x", None]}
)


def test_csv_neutralises_text_and_leaves_numbers(tmp_path):
    write_csv(FRAME, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"id,margin_db,note\n'=1+1,-1.5,'@a\n007,,http://x\n<r>x</r>,inf,\n"


def test_a_carriage_return_cannot_start_a_new_row(tmp_path):
    write_csv(pd.DataFrame({"id": ["a\r=1"], "n": [1]}), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
        assert len(list(csv.reader(file))) == 2


@given(st.text("'=+-@ \ta"))
def test_neutralising_is_undone_exactly(text):
    assert restored(neutralised(text)) == text
    assert not neutralised(text).startswith(tuple("=+-@\t"))


def test_workbook_keeps_text_as_text_and_shows_units(tmp_path):
    write_xlsx({"a/b": FRAME, "A:B": FRAME}, tmp_path / "a.xlsx", title="T")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    sheet = book.worksheets[0]
    assert book.sheetnames == ["a b", "A B 2"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(text, "s") for text in FRAME["id"]]
    assert [cell.value for cell in sheet["B"][1:]] == [-1.5, None, None]
    assert (sheet["B1"].comment.text, sheet.freeze_panes, sheet.auto_filter.ref) == ("dB", "A2", "A1:C4")


def test_workbooks_are_reproducible(tmp_path):
    for name in "ab":
        write_xlsx({"s": FRAME}, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
