"""A compile cache that is damaged or cannot be written costs time, and nothing else."""

import importlib.util

import pytest

from coord.jit import stored

SOURCE = "from coord.jit import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Load a small kernel as a new process would, and give its result and whether it came from the cache."""
    monkeypatch.setattr(stored, "_cache_folder", lambda: str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE, encoding="utf-8")

    def run(value=21):
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(importlib.sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.twice(value), bool(module.twice.stats.cache_hits)

    return run


def overwritten(content):
    middle = len(content) // 4
    return content[:middle] + b"\xcc" * 400 + content[middle + 400 :]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[: len(content) // 2], overwritten])
def test_a_damaged_cache_is_compiled_again_and_mended(start, tmp_path, files, damage):
    assert start() == (42, False)
    [path] = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(42, False), (42, True)]


def test_code_for_other_arguments_is_not_run(start, tmp_path):
    start(21), start(0.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert start(0.25) == (0.5, False)


def test_a_cache_that_cannot_be_written_is_done_without(start, tmp_path):
    start()
    [index] = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert start() == (42, False)
