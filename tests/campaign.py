"""Judge bnc's claims on many seeded problems with awkward numbers: `make campaign`."""

import logging
import os
import sys
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.families import CAMPAIGN, findings_of


def silence():
    """HiGHS prints debugging lines that no option turns off."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    logging.getLogger("bnc").setLevel(logging.ERROR)


def false_claims_in(family, seeds, pool):
    """Print what is found, and count the false claims."""
    counts = Counter()
    judged = pool.map(partial(findings_of, family), seeds, chunksize=5)
    for seed, findings in zip(seeds, judged, strict=True):
        for kind, finding in findings:
            counts[kind] += 1
            print(f"{family}, seed {seed}, {kind}: {finding}", flush=True)
    print(
        f"{family}, {len(seeds):,} cases: {counts['false']} false claims, {counts['unproven']} "
        f"solves without a proof, {counts['short proof']} written proofs that stop short",
        flush=True,
    )
    return counts["false"]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=CAMPAIGN, default=list(CAMPAIGN))
    parser.add_argument("--cases", type=int, help="of each family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    false = 0
    with ProcessPoolExecutor(options.processes, initializer=silence) as pool:
        for family in options.families:
            cases = options.cases or CAMPAIGN[family][-1]
            seeds = range(options.first_seed, options.first_seed + cases)
            false += false_claims_in(family, seeds, pool)
    sys.exit(bool(false))
