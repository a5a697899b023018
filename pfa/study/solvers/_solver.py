"""A study's solvers, as its text and its files give them. Nothing is run or written here."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pfa._errors import shorten
from pfa._format import listed
from pfa.io._document import Document, Key, TableSource
from pfa.io._study_file import digest
from pfa.io._text import opened, read_bytes
from pfa.models._source import SourceFunction
from pfa.simulation._derived import feeding
from pfa.simulation._problem import Problem
from pfa.study._schema import StudyFile
from pfa.study.solvers._keys import SolverKeys
from pfa.study.solvers._launch import INPUTS, OUTPUTS
from pfa.study.solvers._runs import Run
from pfa.study.solvers._table import read_runs
from pfa.study.solvers._template import Template
from pfa.surrogate._drivers import SolverOutput, outputs_of

STUDY, PYTHON = "{study}", "{python}"  # in a command
_NAME = re.compile(r"\w[\w -]{0,59}(?<! )")  # which names a folder too
_OF_A_COMMAND = ("templates", "files", "timeout", "batch", "folder")
_LARGEST_FILE = 2**40


@dataclass(frozen=True)
class Program:
    """What makes a run."""

    command: tuple[str, ...]  # empty for a function
    function: tuple[Path, str] | None
    templates: tuple[Template, ...]
    files: Mapping[Path, str]  # those that it surely reads, with their hashes
    study: Path  # its folder

    @property
    def identity(self) -> str:
        """The study's folder may move."""
        names = [each.path.name for each in self.templates]
        return digest([self.command, self.function and self.function[1], names, list(self.files.values())])


@dataclass(frozen=True)
class Solver:
    name: str
    keys: SolverKeys
    outputs: tuple[str, ...]  # those that the study takes
    units: Mapping[str, str]  # of the inputs and the outputs; empty where the study states none
    table: tuple[Run, ...]
    program: Program | None

    @property
    def where(self) -> Key:
        return "solvers", self.name


def file_hash(path: Path, recorded: bool = False) -> str:
    with opened(path, _LARGEST_FILE, hashed=recorded) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]


def files_named(command: tuple[str, ...], study: Path) -> Iterator[Path]:
    """Those among its arguments that exist. The run's own folder has none yet, so only whole paths count."""
    for argument in command:
        for text in dict.fromkeys((argument, argument.partition("=")[2])):
            path = Path(text.replace(STUDY, str(study)))
            try:
                yield from [path] * (path.is_absolute() and path.is_file())
            except (OSError, ValueError):  # it is no path at all
                continue


def _check_command(document: Document, keys: SolverKeys, where: Key, study: Path) -> None:
    """Each run starts in a folder of its own, and with no shell."""
    in_a_run = [INPUTS, OUTPUTS, *(Path(name).name for name in keys.templates)]
    for i, argument in enumerate(keys.command or ()):
        if "\0" in argument or (argument in ("|", ">", "<", "&&", ";", ">>", "2>&1") and i):
            remedy = "The command is started with no shell: put this in a script, and name the script"
            raise document.error((*where, "command"), f"the command has {shorten(argument)}", remedy)
        plain = re.fullmatch(r"[\w./\\-]{1,200}\.\w+", argument) and not Path(argument).is_absolute()
        if plain and Path(argument).name not in in_a_run and (study / argument).is_file():
            problem = f"each run starts in a folder of its own, which has no {shorten(argument)}"
            raise document.error((*where, "command"), problem, f'Write "{STUDY}/{argument.removeprefix("./")}"')


def _program(document: Document, keys: SolverKeys, where: Key) -> Program:
    study, command, function = document.folder.absolute(), tuple(keys.command or ()), None
    _check_command(document, keys, where, study)
    files = [document.file(name, (*where, key)) for key in ("templates", "files") for name in getattr(keys, key)]
    templates = tuple(Template.of(path, read_bytes(path), keys.inputs) for path in files[: len(keys.templates)])
    if len({each.path.name for each in templates}) < len(templates):
        raise document.error((*where, "templates"), "two templates have one name", "Rename one")
    if keys.file:
        function = document.file(keys.file, (*where, "file")).absolute(), keys.function
    # The first file in the study's folder is the script. A later one may be a log that the script writes.
    named = [
        document.folder / path.relative_to(study) for path in files_named(command, study) if path.is_relative_to(study)
    ]
    for script in [document.file(keys.file, where)] if keys.file else named[:1]:
        helpers = SourceFunction.of(script, "", Path.read_bytes).helpers if script.suffix == ".py" else ()
        files += [script, *(Path(path) for _, path, _ in helpers)]
    return Program(command, function, templates, {path.absolute(): file_hash(path, True) for path in files}, study)


