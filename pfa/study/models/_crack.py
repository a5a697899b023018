"""The `[model]` table of a crack."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from pfa._caveats import Caveat
from pfa._types import Input
from pfa.fracture._files import read_factors
from pfa.fracture._geometries import GEOMETRIES
from pfa.fracture._laws import LAWS
from pfa.fracture._loads import CrackCycles
from pfa.io._document import Positive, TableData, TableSource, key
from pfa.models._crack import FITTED, FITTED_GAMMA, FLAW_DRAW, INPUTS, Crack, CrackLoading, drivers_of
from pfa.models._peaks import PEAK_WAIT, PEAK_WAIT_LAW
from pfa.study.models._base import HERE, Built, Context, ModelKeys
from pfa.study.models._crack_checks import CrackChecks
from pfa.study.models._crack_inspections import InspectionKeys, detection_inputs, read_programme
from pfa.study.models._crack_rates import RateKeys, read_law
from pfa.study.models._loading import LoadingKeys, read_loadings
from pfa.study.models._peak_stress import peak_key, read_peak

_ALWAYS = ("initial_crack", "flaw_probability", "load_scale", "steady_stress", "rate_factor")
_OPTIONAL = ("critical_crack", "toughness", "yield_strength", "proof_stress", "proof_toughness")


class FactorKeys(TableSource):
    """`[model.factors]`, or only its file's name"""

    table: TableData = key("Of size and factor")


_Named = BeforeValidator(lambda value: value if isinstance(value, Mapping) and "table" in value else {"table": value})


