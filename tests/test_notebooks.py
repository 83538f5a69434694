"""The notebooks run from top to bottom, on the public interface alone, and show their results."""

import ast
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def shown_by(name, folder, monkeypatch, *, then):
    """The kinds of thing that a notebook displays. `then` is a last cell, which asserts what its text claims."""
    monkeypatch.setenv("IPYTHONDIR", str(folder / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(FOLDER / name, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(then))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    return [kind_of(output.data) for output in outputs if "data" in output]


def kind_of(data):
    page = data.get("text/html", "")
    if page.startswith("<iframe") and "leaflet" in page:
        return "web map"
    return "table" if "<table" in page else "picture" if "image/png" in data else "text"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_clean_and_uses_only_public_names(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert "invented" in notebook.cells[0].source
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))
    nodes = [node for cell in code_cells(notebook) for node in ast.walk(ast.parse(cell.source))]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported == {"coord", "pandas", "pathlib"}
    assert [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")] == []


def test_layers_lead_to_a_notification(tmp_path, monkeypatch):
    claims = "assert set(result.stations['verdict']) == {'clear', 'coordinate', 'exceeds'}"
    shown = shown_by("1-layers-to-notification.ipynb", tmp_path, monkeypatch, then=claims)
    assert shown == ["table", "table", "table", "web map", "table", "picture", "table"]
    package = tmp_path / "first-study" / "results" / "notification"
    assert (package / "notification.docx").is_file()
    assert set(pd.read_csv(package / "deviation_areas.csv")["block"]) == {"796-801", "801-806"}


def test_every_concession_frees_ground(tmp_path, monkeypatch):
    claims = (
        "assert (lost.sum(axis=1).diff().dropna() < 0).all()\n"
        "proposed, *conceded = (areas.sum() for areas in compared.values())\n"
        "assert 0 < max(conceded) < proposed"
    )
    shown = shown_by("2-negotiation-what-if.ipynb", tmp_path, monkeypatch, then=claims)
    assert shown == ["text", "table", "picture", "table", "picture", "picture"]


def test_the_models_part_ways_in_the_alps(tmp_path, monkeypatch):
    claims = (
        "assert margins.notna().all(axis=None)\n"
        "assert tuple(models.loc['Ischgl', ['p1546_verdict', 'p1812_verdict']]) == ('clear', 'exceeds')\n"
        # Free space for 59 dBm e.i.r.p., half of which lies in the limit's 5 MHz, at 5 km
        "assert abs(models.loc['Ischgl', 'p1812_field_dbuv_m'] - (106.9 + 59 - 62.15 - 3.01 - 13.98)) < 2"
    )
    shown = shown_by("3-alpine-terrain.ipynb", tmp_path, monkeypatch, then=claims)
    assert shown == ["table", "table", "table", "picture", "web map"]
