"""The kinds of failure curve, other than plain lives. A model names its own in the attribute `curve_kind`."""

# Each name, which result folders store, with the subclass of `pfa.risk._kind.CurveKind` that serves it.
KINDS = {
    "crack": "pfa.inspection._kind:CrackKind",
}
KIND_OF_FORMAT_2 = "crack"  # the only one that it had, so it stored no name
