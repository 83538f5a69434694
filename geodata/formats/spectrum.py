"""A base station's emission spectrum: a table of frequency, level and measurement bandwidth."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from geodata.errors import InputError, Log, Problem
from geodata.formats.cells import as_text, shown
from geodata.formats.detect import format_of
from geodata.formats.tables import TableSource, read_grid

# For each quantity, its possible headers with the factor and addend that give MHz or dBm (or dBc).
_HEADERS: dict[str, dict[str, tuple[float, float]]] = {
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
    grid = read_grid(TableSource(path), _table_format(path), _header_score, log)
    names = [_name(header) for header in grid.headers]
    columns: list[tuple[int, float, float]] = []
    for quantity, choices in _HEADERS.items():
        found = [(index, *choices[name]) for index, name in enumerate(names) if name in choices]
        if len(found) != 1:
            fix = f"Give exactly one column named {' or '.join(choices)}."
            log.error(f"The table has {len(found)} {quantity} columns.", fix, file=label, row=grid.header_row)
        columns += found if len(found) == 1 else []
    if len(columns) < len(_HEADERS):
        log.raise_errors()

    points: dict[float, list[float]] = {}
    for row, cells in zip(grid.numbers, grid.rows, strict=True):
        values = []
        for index, factor, addend in columns:
            value, (least, most) = _number(cells[index]), _PLAUSIBLE[names[index]]
            if not least <= value <= most:
                message = f"{shown(cells[index])} is not a number from {least:g} to {most:g}."
                log.error(message, "Check its unit.", file=label, row=row, column=grid.headers[index])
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


def _table_format(path: Path) -> str:
    kind = format_of(path, path.name)
    if kind not in ("text", "xlsx", "xls", "ods"):
        raise InputError(Problem("This is not a spectrum table.", "Give a CSV file or a workbook.", path.name))
    return kind


def _name(header: object) -> str:
    return re.sub(r"\W+", "_", as_text(header).lower().replace(".", "")).strip("_")


def _header_score(cells: Sequence[object]) -> int:
    """Any row scores, so that unknown headers are refused with this format's own advice."""
    return 1 + sum(_name(cell) in _PLAUSIBLE for cell in cells) if cells else 0


def _number(cell: object) -> float:
    try:
        return float(as_text(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
