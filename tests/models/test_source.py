"""A user's model in files."""

import pytest
from pytest import approx

from tests.support import lives, own_model, probed_study, refusal


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    data = own_model({"x": 2.0})
    return data | {"model": data["model"] | {"file": str(folder / "m.py")}}


@pytest.mark.parametrize(
    ("statement", "files"),
    [
        ("from loads import K", {"loads.py": "from deeper import K", "deeper.py": "K = {}"}),
        ("import loads; K = loads.K", {"loads/__init__.py": "from .deeper import K", "loads/deeper.py": "K = {}"}),
        ("import lib.loads; K = lib.loads.K", {"lib/loads.py": "import numpy\nK = {}"}),
        ("from . import loads; K = loads.K", {"loads.py": "K = {}"}),
    ],
)
def test_helpers_import_are_hashed_and_are_read_afresh(tmp_path, statement, files):
    identities = set()
    for value in (3, 5):
        texts = {name: text.format(value) for name, text in files.items()}
        data = write(tmp_path, texts | {"m.py": f"{statement}\ndef life(x): return K * x", "numpy/notes.py": ""})
        assert lives(data, 1) == approx(2 * value)
        identities.add(probed_study(data).identity)
    assert len(identities) == 2


def test_a_helpers_fault_is_located(tmp_path):
    data = write(tmp_path, {"m.py": "import loads", "loads.py": "K = ("})
    assert "loads.py, line 1" in refusal(probed_study, data)
