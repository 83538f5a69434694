"""Numba's compiler, with all left out that only takes time here. The very first run waits for it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types.functions import BaseFunction

# For what steps and kernels do without: array expressions, closures, `with`, `raise` and literal arguments
_NEEDLESS_PASSES = {
    "NopythonRewrites",
    "InlineClosureLikes",
    "WithLifting",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "RewriteDynamicRaises",
}


class StepLibrary(codegen.JITCodeLibrary):
    """A step's code is only ever linked into kernels, so it is neither linked, optimised nor assembled on its own.

    Left to itself numba would do all three again at every level of calls, which takes most of the time.
    """

    def __init__(self, *given: Any) -> None:
        super().__init__(*given)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):
    """A kernel's steps are made its own, so that the optimiser may drop the many arguments that they do not use."""

    def finalize(self) -> None:
        """Link each step once, and after all its callers: the linker takes only what is already called."""
        found: dict[Any, None] = {}

        def add(libraries: list[Any]) -> None:
            for library in libraries:
                if library not in found:
                    add(getattr(library, "callees", []))
                    found[library] = None

        add(self._linking_libraries)
        self._linking_libraries = list(reversed(found))
        super().finalize()

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.is_declaration:
                function.linkage = "internal"
        passes = self._codegen._module_pass_manager()  # numba's first round is for reference counts, and there are none
        manager, *builder = passes if isinstance(passes, tuple) else (passes,)
        manager.run(self._final_module, *builder)


class StepCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [one for one in pipeline.passes if one[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class KernelCompiler(StepCompiler):
    def __init__(self, typing_context: Any, context: Any, _: None, *others: Any) -> None:
        library = _KernelLibrary(context.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing_context, context, library, *others)


@contextmanager
def quickly() -> Iterator[None]:
    """Around a compilation. It saves a fifth of the time by not looking for garbage among the millions of objects that
    stay in use, and as much by remembering the type of `a + b` or `min(a, b)`, which numba finds anew each time."""
    kind: Any = BaseFunction
    known: dict[tuple, Any] = {}

    def remembered(function: Any, context: Any, types: Any, named: Any) -> Any:
        if named:
            return worked_out(function, context, types, named)
        if (key := (function, context, *types)) not in known:
            known[key] = worked_out(function, context, types, named)
        return known[key]

    with global_compiler_lock:
        was_collecting, worked_out = gc.isenabled(), kind.get_call_type
        gc.disable()
        kind.get_call_type = remembered
        try:
            yield
        finally:
            kind.get_call_type = worked_out
            if was_collecting:
                gc.enable()