def _check_keys(document: Document, name: str, keys: SolverKeys) -> None:
    where, given = ("solvers", name), keys.model_fields_set
    if not _NAME.fullmatch(name):
        raise document.error(where, f"{shorten(name)} cannot name a solver", "Use letters, digits, spaces, - and _")
    if len(set(keys.inputs)) < len(keys.inputs):
        raise document.error((*where, "inputs"), "an input is named twice", "Name each once")
    if keys.command and keys.file:
        raise document.error(where, "the solver has both a command and a Python file", "Keep one")
    if not (keys.command or keys.file or keys.runs is not None):
        raise document.error(where, "nothing says where its runs come from", "Give runs, command or file")
    idle = [*_OF_A_COMMAND] * (not (keys.command or keys.file)) + ["function"] * (not keys.file)
    idle += [*TableSource.model_fields] * (keys.runs is None) + ["runout_values", "convert"]
    if unused := [each for each in idle if each in given]:
        raise document.error((*where, unused[0]), f"{unused[0]} has no use with this solver's other keys", "Remove it")


def _units(document: Document, problem: Problem, name: str, keys: SolverKeys, units: Mapping[str, str]) -> dict:
    """Of its inputs, and then of the outputs that are taken."""
    cases = (problem, *problem.duties.values())
    specs = {each: next(case.inputs[each] for case in cases if each in case.inputs) for each in keys.inputs}
    found = {each: units.get(spec.unit, spec.unit) for each, spec in specs.items()}
    for driver_name, driver, spec in outputs_of(problem):
        unit = driver.unit or units.get(spec.unit, spec.unit)
        if driver.solver == name and found.setdefault(driver.output, unit) != unit:
            both = listed([each or "no unit" for each in (found[driver.output], unit)])
            problem_text = f"the output '{driver.output}' is taken in two units: {both}"
            raise document.error(("drivers", driver_name), problem_text, "Take it once, and use a formula of that")
    return found


def _check_unchained(document: Document, problem: Problem) -> None:
    for case in (problem, *problem.duties.values()):
        for name, driver in case.drivers.items():
            fed = feeding(case.drivers, [name]) if isinstance(driver, SolverOutput) else ()
            if earlier := [each for each in fed if isinstance(case.drivers[each], SolverOutput)]:
                problem_text = f"a solver's input comes from '{earlier[0]}', which is a solver's output"
                raise document.error(("drivers", name), problem_text, "Let one command run both solvers in turn")


def read_solvers(
    document: Document, study: StudyFile, problem: Problem, units: Mapping[str, str]
) -> tuple[Solver, ...]:
    """A table of runs that does not exist yet has none, so that `design` can write its first ones."""
    _check_unchained(document, problem)
    tables, found = (study.drivers, *study.duties.values(), (study.material or {}).get("curve") or {}), []
    stated = {data.get("solver") for table in tables for data in table.values() if isinstance(data, Mapping)}
    for name, keys in study.solvers.items():
        _check_keys(document, name, keys)
        outputs = tuple(dict.fromkeys(driver.output for _, driver, _ in outputs_of(problem) if driver.solver == name))
        if not outputs and name not in stated:
            remedy = f'Give a driver {{ solver = "{name}", output = "..." }}, or remove this table'
            raise document.error(("solvers", name), "no driver takes an output of this solver", remedy)
        if not outputs:  # the run has pinned them
            continue
        own = _units(document, problem, name, keys, units)
        program = _program(document, keys, ("solvers", name)) if keys.command or keys.file else None
        to_come = isinstance(keys.runs, str) and not program and not (document.folder / keys.runs).exists()
        table = () if keys.runs is None or to_come else read_runs(document, keys, name, outputs, own)
        found.append(Solver(name, keys, outputs, own, table, program))
    return tuple(found)
