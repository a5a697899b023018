"""NASALIFE's flags (NASA/TM-2005-213886, section 3.8), as bits that the kernels can gather.

A flag with an a and a b form has two adjacent bits; with both set it takes its c form.
"""

from dataclasses import dataclass

ZERO_HOT, WALKER_HOT, WALKER_EXTENDED, STATIC_HOT, STATIC_EXTENDED = (1 << n for n in range(0, 10, 2))
LCF_HOT, LCF_EXTENDED, LCF_LIFE = (1 << n for n in range(10, 16, 2))
UNDER_CURVE, OVER_CURVE, NOT_APPROVED, COLD_USED, MEAN_STEP, MIDDLE_STRESS = (1 << n for n in range(16, 22))
RATIO_RESET, DEFAULT_WALKER, YIELD_AMPLITUDE, YIELD_WALKER, NO_TENSION, CAPPED = (1 << n for n in range(22, 28))
MEAN_SHEAR = 1 << 28
OUTSIDE = 3 * (ZERO_HOT | WALKER_HOT | STATIC_HOT | LCF_HOT) | COLD_USED
ZERO_LIFE = 3 * ZERO_HOT | OVER_CURVE | MIDDLE_STRESS

RUPTURE_COLD, RUPTURE_EXTENDED, RUPTURE_LIFE, RUPTURE_UNDER = (1 << n for n in range(0, 8, 2))
RUPTURE_HOT, RUPTURE_OVER = 2 * RUPTURE_COLD, 2 * RUPTURE_UNDER
RUPTURE_NOT_APPROVED, PESTING_CAPPED, PESTED_AWAY = 1 << 8, 1 << 9, 1 << 10


@dataclass(frozen=True)
class Flag:
    code: str
    text: str


_OUTSIDE, _RUPTURE_OUTSIDE = ("above", "below", "above and below"), ("below", "above", "above and below")
_EXTENDED = ("High", "Low", "Low and high")
# The listing's own wording, which users' scripts search for.
_FATIGUE_PAIRS = (
    (ZERO_HOT, "ZERO LIFE: Mission temperatures {} material temperatures", _OUTSIDE),
    (WALKER_HOT, "Mission temperatures {} Walker exponent curve", _OUTSIDE),
    (WALKER_EXTENDED, "{} temperature extrapolated Walker curve used", _EXTENDED),
    (STATIC_HOT, "Mission temperatures {} material curves", _OUTSIDE),
    (STATIC_EXTENDED, "{} temperature extrapolated material curve used", _EXTENDED),
    (LCF_HOT, "Mission temperatures {} LCF curve", _OUTSIDE),
    (LCF_EXTENDED, "{} temperature extrapolated LCF curve used", _EXTENDED),
    (LCF_LIFE, "{} life extrapolated LCF curve used", _EXTENDED),
)
_FATIGUE_SINGLES = {
    UNDER_CURVE: Flag("9a", "Pseudo stress extrapolation performed on life calculation"),
    OVER_CURVE: Flag("9b", "ZERO LIFE: Walker stress extrapolation not permitted above LCF data"),
    NOT_APPROVED: Flag("11", "Non approved LCF curve point used"),
    COLD_USED: Flag("12", "Low temperature extrapolation used"),
    MEAN_STEP: Flag("13a", "These results may have a large step change in the mean stresses and fatigue life."),
    MIDDLE_STRESS: Flag("13b", "ZERO LIFE: Shaft life mean stresses have a non-zero middle principal stress"),
    RATIO_RESET: Flag("14", "The stress R-ratio less than -1 was reset to -1"),
    DEFAULT_WALKER: Flag("15", "Used default walker exponents. (R<0, M=1; R>=0, M=.5)"),
    YIELD_AMPLITUDE: Flag("16a", "Yield strength exceeded. Used stress amplitude (higher than Walker.)"),
    YIELD_WALKER: Flag("16b", "Yield strength exceeded. Used Walker stress (higher than alternating.)"),
}
_RUPTURE_PAIRS = (
    (RUPTURE_COLD, "Mission temperatures {} rupture data", _RUPTURE_OUTSIDE),
    (RUPTURE_EXTENDED, "{} temperature extrapolated rupture data used", _EXTENDED),
    (RUPTURE_LIFE, "{} life extrapolated rupture data used", _EXTENDED),
    (RUPTURE_UNDER, "Mission stresses {} rupture data", _RUPTURE_OUTSIDE),
)
_RUPTURE_SINGLES = {RUPTURE_NOT_APPROVED: Flag("5a", "Non approved rupture data point used")}


def decode(bits: int, rupture: bool = False) -> list[Flag]:
    found = []
    for number, (first, text, forms) in enumerate(_RUPTURE_PAIRS if rupture else _FATIGUE_PAIRS, 1):
        if form := bits // first & 3:
            found.append(Flag(f"{number}{'abc'[form - 1]}", text.format(forms[form - 1])))
    return found + [flag for bit, flag in (_RUPTURE_SINGLES if rupture else _FATIGUE_SINGLES).items() if bits & bit]


def row_bits(flag: int, temperature: int, life: int, not_approved: int) -> int:
    """The bits that a data row raises when it is used, from the three digits of its FLAG."""
    return flag // 100 * not_approved | flag // 10 % 10 * temperature | flag % 10 * life
