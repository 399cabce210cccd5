"""Whether stated errors are honest, on seeded random problems whose answers are known.

A problem is wrong if a value misses by more than three times its error, with no warning. With
--record, finished problems are kept in a file and not solved again, so a run can be resumed, or
shared between processes by --shard.
"""

import argparse
import json
import math
import re
import sys
import time
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

import hyperwidgets as hw

from .measure import table
from .problems import (
    families,
    functions,
    high_waves,
    lower_spaces,
    spins,
    tables,
    three_bodies,
    triples,
    two_bodies,
)
from .problems.cases import Scale

PROBLEMS = 400
# Problem n is of the family n modulo their number. Tables, being quick and varied, come up twice.
GROUPS = (
    two_bodies,
    tables,
    three_bodies,
    functions,
    high_waves,
    tables,
    families,
    lower_spaces,
    triples,
    spins,
)
FAMILIES = tuple(family for group in GROUPS for family in group.FAMILIES)
MOST_MISS_PER_ERROR = 3
MOST_WARNED = 0.05
ROUNDING = 2e-15  # of a known value, from posing the problem at another scale


@dataclass(frozen=True)
class Outcome:
    """`ratio` is the largest miss over error, and `accuracy` the largest relative error stated."""

    seed: int
    family: str
    ratio: float
    accuracy: float
    warning: str
    seconds: float

    @property
    def is_wrong(self):
        return not self.warning and not (
            self.ratio <= MOST_MISS_PER_ERROR and math.isfinite(self.accuracy)
        )


def audited(seed):
    """Solve problem number `seed`, and compare. A refusal counts as a warning."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    case, start = family(rng, Scale.drawn(rng)), time.process_time()
    is_refused = False
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hw.ConvergenceWarning)
        try:
            values, errors = case.solve()
            remarks = [str(w.message) for w in caught if w.category is hw.ConvergenceWarning]
        except np.linalg.LinAlgError:
            values = errors = np.full(len(case.known), np.nan)
            remarks = []
        except ValueError as refusal:
            values = errors = np.full(len(case.known), np.nan)
            remarks, is_refused = [f"Refused: {refusal}"], True
    remarks = [text for text in remarks if not (case.expected and re.search(case.expected, text))]
    miss, size = abs(values - case.known), abs(case.known)
    if math.isfinite(case.period):
        miss, size = abs(miss - case.period * np.rint(miss / case.period)), 1.0
    ratio, accuracy = (miss / (errors + case.known_error + ROUNDING * size)).max(), errors / size
    if is_refused and np.isnan(case.known).all():
        ratio = accuracy = 0.0
    name = f"{family.__module__.rpartition('.')[2]}: {family.__name__}".replace("_", " ")
    seconds = time.process_time() - start
    return Outcome(seed, name, float(ratio), float(np.max(accuracy)), " ".join(remarks), seconds)


def recorded(path):
    lines = path.read_text(encoding="utf-8").splitlines() if path and path.exists() else []
    return {outcome.seed: outcome for outcome in (Outcome(**json.loads(line)) for line in lines)}


def summary(name, outcomes):
    silent = [outcome for outcome in outcomes if not outcome.warning]
    ratios, accuracies = [o.ratio for o in silent] or [np.nan], [o.accuracy for o in silent]
    return (
        name,
        len(outcomes),
        len(outcomes) - len(silent),
        sum(outcome.is_wrong for outcome in outcomes),
        *(f"{ratio:.1g}" for ratio in np.percentile(ratios, [50, 90, 100])),
        f"{np.median(accuracies or [np.nan]):.0e}",
    )


def report(outcomes):
    """Print the spread of miss over error. Gives whether the audit is passed."""
    names = dict.fromkeys(outcome.family for outcome in outcomes)
    rows = [summary(name, [o for o in outcomes if o.family == name]) for name in names]
    header = "Family", "Problems", "Warned", "Wrong", "Miss ÷ error: median", "90 %", "largest"
    table("Audit", [*header, "Median relative error"], [*rows, summary("All", outcomes)])
    for outcome in outcomes:
        if outcome.is_wrong or outcome.warning:
            print(outcome)
    warned = sum(bool(outcome.warning) for outcome in outcomes)
    return not any(o.is_wrong for o in outcomes) and warned <= MOST_WARNED * len(outcomes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=PROBLEMS)
    parser.add_argument("--shard", type=int, nargs=2, default=(0, 1), metavar=("NUMBER", "OF"))
    parser.add_argument("--family", default="", help="only those with this in their name")
    parser.add_argument("--record", type=Path, help="a file of outcomes, one on each line")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    outcomes = recorded(options.record)
    for seed in seeds[options.shard[0] :: options.shard[1]]:
        family = FAMILIES[seed % len(FAMILIES)]
        if seed not in outcomes and options.family in f"{family.__module__}.{family.__name__}":
            outcomes[seed] = audited(seed)
            if options.record:
                with options.record.open("a", encoding="utf-8") as file:
                    print(json.dumps(asdict(outcomes[seed])), file=file)
    outcomes |= recorded(options.record)
    sys.exit(not report([outcomes[seed] for seed in seeds if seed in outcomes]))


if __name__ == "__main__":
    main()
