"""The Annex's figures, as `figures.toml` gives them."""

import tomllib
from importlib.resources import files
from typing import Any

FIGURES: dict[str, Any] = tomllib.loads(files("coord.annex").joinpath("figures.toml").read_text(encoding="utf-8"))
BLOCK_MHZ: float = FIGURES["band"]["block_mhz"]
SAME_MHZ = 1e-6  # frequencies closer than 1 Hz are the same
