"""One function per benchmark. Each yields its lines of results."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pyproj
import shapely

import coord
from benchmarks import studies
from benchmarks.timing import command, g_seconds, seconds
from coord import example
from coord.propagation.p1546 import field_strength
from coord.rules.calculation import Calculation
from coord.rules.kinds import rules_of
from coord.rules.reference import Ceiling, Places
from coord.study.inputs import load_inputs
from geodata.geodesy import lattice_in, to_degrees, to_metres
from maps.scene import AMPLE_DBM

_TERRAIN = studies.SHARED / "geo" / "test-only"
_PYRENEES = _TERRAIN / "pyrenees_N42E001_srtm3.tif"
_ALPS, _BALTIC = _TERRAIN / "maritime_alps_N43E007_srtm3.tif", _TERRAIN / "baltic_dem_45s.tif"
_OFFICIAL_HCM_G = {"border": 0.012 / 1.7, "6km": 0.028 / 1.7}  # the program's CPU time a station, where G was 1.7 s
_SAMPLED_CELLS = 100


def _cpu_seconds(work: Callable[[], object]) -> float:
    return seconds(work, time.process_time)


def _compile(folder: Path) -> None:
    """The example uses all that the jobs without terrain do."""
    command("demo", "--out", folder / "first")


def field_strength_against_geodesics(_: Path) -> Iterator[str]:
    """field_strength on the reference vectors tiled to 3 million rows, one thread (target: at most 0.4)"""
    vectors = pd.read_csv(studies.SHARED / "p1546" / "vectors.csv").drop(columns="field_dbuv_m")
    rows = {name: np.tile(vectors[name].to_numpy(str if name == "rx_area" else None), 1000) for name in vectors}
    ends = np.random.default_rng(0).uniform((20, 53, 20, 53), (27, 57, 27, 57), (3_000_000, 4)).T.copy()
    threads, geod = numba.get_num_threads(), pyproj.Geod(ellps="WGS84")
    numba.set_num_threads(1)
    jobs = partial(field_strength, **rows), partial(geod.inv, *ends)
    ours, theirs = np.min(
        [[_cpu_seconds(job) for job in jobs] for _ in range(3)],
        axis=0,
    )
    numba.set_num_threads(threads)
    yield f"{ours / theirs:.2f} × the time of Geod.inv ({ours / 3e-3:.0f} ns against {theirs / 3e-3:.0f} ns a row)"


def starting(folder: Path) -> Iterator[str]:
    """coord --help; check of one station against four neighbours (4 G; 25 G on the very first run); demo (25 G)"""
    bare = seconds(lambda: subprocess.run([sys.executable, "-c", "pass"], check=True))
    help_seconds = command("--help").seconds
    yield f"--help: {help_seconds:.2f} s, {help_seconds / bare:.0f} × the start of Python"
    check = partial(command, "check", studies.one_station(folder), NUMBA_CACHE_DIR=str(folder / "cache"))
    yield f"one station, the very first run: {check('--out', folder / 'cold')}"
    runs = sorted(check("--out", folder / f"warm {number}") for number in range(3))
    yield f"one station, the middle of three runs: {runs[1]}"
    _compile(folder)
    yield f"demo: {command('demo', '--out', folder / 'second')}"


def coasts(folder: Path) -> Iterator[str]:
    """coord run at 1 km, 25 dB(µV/m) at 1 % of time: Finland and Greece (40 G each), and landlocked Slovakia"""
    _compile(folder)
    for country, neighbour in (("SK", "UA"), ("FI", "RU"), ("GR", "TR")):
        study = studies.television(folder, country, neighbour, 1000)
        yield f"{country} toward {neighbour}: {command('run', study, '--out', folder / country)}"


def polish_permits(folder: Path) -> Iterator[str]:
    """coord check on 20,098 permits, seven neighbours, ECC and GE06 (25 G)"""
    _compile(folder)
    yield str(command("check", studies.poland(folder), "--out", folder / "out"))


def fine_grid(folder: Path) -> Iterator[str]:
    """coord run on the example at 100 m with the Baltic terrain (150 G, under 4 GB)"""
    _compile(folder)
    command("run", studies.example_with_terrain(folder, 700), "--out", folder / "out")  # compiles the fine maps' loops
    yield str(command("run", studies.example_with_terrain(folder, 100), "--out", folder / "out"))


def p1812_map(folder: Path) -> Iterator[str]:
    """CPU time for the example's map at 1 km with the Baltic terrain, not narrowed, scaled up from a sample of cells"""
    for model in ("p1546", "p1812", "hcm"):
        inputs = load_inputs(studies.example_with_terrain(folder, 1000, model))
        calculation, cells = Calculation(inputs), lattice_in(inputs.home, 1000)
        stride = 1 if model == "p1546" else len(cells) // _SAMPLED_CELLS
        rows, places = np.arange(0, len(cells), stride), Places(calculation, cells, 1000)
        places.emitters(calculation.settings.reference_station.height_m)
        taken = 0.0
        for rule in rules_of(calculation):
            target = rule.target_of(inputs.country)
            for ceiling in rule.constraints(target) if rule.keys.is_mapped and target and rule.can_bind(target) else ():
                if isinstance(ceiling, Ceiling):
                    is_raster = ceiling.deviation == "reduced_power" and rule.keys.effect == "limit"
                    caps = np.full(
                        (len(ceiling.blocks), len(rows)), AMPLE_DBM if is_raster else ceiling.threshold, float
                    )
                    ceiling.figures(places, rows[:1], caps[:, :1])  # this compiles, and loads the terrain
                    taken += _cpu_seconds(partial(ceiling.figures, places, rows, caps))
        yield f"{model}: {taken * len(cells) / len(rows) / g_seconds():,.0f} G"


