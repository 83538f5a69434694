"""A base station's emission spectrum: a text table of frequency, level and measurement bandwidth."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geodata.errors import InputError, Log, Problem
from geodata.limits import check_shape
from geodata.text import read_text

# For each quantity, its possible headers with the factor and addend that give MHz or dBm (or dBc).
_HEADERS = {
    "frequency": {"frequency_mhz": (1, 0), "offset_mhz": (1, 0)},
    "level": {"eirp_dbm": (1, 0), "eirp_dbw": (1, 30), "level_dbc": (1, 0)},
    "measurement bandwidth": {"bandwidth_khz": (1e-3, 0), "bandwidth_mhz": (1, 0)},
}
_PLAUSIBLE = {
    "frequency_mhz": (0, 20_000),
    "offset_mhz": (-20_000, 20_000),
    "eirp_dbm": (-300, 100),
    "eirp_dbw": (-330, 70),
    "level_dbc": (-400, 0),
    "bandwidth_khz": (0.1, 30_000),
    "bandwidth_mhz": (0.0001, 30),
}
_ROUNDING = 1.01  # rows this much further apart than their bandwidth still count as adjacent


@dataclass(frozen=True)
class Spectrum:
    """Ranges in rising order that do not overlap, each with an even power density. Gaps are unknown."""

    low_mhz: NDArray[np.float64]
    high_mhz: NDArray[np.float64]
    power_per_mhz: NDArray[np.float64]  # mW of e.i.r.p. from all antennas, or a share of the carrier's
    is_offset: bool  # frequencies count from the carrier's centre
    is_relative: bool  # powers are shares of the carrier's e.i.r.p.


def read_spectrum(path: Path) -> Spectrum:
    """Read a spectrum table. Each row is the mean power in a bandwidth centred on a frequency."""
    label, log = path.name, Log()
    rows = _rows(read_text(path), label)
    header_row, header = next(rows, (1, []))
    names = [re.sub(r"\W+", "_", cell.lower().replace(".", "")).strip("_") for cell in header]
    columns = []
    for quantity, choices in _HEADERS.items():
        found = [(index, name, *choices[name]) for index, name in enumerate(names) if name in choices]
        if len(found) != 1:
            fix = f"Give exactly one column named {' or '.join(choices)}."
            log.error(f"The table has {len(found)} {quantity} columns.", fix, file=label, row=header_row)
        columns += found
    log.raise_errors()

    points: dict[float, list[float]] = {}
    for row, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            fix = "With decimal commas, separate the columns with semicolons."
            log.error("The row has more cells than the header.", fix, file=label, row=row)
            continue
        values = []
        for index, name, factor, addend in columns:
            cell = cells[index] if index < len(cells) else ""
            value, (least, most) = _number(cell), _PLAUSIBLE[name]
            if not least <= value <= most:
                message = f'"{cell[:40]}" is not a number from {least:g} to {most:g}.'
                log.error(message, "Check the value and its unit.", file=label, row=row, column=header[index])
            values.append(value * factor + addend)
        if points.setdefault(values[0], values) is not values:
            log.error(f"{values[0]:g} MHz is listed twice.", "Keep one row.", file=label, row=row)
    log.raise_errors()
    if not points:
        raise InputError(Problem("The table has no rows.", "Add a row for each frequency.", label))

    centre, level_db, width = np.array(sorted(points.values())).T
    low, high = centre - width / 2, centre + width / 2
    adjacent = np.diff(centre) <= _ROUNDING * (width[:-1] + width[1:]) / 2
    shared_edge = centre[:-1] + np.diff(centre) * width[:-1] / (width[:-1] + width[1:])
    high[:-1][adjacent] = low[1:][adjacent] = shared_edge[adjacent]
    return Spectrum(low, high, 10 ** (level_db / 10) / width, "offset_mhz" in names, "level_dbc" in names)


def _rows(text: str, label: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is neither empty nor a # comment, with its line number."""
    check_shape(text.count("\n") - 1, len(_HEADERS), label)
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    header = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=header.count))
    try:
        yield from ((reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells))
    except csv.Error as error:
        fix = "Look for an unclosed quotation mark."
        raise InputError(
            Problem(f"The table is malformed ({error}).", fix, label, reader.line_num)
        ) from error


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
