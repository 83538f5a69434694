"""What each deviation area means."""

import geopandas as gpd

from coord.areas.survey import Areas
from coord.study.inputs import Inputs


def described_areas(inputs: Inputs, areas: Areas, stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return areas.deviation_areas
