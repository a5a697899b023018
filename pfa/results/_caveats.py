"""Warnings, each with what it does to the answer."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["table", "material", "model", "range", "sample", "fit", "ranking", "record", "mean", "run", "bar"]
_EFFECTS: dict[Kind, str] = {
    "table": "If the table was misread, every figure is wrong.",
    "material": "The figures take the S/N curve as it was characterized.",
    "model": "The figures take the model as the study states it.",
    "range": "These trials are in the figures, but there the model is used outside its data or its theory.",
    "sample": "It touches the pooled B-lives and JPL's fit, and not the direct figures.",
    "fit": "It touches JPL's fitted figures only.",
    "ranking": "It touches the ranking only.",
    "record": "The figures take the record as it stands.",
    "mean": "The verdict allows for it.",
    "run": "It was raised when the study was run, and may touch any figure.",
    "bar": 'While it stands, the verdict cannot be "met".',
}


@dataclass(frozen=True)
class Caveat:
    kind: Kind
    text: str

    @property
    def bars(self) -> bool:
        return self.kind == "bar"

    @property
    def effect(self) -> str:
        return _EFFECTS[self.kind]
