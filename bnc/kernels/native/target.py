"""The processor that kernels are compiled for."""

import os
from functools import cache
from typing import Any

from llvmlite import binding as llvm


@cache
def processor() -> tuple[str, str, str]:
    """LLVM's triple, name and features: this machine's, unless NUMBA_CPU_NAME names another."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def new_target_machine() -> Any:
    """With the settings that numba uses for code that is loaded into a running process."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
