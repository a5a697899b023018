"""What to warn of in a system: each mode's own caveats under its name, and those of their joining."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pfa._caveats import Caveat
from pfa._format import listed, number, plural
from pfa.results import _doubts
from pfa.results._view import ResultView
from pfa.results._waivers import waived
from pfa.risk._posterior import DirectPosterior
from pfa.risk._record import Unit
from pfa.risk.knots._lives import life_at
from pfa.system._curves import ByDuty, SystemCurves
from pfa.system._parts import parts_of, position

if TYPE_CHECKING:
    from pfa.results.system._view import SystemView

_NOT_OF_A_SYSTEM = ("pooled_lives", "fitted_curve", "no_prior", "idle_waiver")
_TELLING_EXPOSURE = 0.1  # the failures to expect on record, from which their overlap changes what it teaches


def _of_records(view: "SystemView", which: int) -> Iterator[Caveat]:
    """Its own record, and then its parts in the system's, against what was known of it before each."""
    mode, unit = view.weighed.modes[which], view.mode_views[which].unit
    own = DirectPosterior(mode.assessment, view.question.assurance, mode.own_record)
    yield from _doubts.record_caveats(own, unit)
    record = view.question.target.record
    if own.collapsed or not record:
        return
    alone = replace(
        mode.assessment, log_weight=own.log_weights.full, curves=ByDuty(view.weighed.joined.draws.alone(which))
    )
    parts = [replace(part, findings=()) for each in record for part in parts_of(each, mode.layout)]
    unnamed = any(each.failed and not each.mode for each in record)  # any of which may be this mode's
    for caveat in _doubts.record_caveats(DirectPosterior(alone, own.assurance, parts), view.unit):
        if caveat.code == "record_too_bad" or not unnamed:
            yield caveat


def _of_other_readings(view: "SystemView", which: int) -> Iterator[Caveat]:
    """Against the part of the limit that the other modes leave to one item."""
    own, count = view.mode_views[which], view.stored.layouts[which].count
    if not (own.direct and own.direct.assessment.variants) or own.question.target.sums_duties:
        return
    taken = view.outlook.upper_bound * (1 - view.modes[which].deciding_share) if view.outlook else 0.0
    limit = (view.limit - taken if taken < view.limit else view.limit) / count
    flying = tuple(unit for unit in own.question.target.record if unit.flying)
    question = replace(own.question, risk_limit=limit if view.question.risk_limit else None, experience=flying)
    others = _doubts.alternatives(own.direct, question, view.mission_risks)
    yield from (caveat for caveat in _doubts.reach_caveats(own.direct, others, question) if caveat.code == "slope_only")
    yield from _doubts.reading_caveats(life_at(own.direct, limit), others, question, own.unit)


def _of_own_units(own: ResultView, record: tuple[Unit, ...]) -> Iterator[Caveat]:
    if flying := [unit.name for unit in own.question.experience if unit.flying]:
        text = (
            f"Its own record has units that fly on, and a system judges only its own units: {listed(flying)}. Move "
            "them to the system's record; or, if they are not to be judged, mark them retired."
        )
        yield Caveat("mode_units_unjudged", text, plural(len(flying), "unit"))
    names = {unit.name.casefold() for unit in record if not unit.name.startswith("row ")}
    if twice := [unit.name for unit in own.question.experience if unit.name.casefold() in names]:
        text = (
            f"These units are in its own record and in the system's, so their time counts twice: {listed(twice)}. "
            "Keep each in the system's alone; or, if they are different units, rename them."
        )
        yield Caveat("counted_twice", text, plural(len(twice), "unit"))


def _of_inspections(view: "SystemView", which: int) -> Iterator[Caveat]:
    """An inspected mode has no table of its overlap with the others."""
    own, layout = view.mode_views[which], view.stored.layouts[which]
    if not (own.kind.tended and layout.shares_variation and own.weighed):
        return
    record, curves = view.question.target.record, view.weighed.joined.draws.alone(which)
    text = "It is inspected, so its items are taken to fail independently of all others, though they share what varies."
    times = np.array([unit.time for unit in record])
    hazard = ByDuty(curves)[""].hazard(np.array([times.max(initial=0)]))[:, 0]
    exposure = view.weighed.joined.of_rows[which] @ np.minimum(hazard, 1) * sum(unit.count for unit in record)
    marked = [
        u.name for u in record if u.flying and any(r.failed for r in u.renewals) + any(f.found for f in u.findings)
    ]
    if marked or (exposure > _TELLING_EXPOSURE and (layout.count > 1 or len(view.stored.layouts) > 1)):
        why = f"{listed(marked)} flies on after a failure or a find" if marked else "the record has much running"
        remedy = "Make those drivers unknown, or assess the mode with no inspections, to see how much that matters."
        yield Caveat("inspected_apart", f"{text} That may understate the risk, since {why}. {remedy}")
    else:
        yield Caveat("cautious", text)


