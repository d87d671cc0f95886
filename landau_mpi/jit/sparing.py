"""Sparing the compiler the work on code that never runs, or hardly.

numba optimises each piece of a kernel and turns it into machine code, although only its inlined
copies run. It also optimises the wrapper that unpacks a kernel's arguments, which is often the
longer of the two.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

# How numba's names begin: of any function that it compiles, and of the wrappers that call one.
_COMPILED, _WRAPPERS = "_ZN", ("_ZN7cpython", "cfunc.")
# They are for closures, `with`, unrolled tuples, fused array expressions and annotated listings.
_IDLE_PASSES = {
    "InlineClosureLikes", "MakeFunctionToJitFunction", "WithLifting", "LiteralUnroll",
    "NopythonRewrites", "AnnotateTypes",
}  # fmt: skip


class Pipeline(CompilerBase):  # type: ignore[misc]
    """numba's passes, less those for what no kernel has."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [one for one in manager.passes if one[0].__name__ not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPERS):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        if not any(function.name.startswith(_WRAPPERS) for function in module.functions):
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        defined = [one for one in self._final_module.functions if not one.is_declaration]
        names = [function.name for function in defined]
        is_called = any(name.startswith(_WRAPPERS) for name in names)
        if is_called or not any(name.startswith(_COMPILED) for name in names):
            super()._optimize_final_module()
            return
        # A piece. Kernels link a copy of it, and the original leaves no machine code.
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()
        for function in defined:
            function.linkage = "available_externally"


@contextmanager
def sparing_llvm() -> Iterator[None]:
    """Only while a kernel of ours compiles: a host program keeps numba as it is."""
    with global_compiler_lock:
        codegen = cpu_target.target_context.codegen()
        usual, codegen._library_class = codegen._library_class, _Library
        try:
            yield
        finally:
            codegen._library_class = usual
