"""The `notification` folder of a run."""

from pathlib import Path

from coord.outputs.tables import published
from coord.results import Results
from geodata.formats.sheets import write_csv


def write_notification(results: Results, folder: Path) -> None:
    """Create `notification` in a results folder."""
    assert results.areas is not None
    (folder / "notification").mkdir()
    table = published(results.areas.deviation_areas, results.inputs.settings.study.notice)
    write_csv(table, folder / "notification" / "deviation_areas.csv")