def _of_acceptance(view: "SystemView", which: int) -> Iterator[Caveat]:
    layout = view.stored.layouts[which]
    renewed = any(each.mode == layout.name for unit in view.question.experience for each in unit.renewals)
    if (test := layout.own_test) and layout.shares_variation and (test.in_model or layout.replace_every or renewed):
        whose = "A crack's acceptance test" if test.in_model else "The acceptance test of a part that is put in later"
        text = (
            f"{whose} is not weighed exactly against what varies and is shared, which may understate the risk if the "
            "test breaks many parts. Run the system with no such test, to see how much that matters."
        )
        yield Caveat("screening_apart", text)


def of_a_mode(view: "SystemView", which: int) -> list[Caveat]:
    own, layout = view.mode_views[which], view.stored.layouts[which]
    duties = {*own.question.duties, *(layout.own_duty(duty) for duty in view.question.duties)}
    limit = view.limit / layout.count
    found = [c for c in own.run.run_caveats if replace(c, limit=limit).concerns(duties)]
    found += [Caveat("table", text) for text in own.question.experience_warnings]
    found += [*_of_own_units(own, view.question.experience), *_of_records(view, which), *_of_acceptance(view, which)]
    if view.direct and own.weighed:
        found += [*own.kind.caveats(own.weighed, own.question.mission), *_of_inspections(view, which)]
        found += [*_of_other_readings(view, which), *own.sum_caveats]
    share = view.modes[which].deciding_share if view.modes else 1.0
    judged = waived([replace(caveat, limit=limit) for caveat in dict.fromkeys(found)], own.run.waivers)
    return [
        replace(
            caveat,
            text=f"Mode '{layout.name}': {caveat.text}",
            bars_under=caveat.bars_under and caveat.bars_under * layout.count,
            understated_by=caveat.understated_by and 1 + share * (caveat.understated_by - 1),
            dormant=False,
        )
        for caveat in judged
        if caveat.code not in _NOT_OF_A_SYSTEM
    ]


def _of_blended_duties(view: "SystemView") -> Iterator[Caveat]:
    """A failure shows that a unit runs hot, and then independent items are no bound."""
    draws, flying = view.weighed.joined.draws, [unit for unit in view.question.target.record if unit.flying]
    blended = {duty: SystemCurves(draws, duty).blended for duty in {"", *(unit.duty for unit in flying)}}
    if not (modes := sorted({name for names in blended.values() for name in names})):
        return
    text = f"The runs of {listed(modes)} are under duties in which what varies and is shared acts differently"
    if marked := [unit.name for unit in flying if blended[unit.duty] and any(each.failed for each in unit.renewals)]:
        remedy = "To see how much that matters, give the shared drivers the values that it is likely to have."
        yield Caveat(
            "screening_apart", f"{text}. So the risk of {listed(marked)}, after its failure, may be too low. {remedy}"
        )
    else:
        yield Caveat("cautious", f"{text}. So a unit earns no credit for what its survival says of those drivers.")


def of_the_system(view: "SystemView") -> Iterator[Caveat]:
    record = view.question.target.record
    yield from _of_blended_duties(view)
    for mode in (mode for mode in view.stored.layouts if mode.replace_every):
        stated = {unit.name for unit in record if any(each.mode == mode.name for each in unit.renewals)}
        due = {unit.name: position(mode, unit.duty).due - unit.time for unit in record}
        every = f"every {number(mode.replace_every, 6)} {view.unit}"
        if kept := [name for name, left in due.items() if left < 0 and name not in stated]:
            text = (
                f"These units are taken to have had '{mode.name}' replaced {every}, as the study says: {listed(kept)}. "
                f"If one did not, give that mode's age in a column `{mode.name} age`."
            )
            yield Caveat("as_stated", text)
        late = [u.name for u in record if u.flying and parts_of(u, mode)[-1].time > (mode.replace_every or 0) * 1.001]
        if late and not mode.unit_test:
            text = f"'{mode.name}' is overdue in {listed(late)}, and is taken to stay in until it is next due, {every}."
            yield Caveat("record_as_read", text)
    counts = {mode.name: mode.count for mode in view.stored.layouts}
    if several := list(dict.fromkeys(r.mode for unit in record for r in unit.renewals if counts[r.mode] > 1)):
        text = f"A renewal or an age on record is taken to hold for all the items of its mode: {listed(several)}."
        yield Caveat("as_stated", text)
