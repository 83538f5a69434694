"""The commands that show how a figure comes about."""

import json
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coord.cli.app import StudyFile, app, say, show_table, warn
from geodata.errors import InputError, Problem

if TYPE_CHECKING:
    from coord.explanation.checks import Explanation

_PLOTTED_FROM_MHZ = 766  # three TV channels below the band
_Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it, as PNG or PDF.")]


@app.command(epilog="Example: coord explain study.toml A001-1 by-tv --plot path.png")
def explain(
    study: StudyFile,
    station: Annotated[str, typer.Argument(metavar="STATION", help="The id of a station or DTT entry.")],
    rule: Annotated[
        str | None, typer.Argument(metavar="[RULE]", help="Default: the rule that decides the verdict.")
    ] = None,
    neighbour: Annotated[str | None, typer.Option(help="Only the checks toward this country.")] = None,
    plot: _Plot = None,
) -> None:
    """Show a check's worst path, term by term."""
    from coord.explanation.checks import explain as explanations
    from coord.explanation.profile import profile_figure
    from coord.study.inputs import load_inputs
    from geodata.countries import iso_a2

    inputs = load_inputs(study)
    found = explanations(inputs, station, rule, neighbour and (iso_a2(neighbour) or neighbour.upper()))
    if notice := inputs.settings.study.notice:
        say(notice, style="yellow")
    if not found:
        say(f"{station} has no such check: no rule that was asked for covers its frequencies and place.")
    for explanation in found:
        _show(explanation, inputs.dtt if explanation.check.subject == "dtt" else inputs.stations)
    traced = [explanation for explanation in found if explanation.traced is not None]
    if plot and traced:
        _save(lambda: profile_figure(min(traced, key=lambda one: one.check.margin_db), notice), plot)
    elif plot:
        warn(["No path was computed, so there is no profile to draw."])
    elif traced:
        say("To draw the profile, add --plot path.png")


def _show(found: "Explanation", table: Any) -> None:
    from coord.explanation.profile import profile_text
    from coord.outputs.rule_texts import rule_in_words

    check, unit = found.check, "dBm" if found.rule.kind == "eirp" else "dB(µV/m)"
    say(
        f"\n{check.station_id} ({check.source_file}, row {check.source_row}): {check.rule_id}, {check.neighbour}",
        style="bold",
    )
    say(rule_in_words(found.rule) + "\n")
    if found.facts:
        show_table("Path", ["", ""], found.facts)
    for title, terms in (
        ("E.i.r.p." if found.rule.kind == "eirp" else "Field", found.terms),
        ("Limit", found.limit_terms),
    ):
        if terms:
            rows = [(term.label, term.clause, f"{term.db + 0.0:+.3f}") for term in terms]
            total = (f"{title}, {unit}", "", f"{sum(term.db for term in terms):.3f}")
            show_table(title, ["term", "from", "dB"], [*rows, total], numeric=[2])
    if found.traced is not None and found.traced.terms is not None:
        say("\n".join(profile_text(found.traced)) + "\n")
    remarks = {
        "Margin": "" if math.isnan(check.margin_db) else f"{check.margin_db:.3f} dB",
        "Margin in distance": "" if math.isnan(check.margin_km) else f"{check.margin_km:.3f} km",
        "Largest terms of the sum": check.contributors,
        "Note": check.note,
        "Assumed": table["assumed"][check.owner],
        "The rule's figures are": check.status,
        "Verdict": check.verdict,
    }
    for label, text in remarks.items():
        if text:
            say(f"{label}: {text}", style="bold" if label == "Verdict" else "")


