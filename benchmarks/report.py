"""A report made of sections, any of which can be measured again alone."""

import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

REPORTS = Path(__file__).parent.parent / "reports"


def _by_heading(text: str) -> dict[str, str]:
    return {part.split("\n")[0]: part.rstrip() + "\n" for part in re.split(r"\n(?=## )", "\n" + text)[1:]}


def write(name: str, head: str, sections: Mapping[str, Callable[[], str]], chosen: list[str]) -> None:
    """Measure all sections, or replace the chosen ones. The head states the conditions, so it must not have changed."""
    path, parts = REPORTS / name, {}
    if chosen:
        old = path.read_text(encoding="utf-8")
        if set(chosen) - set(sections) or not old.startswith(head):
            sys.exit(
                f"Name any of {', '.join(sections)}, under the conditions that the report states; or none, for all."
            )
        parts = _by_heading(old)
    for section in chosen or sections:
        print(section, flush=True)
        parts |= _by_heading(sections[section]())
        path.write_text("\n".join([head, *parts.values()]), encoding="utf-8")
    print(f"Wrote reports/{name}")
