"""Invented studies, small enough to work out by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import rasterio
import shapely

import coord
from coord.propagation.p1546 import field_strength

GEOD = pyproj.Geod(ellps="WGS84")
# A straight border on a meridian, deep inside the bundled land, so that no path meets the sea.
BORDER_LON, MIDDLE_LAT = 30.0, 53.0
HOME = shapely.box(28.8, 52.8, BORDER_LON, 53.2)
NEIGHBOUR = shapely.box(BORDER_LON, 52.5, 31.0, 53.5)
STATION = {"height_m": 30, "frequency_mhz": 796, "bandwidth_mhz": 10, "eirp_dbm": 61}

BY_TV = """
[[rule]]
id = "by-tv"
neighbour = "BY"
kind = "field"
effect = "limit"
band_mhz = [798, 806]
field_dbuv_m = 25
per_mhz = 8
rx_height_m = 10
time_percent = 1
"""


def west_of_border(km, latitude=MIDDLE_LAT):
    """Longitude and latitude of a place `km` inside the home country; negative is abroad."""
    longitude, latitude, _ = GEOD.fwd(BORDER_LON, latitude, 270, km * 1000)
    return {"longitude": longitude, "latitude": latitude}


def station(name, km, **columns):
    return {"id": name, **west_of_border(km), **STATION, **columns}


def rule(**keys):
    """A `[[rule]]` table. Python writes these lists, numbers and strings as TOML does."""
    keys = (
        {"id": "r", "neighbour": "BY", "effect": "limit"} | keys if "preset" not in keys else {"neighbour": "BY"} | keys
    )
    lines = [f"{key} = {str(value).lower() if isinstance(value, bool) else repr(value)}" for key, value in keys.items()]
    return "\n[[rule]]\n" + "\n".join(lines) + "\n"


def write_study(
    folder, text, *, stations=(), dtt=(), sites=(), countries=None, layers="", country="LT", about="date = 2026-01-01"
):
    """`countries` maps codes to polygons: by default LT west of BY; "bundled" for the real borders."""
    folder.mkdir(parents=True, exist_ok=True)
    if countries != "bundled":
        countries = countries or {"LT": HOME, "BY": NEIGHBOUR}
        gpd.GeoDataFrame({"iso_a2": list(countries)}, geometry=list(countries.values()), crs=4326).to_file(
            folder / "borders.gpkg"
        )
        layers += '\nborders = "borders.gpkg"'
    for layer, rows in {"stations": stations, "dtt": dtt, "protected_sites": sites}.items():
        if len(rows):
            pd.DataFrame(rows).to_csv(folder / f"{layer}.csv", index=False)
            layers += f'\n{layer} = "{layer}.csv"'
    path = folder / "study.toml"
    path.write_text(
        f'[study]\ntitle = "Invented"\ncountry = "{country}"\n{about}\n\n[layers]{layers}\n{text}', encoding="utf-8"
    )
    return path


def write_terrain(path, height_of, bounds=(28.3, 52.2, 31.5, 53.8), step_deg=0.005):
    """A model whose heights are `height_of(longitude, latitude)`. Returns the line for `write_study(layers=…)`."""
    west, south, east, north = bounds
    longitude, latitude = np.meshgrid(
        np.arange(west, east, step_deg) + step_deg / 2, np.arange(north, south, -step_deg) - step_deg / 2
    )
    heights = np.broadcast_to(height_of(longitude, latitude), longitude.shape).astype("float32")
    transform = rasterio.Affine(step_deg, 0, west, 0, -step_deg, north)
    with rasterio.open(path, "w", "GTiff", *heights.shape[::-1], 1, "EPSG:4326", transform, "float32") as raster:
        raster.write(heights, 1)
    return f'\nterrain = "{path.name}"'


def flat_field(km, *, frequency_mhz=796, time_percent=1, height_m=30, rx_height_m=10, **more):
    """P.1546 for 1 kW e.r.p. on level ground, straight from the function that the ITU's vectors validate."""
    given = {"tx_height_m": height_m, "effective_height_m": height_m, "rx_height_m": rx_height_m} | more
    return field_strength(frequency_mhz=frequency_mhz, time_percent=time_percent, distance_km=km, **given)


def checked(folder, text, *, exhaustive=False, **layers):
    return coord.check(coord.load_study(write_study(folder, text, **layers)), exhaustive=exhaustive)


def dtt_entry(name, km, country="BY", **columns):
    return {
        "id": name,
        "country": country,
        **west_of_border(km),
        "channel": 62,
        "erp_dbw": 40,
        "height_m": 150,
    } | columns
