import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from tests.input_files import HEADER, clean, said, station_csv, stations_of, write

VALUES = ["007", 23.5, 54.25, 30, 796, 10]
DEFAULTS = {"eirp_dbm": 40}


def xlsx(path, result):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", [*HEADER.split(","), "Notes"])
        sheet.write_row("A2", VALUES)
        sheet.write_formula("G2", "=Z1", None, result)
        sheet.write_formula("H2", "=NA()", None, "#N/A")


def ods(path, result):
    """An error cell has the attributes that LibreOffice gives it."""

    def cell(text):
        kind = ' office:string-value="" calcext:value-type="error"' if str(text).startswith("#") else ""
        return f'<table:table-cell office:value-type="string"{kind}><text:p>{text}</text:p></table:table-cell>'

    rows = [*HEADER.split(","), "Notes"], [*VALUES, result, "#N/A"]
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Invented">{table}</table:table>')


@pytest.mark.parametrize("make", [xlsx, ods])
@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_no_default_stands_in_for_a_formulas_error(tmp_path, make, error):
    make(tmp_path / "book", error)
    table, log = stations_of(tmp_path / "book", DEFAULTS)
    assert (len(table), len(log.errors)) == (0, 1)
    assert f'row 2, column "eirp_dbm": "{error}" is a formula\'s error' in said(log.errors)


@pytest.mark.parametrize("make", [xlsx, ods])
def test_an_error_in_an_unused_column_does_no_harm(tmp_path, make):
    make(tmp_path / "book", 60)
    assert clean(stations_of(tmp_path / "book", DEFAULTS))["eirp_dbm"].tolist() == [60]


def test_a_formulas_error_is_no_operator(tmp_path):
    log = stations_of(write(tmp_path, station_csv(operator="#N/A")))[1]
    assert 'column "operator": "#N/A" is a formula\'s error' in said(log.errors)


def test_xls_gives_the_rows_that_its_user_sees():
    """Saved by LibreOffice: a title, an empty row, the header, and a station whose e.i.r.p. is =30+30."""
    table = clean(stations_of(Path(__file__).with_name("invented_stations.xls"), sheet="Stotys"))
    assert table[[*HEADER.split(","), "name", "source_row"]].to_numpy().tolist() == [[*VALUES, 60, "Šilas", 4]]


def test_an_xls_that_is_cut_short_is_bad_input(tmp_path):
    content = Path(__file__).with_name("invented_stations.xls").read_bytes()
    assert "The workbook cannot be read" in said(stations_of(write(tmp_path, content[:1000]))[1].errors)