@app.command(epilog="Example: coord mask 791-801 --eirp-dbm 61 --case A --plot mask.png")
def mask(
    block: Annotated[str, typer.Argument(metavar="BLOCK", help="One or more adjacent blocks in MHz, such as 791-801.")],
    study: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the arrangement and TV protection from a study.")
    ] = None,
    eirp_dbm: Annotated[
        float, typer.Option(min=-50, max=100, help="The e.i.r.p. of a carrier that fills the block.")
    ] = 59.0,
    antennas: Annotated[int, typer.Option(min=1, help="The number of antennas.")] = 1,
    case: Annotated[str | None, typer.Option(metavar="A|B|C", help="The Table 4 case, for every TV channel.")] = None,
    region: Annotated[str, typer.Option(help="The region whose TV protection applies.")] = "",
    plot: _Plot = None,
) -> None:
    """Print a block's edge mask, from Tables 1 to 4 of the Annex."""
    from coord.annex.mask import block_edge_mask

    if not (edges := re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*[-–]\s*(\d+(?:\.\d+)?)\s*", block)):
        raise InputError(Problem(f'"{block}" is not a block.', "Give its edges in MHz, such as 791-796."))
    low, high = float(edges[1]), float(edges[2])
    steps = block_edge_mask(
        _annex_settings(study, case, region), low, high, eirp_dbm=eirp_dbm, antennas=antennas, region=region
    )
    title = (
        f"Block edge mask of {low:g}-{high:g} MHz at {eirp_dbm:g} dBm e.i.r.p., {antennas} "
        f"antenna{'s' * (antennas > 1)}"
    )
    rows = [
        (
            f"{step.low_mhz:g}-{step.high_mhz:g}",
            "no limit"
            if math.isnan(step.limit_dbm)
            else f"{step.limit_dbm:.4g} dBm/{step.per_mhz:g} MHz{' per antenna' * step.per_antenna}",
            step.table,
            step.description,
        )
        for step in steps.itertuples()
    ]
    show_table(title, ["MHz", "mean e.i.r.p.", "from", ""], rows)
    if plot:
        from maps.charts import block_edge_mask as chart

        near_band = steps[steps["high_mhz"] > _PLOTTED_FROM_MHZ]
        near_band = near_band.assign(low_mhz=near_band["low_mhz"].clip(lower=_PLOTTED_FROM_MHZ))
        _save(lambda: chart(near_band, block_mhz=(low, high), title=title), plot)


def _annex_settings(study: Path | None, case: str | None, region: str) -> Any:
    from coord.annex.settings import AnnexSettings

    settings, regions = AnnexSettings(), []
    if study is not None:
        from coord.study.inputs import load_inputs

        inputs = load_inputs(study)
        settings, regions = inputs.settings.annex, [] if inputs.regions is None else list(inputs.regions["name"])
    if region and region not in regions:
        fix = f"Choose from: {', '.join(regions)}." if regions else "Give --study, with a regions layer."
        raise InputError(Problem(f'"{region}" is not a region.', fix))
    if case is None:
        return settings
    if case.upper() not in ("A", "B", "C"):
        raise InputError(Problem(f'--case cannot be "{case}".', "Give A, B or C."))
    return settings.model_copy(update={"default_case": case.upper(), "protection": ()})


def _save(draw: Callable[[], Any], path: Path) -> None:
    from maps.page import save

    if path.suffix.lower() not in (".png", ".pdf"):
        raise InputError(Problem("A plot is written as PNG or PDF.", "End the name in .png or .pdf.", str(path)))
    try:
        save(draw(), path)
    except OSError as error:
        raise InputError(
            Problem(f"The plot cannot be written ({error.strerror}).", "Choose another place.", str(path))
        ) from error
    say(f"Wrote {path}")


@app.command(epilog="Example: coord presets ecc-11-04")
def presets(
    name: Annotated[str | None, typer.Argument(metavar="[PRESET]", help="Default: all of them.")] = None,
) -> None:
    """List the presets, with their figures, source and status."""
    from coord.rules.figures import presets as known

    if name is not None and name not in known():
        raise InputError(Problem(f'"{name}" is not a preset.', f"Choose from: {', '.join(known())}."))
    for preset in [name] if name else known():
        found = known()[preset]
        common = dict(found["common"])
        say(f"{preset}: {found['title']}", style="bold")
        say(f"  Source: {common.pop('source')}. Status: {common.pop('status')}.")
        for check, keys in {
            "all checks": common,
            **{f"{preset}/{check}": keys for check, keys in found["check"].items()},
        }.items():
            say(f"  {check}: " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
        say()
    say("secondary: read in a transcription of the source. unverified: not checked against any text.")
    say("A key in the [[rule]] changes every check; override.CHECK.KEY changes one.")
