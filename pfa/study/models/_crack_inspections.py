"""`[[model.inspections]]`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from pfa._caveats import Caveat
from pfa._errors import InputError
from pfa._format import number
from pfa.fracture._files import read_detection
from pfa.fracture._programme import MOST_INSPECTIONS, InspectionMethod, Programme
from pfa.io._document import Key, NonNegative, Positive, Section, TableData, TableSource, key
from pfa.study.models._base import HERE, Context

_NEEDS = {"exponential": ("scale",), "lognormal": ("a50", "a90"), "table": ("table",)}
_Times = Annotated[list[NonNegative], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class DetectionKeys(TableSource):
    """`pod`: the probability of detection against the crack's size"""

    curve: Literal["exponential", "lognormal", "table"] = key("Its form")
    scale: Positive | None = key("Of the exponential, 1 - exp(-size / scale)", None)
    a50: Positive | None = key("Of the lognormal: the size that is found half of the time", None)
    a90: Positive | None = key("Of the lognormal: the size that is found nine times in ten", None)
    table: TableData | None = key("Of size and pod. It is zero under the first size, and level past the last", None)


class InspectionKeys(Section):
    """`[[model.inspections]]`: one way to inspect. With no times it serves only a record and `pfa plan`"""

    name: str | None = key("For the record's column `method`, and for `pfa plan`", None, min_length=1, max_length=60)
    at: _Times = key("Times, in the unit of life. One at 0 screens every new part", [], max_length=MOST_INSPECTIONS)
    interval: Positive | None = key("Between inspections", None)
    first: NonNegative | None = key("The time of the first at that interval; by default one interval", None)
    pod: DetectionKeys = key("The probability of detection")
    on_find: Literal["retire", "renew"] = key("The part leaves service, or a new one takes its place", "retire")
    sizing_error: float = key("The deviation of ln of a size that it measures", 0.15, ge=0.05, le=2)


def _parameters(context: Context, pod: DetectionKeys, where: Key) -> dict[str, Any]:
    document, needs = context.document, _NEEDS[pod.curve]
    if missing := [name for name in needs if getattr(pod, name) is None]:
        raise document.error(where, f"the key '{missing[0]}' is missing", f"The curve needs {' and '.join(needs)}")
    allowed = {"curve", *needs, *(TableSource.model_fields if pod.table else ())}
    if spare := sorted(pod.model_fields_set - allowed):
        raise document.error((*where, spare[0]), f"the curve '{pod.curve}' has no use for {spare[0]}", "Remove it")
    if pod.table is None:
        return {name: getattr(pod, name) for name in needs}
    sizes, found = read_detection(document.table(pod.table, (*where, "table")), context.unit("length"), pod.options)
    return {"sizes": sizes.tolist(), "probabilities": found.tolist()}


def _method(context: Context, keys: InspectionKeys, where: Key, name: str) -> InspectionMethod:
    if keys.first is not None and keys.interval is None:
        raise context.document.error((*where, "first"), "first goes with an interval", "Add one, or give `at`")
    parameters, at = _parameters(context, keys.pod, (*where, "pod")), tuple(sorted(set(keys.at)))
    renews = keys.on_find == "renew"
    method = InspectionMethod(
        name, keys.pod.curve, parameters, at, keys.interval, keys.first, renews, keys.sizing_error
    )
    try:
        method.detection(1.0)  # type: ignore[arg-type]
    except InputError as error:
        raise context.document.error((*where, "pod"), error.problem, error.remedy) from None
    return method


def read_programme(context: Context, given: Sequence[InspectionKeys], service_life: float | None) -> Programme:
    document, mission, methods = context.document, context.study.risk.mission, list[InspectionMethod]()
    for i, keys in enumerate(given):
        name = keys.name or ("inspection" if len(given) == 1 else f"inspection {i + 1}")
        if name.casefold() in (method.name.casefold() for method in methods):
            raise document.error((*HERE, "inspections", i, "name"), f"'{name}' is used twice", "Choose another name")
        methods.append(_method(context, keys, (*HERE, "inspections", i), name))
    if service_life and (stated := context.study.risk.service_life) not in (None, service_life):
        problem = f"[risk] gives another service life, {number(stated, 6)}"
        raise document.error((*HERE, "service_life"), problem, "Give it under [risk] alone")
    if service_life and mission and service_life < mission:
        problem = f"the service life is shorter than the mission of {number(mission, 6)}"
        raise document.error((*HERE, "service_life"), problem, "Give both in the unit of life")
    service_life = service_life or context.study.risk.service_life
    programme = Programme(tuple(methods), service_life, context.unit("length"))
    if len(programme.looks(0, service_life or mission or 0)) > MOST_INSPECTIONS:
        problem = f"there are over {MOST_INSPECTIONS} inspections in a {'service life' if service_life else 'mission'}"
        raise document.error((*HERE, "inspections", 0), problem, "Give a longer interval, which errs on the safe side")
    for method in methods:
        if service_life and (method.at or method.interval) and not len(method.times(0, service_life)):
            context.warnings.append(
                Caveat("cautious", f"No '{method.name}' falls within the service life of {number(service_life, 6)}.")
            )
    return programme
