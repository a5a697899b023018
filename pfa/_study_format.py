"""What a study's `format` decides. Everything else asks for an option by its name, and never for the number."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any


def _option(without: str | None) -> Any:
    """`without` tells a user how lives differ when the option is off; None if they cannot. Names fill its braces."""
    return field(metadata={"without": without})


@dataclass(frozen=True)
class FormatOptions:
    """All are on in format 2, and off in format 1, which keeps the lives of the first release."""

    full_uncertainty: bool = _option(
        "the S/N curve's level and scatter are taken as known, and only its slope as unknown"
    )
    first_load_without_mean: bool = _option(
        "a part with no mean stress never breaks on its first load, even past its ultimate strength"
    )
    many_histories: bool = _option(
        "a generated load history is one sample, whose luck is left out, and all is in double precision"
    )
    unknowns_in_outer_loop: bool = _option("an unknown with no `loop` is drawn anew for every trial ({})")
    mixture_branch_varies: bool = _option("a mixture with no `loop` has its branch as an unknown ({})")
    allows_correlations: bool = _option(None)
    warns_of_idle_wall: bool = _option(None)

    @classmethod
    def of(cls, study: Mapping[str, Any]) -> "FormatOptions":
        current = study.get("format", 1) > 1
        return cls(**{option.name: current for option in fields(cls)})

    def differences(self) -> dict[str, str]:
        """By option, each way in which lives may differ from those of the current format."""
        off = (option for option in fields(self) if not getattr(self, option.name))
        return {option.name: option.metadata["without"] for option in off if option.metadata["without"]}
