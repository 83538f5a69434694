"""Replacing the results in a folder, so that a failure leaves the earlier ones whole and other files alone.

New files are written aside, inside the folder. Then the old ones move to `.coord800-previous` and the new ones take
their places. Until that is complete a journal says how to undo it, which the next run does if this one was killed.
"""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from coord.outputs.manifest import MANIFEST, files_in, unchanged_outputs
from geodata.errors import InputError, Problem

_NEW, _PREVIOUS, _JOURNAL = ".coord800-new-", ".coord800-previous", "journal.json"


def replace_results(folder: Path, write: Callable[[Path], None], inputs: Iterable[Path] = ()) -> list[str]:
    """Let `write` fill an empty folder, manifest included, and swap that in.

    Returns a sentence for each file of the user's that had to be renamed to make room.
    """
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        restore_previous(folder)
        for stale in folder.glob(f"{_NEW}*"):
            shutil.rmtree(stale)
        new = Path(tempfile.mkdtemp(prefix=_NEW, dir=folder))
        try:
            write(new)
            return _swap(folder, new, inputs)
        finally:
            shutil.rmtree(new, ignore_errors=True)
    except OSError as error:
        fix = "Free some space, close the files in other programs, or choose another folder. Earlier results are whole."
        raise InputError(Problem(f"The results cannot be written ({error}).", fix, str(folder))) from error
    finally:
        if created:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if it is still empty


def _swap(folder: Path, new: Path, inputs: Iterable[Path]) -> list[str]:
    names = sorted(files_in(new), key=lambda name: name == MANIFEST)
    protected = {path.resolve() for path in inputs}
    ours = [name for name in unchanged_outputs(folder) if (folder / name).resolve() not in protected]
    moves = [(name, f"{_PREVIOUS}/files/{name}") for name in ours]
    kept = [name for name in names if name not in ours and os.path.lexists(folder / name)]
    if clashes := [name for name in kept if (folder / name).resolve() in protected]:
        raise InputError(
            Problem(f"The results would replace the input {clashes[0]}.", "Choose another folder.", str(folder))
        )
    renamed = [(name, _free_name(folder, name)) for name in kept]
    moves += renamed + [(f"{new.name}/{name}", name) for name in names]
    for name in names:
        with (new / name).open("rb+") as file:
            os.fsync(file.fileno())

    previous = folder / _PREVIOUS
    previous.mkdir()
    (new / _JOURNAL).write_text(json.dumps(moves), encoding="utf-8")
    (new / _JOURNAL).replace(previous / _JOURNAL)
    try:
        for source, target in moves:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / source).replace(folder / target)
        (previous / _JOURNAL).unlink()
    finally:
        restore_previous(folder)
    _remove_empty_folders(folder, ours)
    return [
        f"{name} was not written by coord800, or was edited since. It is kept as {other}." for name, other in renamed
    ]


def restore_previous(folder: Path) -> None:
    """Undo a swap that did not finish, if there is one."""
    previous = folder / _PREVIOUS
    if (previous / _JOURNAL).exists():
        moves = json.loads((previous / _JOURNAL).read_text(encoding="utf-8"))
        for source, target in reversed(moves):
            inside = all((folder / name).parent.resolve().is_relative_to(folder.resolve()) for name in (source, target))
            if inside and os.path.lexists(folder / target) and not os.path.lexists(folder / source):
                (folder / source).parent.mkdir(parents=True, exist_ok=True)
                (folder / target).replace(folder / source)
        (previous / _JOURNAL).unlink()
        _remove_empty_folders(folder, [target for _, target in moves])
    shutil.rmtree(previous, ignore_errors=True)


def _free_name(folder: Path, name: str) -> str:
    path, number = Path(name), 1
    while os.path.lexists(folder / (other := path.with_name(f"{path.stem}.kept-{number}{path.suffix}"))):
        number += 1
    return other.as_posix()


def _remove_empty_folders(folder: Path, names: list[str]) -> None:
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with contextlib.suppress(OSError):
            (folder / parent).rmdir()
