import zipfile

import pytest
import xlsxwriter

from geodata import limits
from tests.input_files import HEADER, ROW, clean, said, stations_of, write


def ods(folder, rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="s">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(folder / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body>{sheet}</office:body></office:document-content>",
        )
    return folder / "a.ods"


def ods_row(line, repeat=1):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = "".join(cell.format(text) if text else "<table:table-cell/>" for text in line.split(","))
    return f'<table:table-row table:number-rows-repeated="{repeat}">{cells}</table:table-row>'


def test_ods_with_an_empty_million_rows_reads(tmp_path):
    path = ods(tmp_path, ods_row(HEADER) + ods_row(ROW) + ods_row("", 1_048_000))
    assert clean(stations_of(path))["id"].tolist() == ["007"]


def test_ods_that_repeats_a_row_past_the_limit_is_refused(tmp_path):
    path = ods(tmp_path, ods_row(HEADER) + ods_row(ROW, 2_000_000_000))
    assert "1,000,000 rows" in said(stations_of(path)[1].errors)


def test_a_far_away_cell_is_refused_before_the_sheet_is_laid_out(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        sheet.write("XFD900000", "stray")
    assert "50,000,000 cells" in said(stations_of(tmp_path / "a.xlsx")[1].errors)


@pytest.mark.parametrize("member", ["xl/workbook.xml", "a.shp"])
def test_an_archive_is_judged_by_its_unpacked_size(tmp_path, monkeypatch, member):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "a", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(member, bytes(3_000_000))
    assert "the limit is 1 MB unpacked" in said(stations_of(tmp_path / "a")[1].errors)


@pytest.mark.parametrize(("rows", "refused"), [(5, False), (6, True)])
def test_the_row_limit_is_exact(tmp_path, monkeypatch, rows, refused):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    _, log = stations_of(write(tmp_path, "\n".join([HEADER, *[ROW] * rows])))
    assert ("limit of 5 rows" in said(log.errors)) == refused
