"""Writing a run's results."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from coord.outputs.folder import replace_results
from coord.outputs.manifest import write_manifest
from coord.outputs.rasters import write_rasters
from coord.outputs.tables import annex_table, published
from coord.results import Results
from coord.study.inputs import Inputs
from geodata.formats.sheets import write_csv


def write_results(results: Results, folder: Path, more: Callable[[Path], None] | None = None) -> list[str]:
    """Replace the results in a folder. `more` may add files. Returns remarks on files that had to be renamed."""
    inputs, notice = results.inputs, results.inputs.settings.study.notice

    def write(new: Path) -> None:
        write_csv(published(results.stations, notice), new / "stations.csv")
        write_csv(published(results.checks, notice), new / "checks.csv")
        write_csv(published(annex_table(results), notice), new / "annex.csv")
        if results.models is not None:
            write_csv(published(results.models, notice), new / "models.csv")
        if results.areas is not None:
            write_rasters(inputs, results.areas, new / "rasters")
        if more is not None:
            more(new)
        content = {"exhaustive": results.exhaustive, "assumptions": results.assumptions, "warnings": results.warnings}
        write_manifest(new, about_study(inputs, "check" if results.areas is None else "run") | content)

    return replace_results(folder, write, inputs.files.values())


def about_study(inputs: Inputs, command: str) -> dict[str, Any]:
    """The part of a manifest that says what was run."""
    left_out = {"neighbour", "country", "polygon", "row"}
    return {
        "command": command,
        "title": inputs.title,
        "country": inputs.country,
        "date": inputs.date,
        "notice": inputs.settings.study.notice,
        "blocks": [block.name for block in inputs.plan.blocks],
        "settings": inputs.settings.model_dump(mode="json"),
        "rules": [
            {"neighbour": rule.country} | {key: value for key, value in rule if key not in left_out}
            for rule in inputs.rules
        ],
        "inputs": inputs.checksums,
    }
