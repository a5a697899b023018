"""The deciding figures by each of the two estimates, side by side."""

from dataclasses import dataclass

from pfa._caveats import Caveat
from pfa._format import number
from pfa.risk._estimates import Compared
from pfa.risk._outlook import NEGLIGIBLE, Contender, Outlook
from pfa.risk._posterior import risks_of
from pfa.risk._risks import Risk

_MOST_SHOWN = 6  # of the missions that may be the worst


@dataclass(frozen=True)
class Check:
    """One mission's risks, by the stored curves and by line sampling."""

    who: str
    first: Risk
    second: Risk
    agree: bool

    @classmethod
    def of(cls, who: str, compared: Compared, limit: float) -> "Check":
        first, second = (risks_of(figures)[0] for figures in compared.each)
        return cls(who, first, second, not compared.disputed(NEGLIGIBLE * limit)[0])

    @property
    def _both(self) -> str:
        first, second = (f"{number(r.mean, 2)} and {number(r.assured, 2)}" for r in (self.first, self.second))
        return f"the mean and the assured risk are {first} by the first estimate, and {second} by the second"


@dataclass(frozen=True)
class Confirmation:
    """`confirmed` is true if the two estimates agree, and both put the figures on the same side of any limit."""

    confirmed: bool
    figures: tuple[Check, ...] = ()  # the worst first; none if there is no second estimate
    evaluations: int = 0  # of the model, for the second estimate
    refined: bool = False  # the first attempt left the verdict open, and the run made a closer one


def checks(outlook: Outlook, limit: float) -> tuple[Check, ...]:
    """Of the missions that may be the worst; any on which the estimates disagree are among them."""
    found: dict[str, Contender] = {}
    for each in outlook.contenders(_MOST_SHOWN):  # of a unit's missions, the highest
        found.setdefault(each.name, each)
    found |= {each.name: each for each in outlook.disputed(limit, _MOST_SHOWN)[::-1]}
    further = (Check.of(each.name, each.compared, each.limit) for each in outlook.further)
    return *(Check.of(name, each.compared, limit) for name, each in found.items()), *further


def disagreement(found: tuple[Check, ...], remedy: str) -> list[Caveat]:
    return [
        Caveat("estimates_disagree", f"The two estimates disagree for {check.who}: {check._both}. {remedy}")
        for check in [check for check in found if not check.agree][:1]
    ]
