"""Characterizing an S/N file, or a study's material, without a simulation."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pfa._errors import InputError
from pfa.io import _units
from pfa.io._document import Document
from pfa.io._study_file import open_document, overridden
from pfa.io._table import TableOptions
from pfa.materials._build import build_material, study_material
from pfa.materials._file import read_tests
from pfa.materials._keys import MaterialKeys
from pfa.materials._material import Material
from pfa.materials._summary import MaterialSummary, summarize_material


def _from_study(path: Path) -> tuple[Material, str]:
    document = open_document(path)
    material, unit = study_material(document)
    if material is None:
        raise InputError("the study has no [material] table", "Give an S/N file instead", path)
    return material, unit


def characterize_file(
    path: Path,
    options: TableOptions,
    unit: str | None = None,
    strain: bool = False,
    boundaries: Any = None,
    **given: Any,
) -> tuple[MaterialSummary, list[str]]:
    """`given` are keys of [material]. Returns the summary, and what to warn of."""
    if path.suffix.lower() == ".toml" or path.is_dir():
        if (
            unit
            or strain
            or boundaries
            or any(value is not None for value in (*given.values(), *vars(options).values()))
        ):
            raise InputError("a study sets these options itself", "Leave them out, or give its S/N file", path)
        material, unit = _from_study(path)
        return summarize_material(material, unit), material.warnings()

    kind = "strain" if strain else "stress"
    if unit is not None and _units.dimension(unit) != kind:
        raise InputError(f"--unit is '{unit}'", f"Use one of: {', '.join(_units.names(kind))}")
    tests = read_tests(path, options, unit, strain)
    if unit is None and (unit := tests.table.stated_unit(kind)) and strain:
        tests = read_tests(path, options, unit, strain)  # so that the parts are in the total's unit
    keys, notes, as_given = overridden(MaterialKeys(data=path.name, kind=kind), **given), [], False  # type: ignore[arg-type]
    if not strain:
        if keys.ratio is None and not (keys.yield_strength or keys.ultimate_strength):
            tests = replace(tests, title_ratios=())  # nothing is converted
        ratios = set(tests.ratio.tolist()) if tests.ratio is not None else {-1.0 if keys.ratio is None else keys.ratio}
        as_given = ratios != {-1.0} and len(ratios) == 1 and not (keys.yield_strength or keys.ultimate_strength)
        if as_given:
            notes.append(
                f"The stresses are fitted as they stand, at their ratio of {min(ratios):g}. To convert them to fully "
                "reversed, as a study does, give --yield-strength and --ultimate-strength."
            )
            tests, keys = replace(tests, ratio=np.full(len(tests.level), -1.0)), keys.model_copy(update={"ratio": None})
        stress_is = keys.stress_is or tests.stress_is
        if ratios != {-1.0} and not as_given and not (stress_is and keys.yield_strength and keys.ultimate_strength):
            remedy = "Give --stress-is, --yield-strength and --ultimate-strength, to convert them to fully reversed"
            raise InputError("the tests have a mean stress", remedy, path)
        if tests.region is not None and tests.region.max() > len(boundaries or []) + 1:
            raise InputError(
                f"the tests lie in {tests.region.max()} regions", "Give --boundary CYCLES between each two", path
            )
        regions = [*({"up_to": bound} for bound in sorted(boundaries)), {}] if boundaries else None
        keys = overridden(
            keys,
            stress_is=stress_is or "amplitude",
            ratio=min(ratios) if tests.ratio is None else None,
            regions=regions,
        )
        as_given |= tests.table.positions.get("ratio") is None and given.get("ratio") is None
    material = build_material(Document({}, path), keys, unit, tests)
    summary = summarize_material(material, unit or "")
    return replace(summary, quantity="Stress, as given") if as_given else summary, notes + material.warnings()
