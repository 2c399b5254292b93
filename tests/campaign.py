"""Judge bnc's claims on many seeded problems with awkward numbers: `make campaign`."""

import logging
import os
import sys
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.awkward import draw, false_claims, solved

_TIME_LIMIT = 20


def silence():
    """HiGHS prints debugging lines that no option turns off."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    logging.getLogger("bnc").setLevel(logging.ERROR)


def judged(seed):
    case = draw(seed)
    results = solved(case, seed, time_limit=_TIME_LIMIT)
    unproven = [r for r in results if r.status not in ("optimal", "infeasible")]
    return [("false", claim) for claim in false_claims(case, results)] + [
        ("unproven", f"{r.method}: {r.status}, gap {r.gap}, {r.seconds:.1f} s {r.warnings[-1:]}")
        for r in unproven
    ]


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int)
    options, counts = parser.parse_args(), Counter()
    seeds = range(options.first_seed, options.first_seed + options.cases)
    with ProcessPoolExecutor(options.processes, initializer=silence) as pool:
        for seed, findings in zip(seeds, pool.map(judged, seeds, chunksize=5), strict=True):
            for kind, finding in findings:
                counts[kind] += 1
                print(f"seed {seed}, {kind}: {finding}", flush=True)
    print(
        f"{len(seeds):,} cases, each by two methods: {counts['false']} false claims, "
        f"{counts['unproven']} solves without a proof"
    )
    sys.exit(bool(counts["false"]))
