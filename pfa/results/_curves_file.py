"""curves.npz: the arrays of both estimates. It holds no pickle, so opening it runs no code."""

import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pfa._types import Array
from pfa.fracture._programme import Programme
from pfa.risk._failure_curves import Assessment, FailureCurves
from pfa.risk._family import Family
from pfa.risk._inspect_tracks import Tracks
from pfa.risk._inspected import Cracked
from pfa.risk.lines._curves import LineCurves
from pfa.risk.lines._tracks import LineTracks


class _Writer:
    """Gives each array a name, by which the index refers to it."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}

    def put(self, array: Array | None) -> str | None:
        if array is None:
            return None
        self.arrays[name := f"a{len(self.arrays)}"] = array
        return name

    def fields(self, owner: Any) -> dict[str, str | None]:
        return {name: self.put(getattr(owner, name)) for name in owner.ARRAYS}

    def curves(self, curves: FailureCurves) -> list[str | None] | dict[str, str | None]:
        if isinstance(plain := getattr(curves, "curves", curves), Family):
            return [self.put(plain.log_time), self.put(plain.log_hazard), self.put(plain.rough)]
        return self.fields(plain)

    def index(self, each: Assessment) -> dict[str, Any]:
        return {
            "log_weight": self.put(each.log_weight),
            "curves": {duty: self.curves(curves) for duty, curves in each.curves.items()},
            "programme": asdict(each.programme) if each.programme else None,
            "tracks": {duty: self.fields(c.tracks) for duty, c in each.curves.items() if isinstance(c, Cracked)},
            "unknowns": {name: self.put(values) for name, values in each.unknowns.items()},
            "readings": {name: self.index(other) for name, other in each.readings.items()},
            "correlated": each.correlated,
            "trials_a_draw": each.trials_a_draw,
            "one_life": each.one_life,
        }


def to_bytes(first: Assessment, second: Assessment | None) -> bytes:
    writer = _Writer()
    index = writer.index(first) | {"second": second and writer.index(second)}
    np.savez(out := io.BytesIO(), index=np.frombuffer(json.dumps(index).encode(), np.uint8), **writer.arrays)
    return out.getvalue()


def _curves(arrays: Mapping[str, Array], index: dict[str, Any], duty: str) -> FailureCurves:
    def fields(names: dict[str, str]) -> dict[str, Any]:
        return {name: arrays[stored] for name, stored in names.items()}

    names, tracks = index["curves"][duty], index.get("tracks", {}).get(duty)
    if isinstance(names, list):
        family = Family(*(arrays[name] for name in names if name))  # type: ignore[arg-type]
        return Cracked(family, Tracks(**fields(tracks)), Programme.read(index["programme"])) if tracks else family
    lines = LineCurves(**fields(names), each=index["trials_a_draw"])
    return Cracked(lines, LineTracks(lines, **fields(tracks)), Programme.read(index["programme"])) if tracks else lines


def _assessment(arrays: Mapping[str, Array], index: dict[str, Any]) -> Assessment:
    return Assessment(
        arrays[index["log_weight"]],
        {duty: _curves(arrays, index, duty) for duty in index["curves"]},
        {name: arrays[stored] for name, stored in index["unknowns"].items()},
        {name: _assessment(arrays, other) for name, other in index["readings"].items()},
        tuple(map(tuple, index.get("correlated", ()))),
        index.get("trials_a_draw", 1),
        index.get("one_life", False),
    )


def from_bytes(data: bytes) -> tuple[Assessment, Assessment | None]:
    """The two estimates. Format 2 has only the first."""
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        index = json.loads(arrays["index"].tobytes())
        return _assessment(arrays, index), _assessment(arrays, index["second"]) if index.get("second") else None
