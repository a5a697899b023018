"""What a result keeps of a solver's runs and of its surrogates."""

from dataclasses import dataclass

Row = tuple[float, ...]


@dataclass(frozen=True)
class OutputSummary:
    name: str
    logarithmic: bool
    solved: Row  # of each run that gave it
    predicted: Row  # by a fit to all the other runs; for a confirming run, by a fit to those before them
    error: float  # its deviation among the failing trials: a share if it is logarithmic, and else in its own unit


@dataclass(frozen=True)
class SurrogateSummary:
    solver: str
    inputs: tuple[str, ...]
    units: tuple[str, ...]  # of the inputs
    runs: tuple[Row, ...]  # those that gave every output; a row an input, as in the next two
    failed: tuple[Row, ...]
    failing: tuple[Row, ...]  # some of the trials that fail
    outputs: tuple[OutputSummary, ...]
    confirming: tuple[int, ...]  # which of the runs, from 0
    confirmed: bool
    risk_factor: float  # by which two deviations of the errors, all in one direction, would move the risk
    more_runs: int  # that are expected to settle it
    kept_in: str  # the table of the runs that pfa has made, if any
