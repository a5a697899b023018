"""Warnings, each with a stable code that says what it does to the verdict.

A caveat bars "met" unless its code is in HARMLESS. One whose code is in JUDGEMENTS is a matter for an engineer, who
may waive it in the study. No other can be waived. docs/caveats.md is written from these tables.
"""

from dataclasses import dataclass, field

# Each with the reason why it cannot make a "met" wrong.
HARMLESS = {
    "pooled_lives": "It touches the pooled B-lives and JPL's fit, and not the figures that the verdict rests on.",
    "fitted_curve": "It touches JPL's fitted figures only.",
    "ranking": "It touches the ranking only.",
    "flagged_trials": "It counts trials. Where they carry a part of the risk, another caveat says so.",
    "cautious": "What it describes is counted against the part, so the risk is overstated if anything.",
    "other_reading": "The study's own reading of the S/N data is a sound one, and this is given for comparison.",
    "record_as_read": "It says how the record was taken, which is the cautious way.",
    "idle_waiver": "It says that a waiver is not needed.",
    "format_alike": "The study has no `format` line, and its lives are the same in either format.",
    "earlier_note": "It is a note of an earlier release, whose verdict is barred as unconfirmed.",
}

# Each with what it means.
JUDGEMENTS = {
    "table": "A table may have been misread.",
    "material": "The S/N data support their curve poorly.",
    "model": "The model, as the study sets it up, may not be what was meant.",
    "outside_theory": "A part of the risk is from trials where the model is outside its data or its theory.",
    "crack_extrapolated": "The cracks that fail first lie outside their geometry's solution or their rates.",
    "slope_only": "The limit is met only because the S/N curve's level and scatter are taken as known.",
    "record_too_bad": "The model cannot explain the record: too many failures or finds, or too early a one.",
    "record_too_good": "The model cannot explain the record: too few failures or finds.",
    "kept_record": "The record was kept from a result of another title.",
    "no_next_inspection": "A unit flies with a known crack, and has no next inspection and no service life.",
    "first_mission_only": "A crack has inspections after its first mission, and no service life to judge them by.",
    "no_format": "The study has no `format` line, and is read as format 1.",
}

# Each with what it means. These are doubts of the numbers, or gaps in the study, which no signature removes.
UNWAIVABLE = {
    "no_direct_figures": "The direct assessment was switched off, had too few evaluations, or was given up.",
    "thin_search": "There were too few evaluations for a thorough search for ways to fail.",
    "collapsed_weights": "Too few of the stored draws of the unknowns suit the record.",
    "below_resolution": "The limit is under 1e-12, which the simulation does not resolve.",
    "unconfirmed": "There is no second estimate of the deciding figures.",
    "estimates_disagree": "The two estimates of a deciding figure disagree.",
    "loop_unsaid": "The study does not say whether a driver is unknown or varies.",
    "earlier_bar": 'It barred "met" in the earlier release that stored the result.',
}


@dataclass(frozen=True)
class Waiver:
    code: str
    reason: str
    by: str


@dataclass(frozen=True)
class Caveat:
    code: str
    text: str
    size: str = ""  # how large the doubt was measured to be, as a phrase for the sign-off
    waiver: Waiver | None = field(default=None, kw_only=True)  # set when a result is judged

    @property
    def bars(self) -> bool:
        return self.code not in HARMLESS and self.waiver is None

    @property
    def waivable(self) -> bool:
        return self.code in JUDGEMENTS

    @property
    def effect(self) -> str:
        if self.waiver:
            return f'It would bar "met", and is waived by {self.waiver.by}.'
        return HARMLESS.get(self.code, 'While it stands, the verdict cannot be "met".')
