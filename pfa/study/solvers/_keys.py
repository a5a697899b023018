"""The keys of `[solvers.NAME]`."""

from pfa.io._document import Positive, TableData, TableSource, Whole, key

MOST_INPUTS, MOST_RUNS = 20, 1000


class SolverKeys(TableSource):
    """`[solvers.NAME]`: needs `runs`, or one of `command` and `file`, or both. **With either of those two, the study
    runs code**"""

    inputs: list[str] = key("The drivers that it takes", min_length=1, max_length=MOST_INPUTS)
    runs: TableData | None = key("A table of runs made beforehand, with a column for each input and output", None)
    command: list[str] | None = key(
        "The program and its arguments. `{study}` is the study's folder, `{python}` is pfa's own Python, and an "
        "input's name in braces is its value",
        None,
        min_length=1,
    )
    file: str | None = key("Or a Python file, whose function takes the inputs by name and returns the outputs", None)
    function: str = key("Its name in that file", "solve")
    templates: list[str] = key("Files to copy into each run's folder, with each `{{ formula }}` filled in", [])
    files: list[str] = key("Other files that it reads, if pfa does not [find them](solvers.md#kept-runs)", [])
    most_runs: Whole = key("In all: the table's, the kept, the failed and the confirming ones", 100, ge=1, le=MOST_RUNS)
    timeout: Positive | None = key("The seconds after which a run is stopped, and counts as failed", None)
    batch: Whole | None = key("Runs that are chosen at a time; by default 4, or a sixth of all so far", None, ge=1)
    tolerance: float = key(
        "Runs are added until the surrogate's error can move the risk by this share", 0.2, gt=0, le=1
    )
    folder: str = key("In which the runs are made and kept", "solver-runs", min_length=1)
