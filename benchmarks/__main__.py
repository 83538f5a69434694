"""Run the benchmarks, or those named: `python -m benchmarks field poland`."""

import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import measures
from benchmarks.studies import SHARED
from benchmarks.timing import g_seconds

ALL = {
    "field": measures.field_strength_against_geodesics,
    "start": measures.starting,
    "coasts": measures.coasts,
    "poland": measures.polish_permits,
    "hcm": measures.hcm_lines,
    "pruning": measures.pruned_against_exhaustive,
    "sieve": measures.fine_against_exact,
    "scaling": measures.ten_times_the_work,
    "sweep": measures.sweep,
    "p1812": measures.p1812_map,
    "fine": measures.fine_grid,
}
_WITHOUT_SHARED = {"start", "coasts", "sweep"}

for package in ("coord", "geodata", "maps"):  # as installing does
    compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
print(f"G, the time of pyproj.Geod.inv on a million points, is {g_seconds():.2f} s. Targets are in brackets.")
for name in sys.argv[1:] or ALL:
    print(f"\n{name}: {ALL[name].__doc__}", flush=True)
    if not SHARED.is_dir() and name not in _WITHOUT_SHARED:
        print("  skipped: the reference data folder (../shared) is absent")
        continue
    with tempfile.TemporaryDirectory() as folder:
        for line in ALL[name](Path(folder)):
            print(f"  {line}", flush=True)
