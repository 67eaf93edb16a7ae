"""`python -m soak`: trials on all pairs, round after round, until the time is up or one fails."""

import argparse
import itertools
import json
import os
import random
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from parasched._problem.effects import EFFECTS
from parasched._problem.traits import MEASURE_TRAITS
from parasched._threads import first_done
from soak.problems import OF_FORMULAS, pairs
from soak.trial import SIZES, try_with_clock

# After so many rounds, each pair has had a problem of that size.
_ROUNDS_FOR_ALL = {"small": 5, "large": 16}
_UNTIMED = {name for name, it in MEASURE_TRAITS.items() if it.made_of in ("choices", "hires")}


def cases(first_seed, chosen):
    """Faults hide where an effect meets time, so those pairs get a trial in every round.

    So does each measure alone, since some provers take nothing else.
    """
    order = random.Random(first_seed).sample(chosen, len(chosen))
    for seed in itertools.count(first_seed):
        for turn, pair in enumerate(order, start=seed):
            is_frequent = pair[1] not in _UNTIMED and (pair[0] in EFFECTS or pair[0] == pair[1])
            for size, rounds in _ROUNDS_FOR_ALL.items():
                if turn % rounds == 0 or (is_frequent and size == "small"):
                    yield pair, seed, size


def finished(pool, queue, at_once):
    """Unlike `pool.map`, it takes an endless queue."""
    running, queue = set(), iter(queue)
    while True:
        more = itertools.islice(queue, at_once - len(running))
        running |= {pool.submit(try_with_clock, case) for case in more}
        if not running:
            return
        running -= (done := first_done(running))
        yield from (future.result() for future in done)


def report(case, trial):
    pair, seed, size = case
    path = Path("out", "soak", f"{'-'.join(pair)}-{seed}-{size}.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(trial.data))
    print(*trial.findings, sep="\n")
    print(
        f"The problem is {path}. Repeat it with --case {' '.join(pair)} {seed} {size}\n", flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--keep-going", action="store_true", help="after a finding")
    parser.add_argument("--case", nargs=4, metavar=("FIRST", "SECOND", "SEED", "SIZE"))
    parser.add_argument("--formulas", action="store_true", help="only the pairs that have them")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="the pairs with one of these")
    options = parser.parse_args()
    wanted = {*(options.only or ()), *OF_FORMULAS * options.formulas}
    chosen = [pair for pair in pairs() if not wanted or wanted & set(pair)]
    queue = cases(options.seed, chosen)
    if options.case:
        queue = [(tuple(options.case[:2]), int(options.case[2]), options.case[3])]
    started, failures, bounds, proofs = time.monotonic(), 0, Counter(), Counter()
    tried = {size: Counter() for size in SIZES}
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        for case, trial in finished(pool, queue, 2 * options.workers):
            tried[case[2]][case[0]] += 1
            bounds.update(trial.bounded)
            proofs.update(trial.proved)
            if trial.findings:
                failures += 1
                report(case, trial)
            is_over = time.monotonic() - started > 60 * options.minutes
            if is_over or (failures and not options.keep_going):
                break
    print(f"Seed {options.seed}, {time.monotonic() - started:.0f} s, {failures} with findings.")
    for size, counts in tried.items():
        print(f"{size}: {counts.total()} problems, on {len(counts)} of {len(chosen)} pairs")
    for name, count in bounds.most_common():
        print(f"{name}: {count} bounds, of which {proofs[name]} met the best schedule")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
