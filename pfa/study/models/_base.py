"""What the `[model]` tables of all kinds share."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from pfa._caveats import Caveat
from pfa._study_format import FormatOptions
from pfa._types import Input
from pfa.io._document import Document, Section, Whole, key
from pfa.io._unit_keys import stated_unit
from pfa.materials._protocol import Material
from pfa.models._base import Model
from pfa.simulation._problem import Problem
from pfa.study._schema import StudyFile

HERE = ("model",)
COLUMNS = ("trial", "life", "weight")  # of the table of lives, which no driver may be named after


@dataclass
class Context:
    """What a model is built from."""

    document: Document
    study: StudyFile
    options: FormatOptions
    drivers: Mapping[str, Any]  # as the study gives them
    material: Material | None
    function: Callable[..., Any] | None  # passed through the API
    warnings: list[Caveat] = field(default_factory=list)
    shared: dict[str, Any] = field(default_factory=dict)  # what a build keeps for the duties' builds
    feeders: Collection[str] = ()  # the names that formulas and solvers take

    def unit(self, name: str) -> str:
        return stated_unit(self.document, name)

    def stress_material(self, tensile: bool = True) -> None:
        """Without `tensile`, the model's kernel takes nothing but straight lines."""
        if self.material is None or self.material.quantity != "stress":
            raise self.document.error(HERE, "this model needs stress-life data", "Add a [material] table of that kind")
        if not tensile and self.material.fitted_lines is None:
            raise self.document.error(("material",), "this model needs straight lines through tests", "Give data alone")
        if not tensile and self.document.data["material"].get("tensile_point"):
            raise self.document.error(
                ("material", "tensile_point"), "this model has no use for a tensile point", "Remove it"
            )

    @property
    def known_strengths(self) -> tuple[float, float]:
        """Yield and ultimate; zero where not known."""
        return self.material.strengths if self.material else (0.0, 0.0)

    def strengths(self, *names: str) -> list[float]:
        self.stress_material()
        values = [self.known_strengths[name == "ultimate"] for name in names]
        if not all(values):
            missing = f"{names[values.index(0)]}_strength"
            raise self.document.error(("material",), f"the key '{missing}' is missing", "Add it, for the mean stress")
        return values


@dataclass(frozen=True)
class ModelChecks:
    """What a small sample shows of a model on its drivers. A kind of model that has anything to say subclasses it."""

    problem: Problem

    def caveats(self) -> list[Caveat]:
        """It may refuse the study, too."""
        return []

    def extrapolations(self) -> list[Caveat]:
        """Asked of the service alone."""
        return []

    def summary(self) -> dict[str, Any]:
        """Plain JSON, for its part of the report."""
        return {}

    def files(self) -> dict[str, bytes]:
        """For the result's folder."""
        return {}


@dataclass(frozen=True)
class Built:
    model: Model
    inputs: Mapping[str, Input]
    assumptions: tuple[str, ...]
    optional: Collection[str] = ()  # drivers that may be left out, or given and not used
    symmetry: int = 1
    defaults: Mapping[str, Any] = field(default_factory=dict)  # drivers that it adds, as a study would give them
    settle: Callable[[Problem], tuple[Model, list[Caveat]]] | None = None  # finishes a model that must see its drivers
    checks: Callable[[Problem], ModelChecks] = ModelChecks
    scales: Collection[str] = ()  # drivers that scale every fully reversed stress, and do nothing else to fatigue
    first_load: bool = False  # whether they can also break the part at once
    site_drivers: Collection[str] = ()  # if the model itself finds its weakest site: those of which each has its own


class ModelKeys(Section):
    @abstractmethod
    def build(self, context: Context) -> Built: ...

    @classmethod
    @abstractmethod
    def inputs(cls) -> Mapping[str, Input]:
        """Every driver that the model can take."""


class Symmetric(ModelKeys):
    symmetry: Whole = key(
        "[Like sites](parts.md#like-sites) on the part, of which the weakest fails", 1, ge=1, le=10**9
    )
