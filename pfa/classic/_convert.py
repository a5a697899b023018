"""A classic deck, with its histories and RELATD, as a study that stands alone."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from pfa._errors import InputError
from pfa._shown import Grid
from pfa._types import FilePath
from pfa.classic._characterize import characterize
from pfa.classic._job import Finished, Job, as_path
from pfa.classic._material_deck import MaterialBlock
from pfa.classic._model_deck import FORCES, ModelDeck, read_disk, read_duct, read_heat_exchanger
from pfa.classic._tube_inputs import read_history
from pfa.io._text import find_file
from pfa.io._write import csv_text, write_files
from pfa.materials._data import SlopePrior
from pfa.models._heat_exchanger import LOAD_KINDS
from pfa.study._probe import probed
from pfa.study._study import load_study

_DECKS = {"DCTHCD": read_duct, "HEXHCD": read_heat_exchanger, "TRBPWD": read_disk}


@dataclass(frozen=True, repr=False)
class Conversion(Finished):
    """A deck, written as a study.

    Attributes
    ----------
    study : Path
        The study file, for `pfa.run`.
    files : tuple of Path
        The study file, and then its tables.
    warnings : tuple of str
        What to doubt. Nothing is printed, so read them.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.convert("trbpwa", "disk")
    >>> [path.name for path in found.files]
    ['study.toml', 'study-sn.csv']
    """

    study: Path

    def _summary(self) -> tuple[str, Grid]:
        return "A deck as a study", Grid(["Files"], [[str(path)] for path in self.files])


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        nested = value and isinstance(value[0], list)
        return (
            "[\n" + "".join(f"    {_inline(row)},\n" for row in value) + "]"
            if nested
            else f"[{', '.join(map(_inline, value))}]"
        )
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return tomli_w.dumps({"v": int(value) if whole else value}).removeprefix("v = ").strip()


def _table(header: str, keys: Mapping[str, Any]) -> Iterator[str]:
    yield from ("", header) if header else ()
    yield from (f"{name} = {_inline(value)}" for name, value in keys.items() if value is not None)


def _driver(driver: Any) -> Any:
    """The same distribution, said as briefly as it can be."""
    if not isinstance(driver, dict):
        return driver
    if driver["distribution"] == "mixture":
        first, second = _driver(driver["first"]), _driver(driver["second"])
        return (
            first
            if driver["weight"] == 1
            else second
            if driver["weight"] == 0
            else driver | {"first": first, "second": second, "loop": "unknown"}  # a deck chooses in its outer loop
        )
    driver = {
        name: value[0] if isinstance(value, list) and value[0] == value[1] else value for name, value in driver.items()
    }
    if not any(isinstance(value, list) for value in driver.values()):
        driver.pop("fraction", None)
    if "low" in driver:
        driver["low"], driver["high"] = sorted((driver["low"], driver["high"]))
    return driver["low"] if "low" in driver and driver["low"] == driver["high"] else driver


def _prior(prior: SlopePrior) -> dict[str, Any]:
    slope = prior.range and (prior.range[0] if prior.range[0] == prior.range[1] else list(prior.range))
    weighted = {"prior_slope": prior.mean, "prior_weight": prior.weight} if prior.weight else {}
    return {"slope": slope, **weighted, "life_variance": prior.life_variance or None}


def _material(block: MaterialBlock, file: str, tube: bool, warnings: list[str]) -> tuple[list[str], str]:
    """The [material] tables, and the S/N file."""
    sets, names = [data for data in block.sets if len(data.cycles)], []
    for i, data in enumerate(sets):
        # A name must come back from the file as it went in, so it cannot start like a formula.
        name = data.name if re.match(r"[^\W_]", data.name) else f"Set {data.name}".strip()
        names.append(f"{name} ({i})" if name in names else name)

    def keys(i: int) -> dict[str, Any]:
        data = sets[i]
        strengths = {"yield_strength": data.yield_strength, "ultimate_strength": data.ultimate_strength}
        # A deck may hold any strength that nothing uses; a study checks them all.
        needed = bool((data.ratio != -1).any()) or (tube and i == 0)
        slips = ["yield_strength"] * (0 < data.ultimate_strength < data.yield_strength)
        if not needed and 0 < data.ultimate_strength < data.maximum.min():
            slips = list(strengths)
        if left := " and ".join(f"{name} = {strengths[name]:g}" for name in slips if strengths[name]):
            warnings.append(f"Set '{names[i]}': the deck does not use {left}, which cannot be right. It is left out.")
        return {"name": names[i]} | {name: value for name, value in strengths.items() if value and name not in slips}

    variation, single = block.variation, len(block.regions) == 1
    main = keys(0) | {
        "data": file,
        "stress_is": "maximum",
        "slope_distribution": variation.slope,
        "scatter": variation.scatter,
    }
    lines = [
        *_table(
            "[material]",
            main
            | {"variation_limit": block.variation_limit or None}
            | (_prior(block.regions_used[0].prior) if single else {}),
        )
    ]
    for region in () if single else block.regions_used:
        bound = None if math.isinf(region.up_to) else region.up_to
        lines += _table("[[material.regions]]", {"up_to": bound, "has_data": region.has_data, **_prior(region.prior)})
    for i in range(1, len(sets)):
        lines += _table("[[material.related]]", keys(i))
    if block.heat:
        lines += _table("[material.heat]", vars(block.heat))
    if block.tensile:
        lines += _table("[material.tensile_point]", dict(zip(("stress", "cycles"), block.tensile, strict=True)))
    rows = [
        (*row, name)
        for name, data in zip(names, sets, strict=True)
        for row in zip(
            *(column.tolist() for column in (data.maximum, data.cycles, data.ratio, data.region)), strict=True
        )
    ]
    return lines, csv_text(["stress [psi]", "cycles", "ratio", "region", "set"], rows)


def _study(deck: ModelDeck, source: str) -> list[str]:
    tube, kind = bool(deck.loads), deck.model["kind"]
    units = {"stress": "psi", **({"length": "in", "force": "lbf"} if tube else {})}
    simulation = {
        "trials": deck.outer * deck.inner,
        "inner": deck.inner,
        "seed": deck.seed,
        "probabilities": sorted({*deck.probabilities, 0.5}),
    }
    return [
        f"# Converted from {source}. The distribution of life is the deck's; the random numbers are not.",
        "# A deck does not state its units: these are the ones that its manual assumes.",
        *_table("", {"format": 1, "title": f"{source}: {deck.material.sets[0].name}"[:500]}),
        *_table("[units]", units | {"temperature": {"disk": "degF", "heat_exchanger": "degR"}.get(kind)}),
        *_table("[simulation]", simulation),
        *_table("[model]", {name: value for name, value in deck.model.items() if name != "static"}),
        *(_table("[model.static]", deck.model["static"]) if tube else ()),
        *_table("[drivers]", {name: _driver(driver) for name, driver in deck.drivers.items()}),
    ]


def convert(folder: FilePath, out: FilePath, *, force: bool = False) -> Conversion:
    """Write a classic deck as a study with the same distribution of life.

    Parameters
    ----------
    folder : path-like
        A DCTHCD, HEXHCD or TRBPWD; or the folder that holds one.
    out : path-like
        The .toml file, or its folder. Its tables go beside it.
    force : bool, default False
        Whether to replace an earlier conversion.

    Returns
    -------
    Conversion
        The study's path, and all that was written.

    Examples
    --------
    JPL's example, in a copy of inputs/classic:

    >>> found = pfa.classic.convert("trbpwa", "disk")
    >>> found.study.as_posix()
    'disk/study.toml'
    """
    folder, out = as_path("the folder", folder), as_path("out", out)
    named = folder.is_file()
    home = folder.parent if named else folder
    found = [
        (name, read)
        for name, read in _DECKS.items()
        if (path := find_file(home, name)) and (not named or path.samefile(folder))
    ]
    if len(found) != 1:
        problem = f"it holds {' and '.join(name for name, _ in found) or 'no DCTHCD, HEXHCD or TRBPWD'}"
        raise InputError(problem, "Give a folder with one of the three decks, or the deck itself", folder)
    job, (source, read) = Job(home), found[0]
    deck = job.read(source, read)
    characterize(job, deck.material)
    study = out if out.suffix and not out.is_dir() else out / "study.toml"
    files: dict[Path, str] = {study: ""}
    tests = study.with_name(f"{study.stem}-sn.csv")
    material, files[tests] = _material(deck.material, tests.name, bool(deck.loads), job.warnings)
    lines = _study(deck, source) + material
    if deck.loads:
        lines += _table("[histories]", {"duration": deck.period, "points": deck.points})
    for i, load in enumerate(deck.loads, 1):
        file = study.with_name(f"{study.stem}-history-{i}.csv")
        files[file] = "value\n" + "".join(f"{value:.16e}\n" for value in read_history(job, deck, load).tolist())
        name = load.name if [other.name for other in deck.loads].count(load.name) == 1 else f"{load.name} ({i})"
        forces = {force: size or None for force, size in zip(FORCES, load.magnitudes, strict=True)}
        lines += _table("[[loads]]", {"name": name, "kind": LOAD_KINDS[load.kind], "file": file.name, **forces})
    files[study] = "\n".join(lines) + "\n"
    for path, text in files.items():
        if path.is_file() and (path in job.inputs or (not force and path.read_bytes() != text.encode())):
            raise InputError(
                "this file exists", "Choose another --out, or give --force to replace an earlier conversion", path
            )
    write_files(files)
    try:
        probed(load_study(study))
    except InputError as error:  # a study is checked more closely than a deck
        job.warnings.append(f"The study will not run until this is mended. {error}")
    return Conversion(study, files=tuple(files), warnings=tuple(job.warnings))