class CrackKeys(ModelKeys):
    """`kind = "crack"`: a flaw that grows, and inspections that may find it. See docs/cracks.md"""

    geometry: Literal["constant", "centre", "edge", "hole", "surface", "corner", "table"] = key("Of the crack")
    both_sides: bool = key("For a hole: two equal cracks", False)
    factors: Annotated[FactorKeys, _Named] | None = key("For the geometry `table`", None)
    law: Literal["paris", "walker", "nasgro", "nasgro4", "table"] = key("Of growth", "paris")
    rates: Annotated[RateKeys, _Named] | None = key("The law `table`; or tests to fit Paris's or Walker's to", None)
    full_range: bool = key("Count the compressive part of a cycle too", False)
    life_unit: str = key("Such as flights or years", "cycles", min_length=1, max_length=40)
    cycles_per_unit: Positive | None = key("Of the driver stress_range, in one unit of life", None)
    loading: list[LoadingKeys] = key("`[[model.loading]]`, as for a part", [], max_length=100)
    peak_stress: dict[str, Any] | None = peak_key()
    service_life: Positive | None = key("The same as `service_life` under `[risk]`", None)
    inspections: list[InspectionKeys] = key("`[[model.inspections]]`", [], max_length=20)
    inspected_size: Literal["depth", "length"] = key(
        "Of a surface or corner crack, what a probability of detection and a finding refer to: a, or the whole "
        "length on the surface",
        "depth",
    )

    @classmethod
    def inputs(cls) -> Mapping[str, Input]:
        return INPUTS

    def _check(self, context: Context, stated: set[str]) -> None:
        document, constant = context.document, "stress_range" in stated
        misplaced = {
            "both_sides": self.geometry != "hole",
            "factors": self.geometry != "table",
            "rates": self.law.startswith("nasgro"),
            "full_range": self.law.startswith("nasgro"),
            "inspected_size": self.geometry not in ("surface", "corner"),
        }
        for name in (name for name, wrong in misplaced.items() if wrong and name in self.model_fields_set):
            kind = f"law '{self.law}'" if name in ("rates", "full_range") else f"geometry '{self.geometry}'"
            raise document.error((*HERE, name), f"the {kind} has no use for {name}", "Remove it")
        for name, kind in (("factors", self.geometry), ("rates", self.law)):
            if kind == "table" and getattr(self, name) is None:
                raise document.error(HERE, f"the key '{name}' is missing", "Add it, with the table's file")
        if context.material is not None:
            raise document.error(("material",), "a crack has no use for S/N data", "Remove them")
        if not (constant or self.loading):
            raise document.error(HERE, "the crack has no loading", "Give the driver stress_range, or [[model.loading]]")
        if self.cycles_per_unit and not constant:
            problem = "cycles_per_unit counts the cycles of the driver stress_range, and there is none"
            raise document.error((*HERE, "cycles_per_unit"), problem, "Remove it: a loading has its own repeats")
        if constant and not self.cycles_per_unit and self.life_unit.casefold() not in ("cycles", "cycle"):
            remedy = f"Add it: the cycles of stress_range in one of the {self.life_unit}"
            raise document.error(HERE, "the key 'cycles_per_unit' is missing", remedy)
        if self.peak_stress and not stated & {"toughness", "yield_strength"}:
            problem = "nothing says what stress breaks a cracked part"
            raise document.error((*HERE, "peak_stress"), problem, "Give the driver toughness or yield_strength")
        if "proof_toughness" in stated and "proof_stress" not in stated:
            raise document.error(("drivers", "proof_toughness"), "there is no proof test", "Give proof_stress")

    def _inputs(self, context: Context, stated: set[str], fitted: tuple[str, ...]) -> dict[str, Input]:
        """Those that this geometry and law take. Any other is refused, and so none is dropped.

        `fitted` has the Normal scores of the fitted rates, if there are any.
        """
        replaced = ("paris_c", "paris_m") * bool(fitted) + ("walker_gamma",) * (FITTED_GAMMA in fitted)
        names, specs = [*_ALWAYS, *(name for name in _OPTIONAL if name in stated)], dict(INPUTS)
        for name, required in (*drivers_of(GEOMETRIES[self.geometry]).values(), *drivers_of(LAWS[self.law]).values()):
            specs[name] = replace(specs[name], default=None) if required else specs[name]
            if name not in replaced:
                names += [name] * (required or name in stated or specs[name].default is not None)
        names += ["stress_range", "stress_ratio"] * ("stress_range" in stated)
        names += fitted
        hidden: dict[str, Any] = {}
        if self.peak_stress:
            hidden[PEAK_WAIT] = PEAK_WAIT_LAW
        if any(given.get("flaw_probability", 1) != 1 for given in (context.drivers, *context.study.duties.values())):
            hidden[FLAW_DRAW] = {"distribution": "uniform", "low": 0, "high": 1}
        else:  # a stated 1 is the default, and with no draw it would be taken for a driver that does nothing
            context.drivers = {name: given for name, given in context.drivers.items() if name != "flaw_probability"}
        context.drivers = {**hidden, **context.drivers}
        for name in context.drivers:
            if name in INPUTS and name not in (*names, *hidden, *context.feeders):
                why = f"with the geometry '{self.geometry}', the law '{self.law}' and this loading"
                why = "when it is fitted to rates" if name in replaced else why
                raise context.document.error(("drivers", name), f"there is no use for {name} {why}", "Remove it")
        return {name: spec for name, spec in specs.items() if name in (*names, *hidden)}

    def _assumptions(self, model: Crack, stated: set[str]) -> tuple[str, ...]:
        ends = {"toughness": "K reaches the toughness", "yield_strength": "the net section yields"}
        ends |= {"critical_crack": "it reaches critical_crack", "thickness": "it breaks through the thickness"}
        ends |= {"width": "it crosses the width"}
        said = [
            "One crack grows in mode I, by linear elastic fracture mechanics. The part fails when "
            f"{', or '.join(text for name, text in ends.items() if name in stated)}. A part with no flaw never fails.",
            "Load interaction is left out: an overload neither retards nor speeds the cycles after it.",
        ]
        if not self.full_range and not self.law.startswith("nasgro"):
            said.append("Only the tensile part of a cycle grows the crack.")
        if "proof_stress" in stated:
            said.append("Every part has passed the proof test, which neither grows nor blunts its crack.")
        if model.programme.methods:
            said += [
                "Each inspection finds a crack by its size alone, independently of the others, and makes no false "
                "call. A part that has failed earns no credit.",
                "The risks of missions allow for the inspections. The assured life, the B-lives, JPL's fit and the "
                "ranking are of parts that are never inspected.",
            ]
        return tuple(said)

    def build(self, context: Context) -> Built:
        stated = set(context.drivers)
        self._check(context, stated)
        context.unit("stress")
        constants, fit, of_rates = read_law(context, self.law, self.rates, self.full_range)
        constants["both_sides"] = self.both_sides
        if self.factors:
            source = context.document.table(self.factors.table, (*HERE, "factors"))
            constants["sizes"], constants["factors"] = read_factors(
                source, context.unit("length"), self.factors.options
            )
        fitted = FITTED + (FITTED_GAMMA,) * (fit.gamma is not None) if fit else ()
        inputs = self._inputs(context, stated, fitted)
        loadings, scales = read_loadings(context, self.loading, self.life_unit, INPUTS)
        for i, each in enumerate(loadings):
            if len(each.counted.blocks) > 1:
                context.warnings.append(
                    Caveat(
                        "one_plane",
                        f"The loading '{each.name}' is taken on its likeliest critical plane or direction alone.",
                        f"1 of {len(each.counted.blocks)}",
                    )
                )
            if not (each.count > 0).any():
                raise context.document.error((*HERE, "loading", i), "the loading has no cycles", "Check its table")
        cycles = tuple(CrackLoading(CrackCycles(e.maximum, e.minimum, e.count, e.peak), e.scale) for e in loadings)
        programme, of_detection = read_programme(context, self.inspections, self.service_life)
        inputs |= detection_inputs(context, programme)
        scores = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in (*fitted, *programme.unknowns)}
        drivers = {**scores, **context.drivers}
        model = Crack(
            self.life_unit,
            self.geometry,
            self.law,
            constants,
            (self.cycles_per_unit or 1.0) if "stress_range" in stated else None,
            cycles,
            fit,
            programme,
            self.inspected_size == "length",
            frozenset(name for name in (*inputs, *scales) if not isinstance(drivers.get(name), Mapping)),
        )
        if "stress_ratio" in inputs and "stress_ratio" not in model.fixed:
            remedy = "Give a number; steady_stress can make the mean stress vary"
            raise context.document.error(("drivers", "stress_ratio"), "the ratio is a distribution", remedy)
        assumptions = (*self._assumptions(model, stated), *of_rates, *of_detection)
        if self.peak_stress:
            peak, said = read_peak(context, self.peak_stress, self.life_unit)
            said += ". With steady_stress added, it breaks a cracked part whose residual strength it reaches."
            model, assumptions = replace(model, peak=peak), (*assumptions, said)
        return Built(model, inputs | dict(scales), assumptions, defaults=scores, checks=CrackChecks)
