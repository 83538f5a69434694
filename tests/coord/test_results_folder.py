"""Replacing results safely, and `coord verify`."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from coord.outputs.folder import interrupted, replace_results, restore_results
from coord.outputs.manifest import differences, write_manifest
from geodata.errors import InputError
from tests.follow_up import coord

OLD = {"a.csv": "old a", "same.csv": "same", "sub/b.csv": "old b", "gone/c.csv": "old c"}
NEW = {"a.csv": "new a", "same.csv": "same", "sub/b.csv": "new b", "more/d.csv": "new d", "mine.txt": "new mine"}
USERS = {"mine.txt": "mine", "sub/notes.txt": "notes", "sub/b.csv": "edited b"}
KILLED = """
import os, pathlib, sys
from coord.outputs.folder import replace_results
from coord.outputs.manifest import write_manifest

def write(new):
    for name in ("a.csv", "same.csv", "mine.txt"):
        (new / name).write_text("same" if name == "same.csv" else "new", encoding="utf-8")
    write_manifest(new, {})

def replace(source, target, real=pathlib.Path.replace, moves=[]):
    if len(moves) == int(sys.argv[2]):
        print("waiting", flush=True)
        sys.stdin.read()
    moves.append(source)
    return real(source, target)

pathlib.Path.replace = replace
replace_results(pathlib.Path(sys.argv[1]), write)
"""


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def writer(files):
    def write(new):
        put(new, files)
        write_manifest(new, {})

    return write


def content(folder):
    """Every file's text, and None for every folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") if path.is_file() else None
        for path in folder.rglob("*")
    }


@pytest.fixture
def results(tmp_path):
    replace_results(tmp_path / "results", writer(OLD))
    return tmp_path / "results"


def fail_moves(patch, failing):
    real, numbers = Path.replace, itertools.count()

    def replace(source, target):
        if next(numbers) in failing:
            raise OSError(errno.EACCES, "The file is open in another program")
        return real(source, target)

    patch.setattr(Path, "replace", replace)


def test_own_files_are_replaced_and_the_users_kept(results):
    put(results, USERS)
    remarks = replace_results(results, writer(NEW))
    kept = {"mine.kept-1.txt": "mine", "sub/b.kept-1.csv": "edited b", "sub/notes.txt": "notes"}
    found = content(results)
    assert found.pop("manifest.json")
    assert found == NEW | kept | {"sub": None, "more": None}
    assert [remark.split()[0] for remark in remarks] == ["mine.txt", "sub/b.csv"]


def test_a_foreign_manifest_gives_no_right_to_delete(tmp_path):
    put(tmp_path, {"manifest.json": json.dumps({"outputs": {"x.txt": ""}}), "x.txt": "x"})
    replace_results(tmp_path, writer(NEW))
    assert {"x.txt", "manifest.kept-1.json"} <= set(content(tmp_path))


MOVES = 1 + 4 + 2 + 6  # the journal, the old files, the user's in the way, the new files


@pytest.mark.parametrize("move", range(MOVES))
def test_a_failure_at_any_move_leaves_the_folder_as_it_was(results, monkeypatch, move):
    put(results, USERS)
    before = content(results)
    fail_moves(monkeypatch, {move})
    with pytest.raises(InputError, match="Earlier results are whole"):
        replace_results(results, writer(NEW))
    assert content(results) == before


@pytest.mark.parametrize(("move", "undone"), [(3, 0), (3, 1), (7, 2), (9, 0), (9, 3), (12, 5)])
def test_an_undo_that_fails_too_can_be_finished_later(results, monkeypatch, move, undone):
    put(results, USERS)
    before = content(results)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="--restore"):
        fail_moves(patch, {move, move + 1 + undone})
        replace_results(results, writer(NEW))
    shutil.rmtree(results / ".coord800-new")  # as a user who is short of space might
    restore_results(results)
    assert content(results) == before


