"""curves.npz: the direct assessment's arrays. It holds no pickle, so opening it runs no code."""

import io
import json
from dataclasses import asdict
from typing import Any

import numpy as np

from pfa._types import Array
from pfa.fracture._programme import Programme
from pfa.risk._family import Assessment, Family
from pfa.risk._inspected import Cracked


def to_bytes(assessment: Assessment) -> bytes:
    arrays: dict[str, Any] = {}

    def put(array: Array | None) -> str | None:
        if array is None:
            return None
        arrays[name := f"a{len(arrays)}"] = array
        return name

    def index(each: Assessment) -> dict[str, Any]:
        return {
            "log_weight": put(each.log_weight),
            "curves": {duty: [put(f.log_time), put(f.log_hazard), put(f.rough)] for duty, f in each.curves.items()},
            "programme": asdict(each.programme) if each.programme else None,
            "tracks": {
                duty: {name: put(values) for name, values in family.tracks.arrays.items()}
                for duty, family in each.curves.items()
                if isinstance(family, Cracked)
            },
            "unknowns": {name: put(values) for name, values in each.unknowns.items()},
            "readings": {name: index(other) for name, other in each.readings.items()},
            "correlated": each.correlated,
        }

    arrays["index"] = np.frombuffer(json.dumps(index(assessment)).encode(), np.uint8)
    np.savez(out := io.BytesIO(), **arrays)
    return out.getvalue()


def from_bytes(data: bytes) -> Assessment:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:

        def read(index: dict[str, Any]) -> Assessment:
            curves = {duty: Family(*(arrays[n] for n in names if n)) for duty, names in index["curves"].items()}
            for duty, names in index.get("tracks", {}).items():
                tracks = {name: arrays[stored] for name, stored in names.items()}
                curves[duty] = Cracked.of(curves[duty], [tracks], Programme.read(index["programme"]))
            return Assessment(
                arrays[index["log_weight"]],
                curves,
                {name: arrays[stored] for name, stored in index["unknowns"].items()},
                {name: read(other) for name, other in index["readings"].items()},
                tuple(map(tuple, index.get("correlated", ()))),
            )

        return read(json.loads(arrays["index"].tobytes()))
