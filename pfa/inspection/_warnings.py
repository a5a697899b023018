"""What to warn of in a crack's record and its inspections."""

import numpy as np

from pfa._caveats import Caveat
from pfa._format import listed, number, plural
from pfa.fracture._programme import Programme
from pfa.inspection._findings import find_probabilities, known_crack
from pfa.risk._posterior import DirectPosterior, normalized
from pfa.risk._record import SURPRISE


def _surprises(posterior: DirectPosterior) -> list[Caveat]:
    chances = find_probabilities(
        posterior.assessment.curves, normalized(posterior.assessment.log_weight), posterior.record
    )
    said = {
        "cracks in so many units have": "record_too_bad",
        "cracks in so few units have": "record_too_good",
        "so large a crack has": "record_too_bad",
    }
    return [
        Caveat(
            code,
            f"The findings are very unlikely under the model: {words} a probability of {number(chance, 2)}. Check the "
            "initial flaw, the growth and the probability of detection before using the update.",
            f"a probability of {number(chance, 2)}",
        )
        for chance, (words, code) in zip(chances, said.items(), strict=True)
        if chance < SURPRISE
    ]


def caveats(posterior: DirectPosterior, programme: Programme, mission: float | None) -> list[Caveat]:
    found = _surprises(posterior) if any(unit.findings for unit in posterior.record) else []
    flying = [unit for unit in posterior.record if unit.flying]
    if cracked := [unit.name for unit in flying if known_crack(unit.findings)]:
        text = (
            f"These units are taken to fly on with the crack that was found: {listed(cracked)}. If one was taken out, "
            "mark it retired, and give any new part a row of its own."
        )
        found.append(Caveat("record_as_read", text))
    until, life = posterior.assessment.kind.judged_until, programme.service_life
    if endless := [u.name for u in flying if known_crack(u.findings) and until(u, life) == u.time]:
        text = (
            f"These units fly with a known crack, and no inspection or end of service life lies ahead of them: "
            f"{listed(endless)}. Only their next mission is judged. Schedule one under [[model.inspections]], give "
            "service_life, or mark them retired."
        )
        found.append(Caveat("no_next_inspection", text, plural(len(endless), "unit")))
    if lacking := [u.name for u in flying if len(programme.looks(1e-300, u.time)) > len(u.findings)]:
        text = f"Past inspections that were due and are not on record earn no credit. That touches: {listed(lacking)}."
        found.append(Caveat("record_as_read", text))
    if mission and not programme.service_life and programme.looks(mission, np.inf):
        text = (
            "Only a new unit's first mission and each flying unit's next are judged, and a later one can be far "
            "riskier. To judge them all, give service_life under [risk]."
        )
        found.append(Caveat("first_mission_only", text))
    return found
