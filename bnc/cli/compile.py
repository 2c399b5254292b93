"""Compile the numerical kernels now, so that no solve has to."""

from argparse import ArgumentParser, Namespace

from bnc.cli.terminal import print_text


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "NUMBA_CACHE_DIR sets the folder. For an image that will run on other processors, set "
        "NUMBA_CPU_NAME (such as x86-64-v3), both now and when it runs."
    )


def run(options: Namespace) -> int:
    from bnc import compile_kernels

    print_text(f"The kernels are compiled, in {compile_kernels()}")
    return 0