def sweep(folder: Path) -> Iterator[str]:
    """coord sweep of the example's by-tv, ten values against one (target: under 2)"""
    asked = "sweep", example.FOLDER / "study.toml", "by-tv", "field_dbuv_m"
    _, one, ten = (command(*asked, *range(25, 25 + count), "--out", folder / "out").seconds for count in (1, 1, 10))
    yield f"{ten / one:.2f} × the time"


def hcm_lines(folder: Path) -> Iterator[str]:
    """CPU time a station under HCM, on Andorra's lines and the 3″ Pyrenees (target: less than the official program)"""
    case, few, many = ("ES", (1.2, 42.2, 1.8, 42.6), ["AD"]), 10, 1010
    for check, official_g in _OFFICIAL_HCM_G.items():
        taken = []
        for count in (few, few, many):  # the first run compiles, and the second shows what any study costs
            study = studies.scattered(folder, *case, count, _PYRENEES, "hcm", studies.andorra_line(check))
            taken.append(_cpu_seconds(partial(coord.check, coord.load_study(study))))
        each = (taken[2] - taken[1]) / (many - few)
        yield f"{check}: {each * 1000:.2f} ms, {official_g * g_seconds() / each:.1f} × faster than the official program"


def pruned_against_exhaustive(folder: Path) -> Iterator[str]:
    """the most by which pruning lowers a field (target: 0.05 dB), and how much time it saves"""
    riviera, andorra = ("FR", (7.1, 43.5, 7.8, 43.95), ["IT", "MC"]), ("ES", (1.05, 42.1, 1.95, 42.75), ["AD", "FR"])
    cases = {
        "Pyrenees, 3″": (*andorra, 150, _PYRENEES),
        "Maritime Alps and warm sea, 3″": (*riviera, 60, _ALPS),
        "Lithuania, 45″": ("LT", (20, 53, 27, 57), ["BY", "RU"], 100, _BALTIC),
        "Åland": ("FI", (19, 59.7, 22, 60.6), ["EE"], 70),
        "the Aegean": ("GR", (23, 35, 28.5, 40), ["TR"], 30),
        **{
            f"{name}, {model}": (*place, 6, terrain, model)
            for model in ("p1812", "hcm")
            for name, place, terrain in (
                ("Pyrenees", andorra, _PYRENEES),
                ("Maritime Alps", riviera, _ALPS),
                ("Lithuania", ("LT", (20, 53, 27, 57), ["LV"]), _BALTIC),
            )
        },
    }
    for name, case in cases.items():
        study, fields = coord.load_study(studies.scattered(folder, *case)), []

        def check(exhaustive: bool, study: coord.Study = study, fields: list[pd.Series] = fields) -> None:
            fields.append(coord.check(study, exhaustive=exhaustive).checks["field_dbuv_m"])

        _, pruned, exhaustive = (_cpu_seconds(partial(check, flag)) for flag in (False, False, True))
        lower = (fields[2] - fields[1]).max()
        yield f"{name}: {lower:.6f} dB over {fields[1].count()} checks, {exhaustive / pruned:.0f} × faster"


def fine_against_exact(folder: Path) -> Iterator[str]:
    """the most by which a fine map permits more than the exact search does (target: 0.05 dB), on real terrain"""
    cases = {
        "Pyrenees, 3″": ("ES", "FR", (1.25, 42.45, 1.4, 42.75), _PYRENEES, 50),
        "Maritime Alps and warm sea, 3″": ("FR", "IT", (7.25, 43.65, 7.6, 43.85), _ALPS, 50),
        "Lithuania, 45″": ("LT", "BY", (23, 53.9, 26.5, 55.5), _BALTIC, 100),
        "The Curonian Lagoon, 45″": ("LT", "RU", (20.9, 55.1, 22, 55.8), _BALTIC, 250),
    }
    for name, (country, neighbour, window, terrain, cell_m) in cases.items():
        inputs = load_inputs(studies.television(folder, country, neighbour, 1000, terrain))
        corners = np.random.default_rng(0).permutation(lattice_in(inputs.home.intersection(shapely.box(*window)), 500))
        steps_m = np.argwhere(np.ones((8, 8))) * cell_m
        cells = np.concatenate([to_degrees(corner + steps_m) for corner in to_metres(corners[:100])])
        calculation = Calculation(inputs)
        [rule], caps = rules_of(calculation), np.full((len(inputs.plan.blocks), len(cells)), np.inf)
        target = rule.target_of(country)
        assert target is not None
        ceiling, rows = next(one for one in rule.constraints(target) if isinstance(one, Ceiling)), np.arange(len(cells))
        figures = [
            ceiling.figures(Places(calculation, cells, size_m), rows, caps).values for size_m in (cell_m, np.inf)
        ]
        limited = np.isfinite(figures[1])
        yield f"{name}: {(figures[0][limited] - figures[1][limited]).max():.4f} dB over {len(cells)} cells"


def ten_times_the_work(folder: Path) -> Iterator[str]:
    """ten times the stations, or the cells, in CPU time (target: at most 11 ×)"""
    case = "PL", (14, 49, 25, 55), ["DE", "CZ", "RU"]
    _, few, many = (
        _cpu_seconds(partial(coord.check, coord.load_study(studies.scattered(folder, *case, count))))
        for count in (10, 2000, 20_000)
    )
    yield f"stations: {many / few:.1f} ×"
    _, few, many = (
        _cpu_seconds(partial(coord.run, coord.load_study(studies.example_with_terrain(folder, metres))))
        for metres in (20_000, 1581, 500)
    )
    yield f"cells: {many / few:.1f} ×"
