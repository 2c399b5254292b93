"""Compiles kernels to object files. Only a child process imports this, as it alters numba.

Left to itself, numba optimises each function and makes machine code of it, and then does both
again within every caller. Here it only translates, and LLVM sees each whole kernel once.
"""

import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, event
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from bnc.kernels.jit import Intrinsic, Subroutine
from bnc.kernels.native import vector_code
from bnc.kernels.native.records import mark_record_arguments, numba_type
from bnc.kernels.native.signatures import Signature
from bnc.kernels.native.target import new_target_machine
from bnc.kernels.native.wrapper import wrapper_module

_NUMBAS_OWN = ("numba_", "NRT_", "_ZN5numba")  # symbols that a loading process will not have


class _Translation(codegen.JITCodeLibrary):
    """The LLVM code of one function, neither optimised nor linked with its callees."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            mark_record_arguments(function)
        super().add_ir_module(module)

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0

    def modules(self, seen: set["_Translation"]) -> Iterator[Any]:
        """Yield its own code, and that of all that it calls."""
        seen.add(self)
        yield self._final_module
        for callee in self._linking_libraries:
            if callee not in seen:
                yield from callee.modules(seen)


class _Listener(event.Listener):
    """Reports each of our functions when numba has translated it."""

    def __init__(self, report: Callable[[Any], None], functions: set[Any]) -> None:
        self._report = report
        self._functions = functions

    def on_start(self, _: Any) -> None:
        pass

    def on_end(self, ended: Any) -> None:
        if (function := ended.data["dispatcher"].py_func) in self._functions:
            self._report(function)


def prepare(signatures: list[Signature], on_translated: Callable[[Any], None]) -> None:
    """Make numba stop after translating, and put its functions in the place of our markers."""
    codegen.JITCPUCodegen._library_class = _Translation
    codegen.JITCPUCodegen.set_env = lambda *_: None
    cpu_target.target_context.refresh()
    _remember_result_types()
    for signature in signatures:
        import_module(signature.module)
    replacements: dict[Subroutine, Any] = {}
    for module in list(sys.modules.values()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if issubclass(type(value), Subroutine):
                if value not in replacements:
                    replacements[value] = _numba_function(value)
                setattr(module, name, replacements[value])
    functions = {marked.function for marked in replacements}
    event.register("numba:compile", _Listener(on_translated, functions))


def _remember_result_types() -> None:
    """Cache numba's typing of calls. It would try dozens of rules for every `a + b` or `a[i]`."""
    resolve = numba.types.Function.get_call_type
    known = {}

    def remembering(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    numba.types.Function.get_call_type = remembering


def _numba_function(marked: Subroutine) -> Callable[..., Any]:
    if isinstance(marked, Intrinsic):
        return intrinsic(getattr(vector_code, marked.function.__name__))
    return numba.njit(
        **marked.options,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
        _nrt=False,
    )(marked.function)


def translate(signature: Signature) -> Any:
    """Make one LLVM module of the kernel, its callees and its wrapper."""
    dispatcher = getattr(import_module(signature.module), signature.name)
    kinds = tuple(map(numba_type, signature.arguments.members))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    linked = llvm.parse_assembly(str(wrapper_module(compiled.target_context, signature, compiled)))
    for module in compiled.library.modules(set()):
        # The linker would drop a definition that nothing has asked for yet.
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "weak_odr"
        linked.link_in(module, preserve=True)
    for symbol in (*linked.functions, *linked.global_variables):
        if not symbol.is_declaration and symbol.name != signature.symbol:
            symbol.linkage = "internal"
    linked.verify()
    return linked


def object_file(module: Any) -> bytes:
    """Optimise a translated kernel, and make machine code of it."""
    machine = new_target_machine()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = True
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and symbol.name.startswith(_NUMBAS_OWN):
            raise TypeError(f"A kernel may not use numba's runtime, as in {symbol.name}.")
    return machine.emit_object(module)
