"""`coord demo`, `check` and `run`, which differ only in how far they go."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated

import typer

from coord.cli.app import (
    CHECK_FAILED,
    MOST_WARNINGS,
    OutFolder,
    StudyFile,
    app,
    progress_bar,
    say,
    show_notice,
    show_table,
    warn,
)

if TYPE_CHECKING:
    from coord.assessment.areas.survey import Areas
    from coord.assessment.results import Results
    from coord.study.inputs import Inputs

_Exhaustive = Annotated[bool, typer.Option("--exhaustive", help="Try every test point, with no pruning. Slow.")]
_Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 3 unless everything is clear or agreed.")]


@app.command(epilog="Example: coord demo --out demo-results")
def demo(out: OutFolder = Path("demo-results")) -> None:
    """Run the bundled Lithuanian example, whose stations and agreements are invented."""
    from coord import example

    copies = {f"example/{name}": example.FOLDER / name for name in example.FILES}
    _work(example.FOLDER / "study.toml", out, whole=True, copies=copies)
    say(f"The example's own files are in {out / 'example'}.")


@app.command(epilog="Example: coord check study.toml --out results --strict")
def check(
    study: StudyFile,
    out: OutFolder,
    exhaustive: _Exhaustive = False,
    strict: _Strict = False,
    compare_models: Annotated[
        bool, typer.Option("--compare-models", help="Compare P.1546, P.1812 and HCM in models.csv. Needs terrain.")
    ] = False,
) -> None:
    """Check the stations and DTT entries against the rules."""
    _work(study, out, whole=False, exhaustive=exhaustive, strict=strict, compare_models=compare_models)


@app.command(epilog="Example: coord run study.toml --out results")
def run(study: StudyFile, out: OutFolder, exhaustive: _Exhaustive = False, strict: _Strict = False) -> None:
    """Checks, deviation areas, maps, report and notification."""
    _work(study, out, whole=True, exhaustive=exhaustive, strict=strict)


def _work(
    study: Path,
    out: Path,
    *,
    whole: bool,
    exhaustive: bool = False,
    strict: bool = False,
    compare_models: bool = False,
    copies: Mapping[str, Path] = MappingProxyType({}),
) -> None:
    """`copies` are files to put among the results, by their names there."""
    from coord.outputs.running import run_into

    with progress_bar() as report:
        results, remarks = run_into(
            study, out, report, whole=whole, exhaustive=exhaustive, compare_models=compare_models, copies=copies
        )
    _summarise(results)
    warn([*remarks, *results.warnings], MOST_WARNINGS)
    say(f"Open {out / 'report.html'}: it lists all {len(results.assumptions)} assumptions.")
    if strict and not results.passed:
        raise typer.Exit(CHECK_FAILED)


def _summarise(results: "Results") -> None:
    from coord.assessment.second_opinion import disagree
    from coord.assessment.summary import verdict_counts

    say(results.inputs.title, style="bold")
    show_notice(results.inputs.settings.study.notice)
    counts = verdict_counts(results)
    show_table(
        "Verdicts",
        ["", *counts.columns],
        ([name, *(f"{n:,}" for n in row)] for name, row in counts.iterrows()),
        range(1, len(counts.columns) + 1),
    )
    if results.models is not None:
        differing = disagree(results.models).sum()
        say(f"The models disagree on {differing:,} of {len(results.models):,} checks; see models.csv.")
    if failed := int((results.annex["result"] == "fail").sum()):
        say(f"{failed:,} findings against the Annex; see annex.csv.", style="yellow")
    if results.areas is not None:
        _summarise_areas(results.inputs, results.areas)
    statuses = sorted(set(results.checks["status"].unique()) - {""})
    if statuses:
        say(f"Some checks rest on {' and '.join(statuses)} figures; the status column marks them.")


def _summarise_areas(inputs: "Inputs", areas: "Areas") -> None:
    from coord.assessment.areas.area_statistics import km2_by_block, unexamined_countries

    totals, unexamined = km2_by_block(inputs, areas.deviation_areas), ", ".join(unexamined_countries(inputs))
    if len(totals):
        rows = ([block, *(f"{km2:,.0f}" if km2 else "-" for km2 in row)] for block, row in totals.iterrows())
        show_table("Deviation areas, km²", ["block", *totals.columns], rows, range(1, len(totals.columns) + 1))
    elif len(areas.unchecked_areas):
        say("No deviation areas in what could be checked.")
    else:
        say("No deviation areas." if unexamined else "No deviation areas: there is nothing to notify.")
    if unexamined:
        say(f"Not examined for deviations, as the study has no limit owed to them: {unexamined}.", style="yellow")
