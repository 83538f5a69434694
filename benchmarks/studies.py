"""The studies that the benchmarks run."""

import json
import os
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import tomli_w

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


def one_station(folder: Path) -> Path:
    (folder / "one.csv").write_text("id,longitude,latitude\ninvented,24,55\n", encoding="utf-8")
    return _study(folder, "LT", {"stations": "one.csv"}, _presets(["LV", "PL", "BY", "RU"], "ecc-11-04"))


def television(folder: Path, country: str, neighbour: str, resolution_m: int, terrain: Path | str = "") -> Path:
    """An invented limit that protects channel 62 at the neighbour's border."""
    limit = {"band_mhz": [798, 806], "field_dbuv_m": 25, "per_mhz": 8, "rx_height_m": 10, "time_percent": 1}
    rule = {"id": "tv", "neighbour": neighbour, "effect": "limit"} | limit
    return _study(
        folder,
        country,
        {"terrain": terrain} if terrain else {},
        tomli_w.dumps({"grid": {"resolution_m": resolution_m}, "rule": [rule]}),
    )


def andorra_line(name: str) -> str:
    """One of the two checks of ECC/REC/(11)04, under HCM."""
    line = {"border": {"field_dbuv_m": 59}, "6km": {"field_dbuv_m": 41, "line_km": 6}}[name]
    rule = {"id": name, "neighbour": "AD", "effect": "trigger", "model": "hcm", "per_mhz": 5}
    return tomli_w.dumps({"rule": [rule | {"rx_height_m": 3, "time_percent": 10} | line]})


def example_with_terrain(folder: Path, resolution_m: int, model: str = "") -> Path:
    """`model` is for every rule that would use P.1546."""
    for name in example.FILES:
        shutil.copyfile(example.FOLDER / name, folder / name)
    study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    study["layers"]["terrain"] = (SHARED / "geo" / "test-only" / "baltic_dem_45s.tif").as_posix()
    study["grid"]["resolution_m"] = resolution_m
    for rule in study["rule"] if model else []:
        if rule.get("kind") == "field" or rule.get("preset", "").startswith(("ecc", "ge06")):
            rule |= {"model": model, "terrain": True}
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def scattered(
    folder: Path,
    country: str,
    window: tuple[float, ...],
    neighbours: list[str],
    count: int,
    terrain: Path | str = "",
    model: str = "p1546",
    rules: str = "",
) -> Path:
    """Invented stations in part of a country, half of them sectors; by default under the ECC and GE06 triggers."""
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
        rules or _presets(neighbours, "ecc-11-04", "ge06-dvbt", more=f'terrain = true\nmodel = "{model}"'),
    )
