"""The processor that kernels are compiled for, and whether this machine can run them."""

import os
from functools import cache
from typing import Any

from llvmlite import binding as llvm

from bnc.errors import CompilationError

# A feature that each level of x86-64 adds. LLVM does not tell what other names stand for.
_FEATURE_OF_LEVEL = {"x86-64-v2": "sse4.2", "x86-64-v3": "avx2", "x86-64-v4": "avx512f"}
_STDERR = 2


@cache
def processor() -> tuple[str, str, str]:
    """Return LLVM's triple, name and features for this machine, or for NUMBA_CPU_NAME if set."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return llvm.get_process_triple(), name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), _host_features()


def _host_features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""


@cache
def check_processor_name() -> None:
    """Refuse an unknown NUMBA_CPU_NAME. LLVM would only warn, and later end the process."""
    name = os.environ.get("NUMBA_CPU_NAME")
    if name and "not a recognized processor" in _warnings_about_target():
        raise CompilationError(
            f"NUMBA_CPU_NAME is {name!r}, which is no processor that LLVM knows. Unset it, or give "
            f"a name such as 'generic' or {llvm.get_host_cpu_name()!r}, which is this machine's."
        )


def _warnings_about_target() -> str:
    """Capture LLVM's warnings about the processor, which go straight to standard error."""
    try:
        standard_error = os.dup(_STDERR)
    except OSError:  # a program with windows may have none
        return ""
    reading, writing = os.pipe()
    with os.fdopen(reading, errors="replace") as warnings:
        try:
            os.dup2(writing, _STDERR)
            new_target_machine()
        finally:
            os.dup2(standard_error, _STDERR)
            os.close(standard_error)
            os.close(writing)
        return warnings.read()


@cache
def check_can_run_code() -> None:
    """Raise `CompilationError` where the first call of a kernel would crash the process."""
    try:
        llvm.check_jit_execution()
    except OSError:
        raise CompilationError(
            "this system denies executable memory, which the compiled kernels need. Allow it for "
            "Python: see SELinux's execmem, systemd's MemoryDenyWriteExecute or macOS's hardened "
            "runtime. For a very small problem, NUMBA_DISABLE_JIT=1 does without."
        ) from None
    name = os.environ.get("NUMBA_CPU_NAME", "")
    feature = _FEATURE_OF_LEVEL.get(name)
    if feature and f"-{feature}" in _host_features().split(","):
        raise CompilationError(
            f"NUMBA_CPU_NAME is {name!r}, but this processor lacks {feature}. Unset it, or name "
            "a lower level."
        )


def new_target_machine() -> Any:
    """Make LLVM's code generator, with numba's settings for code that a process loads."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )
