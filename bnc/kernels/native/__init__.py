"""Turns kernels into machine code, keeps it on disk, and loads it.

Numba runs only in child processes (`compiler`), where it translates kernels to LLVM's code. Each
kernel that Python calls is then optimised once, as a whole, into an object file that needs
nothing of numba. So a solve never pays for importing it. Where that cannot be done,
`obstacles.NativeUnavailable` is raised, and `kernels.plain` takes over.
"""
