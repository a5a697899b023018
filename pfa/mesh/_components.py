"""The names that solvers give to the components of a stress."""

import re

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "zx")
MISES, PRINCIPAL = "mises", ("largest principal", "middle principal", "least principal")
_PAIRS = {"".join(sorted(name)): name for name in COMPONENTS} | {name[0]: name for name in COMPONENTS[:3]}
_FILLER = re.compile(r"stress(es)?|sigma|tau|normal|shear|cauchy|component|[στ]")
_AXES = re.compile(r"(?:s{0,2}|t|sig|si)([xyz]{1,2}|[123]{2})")
_OTHER_NAMES = {
    MISES: r"s{0,2}(equivalent)?(von)?mises|seqv|equivalent|svm|vm",
    PRINCIPAL[0]: r"s{0,2}(max(imum)?|major)principal|s1|p1",
    PRINCIPAL[1]: r"s{0,2}(mid(dle)?|intermediate)principal|s2|p2",
    PRINCIPAL[2]: r"s{0,2}(min(imum)?|minor)principal|s3|p3",
}


def component_of(name: str, bare: bool = False) -> str | None:
    """As of S.S12, SXY, SHEAR-XY or Equivalent (von-Mises) Stress. A `bare` x or 11 is one only within a tensor."""
    text = re.sub(r"[\W_]", "", name.lower())
    rest = _FILLER.sub("", text)
    if (axes := _AXES.fullmatch(rest)) and (bare or len(text) > 1):
        return _PAIRS["".join(sorted(axes[1].translate(str.maketrans("123", "xyz"))))]
    return next((role for role, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, rest)), None)
