"""The targets that take minutes: the hardest instances of the suite, each within 5 B."""

from benchmarks.common import SUITE
from benchmarks.targets import proofs


def main() -> None:
    proofs(dict.fromkeys(["sparse-5000-1", *["probportfolio"] * SUITE.is_dir()], 5))
