"""The time to an answer that is good to 10% at a risk of 1e-6, against OpenTURNS's subset sampling."""

import time

import numpy as np
from scipy import special

import pfa
from benchmarks.reliability import N, Reliability
from benchmarks.timing import table

DRIVERS, SEEDS, BETA = 10, 10, -special.ndtri(1e-6)
COST = 1e-4  # seconds an evaluation of the costly model, about a duct trial's


def margin(x, cost):
    """A plane. The cost is spent in earnest, so that both tools pay it."""
    done = time.perf_counter() + cost * len(x[0])
    found = BETA - np.sum(x, axis=0) / np.sqrt(DRIVERS)
    while time.perf_counter() < done:
        pass
    return found


def ours(size, seed, cost):
    """The whole of `pfa.run`: a thousand pooled lives, JPL's fit and its bootstrap, and both direct estimates."""
    study = Reliability(1e-6, [N] * DRIVERS, margin).study()

    def life(**x):
        return 1000 * np.exp(0.3 * margin(list(x.values()), cost))

    result = pfa.run(study, model=life, trials=1000, evaluations=size, seed=seed, workers=1)
    risk = result.mission_risks.new_unit
    calls = result.trials + result.evaluations + result.confirmation.evaluations
    return risk.mean, np.log(risk.mean_interval[1] / risk.mean), calls


def theirs(size, seed, cost):
    """The model takes whole blocks here too."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    calls = []

    def block(x):
        calls.append(len(x))
        return margin(np.asarray(x).T, cost)[:, None]

    model = ot.PythonFunction(DRIVERS, 1, func_sample=block)
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(DRIVERS)))
    search = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Less(), 0.0))
    search.setBlockSize(size // 10)
    search.setMaximumOuterSampling(10)
    search.run()
    found = search.getResult()
    return found.getProbabilityEstimate(), 1.96 * found.getCoefficientOfVariation(), sum(calls)


def _measure(method) -> list:
    """At the first size, of a series that grows by 1.5 times, whose own 95% interval is within 10%."""
    size = 10_000
    while np.median([method(size, seed, 0)[1] for seed in range(3)]) > 0.1:
        size = int(size * 1.5) // 100 * 100
    runs = []
    for seed, cost in [*((seed, 0) for seed in range(SEEDS)), (0, COST)]:
        start = time.perf_counter()
        runs.append([*method(size, seed, cost), time.perf_counter() - start])
    risk, _, calls, seconds = np.transpose(runs)
    return [np.median(calls), np.sqrt(np.mean((risk[:-1] / 1e-6 - 1) ** 2)), np.median(seconds[:-1]), seconds[-1]]


def section() -> str:
    import openturns

    mine, peer = _measure(ours), _measure(theirs)
    rows = [
        [name, f"{calls:,.0f}", f"{error:.1%}", f"{cheap:.2f}", f"{costly:.1f}"]
        for name, (calls, error, cheap, costly) in (("`pfa.run`", mine), (f"OpenTURNS {openturns.__version__}", peer))
    ]
    ratio = np.divide(peer, mine)
    rows.append(["Theirs over ours", f"{ratio[0]:.1f}", "", f"{ratio[2]:.1f}", f"{ratio[3]:.1f}"])
    return (
        f"## Time to a 10% answer at 1e-6\n\nA plane in {DRIVERS} Normal drivers, on one core, against subset "
        "sampling. Each tool gets the smallest sample whose own 95% interval is within 10%, and the model in "
        f"blocks. The error is the root mean square of {SEEDS} seeds. A plane suits importance sampling: on curved "
        "problems of many drivers the gap narrows.\n\n"
    ) + table(["", "Evaluations", "Error", "Cheap model (s)", f"At {1e3 * COST:g} ms an evaluation (s)"], rows)
