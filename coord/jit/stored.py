"""Compiled code in the user's cache."""

import hashlib
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, serialize


def cache_root() -> Path:
    """Where compiled code and prepared coasts are kept. All of it can be deleted at any time."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("coord800", appauthor=False))


@cache
def _cache_folder() -> str:
    """A folder named after all compiled source, because numba misses changes in a callee's file."""
    digest, package = hashlib.sha256(), Path(__file__).parents[1]
    patterns = ("jit/*.py", "engine/**/*.py", "propagation/**/*.py", "propagation/**/*.csv")
    for path in sorted(path for pattern in patterns for path in package.glob(pattern)):
        content = path.read_bytes()
        if b"coord.jit" in content or b"numba" in content or b"NamedTuple" in content or path.suffix == ".csv":
            digest.update(content)
    return str(cache_root() / digest.hexdigest()[:16])


class _CheckedEntries(caching.CompileResultCacheImpl):
    """Each entry carries a checksum, since damaged machine code would crash the process or give wrong fields."""

    def reduce(self, cres: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(cres))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, content = payload
        return super().rebuild(target_context, pickle.loads(content)) if zlib.crc32(content) == checksum else None


class _ForgivingCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    _impl_class = _CheckedEntries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = self._load_overload(sig, target_context)  # without first loading all that numba can compile
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one model's code under another's name.
        return compiled if compiled is not None and tuple(compiled.signature.args) == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)


def keep_in_cache(compiled: Any, function: Callable) -> None:
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()  # type: ignore[attr-defined]
    try:
        with suppress(RuntimeError):  # no folder can be written, so compile on every start
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
