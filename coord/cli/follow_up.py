"""The commands that look at finished results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coord.cli.app import CHECK_FAILED, OutFolder, app, say, show_table, warn

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 25


@app.command(epilog="Example: coord diff results-2025 results-2026 --out changes")
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD_DIR", help="The earlier results.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_DIR", help="The later results.")],
    out: OutFolder = Path("changes"),
) -> None:
    """Report the areas and residents freed or added between two runs, and the stations whose verdict changed."""
    from coord.progress.report import compare, write_changes

    changes = compare(old, new)
    renamed = write_changes(changes, out)
    if changes.notice:
        say(changes.notice, style="yellow")
    if changes.areas is not None:
        _show_areas(changes.areas)
    _show_stations(changes.stations)
    warn([*changes.remarks, *renamed])
    say(f"The full tables and the maps are in {out}.")


def _show_areas(areas: "pd.DataFrame") -> None:
    import pandas as pd

    def figure(value: Any) -> str:
        return "no data" if pd.isna(value) else f"{value:,.1f}" if isinstance(value, float) else f"{value:,}"

    changed = areas[areas[["freed_km2", "added_km2", "unchecked_km2"]].any(axis=1)]
    if changed.empty:
        say("No deviation area changed.")
        return
    columns = {"old_km2": "old km²", "new_km2": "new km²", "freed_km2": "freed km²", "added_km2": "added km²"}
    if changed["unchecked_km2"].any():
        columns["unchecked_km2"] = "unchecked km²"
    if changed["population_coverage_percent"].notna().any():
        columns |= {"freed_population": "residents freed", "added_population": "residents added"}
    overall = changed["deviation"] == "any"
    tables = {
        "Areas with any deviation": (changed[overall], ["third_country", "block"]),
        "By kind of deviation": (changed[~overall & (changed["third_country"] != "all")], list(areas.columns[:3])),
    }
    for title, (table, keys) in tables.items():
        rows = [
            [*(row[key] for key in keys), *(figure(row[name]) for name in columns)] for row in table.to_dict("records")
        ]
        headers = [*(key.replace("_", " ") for key in keys), *columns.values()]
        if rows:
            show_table(title, headers, rows, range(len(keys), len(headers)))


def _show_stations(stations: "pd.DataFrame") -> None:
    changed, counts = stations[stations["change"] == "verdict"], stations["change"].value_counts()
    if len(changed):
        rows = changed[["station_id", "new_source_row", "old_verdict", "new_verdict", "new_rule_id"]].head(_MOST_ROWS)
        title = "Verdicts that changed" + (f", the first {_MOST_ROWS}" if len(changed) > _MOST_ROWS else "")
        show_table(title, ["station", "row", "old", "new", "rule"], rows.itertuples(index=False), [1])
    added, removed = counts.get("added", 0), counts.get("removed", 0)
    say(f"Stations: {len(changed):,} with another verdict, {added:,} added, {removed:,} removed.")


@app.command(epilog="Example: coord verify results")
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that coord has written.")],
    restore: Annotated[
        bool, typer.Option("--restore", help="First put the earlier results back, if a run was interrupted.")
    ] = False,
) -> None:
    """Check a results folder against its manifest. Exit with status 3 if a file is missing or changed."""
    from coord.outputs.folder import interrupted, is_working_file, restore_results
    from coord.outputs.manifest import differences

    if restore and interrupted(folder):
        warn(restore_results(folder))
        say("The interrupted run is undone.")
    if interrupted(folder):
        say("A run was interrupted while it replaced these results, so they are incomplete.", style="bold red")
        say(f"The earlier results are kept. Run the study again, or put them back: coord verify {folder} --restore")
        raise typer.Exit(CHECK_FAILED)
    found = differences(folder)
    faults = {name: state for name, state in found.items() if state != "extra"}
    extra = [name for name in found if name not in faults and not is_working_file(name)]
    for name, state in faults.items():
        say(f"{state}: {name}", style="red")
    for name in extra[:_MOST_ROWS]:
        say(f"not part of the results: {name}")
    if len(extra) > _MOST_ROWS:
        say(f"… and {len(extra) - _MOST_ROWS:,} more files that are not part of the results.")
    if any(is_working_file(name) for name in found):
        say("An unfinished run has working files here. The next run clears them.")
    if faults:
        say(f"{folder} does not match its manifest.", style="bold red")
        raise typer.Exit(CHECK_FAILED)
    say(f"{folder} is whole: every file matches its manifest.")
