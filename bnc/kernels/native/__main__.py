"""A child process of `processes`: it reads a job, and prints messages as it compiles."""

import gc
import pickle
import sys
from typing import Any

from bnc.kernels.native.cache import FINGERPRINT
from bnc.kernels.native.messages import FILES_CHANGED, Message
from bnc.kernels.native.workload import optimisation_work, total_work, translation_work


def main() -> None:
    """Compile the kernels that the parent names on standard input, and print each when done."""
    gc.disable()  # the process is short-lived, and most of what numba makes stays in use
    # Numba would load these if it could, to no purpose here.
    sys.modules.update(dict.fromkeys(("scipy", "colorama", "yaml")))  # type: ignore[arg-type]
    fingerprint, signatures = pickle.load(sys.stdin.buffer)
    if fingerprint != FINGERPRINT:
        sys.exit(FILES_CHANGED)
    total = total_work(signatures)
    done = 0.0
    translated = set()

    from bnc.kernels.native import compiler

    def count(function: Any) -> None:
        nonlocal done
        if function not in translated:
            translated.add(function)
            done += translation_work(function)
            Message(done / total).send()

    compiler.prepare(signatures, on_translated=count)
    Message(0.0).send()
    for signature in signatures:
        code = compiler.object_file(compiler.translate(signature))
        done += optimisation_work(signature)
        Message(done / total, signature.symbol, code).send()


if __name__ == "__main__":
    main()
