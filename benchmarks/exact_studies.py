"""Random studies whose risks are known by quadrature. Nothing here uses pfa.

Each has one unknown q, a standard Normal that scales every life, so that its figures are one-dimensional integrals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import interpolate, special

ASSURANCE = 0.95
LIFE = 10_000.0  # of a typical part
OVERLOAD = 1.15  # of the duty under which tests are run
CRITICAL, STRESS_RANGE, PARIS_M = 25.0, 90.0, 3.0
POWER = PARIS_M / 2 - 1  # a crack's size to minus this power falls straight with time


@dataclass
class Invented:
    kind: str
    study: dict
    mission: float
    record: list[dict]
    truth: dict[str, tuple[float, float]]  # the mean and the assured risk: of "new_unit", "worst_mission" and each unit
    function: Callable | None = None


@dataclass
class Part:
    """`failed(u)` is the share of parts with ln life under u, where q is 0. q adds `doubt` times itself to ln life."""

    kind: str
    study: dict
    failed: Callable
    doubt: float
    function: Callable | None = None
    slope: float | None = None  # of life with the overload, if the study has that duty
    jumps: bool = False
    extra: dict = field(default_factory=dict)


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def lognormal(median, log_sd, loop):
    return {"distribution": "lognormal", "median": median, "log_sd": log_sd, "loop": loop} if log_sd else median


def mixture(weight, first, second):
    return {"distribution": "mixture", "weight": weight, "first": first, "second": second, "loop": "varies"}


def figures(risk, weight):
    """The mean and the assured risk, from a risk and a weight for each q on an even grid."""
    return np.average(risk, weights=weight), np.quantile(risk, ASSURANCE, weights=weight, method="inverted_cdf")


def _stress_life(random) -> Part:
    """A built-in model on a stated S/N curve, with a stress that varies and is partly unknown; a few may be notched."""
    kind, slope, sites = random.choice(["cyclic", "part", "disk"]), random.uniform(4, 12), random.choice([1, 1, 12])
    unknown, varying = log_uniform(random, 0.01, 0.12) * (random.random() < 0.85), log_uniform(random, 0.01, 0.12)
    spread, weibull = log_uniform(random, 0.02, 0.1), random.random() < 0.6
    rare, notch = log_uniform(random, 1e-4, 3e-2) * (random.random() < 0.4), random.uniform(1.2, 1.6)
    power = 2 if kind == "disk" else 1  # a disk's stress goes as its speed squared
    own = lognormal(200 ** (1 / power), varying / power, "varies")
    own = mixture(rare, lognormal((200 * notch) ** (1 / power), varying / power, "varies"), own) if rare else own
    model, cycles = {"kind": str(kind), "symmetry": int(sites)}, 1.0
    if kind == "cyclic":
        drivers = {"stress_amplitude": own, "load_scale": lognormal(1, unknown, "unknown")}
    elif kind == "part":
        levels, counts = np.array([1, 0.7, 0.4]), np.array([1, 5, 60])
        spectrum, cycles = {"amplitude": levels.tolist(), "count": counts.tolist()}, counts @ levels**slope
        model |= {"life_unit": "flights", "mean_stress": "none", "loading": [{"spectrum": spectrum, "scale": "level"}]}
        drivers = {"level": own, "stress_concentration": lognormal(1, unknown, "unknown")}
    else:
        idle = ("metal", "gradient")
        model |= {f"{name}_stress": 0 for name in idle} | {f"stress_per_{name}": 0 for name in idle}
        model |= dict.fromkeys(("metal_per_coolant", "gradient_per_cold_coolant", "gradient_per_hot_coolant"), 0)
        model |= dict.fromkeys(("stress_adjustment", "stress_concentration", "mechanical_stress", "reference_speed"), 1)
        drivers = {"speed": own, "coolant_deviation": 0, "adjustment_accuracy": lognormal(1, unknown, "unknown")}
    curve = {"slope": slope, "strength": 200 * (LIFE * cycles) ** (1 / slope)}
    curve |= {"beta0": 1 / spread} if weibull else {"log_sd": spread}
    study = {"model": model, "drivers": drivers, "material": {"curve": curve}}
    study["units"] = {"stress": "MPa", "temperature": "degC"}

    x, u = np.linspace(-9, 9, 451), np.linspace(-32, 12, 1500) * np.hypot(spread, varying)
    e = (u[:, None] + varying * x) / spread  # the scatter at which ln (life / LIFE) is slope times u
    exposure = np.log(2) * np.exp(np.minimum(e, 50)) if weibull else -special.log_ndtr(-e)
    share = -np.expm1(-sites * exposure) @ (np.exp(-x * x / 2) / np.exp(-x * x / 2).sum())
    spline = interpolate.CubicSpline(u, np.log(np.clip(share, 1e-250, 1)))

    def plain(at):
        return np.minimum(np.exp(spline(np.clip(at, u[0], u[-1]))), 1)

    def failed(log_time):
        at = (log_time - np.log(LIFE)) / slope
        return (1 - rare) * plain(at) + rare * plain(at + np.log(notch))

    tested = {"cyclic": None, "part": "load_scale", "disk": "concentration_accuracy"}[kind]
    study |= {"duties": {"overload": {tested: OVERLOAD}}} if tested and random.random() < 0.4 else {}
    return Part(str(kind), study, failed, slope * unknown, slope=slope if "duties" in study else None)


def _own_model(random) -> Part:
    """Shapes that smoothing gets wrong: a sudden onset, a narrow weak lot, a lot with one life, or no scatter."""
    shape, doubt = (
        random.choice(["onset", "weak lot", "one-life lot", "nothing varies"]),
        log_uniform(random, 0.02, 0.4),
    )
    wide, rare, early = random.uniform(0.3, 1.2), log_uniform(random, 1e-3, 5e-2), LIFE * random.uniform(0.05, 0.3)
    narrow, main = log_uniform(random, 0.02, 0.2), lognormal(LIFE, wide, "varies")
    doubt *= shape not in ("onset", "weak lot") or random.random() < 0.7

    def usual(u):
        return special.ndtr((u - np.log(LIFE)) / wide)

    def onset(u):
        return np.clip((np.exp(u) / early - 1) / (4 * narrow), 0, 1)

    if shape == "onset":
        wear = {"distribution": "uniform", "low": early, "high": early * (1 + 4 * narrow), "loop": "varies"}
        drivers, failed = {"own": main, "wear": wear}, lambda u: usual(u) + onset(u) - usual(u) * onset(u)
    elif shape == "weak lot":
        drivers = {"own": mixture(rare, lognormal(early, narrow, "varies"), main)}
        failed = lambda u: (1 - rare) * usual(u) + rare * special.ndtr((u - np.log(early)) / narrow)  # noqa: E731
    elif shape == "one-life lot":
        drivers, failed = (
            {"own": mixture(rare, early, main)},
            lambda u: (1 - rare) * usual(u) + rare * (u >= np.log(early)),
        )
    else:
        drivers, failed = {"own": LIFE}, lambda u: 1.0 * (u >= np.log(LIFE))
    drivers["typical"] = lognormal(1, doubt, "unknown")

    def life(typical, own, **wear):
        return typical * np.minimum(own, wear.get("wear", np.inf))

    study = {"model": {"kind": "python", "life_unit": "h"}, "drivers": drivers}
    edge = LIFE if shape == "nothing varies" else early
    return Part(
        f"own: {shape}", study, failed, doubt, life, jumps="life" in shape or "nothing" in shape, extra={"edge": edge}
    )


def _with_record(part: Part, random) -> Invented:
    """A fleet whose oldest unit is near where failures start, and perhaps some tests."""
    q = np.linspace(-7, 7, 280_001 if part.jumps else 5601) if part.doubt else np.zeros(1)
    grid = np.log(LIFE) + np.linspace(-12, 1, 2601)
    oldest = np.exp(
        np.interp(log_uniform(random, 1e-6, 3e-2), part.failed(grid), grid) - part.doubt * random.uniform(0, 2)
    )
    if "edge" in part.extra:
        oldest = part.extra["edge"] * np.exp(random.uniform(-2.5, 0.5) * part.doubt + random.uniform(-0.1, 0.01))
    fleet = random.choice([0, 1, 1, 4, 4 if part.jumps else 150])
    ages = np.r_[oldest, oldest * random.uniform(0, 1, max(fleet - 1, 0))][:fleet]
    mission = oldest * (log_uniform(random, 3e-3 if part.jumps else 1e-5, 0.05) if fleet else 1)

    def failed(time, harsher=0.0):
        return part.failed(np.log(time) + harsher - part.doubt * q)

    record, weight = [{"unit": f"U{i}", "time": age, "failed": False} for i, age in enumerate(ages)], np.exp(-q * q / 2)
    for age in ages:
        weight = weight * (1 - failed(age))
    if part.slope:
        harsher, count, time = (
            part.slope * np.log(OVERLOAD),
            int(random.integers(1, 5)),
            LIFE * random.uniform(0.02, 0.1),
        )
        record.append(
            {"unit": "Tests", "time": time, "failed": False, "duty": "overload", "retired": True, "count": count}
        )
        weight = weight * (1 - failed(time, harsher)) ** count
    if not part.jumps and random.random() < 0.3:  # a test to failure, found between two looks or seen as it happened
        time = np.exp(np.interp(random.uniform(0.2, 0.8), part.failed(grid), grid))
        since = time * random.choice([0.8, 1 - 1e-6])
        record.append({"unit": "Rig", "time": time, "failed": True, "since": since if since < 0.9 * time else None})
        weight = weight * np.maximum(failed(time) - failed(since), 0)  # rounding can leave it a hair under
    truth = {"new_unit": figures(failed(mission), weight)}
    for i, age in enumerate(ages):
        before = failed(age)
        truth[f"U{i}"] = figures((failed(age + mission) - before) / (1 - before + 1e-300), weight)
    return Invented(part.kind, part.study, mission, record, truth, part.function)


def _crack(random) -> Invented:
    """Paris's law in closed form, over a service life; perhaps with inspections, a lot of large flaws, and a fleet."""
    doubt, scatter = log_uniform(random, 0.03, 0.3) * (random.random() < 0.7), random.uniform(0.3, 0.7)
    rare, large, narrow = (
        log_uniform(random, 1e-3, 2e-2) * (random.random() < 0.4),
        random.uniform(1, 3),
        random.uniform(0.04, 0.2),
    )
    growth = (0.1**-POWER - CRITICAL**-POWER) / LIFE  # of size to minus POWER, in a unit of time
    count, stretches, detected = random.choice([20, 400, 1000]), random.choice([1, 2, 4]), random.uniform(0.5, 3)
    life = float(round(LIFE * np.exp(-random.uniform(1.5, 4) * np.hypot(doubt, scatter / 2)), -1))
    mission, looks = life / count, life / stretches * np.arange(1, stretches)
    flaw = lognormal(0.1, scatter, "varies")
    drivers = {"critical_crack": CRITICAL, "stress_range": STRESS_RANGE, "paris_m": PARIS_M}
    drivers["initial_crack"] = mixture(rare, lognormal(large, narrow, "varies"), flaw) if rare else flaw
    drivers["paris_c"] = lognormal(growth / POWER / (STRESS_RANGE * np.sqrt(np.pi)) ** PARIS_M, doubt, "unknown")
    model = {
        "kind": "crack",
        "geometry": "constant",
        "life_unit": "flights",
        "cycles_per_unit": 1,
        "service_life": life,
    }
    model["inspections"] = [{"at": looks.tolist(), "pod": {"curve": "exponential", "scale": detected}}] * (
        int(stretches > 1)
    )

    q = np.linspace(-6.5, 6.5, 1301) if doubt else np.zeros(1)
    rate = growth * np.exp(doubt * q)[:, None]
    edges = np.unique(
        np.r_[np.linspace(0, life, count + 1), np.linspace(0, life, 801), life * np.geomspace(1, 60, 200)].round(6)
    )
    log_flaw = -np.log(CRITICAL**-POWER + rate * edges) / POWER  # that fails at each edge
    over = (1 - rare) * special.ndtr((np.log(0.1) - log_flaw) / scatter)
    over += rare * special.ndtr((np.log(large) - log_flaw) / narrow)
    over[:, 0], middles = 0, (edges[:-1] + edges[1:]) / 2

    def missed(look):
        """The chance of that for the crack that fails in each cell; the last stands for all that outlast the cells."""
        size = (CRITICAL**-POWER + rate * np.maximum(np.r_[middles, edges[-1]] - look, 0)) ** (-1 / POWER)
        return np.where(np.r_[middles, np.inf] > look, np.exp(-size / detected), 1)

    def standing(done):
        """At each edge, of parts that these inspections have missed."""
        mass = np.diff(over, append=1) * np.prod([missed(look) for look in done], axis=0)
        return np.cumsum(mass[:, ::-1], axis=1)[:, ::-1]

    def at(times):
        return np.abs(edges[:, None] - np.atleast_1d(times)).argmin(axis=0)

    # Before and after each mission, the share of parts that are in service.
    stages = [
        standing(looks[:k])[:, at(mission * np.arange(k * count // stretches, (k + 1) * count // stretches + 1))]
        for k in range(stretches)
    ]
    before, after = np.hstack([each[:, :-1] for each in stages]), np.hstack([each[:, 1:] for each in stages])
    weight, record, flown = np.exp(-q * q / 2), [], {}
    for i in range(random.choice([0, 0, 1, 3])):  # each has passed the inspections that were due
        flown[f"U{i}"] = number = random.integers(1, count - 1)
        age = float(mission * number)
        rows = [{"inspected": min(look, age), "found": "none"} for look in looks[looks <= age * (1 + 1e-9)]] or [{}]
        record += [{"unit": f"U{i}", "time": age, "failed": False, **row} for row in rows]
        weight = weight * before[:, number]

    def missions(first):
        """The figures of each from this one on, for a unit that has flown so many."""
        risk, reached = 1 - after / (before + 1e-300), before / (before[:, [first]] + 1e-300)
        return [figures(risk[:, n], weight * reached[:, n] + 1e-300) for n in range(first, count)]

    each = missions(0)
    truth = {"new_unit": each[0], "worst_mission": tuple(np.max(each, axis=0))}
    truth |= {name: tuple(np.max(missions(number), axis=0)) for name, number in flown.items()}
    study = {"model": model, "drivers": drivers, "units": {"stress": "MPa", "length": "mm"}}
    return Invented("crack, inspected" if stretches > 1 else "crack", study, mission, record, truth)


def invent(random) -> Invented:
    """A study whose deciding risk is one that a limit might be put on."""
    while True:
        pick = random.random()
        found = (
            _crack(random) if pick < 0.2 else _with_record((_own_model if pick < 0.5 else _stress_life)(random), random)
        )
        if 1e-9 < max(map(max, found.truth.values())) < 0.1:
            return found
