"""The cells of XLSX, XLS and ODS workbooks, as their user sees them."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineWorkbook

from geodata import limits
from geodata.errors import InputError, Problem

# The reader gives a formula's error as an empty cell, which a default could fill. These make it the text that is shown.
_ERROR_AS_TEXT = {
    "xlsx": (re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=(["']))e\2"""), rb"\1str\2"),
    "ods": (re.compile(rb'(?: office:string-value="")? calcext:value-type="error"'), b""),
}


def read_sheets(path: Path, kind: str, sheet: str | None, label: str) -> Iterator[tuple[str, list[Any]]]:
    """The name and rows of one sheet, or of each. `kind` is "xlsx", "xls" or "ods"."""
    if kind != "xls":  # a sound XLS sheet is within the limits: it ends at 65,536 rows by 256 columns
        limits.check_archive(path, label)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file if kind == "xls" else _with_errors_as_text(file, kind))
        if sheet is not None and sheet not in book.sheet_names:
            fix = f"Set `sheet` to one of: {', '.join(book.sheet_names)}."
            raise InputError(Problem(f'There is no sheet "{sheet}".', fix, label))
        for name in book.sheet_names if sheet is None else [sheet]:
            yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        fix = "Save it again as XLSX, without a password."
        raise InputError(Problem(f"The workbook cannot be read ({error}).", fix, label)) from error


def _with_errors_as_text(file: IO[bytes], kind: str) -> IO[bytes]:
    """The file itself if it has no error cell, or else a changed copy in memory."""
    error, text = _ERROR_AS_TEXT[kind]
    with zipfile.ZipFile(file) as archive:
        names = dict.fromkeys(archive.namelist())
        faulty = {name for name in names if name.lower().endswith(".xml") and error.search(archive.read(name))}
        if faulty:
            file = io.BytesIO()
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
                for name in names:
                    content = archive.read(name)
                    copy.writestr(name, error.sub(text, content) if name in faulty else content)
    file.seek(0)
    return file
