"""Judge bnc's claims on many seeded problems with awkward numbers: `make campaign`."""

import logging
import os
import sys
import tempfile
from argparse import ArgumentParser
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.awkward import draw, false_claims, faults_by_proof, proven, solved

_TIME_LIMIT = 20


def silence():
    """HiGHS prints debugging lines that no option turns off."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    logging.getLogger("bnc").setLevel(logging.ERROR)


def judged(seed):
    case = draw(seed)
    results = solved(case, seed, time_limit=_TIME_LIMIT)
    with tempfile.TemporaryDirectory() as folder:
        last, found = proven(case, Path(folder) / "proof", time_limit=_TIME_LIMIT)
    claims = [*false_claims(case, [*results, last]), *faults_by_proof(case, results, last, found)]
    return [("false", claim) for claim in claims] + [
        (kind, f"{r.method}: {r.status}, gap {r.gap}, {r.seconds:.1f} s {r.warnings[-1:]}")
        for kind, r in [*(("unproven", r) for r in results), ("short proof", last)]
        if r.status not in ("optimal", "infeasible")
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
        f"{len(seeds):,} cases, each by two methods and with a written proof: {counts['false']} "
        f"false claims, {counts['unproven']} solves without a proof, {counts['short proof']} "
        "written proofs that stop short of the gap"
    )
    sys.exit(bool(counts["false"]))
