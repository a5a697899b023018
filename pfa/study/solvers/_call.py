"""A script that calls a user's Python function as a solver: from inputs.json, to outputs.json."""

import json
import runpy
import sys
from collections.abc import Mapping
from pathlib import Path


def main(file: str, name: str, outputs: list[str]) -> None:
    sys.path[0] = str(Path(file).parent)
    if not callable(function := runpy.run_path(file).get(name)):
        sys.exit(f"{file} has no function '{name}'.")
    found = function(**json.loads(Path("inputs.json").read_text(encoding="utf-8")))
    if not isinstance(found, Mapping) and len(outputs) > 1:
        sys.exit(f"The function must return a dictionary with the keys {', '.join(outputs)}.")
    found = dict(found) if isinstance(found, Mapping) else {outputs[0]: found}
    # NumPy's numbers have `tolist`.
    text = json.dumps(found, default=lambda value: value.tolist() if hasattr(value, "tolist") else repr(value))
    Path("outputs.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3:])
