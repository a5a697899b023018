"""A second kind of failure curve is this one file, and one line of registration."""

from dataclasses import dataclass

from pytest import approx
from scipy import special

import pfa
from pfa._curve_kinds import KINDS
from pfa.models._custom import Custom
from pfa.risk._failure_curves import Flown
from pfa.risk._kind import CurveKind
from tests.support import UNIT_NORMAL, own_model

CAUGHT = 0.9  # the share of failures that a monitor turns into a safe shutdown


@dataclass(frozen=True)
class Monitored:
    bare: object

    def __getattr__(self, name):
        return getattr(self.bare, name)

    @property
    def halved(self):
        return Monitored(self.bare.halved)

    @property
    def coarser(self):
        return Monitored(self.bare.coarser)

    def flown(self, missions):
        alone = self.bare.flown(missions)
        if missions.inspections == ():  # as the lives alone
            return alone
        return Flown((1 - CAUGHT) * alone.hazard, alone.reached)


class MonitoredKind(CurveKind):
    name = "monitored"

    def from_knots(self, curves, arrays):
        return Monitored(curves)

    from_lines = from_knots


def test_a_new_kind_gets_a_confirmed_verdict_a_folder_and_an_update(monkeypatch, tmp_path):
    monkeypatch.setitem(KINDS, "monitored", f"{__name__}:MonitoredKind")
    monkeypatch.setattr(Custom, "curve_kind", "monitored", raising=False)
    study = own_model({"x": UNIT_NORMAL | {"loop": "varies"}}, format=2, risk={"mission": 6, "risk_limit": 1e-5})
    pfa.run(study, model=lambda x: 10 + x, trials=1000, evaluations=100_000, out=tmp_path)
    result = pfa.load(tmp_path)
    assert (result.verdict, result.confirmation.confirmed) == ("met", True)
    assert result.mission_risks.new_unit.mean == approx(0.1 * special.ndtr(-4), rel=0.015)
    flying = pfa.update(tmp_path, {"unit": ["A"], "time": [1], "failed": ["no"]}).mission_risks.units["A"]
    assert flying.mean == approx(0.1 * special.ndtr(-3), rel=0.015)
