"""Write docs/caveats.md from the tables of codes: `python -m docs.caveat_reference`. A test compares the two."""

from collections.abc import Mapping
from pathlib import Path

from pfa._caveats import HARMLESS, JUDGEMENTS, UNWAIVABLE

PATH = Path(__file__).with_name("caveats.md")
INTRODUCTION = """# Caveats

Every warning of a study has a code, which the page, the terminal and `caveats` in `result.json` give. A caveat bars
[the verdict](verdict.md) "met" unless it is on the harmless list below, or the study waives it. It never changes
"not met". This page is written by `python -m docs.caveat_reference`.

## Waiving one

The first thing to try is the warning's own remedy. Where the doubt is a matter of judgement, an engineer can sign:

```toml
[risk.waive]
above_tests = { reason = "Test report 114 covers this alloy to 760 MPa.", by = "Chief of structures" }
```

The verdict's own line then names the waiver. Above its signatures, the page shows who gave it, why, and how large the
doubt was measured to be. A waiver covers every caveat of its code, and holds through `pfa update`, so read the size
again after each one. It changes no figure.

`short_table` bars only a limit that its table is too short for. `above_tests` is judged for the limit in force, and
for each duty that the record has a unit under, so an update or a plan can raise it.
"""


def _table(title: str, heading: str, codes: Mapping[str, str]) -> str:
    rows = "".join(f"| `{code}` | {words} |\n" for code, words in codes.items())
    return f"## {title}\n\n| Code | {heading} |\n| --- | --- |\n{rows}"


def reference() -> str:
    tables = (
        _table("These bar, and can be waived", "Means", JUDGEMENTS),
        _table("These bar, and cannot be waived", "Means", UNWAIVABLE),
        _table("These are harmless", "Why", HARMLESS),
    )
    return "\n".join([INTRODUCTION, *tables])


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
