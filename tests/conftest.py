import os
from fnmatch import fnmatch
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("COORD800_SHARED", Path(__file__).resolve().parents[2] / "shared"))

# `make quick` leaves out the tests that use one of these fixtures, or whose name fits one of these patterns.
SLOW_FIXTURES = {"example_results", "browser", "hostile"}
SLOW_TESTS = [
    "tests/test_docs.py::test_what_a_page_shows_works*",
    "tests/test_notebooks.py::*",
    "tests/test_packaging.py::*",
    "tests/app/test_screens.py::*",
    "tests/maps/test_sheets.py::*",
    "tests/coord/test_cli.py::*",
    "tests/coord/test_correspondence.py::*",
    "tests/coord/test_first_use.py::*",
    "tests/coord/test_mitigation*",
    "tests/coord/test_notification*",
    "tests/coord/test_questions.py::*",
    "tests/coord/test_register.py::*",
    "tests/coord/test_engine_pruning.py::*",
    "tests/coord/test_engine_fine.py::*",
    "tests/coord/test_no_wrong_clear.py::*",
    "tests/coord/test_progress.py::*",
    "tests/coord/test_workers.py::*",
    "*::test_example_passes_*",
    "*::test_a_fine_map_*",
    "*::test_released_files_*",
    "tests/coord/test_what_always_holds.py::*",
    "*::test_*_in_the_mountains_*",
    "*::test_hcm_takes_*",
    "tests/coord/test_hcm.py::*_the_programs_*field*",
    "*::test_the_polish_*",
    "*::test_the_thread_count_*",
    "*::test_*_across_the_sea*",
    "*::test_*_in_the_alps*",
    "*::test_*_in_the_pyrenees*",
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Mark the slow tests. Keep each file in one process, and all files that need the example's run in the same."""
    of_example = {item.path for item in items if "example_results" in item.fixturenames}
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames) or any(fnmatch(item.nodeid, pattern) for pattern in SLOW_TESTS):
            item.add_marker(pytest.mark.slow)
        if config.pluginmanager.hasplugin("xdist"):
            item.add_marker(pytest.mark.xdist_group("example" if item.path in of_example else item.path.stem))


@pytest.fixture(scope="session", autouse=True)
def no_workers():
    """The tests keep the cores busy themselves. Commands that run in a process of their own still have workers."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("coord.outputs.workers.MOST_WORKERS", 0)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that may not be shipped."""
    if not (SHARED / "p1546").is_dir():
        pytest.skip("the reference data folder (../shared) is absent")
    return SHARED


@pytest.fixture(scope="session")
def example_results():
    """The bundled example, run once for all tests. Leave it unchanged."""
    from coord import example
    from coord.assessment.results import run_study
    from coord.study.inputs import load_inputs

    return run_study(load_inputs(example.FOLDER / "study.toml"))


@pytest.fixture(scope="session")
def example_folder(example_results, tmp_path_factory):
    """Its results folder. Copy it before changing anything."""
    from coord.outputs.write import write_results

    folder = tmp_path_factory.mktemp("example") / "results"
    write_results(example_results, folder)
    return folder


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `coord` in this process. Gives its exit status and all that it printed."""
    from coord.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["coord", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        return stopped.value.code, printed.out + printed.err

    return run
