"""A Gaussian process in a solver's place, and the choice of the solver's runs. Nothing here makes a run.

A *point* is a column of a solver's inputs. In *scaled* coordinates each input's range is about -1 to 1.

    _reach.py     the region that the inputs reach, and the runs that would cover it
    _process.py   the fit of one output, its error, and the leading terms of that error
    _drivers.py   the drivers by which a problem takes the output, and its error as an unknown
    _failing.py   the trials that fail, and how far the error could move their probability
    _choosing.py  the runs that would shrink that most, and those that would confirm the fit
    _checks.py    whether the latest runs confirm it, and whether the runs that failed matter
    _summary.py   what a result keeps of all this

study/solvers/ makes the runs, and goes round these steps until the fit is confirmed.
"""
