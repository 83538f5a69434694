"""The studies that the benchmarks run."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from coord import example
from geodata.borders import bundled_borders
from geodata.geodesy import lattice_in

SHARED = Path(os.environ.get("COORD800_SHARED", Path(__file__).resolve().parents[2] / "shared"))
_DEFAULTS = "[station_defaults]\neirp_dbm = 58\nheight_m = 30\nfrequency_mhz = 796\nbandwidth_mhz = 10\n"


def _study(folder: Path, country: str, layers: dict[str, Path | str], rules: str) -> Path:
    lines = "".join(f"{layer} = {json.dumps(str(path).replace(os.sep, '/'))}\n" for layer, path in layers.items())
    path = folder / f"{country}.toml"
    path.write_text(
        f'[study]\ncountry = "{country}"\ndate = 2026-01-01\n[layers]\n{lines}{_DEFAULTS}{rules}', encoding="utf-8"
    )
    return path


def _presets(neighbours: list[str], *names: str, more: str = "") -> str:
    return "".join(f'[[rule]]\npreset = "{name}"\nneighbour = {json.dumps(neighbours)}\n{more}\n' for name in names)


def poland(folder: Path) -> Path:
    workbook = next((SHARED / "formats" / "samples" / "uke").glob("*.xlsx"))
    rules = _presets(["DE", "CZ", "SK", "UA", "BY", "LT", "RU"], "ecc-11-04", "ge06-dvbt")
    return _study(folder, "PL", {"stations": workbook}, rules)


def example_with_terrain(folder: Path, resolution_m: int) -> Path:
    for name in example.FILES:
        shutil.copyfile(example.FOLDER / name, folder / name)
    terrain = (SHARED / "geo" / "test-only" / "baltic_dem_45s.tif").as_posix()
    text = (folder / "study.toml").read_text(encoding="utf-8").replace("[layers]", f'[layers]\nterrain = "{terrain}"')
    (folder / "study.toml").write_text(
        text.replace("resolution_m = 1000", f"resolution_m = {resolution_m}"), encoding="utf-8"
    )
    return folder / "study.toml"


def scattered(
    folder: Path,
    country: str,
    window: tuple[float, ...],
    neighbours: list[str],
    count: int,
    terrain: Path | str = "",
    model: str = "p1546",
) -> Path:
    """Invented stations in part of a country, half of them sectors, under the ECC and GE06 triggers."""
    random = np.random.default_rng(count)
    places = lattice_in(bundled_borders().shapes[country].intersection(shapely.box(*window)), 500)
    table = pd.DataFrame(places[random.choice(len(places), count, replace=False)], columns=["longitude", "latitude"])
    table = table.assign(
        id=range(count), azimuth_deg=np.where(random.random(count) < 0.5, random.uniform(0, 360, count), np.nan)
    )
    table.to_csv(folder / f"{country}.csv", index=False)
    layers = {"stations": f"{country}.csv"} | ({"terrain": terrain} if terrain else {})
    return _study(
        folder,
        country,
        layers,
        _presets(neighbours, "ecc-11-04", "ge06-dvbt", more=f'terrain = true\nmodel = "{model}"'),
    )
