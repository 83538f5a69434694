"""Compiling the hot loops, caching them, and spreading them over the cores."""

import gc
import hashlib
import os
import pickle
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import ir
from numba.core import caching, codegen, compiler, serialize
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")
# Without numba's runtime (`_nrt`), passing arrays between functions costs no atomic reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_STEP_FLAGS = {
    "error_model": "numpy",
    "nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_compile": True,
}


def cache_root() -> Path:
    """Where compiled code and prepared coasts are kept. All of it can be deleted at any time."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("coord800", appauthor=False))


@cache
def _cache_folder() -> str:
    """A folder named after all compiled source, because numba misses changes in a callee's file."""
    digest, package = hashlib.sha256(), Path(__file__).parent
    patterns = ("jit.py", "engine/**/*.py", "propagation/**/*.py", "propagation/**/*.csv")
    for path in sorted(path for pattern in patterns for path in package.glob(pattern)):
        content = path.read_bytes()
        if b"coord.jit" in content or b"NamedTuple" in content or path.suffix == ".csv":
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
            compiled = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one model's code under another's name.
        return compiled if compiled is not None and tuple(compiled.signature.args) == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)


class _StepLibrary(codegen.JITCodeLibrary):
    """A step's code is only ever linked into kernels, so it is neither optimised nor assembled on its own.

    Left to itself numba would do both again at every level of calls, which takes half of the time to compile.
    """

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):
    """A kernel's steps are made its own, so that the optimiser may drop the many arguments that they do not use."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.is_declaration:
                function.linkage = "internal"
        super()._optimize_final_module()


class _KernelCompiler(compiler.Compiler):
    def __init__(self, typing_context: Any, context: Any, _: None, *others: Any) -> None:
        library = _KernelLibrary(context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, context, library, *others)


def _compile_with_callers(called: Callable, choose: Callable[[tuple], Callable], **options: Any) -> None:
    """Where compiled code calls `called`, compile the function that `choose` gives for the types of the arguments."""

    @cache
    def compiled(types: tuple) -> Any:
        function, flags, context = choose(types), compiler.Flags(), cpu_target.target_context
        for name, value in (_STEP_FLAGS | options).items():
            setattr(flags, name, value)
        library = _StepLibrary(context.codegen(), function.__qualname__)
        return compiler.compile_extra(cpu_target.typing_context, context, function, types, None, flags, {}, library)

    class Typing(templates.AbstractTemplate):
        key = staticmethod(called)

        def generic(self, types: tuple, named: dict) -> Any:
            return None if named else compiled(tuple(map(numba.types.unliteral, types))).signature

    templates.infer_global(called, numba.types.Function(Typing))

    @lower_builtin(called, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, signature: Any, values: tuple) -> Any:
        result = compiled(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)


def step(function: _Function) -> _Function:
    """A function that kernels may call, with its arguments by position. From Python it runs as Python."""
    _compile_with_callers(function, lambda types: function)
    return function


def inlined(function: _Function) -> _Function:
    """A step that becomes part of its caller, because its arguments would take longer to pass than it takes to run."""
    _compile_with_callers(function, lambda types: function, forceinline=True)
    return function


def vectorised(function: _Function) -> _Function:
    """A step that sees only finite numbers and may add them in any order, so that its loops take several at once."""
    _compile_with_callers(function, lambda types: function, fastmath={"nnan", "ninf", "nsz", "reassoc"})
    return function


def _as_instruction(name: str) -> Callable[[_Function], _Function]:
    """In compiled code, a function of two finite numbers is this one instruction of LLVM's."""

    def register(function: _Function) -> _Function:
        double = numba.float64
        type_callable(function)(lambda context: lambda first, second: double(double, double))

        @lower_builtin(function, double, double)
        def call(context: Any, builder: Any, signature: Any, values: tuple) -> Any:
            kind = values[0].type
            instruction = builder.module.declare_intrinsic(name, [kind], ir.FunctionType(kind, [kind, kind]))
            return builder.call(instruction, values, fastmath=("nnan", "nsz"))

        return function

    return register


@_as_instruction("llvm.maxnum")
def greater(first: float, second: float) -> float:
    """For a vectorised step: `max` would keep its loop to one number at a time."""
    return max(first, second)


@_as_instruction("llvm.minnum")
def lesser(first: float, second: float) -> float:
    return min(first, second)


def by_first_argument(declared: _Function) -> _Function:
    """A step that is looked up by its name in the module that defines its first argument's class, a named tuple.

    In a kernel that happens when it is compiled, so a kernel is compiled only for the classes that it is called with.
    """

    def defined_for(kind: type) -> Callable:
        return getattr(sys.modules[kind.__module__], declared.__name__)

    @wraps(declared)
    def call(first: Any, *others: Any) -> Any:
        return defined_for(type(first))(first, *others)

    _compile_with_callers(call, lambda types: defined_for(types[0].instance_class), forceinline=True)
    return cast(_Function, call)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Compiling makes millions of objects that stay in use, and looking for garbage among them slows it by a fifth."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, to be called from Python."""
    compiled: Any = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    if hasattr(compiled, "compile"):  # unless NUMBA_DISABLE_JIT is set
        compiled.compile = _without_collecting()(compiled.compile)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()  # type: ignore[attr-defined]
    try:
        with suppress(RuntimeError):  # no folder can be written, so compile on every start
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    return cast(_Function, compiled)


def in_parallel(
    work: Callable[[int, int], _Result], count: int, batch: int, most_threads: int = sys.maxsize
) -> Iterator[_Result]:
    """Run `work(start, stop)` over `range(count)` on `NUMBA_NUM_THREADS` threads, yielding in order.

    The batches do not depend on the number of threads, so neither do the results.
    """
    spans = [(start, min(start + batch, count)) for start in range(0, count, batch)]
    threads = min(numba.get_num_threads(), len(spans), most_threads) if len(spans) > 1 else 1
    if threads == 1:
        yield from (work(*span) for span in spans)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(lambda span: work(*span), spans)
    finally:
        pool.shutdown(cancel_futures=True)


def run_in_parallel(
    work: Callable[[int, int], None], count: int, batch: int, report: Callable[[float], None] | None = None
) -> None:
    """As `in_parallel`, for work that fills arrays. `report` is told the share that is done."""
    for done, _ in enumerate(in_parallel(work, count, batch), start=1):
        if report:
            report(min(done * batch / count, 1.0))


def per_thread(make: Callable[[], _Result]) -> Callable[[], _Result]:
    """Each thread gets its own of what `make` returns, and keeps it."""
    made = cache(lambda thread: make())
    return lambda: made(threading.get_ident())