@pytest.mark.parametrize("stage", ["writing", "flushing"])
def test_a_full_disk_leaves_the_folder_as_it_was(results, monkeypatch, stage):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = content(results)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        replace_results(results, writer(NEW) if stage == "flushing" else lambda new: full(put(new, NEW)))
    assert content(results) == before


def test_a_first_run_that_fails_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        replace_results(tmp_path / "out", lambda new: 1 / 0)
    assert content(tmp_path) == {}


def kill_at(folder, move, meanwhile=lambda: None):
    command = [sys.executable, "-c", KILLED, str(folder), str(move)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "waiting\n"
            meanwhile()
        finally:
            process.kill()


@pytest.mark.parametrize("move", [3, 9])
def test_a_kill_in_the_swap_is_reported_and_undone(results, move):
    put(results, {"mine.txt": "mine"})
    before = content(results)
    kill_at(results, move)
    status, output = coord("verify", results)
    assert (status, "interrupted" in output) == (3, True)
    assert coord("verify", results, "--restore")[0] == 0
    assert content(results) == before


def test_a_kill_before_the_swap_leaves_the_results_whole(results):
    kill_at(results, 0)
    status, output = coord("verify", results)
    assert (status, "unfinished run" in output) == (0, True)
    replace_results(results, writer(NEW))
    assert differences(results) == {}


def test_the_run_after_a_kill_keeps_what_the_user_edited_meanwhile(results):
    kill_at(results, 8)
    put(results, {"a.csv": "edited"})
    replace_results(results, writer(NEW))
    assert not interrupted(results)
    assert differences(results) == {"a.kept-1.csv": "extra"}
    assert content(results)["a.kept-1.csv"] == "edited"


def test_a_second_run_is_refused_while_one_is_writing(results):
    def second():
        with pytest.raises(InputError, match="Another run"):
            replace_results(results, writer(NEW))
        assert interrupted(results)

    kill_at(results, 3, second)


def test_a_journal_that_points_outside_moves_nothing(results):
    put(results.parent, {"outside.txt": "x"})
    put(results, {".coord800-previous/journal.json": json.dumps({"aside": {"z": "../outside.txt"}, "new": {}})})
    with pytest.raises(InputError, match="damaged"):
        replace_results(results, writer(NEW))
    assert (results.parent / "outside.txt").exists()


def test_a_linked_subfolder_is_refused(results, tmp_path):
    put(tmp_path, {"elsewhere/d.csv": "theirs"})
    try:
        (results / "more").symlink_to(tmp_path / "elsewhere", target_is_directory=True)
    except OSError:
        pytest.skip("links cannot be made here")
    with pytest.raises(InputError, match="link"):
        replace_results(results, writer(NEW))
    assert content(tmp_path / "elsewhere") == {"d.csv": "theirs"}


def test_an_input_is_never_replaced_or_removed(results):
    before = content(results)
    with pytest.raises(InputError, match=r"would replace the input a\.csv"):
        replace_results(results, writer(NEW), [results / "a.csv"])
    assert content(results) == before
    replace_results(results, writer(NEW), [results / "gone/c.csv"])
    assert content(results)["gone/c.csv"] == "old c"


@pytest.mark.parametrize(
    ("change", "status", "said"),
    [
        (lambda folder: None, 0, "is whole"),
        (lambda folder: put(folder, {"x.txt": "x"}), 0, "not part of the results: x.txt"),
        (lambda folder: put(folder, {"sub/b.csv": "old B"}), 3, "changed: sub/b.csv"),
        (lambda folder: (folder / "a.csv").unlink(), 3, "missing: a.csv"),
        (lambda folder: (folder / "manifest.json").unlink(), 2, "missing or damaged"),
        (lambda folder: put(folder, {"manifest.json": "[]"}), 2, "not a coord800 manifest"),
        (shutil.rmtree, 2, "missing or damaged"),
    ],
)
def test_verify(results, change, status, said):
    change(results)
    found, output = coord("verify", results)
    assert found == status
    assert said in output
