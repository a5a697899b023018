"""Running a study: from its settings to a result or a ranking."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfa import _limits
from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import b_name, number
from pfa._provenance import code_hash, versions
from pfa._types import Array
from pfa.io._document import Document
from pfa.results._question import Question
from pfa.results._result import Result
from pfa.results._risk_keys import RiskKeys
from pfa.results._run_summary import RunSummary
from pfa.results._waivers import read_waivers
from pfa.risk._risks import DEFAULT_LIMIT
from pfa.risk._twice import BUDGETS, JOINT_BUDGETS
from pfa.risk.fitted._prior import DEFAULT_SHARE, fit_prior
from pfa.simulation import _plain, _tail
from pfa.simulation._executor import Executor
from pfa.simulation._sample import BLife, Refusal, Sample
from pfa.study._direct import run_direct
from pfa.study._extrapolation import extrapolation_caveats
from pfa.study._missing_format import format_caveats
from pfa.study._schema import Simulation
from pfa.study._study import Study
from pfa.study._summaries import material_summary, summarize_drivers


def most_evaluations(study: Study, settings: Simulation, budget: int) -> int:
    duties = len(study.problem.duties)
    joint = JOINT_BUDGETS * bool(duties or study.keys.risk.acceptance)
    return settings.trials + (BUDGETS + joint) * budget * (1 + duties)


def probabilities_for(document: Document, settings: Simulation) -> list[float]:
    """The B-lives to give. Settings that could give none are refused before any work."""
    trials, tail = settings.trials, settings.method == "tail"
    rarest = 6 if tail else max(3, math.floor(math.log10(trials / _plain.FAILURES_NEEDED)))
    wanted = sorted(set(settings.probabilities or [*(float(f"1e-{n}") for n in range(1, rarest + 1)), 0.5]))
    if tail and not _tail.FEWEST_TRIALS <= trials <= _limits.TAIL_TRIALS:
        raise InputError(
            f"the tail method cannot use {trials:,} trials",
            f"Give it {_tail.FEWEST_TRIALS:,} to {_limits.TAIL_TRIALS:,}",
        )
    if tail and wanted[0] < _tail.RAREST:
        raise InputError(f"the probability {wanted[0]:g} is beyond the tail method", f"It reaches {_tail.RAREST:g}")
    if not tail and trials % settings.inner:
        problem = f"{trials:,} trials are not a whole number of outer draws of {settings.inner:,}"
        raise document.error(("simulation", "inner"), problem, "Make the trials a multiple of it")
    refusals = [_plain.too_few(probability, trials) for probability in wanted]
    if not tail and all(refusals) and refusals[-1]:
        raise InputError(f"{trials:,} trials cannot support {b_name(wanted[-1])}: {refusals[-1].reason}")
    return wanted


def provenance(study: Any, seed: int) -> dict[str, Any]:
    """Of a probed study, or of a system."""
    return {
        "versions": versions(),
        "code": code_hash(),
        "seed": seed,
        "study": study.identity,
        "inputs": dict(study.hashes),
        "driver_overrides": study.overrides,
    }


def _flag_warnings(sample: Sample) -> list[str]:
    found = []
    for text, count in sample.details.counts.items():
        chance = number(sample.details.weights[text] / sample.trials, 2)
        weighted = f" The trials favour the tail; the probability of this is {chance}." * (sample.weight is not None)
        found.append(f"In {count:,} of {sample.trials:,} trials {text}.{weighted}")
    return found


def _tied_share(sample: Sample, first: BLife) -> float | None:
    """The share of lives up to a B-life, where many lives equal it."""
    with np.errstate(divide="ignore"):
        gap = np.nan_to_num(sample.log_life, neginf=-1e300) - max(np.log(first.life), -1e300)
    share = float(np.average(gap <= 1e-12, weights=sample.weight))
    return share if np.count_nonzero(np.abs(gap) <= 1e-12) > 1 and share > 1.2 * first.probability else None


def _sample_warnings(sample: Sample, settings: Simulation, estimates: Sequence[BLife | Refusal]) -> list[str]:
    found = [f"{b_name(e.probability)} is refused: {e.reason}." for e in estimates if isinstance(e, Refusal)]
    if settings.method == "tail" and settings.trials < _tail.THOROUGH_TRIALS:
        found.append(
            f"With under {_tail.THOROUGH_TRIALS:,} trials the tail method can miss a small, separate failure region."
        )
    outer = settings.trials // settings.inner
    thin = [e.probability for e in estimates if isinstance(e, BLife) and e.probability * outer < 3]
    if settings.method == "plain" and thin:
        found.append(
            f"The intervals of {b_name(max(thin))} and below rest on {outer:,} outer draws, and cannot allow for an "
            "outer draw too rare to be among them. Fewer inner trials would."
        )
    return found


def trial_columns(sample: Sample) -> dict[str, Array]:
    kept = min(len(sample.log_life), _plain.KEPT_FIRST)
    with np.errstate(over="ignore"):
        columns = {"trial": np.arange(1, kept + 1), "life": np.exp(sample.log_life[:kept])}
    if sample.weight is not None:
        columns["weight"] = sample.weight[:kept]
    shares = {f"{name}_share": values for name, values in sample.details.columns("share").items()}
    drivers = {name: values for name, values in sample.details.columns("driver").items() if name not in columns}
    return columns | drivers | shares


def pooled_figures(
    sample: Sample, settings: Simulation, document: Document, risk: RiskKeys
) -> tuple[dict[str, Any], list[Caveat]]:
    """The fields of a RunSummary that come from the pooled lives; and their caveats."""
    estimates = [sample.b_life(probability) for probability in probabilities_for(document, settings)]
    points = map(sample.b_life, map(float, sample.curve_probabilities()))
    curve, b_lives = (tuple(each for each in some if isinstance(each, BLife)) for some in (points, estimates))
    share = risk.tail_share or DEFAULT_SHARE[risk.fit]
    fit, fit_warnings = fit_prior(sample.tail(share), risk.fit, share, curve, settings.seed)
    fields = {
        "method": settings.method,
        "trials": settings.trials,
        "inner": settings.inner if settings.method == "plain" else 1,
        "b_lives": b_lives,
        "refused": tuple(each for each in estimates if isinstance(each, Refusal)),
        "curve": curve,
        "fit": fit,
        "tied_share": _tied_share(sample, b_lives[0]) if b_lives else None,
    }
    caveats = [Caveat("pooled_lives", text) for text in _sample_warnings(sample, settings, estimates)]
    return fields, caveats + [Caveat("fitted_curve" if fit.curve else "no_prior", text) for text in fit_warnings]


def simulate(study: Study, settings: Simulation, budget: int, question: Question, executor: Executor) -> Result:
    wanted, risk, seed = probabilities_for(study.document, settings), study.keys.risk, settings.seed
    waivers = read_waivers(study.document, risk.waive)
    sample: Sample
    if settings.method == "tail":
        sample = _tail.simulate_tail(executor, seed, settings.trials, wanted)
    else:
        sample = _plain.simulate(executor, seed, settings.trials, settings.inner)
    pooled, pooled_caveats = pooled_figures(sample, settings, study.document, risk)
    drivers, failing_tail = summarize_drivers(study, sample)
    direct = run_direct(study, executor, seed, budget, question)
    failing = direct.estimates.failing if direct.estimates else None
    caveats = (
        *format_caveats(study),
        *study.caveats,
        *extrapolation_caveats(study, failing, question.risk_limit or DEFAULT_LIMIT),
        *(Caveat("flagged_trials", text) for text in _flag_warnings(sample)),
        *direct.caveats,
        *pooled_caveats,
    )
    record = RunSummary(
        title=study.title,
        model=study.keys.model["kind"],
        seed=seed,
        unit=study.problem.model.unit,
        flagged=dict(sample.details.counts),
        failing_tail=failing_tail,
        drivers=drivers,
        material=material_summary(study.problem, study.material_unit),
        assumptions=study.built.assumptions,
        run_caveats=caveats,
        study_text=study.document.text,
        provenance=provenance(study, seed) | executor.backend.provenance(),
        duties=tuple(study.problem.duties),
        readings=study.readings,
        model_summary=study.checks.summary(),
        invalid_share=direct.invalid_share,
        waivers=waivers,
        levels=study.levels,
        surrogates=study.surrogates,
        **pooled,
    )
    if (twice := direct.estimates) is None:
        return Result(record, question, trial_columns(sample))
    first, second = twice.first, twice.second
    by_lines = sum(each.evaluations for each in (second, *twice.joint))
    record = replace(record, evaluations=first.evaluations, second_evaluations=by_lines, refined=twice.refined)
    joint = tuple(each.assessment for each in twice.joint)
    return Result(record, question, trial_columns(sample), None, first.assessment, second.assessment, joint)
