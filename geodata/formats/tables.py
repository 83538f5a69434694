"""Tables in any file, as headers and rows of cells: delimited text, workbooks and vector layers."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geodata import limits
from geodata.errors import InputError, Log, Problem
from geodata.formats.cells import as_text
from geodata.formats.detect import VECTOR_FORMATS
from geodata.formats.workbooks import read_sheets
from geodata.text import read_text

_HEADER_WITHIN_ROWS = 100
_DELIMITERS = ",;\t|"

# How many of a row's cells are headers that the caller knows
HeaderScore = Callable[[Sequence[object]], int]


@dataclass(frozen=True)
class TableSource:
    """A file to read, and what the user says about it.

    `label` is its name in messages, `sheet` a sheet or layer, and `columns` maps our column names, with their
    units, to the file's headers.
    """

    path: Path
    label: str = ""
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", self.label or self.path.name)


@dataclass
class Grid:
    """Cells as the file has them. `numbers` are the rows' places as the user sees them in an editor.

    `shapes` has a WGS84 geometry per row where the file is a vector layer.
    """

    headers: list[str]
    rows: list[Sequence[object]]
    numbers: list[int]
    header_row: int | None = None
    shapes: list[Any] | None = None


def read_grid(source: TableSource, kind: str, score: HeaderScore, log: Log) -> Grid:
    """The table in a file whose `detect.format_of` is `kind`. Its header is the row with the best `score`."""
    if kind in VECTOR_FORMATS:
        return _vector_grid(source)
    if kind == "text":
        return _delimited_grid(source, score, log)
    return _workbook_grid(source, kind, score, log)


def _no_header(label: str) -> InputError:
    fix = "Head the columns id, longitude, latitude and so on, or map the file's own with the `columns` option."
    return InputError(Problem("No row of known column headers was found.", fix, label))


def _vector_grid(source: TableSource) -> Grid:
    from geodata.formats.vectors import read_vector  # geopandas is slow to import, and most tables need none

    layer = read_vector(source.path, source.sheet, source.crs, encoding=source.encoding, label=source.label)
    fields = layer.drop(columns=layer.geometry.name).dropna(axis="columns", how="all").astype(object)
    rows = fields.where(fields.notna(), None).to_numpy().tolist()
    return Grid(list(fields.columns), rows, list(range(1, len(layer) + 1)), shapes=list(layer.geometry))


def _delimited_grid(source: TableSource, score: HeaderScore, log: Log) -> Grid:
    text = read_text(source.path, source.encoding, log, label=source.label)
    if not text.strip():
        raise InputError(Problem("The file is empty.", "Export it again.", source.label))
    limits.check_shape(text.count("\n") - _HEADER_WITHIN_ROWS, 1, source.label)
    top = list(itertools.islice(io.StringIO(text[:1_000_000]), _HEADER_WITHIN_ROWS))
    places = [(start, delimiter) for start in range(len(top)) for delimiter in _DELIMITERS]
    scores = [score(_first_record(top[start : start + 10], delimiter)) for start, delimiter in places]
    if not any(scores):
        raise _no_header(source.label)
    start, delimiter = places[scores.index(max(scores))]
    limits.check_shape(1 + text.count(delimiter) // 1000, 1000, source.label)
    return _gather(_records(text, start, delimiter, source.label), source.label, log)


def _first_record(lines: list[str], delimiter: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _records(text: str, start: int, delimiter: str, label: str) -> Iterator[tuple[int, Sequence[object]]]:
    lines = itertools.islice(io.StringIO(text), start, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, width = start + 1, 0
    unclosed = "A quotation mark opens a cell here and is not closed.", "Remove it, or close the cell."
    # An outline is a long cell. The module's cap is shared by the whole program, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_UNPACKED_BYTES))
    for record in reader:
        width = width or len(record)
        if start + reader.line_num > number:  # a cell runs over several lines, and may have swallowed rows
            swallowed = (line for cell in record for line in cell.split("\n")[1:])
            if any(line.count(delimiter) >= max(width - 2, 2) for line in swallowed):
                raise InputError(Problem(*unclosed, label, number))
        yield number, record
        number = start + reader.line_num + 1


def _workbook_grid(source: TableSource, kind: str, score: HeaderScore, log: Log) -> Grid:
    found = {}
    for name, rows in read_sheets(source.path, kind, source.sheet, source.label):
        scores = [score(row) for row in rows[:_HEADER_WITHIN_ROWS]]
        if any(scores):
            start = scores.index(max(scores))
            found[name] = max(scores), enumerate(rows[start:], start + 1)
    if not found:
        raise _no_header(source.label)
    best = max(known for known, _ in found.values())
    names = [name for name, (known, _) in found.items() if known >= min(best, 3)]
    if len(names) > 1:
        fix = "Name one with the `sheet` option; list the file once for each sheet to read."
        raise InputError(Problem(f"Several sheets hold such a table: {', '.join(names)}.", fix, source.label))
    return _gather(found[names[0]][1], source.label, log)


def _gather(records: Iterator[tuple[int, Sequence[object]]], label: str, log: Log) -> Grid:
    """The header and the rows under it, without empty rows, comments and repeats of the header."""
    header_row, header = next(records)
    grid = Grid([" ".join(as_text(cell).split()) for cell in header], [], [], header_row)
    width = len(header)
    for number, record in records:
        filled = sum(1 for cell in record if cell != "" and not (isinstance(cell, str) and cell.isspace()))
        if not filled or record == header or _is_comment(record, filled, width):
            continue
        if any(as_text(cell) for cell in record[width:]):
            fix = "Put quotation marks round any cell that holds the separator, such as a decimal comma."
            log.error(f"The row has {len(record)} cells, and the header {width}.", fix, file=label, row=number)
            continue
        limits.check_shape(len(grid.rows) + 1, width, label)
        grid.rows.append([*record[:width], *[""] * (width - len(record))])
        grid.numbers.append(number)
    return grid


def _is_comment(record: Sequence[object], filled: int, width: int) -> bool:
    """A row that starts with "#" is still data if it has a table's shape: "#12" may be an id."""
    first = record[0]
    if not (isinstance(first, str) and first.startswith("#")):
        return False
    return filled == 1 or (len(record) != width and not any(re.search(r"^\s*[-+]?\d", str(c)) for c in record))
