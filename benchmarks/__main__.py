"""Run benchmarks by name, or all of them. Those in one run share one measurement of B."""

from argparse import ArgumentParser
from importlib import import_module

from bnc.kernels.warm_up import warm_up

NAMES = (
    "speed",
    "targets",
    "start",
    "scale",
    "simplicial",
    "heuristics",
    "cvar",
    "recommend",
    "renewal",
    "proofs",
    "branch_and_cut",
    "takano",
    "reading",
)

LONG = ("new_years", "hard_instances")  # run only when named

if __name__ == "__main__":
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*NAMES, *LONG]))
    names = parser.parse_args().names or NAMES
    warm_up()
    for name in names:
        print(f"\n## {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
