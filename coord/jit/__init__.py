"""Compiling the hot loops, caching them, and spreading them over the cores."""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin, type_callable

from coord.jit.pipeline import KernelCompiler, StepCompiler, StepLibrary, quickly
from coord.jit.stored import cache_root, keep_in_cache
from coord.jit.threads import in_parallel, per_thread, run_in_parallel

__all__ = [
    "by_first_argument",
    "cache_root",
    "greater",
    "in_parallel",
    "inlined",
    "kernel",
    "lesser",
    "per_thread",
    "run_in_parallel",
    "step",
    "vectorised",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Without numba's runtime (`_nrt`), passing arrays between functions costs no atomic reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_STEP_FLAGS = {
    "error_model": "numpy",
    "nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
    "no_compile": True,
}


def _compile_with_callers(called: Callable, choose: Callable[[tuple], Callable], **options: Any) -> None:
    """Where compiled code calls `called`, compile the function that `choose` gives for the types of the arguments."""

    @cache
    def compiled(types: tuple) -> Any:
        function, flags, context = choose(types), compiler.Flags(), cpu_target.target_context
        for name, value in (_STEP_FLAGS | options).items():
            setattr(flags, name, value)
        library = StepLibrary(context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, types, None, flags, {}, library, StepCompiler
        )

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


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, to be called from Python."""
    compiled: Any = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if hasattr(compiled, "compile"):  # unless NUMBA_DISABLE_JIT is set
        compiled.compile = quickly()(compiled.compile)
    keep_in_cache(compiled, function)
    return cast(_Function, compiled)
