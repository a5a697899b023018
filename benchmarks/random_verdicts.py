"""pfa's verdicts on random studies with exact answers: a section of reports/validation.md.

`python -m benchmarks.random_verdicts FIRST COUNT` prints each of those seeds that goes wrong.
"""

import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import pfa
from benchmarks.exact_studies import invent
from benchmarks.timing import table

EVALUATIONS = 500_000
MARGIN = 1.7  # between the limit and the deciding risk, either way
QUADRATURE, NIL = 1.02, 1e-10  # how good the exact figures are; and a risk that is as good as none
# The records are not drawn from the model, the disk has no thermal stress, and no material has an ultimate strength.
WAIVED = ("record_too_good", "record_too_bad", "idle_driver", "first_load_unchecked")
FAULTS = ('false "met"', 'false "not met"', "not shown", "interval misses", "out by two times")


def _misses(exact: float, interval: tuple[float, float], factor: float) -> bool:
    return exact > max(factor * interval[1], NIL) or max(factor * exact, NIL) < interval[0]


def judged(seed: int) -> tuple[str, set[str], str]:
    """The study's kind; what is wrong with pfa's answer; and both answers in words."""
    case = invent(random := np.random.default_rng([19, seed]))
    who = max(case.truth, key=lambda name: max(case.truth[name]))
    over, updated = random.random() < 0.5, bool(case.record) and random.random() < 0.4
    limit = max(case.truth[who]) * (1 / MARGIN if over else MARGIN)
    signed = {"reason": "The study is invented.", "by": "the generator"}
    risk = {
        "mission": case.mission,
        "risk_limit": limit,
        "waive": dict.fromkeys(WAIVED, signed),
    }
    record = pd.DataFrame(case.record) if case.record else None
    if record is not None and "count" in record:
        record = record.fillna({"count": 1})
    study, options = (
        case.study | {"format": 2, "risk": risk},
        {"trials": 2000, "evaluations": EVALUATIONS, "workers": 1},
    )
    result = pfa.run(study, model=case.function, experience=None if updated else record, seed=seed, **options)
    try:
        result = pfa.update(result, record) if updated else result
    except pfa.InputError as error:
        return case.kind, {"not shown"}, str(error)
    risks = result.mission_risks
    ours = risks.worst_of_units.get(who) or risks.units.get(who) or getattr(risks, who) or risks.new_unit
    faults = {"not shown"} if result.verdict == "not shown" else set()
    faults |= {f'false "{result.verdict}"'} if result.verdict == ("met" if over else "not met") else set()
    for exact, interval in zip(case.truth[who], (ours.mean_interval, ours.assured_interval), strict=True):
        for name, factor in (("interval misses", QUADRATURE), ("out by two times", 2)):
            faults |= {name} if interval and _misses(exact, interval, factor) else set()
    said = (
        f"{who}{' after an update' * updated}: exact {case.truth[who]}, limit {limit:.3g}; {ours}; {result.to_settle}"
    )
    return case.kind, faults, said


def tally(seeds: range) -> dict[str, Counter]:
    counts: dict[str, Counter] = defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        for seed, (kind, faults, said) in zip(seeds, pool.map(judged, seeds), strict=True):
            for row in (kind, "All"):
                counts[row].update(["studies", *faults])
            if faults:
                print(f"seed {seed}, {kind}: {', '.join(sorted(faults))}. {said}", flush=True)
    return counts


def section(studies: int = 1000) -> str:
    counts = tally(range(studies))
    rows = [
        [kind, *(counts[kind][name] for name in ("studies", *FAULTS))]
        for kind in sorted(counts, key=lambda k: (k == "All", k))
    ]
    return (
        "## Verdicts on random studies\n\n`benchmarks/exact_studies.py` invents studies whose risks are known by "
        "quadrature: built-in models with notched lots and like sites, cracks over a service life, and own models of "
        "awkward shapes. They have fleets of up to 150 units, missions down to 1e-5 of a unit's age, overload tests, "
        f"failures and inspections. The limit is {MARGIN} times over or under the deciding risk, with even odds. Two "
        "records in five are applied by `pfa update`, to trials that were not aimed at them. Each estimate has "
        f"{EVALUATIONS:,} evaluations, a quarter of the default. An interval misses if the deciding mission's exact "
        f"mean or assured risk is outside it by over {QUADRATURE - 1:.0%}.\n\n"
    ) + table(["Kind", "Studies", *(name.capitalize() for name in FAULTS)], rows)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    print(dict(tally(range(first, first + count))["All"]))
