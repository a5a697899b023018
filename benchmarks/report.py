"""A report made of sections, any of which can be measured again alone."""

import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

REPORTS = Path(__file__).parent.parent / "reports"


def _by_heading(text: str) -> dict[str, str]:
    return {part.split("\n")[0]: part.rstrip() + "\n" for part in re.split(r"\n(?=## )", "\n" + text)[1:]}


def write(name: str, head: str, sections: Mapping[str, Callable[[], str]], chosen: list[str]) -> None:
    """Measure all sections, or replace the chosen ones.

    The head's last paragraph states the conditions. A section that is measured again under others states its own.
    """
    path, parts, own_conditions = REPORTS / name, {}, ""
    if set(chosen) - set(sections):
        sys.exit(f"Name any of {', '.join(sections)}; or none, for all.")
    if chosen:
        old = path.read_text(encoding="utf-8")
        if not old.startswith(head):
            own_conditions = "\nThis section alone: " + head.rstrip().rpartition("\n\n")[2] + "\n"
        head, parts = old.partition("\n## ")[0], _by_heading(old)
    for section in chosen or sections:
        print(section, flush=True)
        parts |= {heading: text + own_conditions for heading, text in _by_heading(sections[section]()).items()}
        path.write_text("\n".join([head, *parts.values()]), encoding="utf-8")
    print(f"Wrote reports/{name}")
