"""From a model's lives to the risk of each mission, twice over.

In these modules a *draw* is one value of all the unknowns, q. A *trial* is one value of what varies from part to part,
given a draw. A *duty* is a use of the part, and "" is its service. A *variant* is another model of the
S/N data, which is only compared. A column of z is a point of standard Normal space.

    _twice.py       the run: the first estimate, the second, and a refinement if they leave the verdict open
    knots/          the first estimate: a failure curve for each draw by importance sampling, stored at knots
    lines/          the second estimate: the same by line sampling, from trials and a search of its own
    runs/           for a logbook or an acceptance test: lines with each part's life under every duty
    _posterior.py   either one's draws weighted by the record: a mission's mean and assured risk, with intervals
    _estimates.py   the two side by side: whether they agree, and the figures that they give together
    _outlook.py     every mission that the verdict covers. results/_verdict.py judges these against the limit
    _retirement.py  the age up to which every mission meets it

_failure_curves.py has the protocol that both estimates serve, and _kind.py what a model may add to it.
"""
