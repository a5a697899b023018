"""Warnings, each with a stable code that says what it does to the verdict.

A caveat bars "met" unless its code is in HARMLESS. One whose code is in JUDGEMENTS is a matter for an engineer, who
may waive it in the study. No other can be waived. docs/caveats.md is written from these tables.
"""

from collections.abc import Collection
from dataclasses import dataclass

from pfa._format import number

# Each with the reason why it cannot make a "met" wrong.
HARMLESS = {
    "pooled_lives": "It touches the pooled B-lives and JPL's fit, and not the figures that the verdict rests on.",
    "fitted_curve": "It touches JPL's fitted figures only.",
    "no_prior": "JPL's curve could not be fitted, and it decides nothing.",
    "ranking": "It touches the ranking only.",
    "flagged_trials": "It counts trials. Where they carry a part of the risk, another caveat says so.",
    "cautious": "What it describes is counted against the part, so the risk is overstated if anything.",
    "as_stated": "It points out what follows from the study's own choice, for which the figures are right.",
    "below_tests": "The S/N line is carried straight on below its tests, and real curves flatten there.",
    "first_load_remote": "No ultimate strength is given, and no peak nears a stress that ends a life in a few cycles.",
    "other_reading": "The study's own reading of the S/N data is a sound one, and this is given for comparison.",
    "record_as_read": "It says how the record was taken, which is the cautious way.",
    "pod_few_trials": "The curve of detection is an unknown, so the want of trials is in the risk already.",
    "idle_waiver": "It says that a waiver is not needed.",
    "format_alike": "The study has no `format` line, and its lives are the same in either format.",
    "solver_failed_away": "Those runs are remote, or rare and on the side where lives are longer.",
    "earlier_note": "It is a note of an earlier release, whose verdict is barred as unconfirmed.",
}

# Each with what it means.
JUDGEMENTS = {
    "table": "A table may have been misread.",
    "short_table": "An empirical table has too few measurements to show a risk as small as the limit.",
    "idle_driver": "A driver changes no life, so what it stands for is not in the risk.",
    "key_unused": "A key was read, and is not used.",
    # The S/N curve.
    "above_tests": "Over half of the failing parts' damage is from above the tested stresses.",
    "untested_knee": "The failing parts' loads lie below the tests, where the curve has a knee or a fatigue limit.",
    "small_cycles": "Cycles under the fatigue limit do no damage, though larger ones may have started a crack.",
    "first_load_unchecked": "No ultimate strength is given, and a peak may be high enough to break the part at once.",
    "no_scatter": "The scatter between parts is switched off.",
    "little_scatter": "The tests have almost no scatter, as if they were read off a curve.",
    "line_misfit": "One straight line does not fit the tests.",
    "slope_conflict": "The tests give a slope outside the range that the priors leave.",
    "slope_unbounded": "The tests do not rule out a slope of zero.",
    "region_untested": "A life region has no test of the part's own material.",
    "region_mismatch": "Some tests lie outside their region's lives.",
    "data_unused": "Some tests are not used.",
    "set_assumed": "The study does not say which set of tests is of the part's own material.",
    "walker_outside": "The S/N tests put Walker's exponent outside 0 to 1, so their ratios may be misread.",
    "runouts_unmarked": "Several failures share the longest life, and may be run-outs.",
    "test_above_ultimate": "A test's stress is above the ultimate strength.",
    "tests_in_compression": "Tests with a compressive mean count as fully reversed, which flatters a part under less.",
    "strain_parts": "Plastic and elastic strain do not add up to the total.",
    # The loads.
    "hidden_cycles": "The reduction of the stress tensor to one stress counts less than a sound rule does.",
    "empty_load": "A load has no size or no cycles.",
    "coarse_history": "A generated history has too few points a cycle to reach its peaks.",
    "short_history": "A generated history does not complete one cycle.",
    "lopsided_histories": "The random histories are so short that a few samples hold most of the damage.",
    "short_record": "A measured history is one short sample, whose error the figures leave out.",
    # A NASALIFE mission.
    "scaling_order": "A column has a factor and an offset, and the manual gives them no order.",
    "mission_weights": "The missions' weights can be read in more than one way.",
    "mission_direction": "A mission does more damage along its own stress direction than along the one counted.",
    "smax_unstated": "It is not stated whether SMAX is a maximum or an amplitude.",
    "multiaxial_method": "The multiaxial method leaves out a mean stress, or some cycles.",
    "creep_steps": "The manual's steps give less creep damage than the converged integral.",
    "creep_exponent": "REXP is above 1, which shrinks the creep damage.",
    "rupture_equation": "The manual's LMFM equations are illegible, and pfa's reading of them is used.",
    "rupture_rises": "The Larson-Miller polynomial gives a life that rises with stress.",
    # A crack.
    "rates_unnamed": "The growth rates name no specimens, so their scatter may not be that between parts.",
    "rates_bend": "The growth rates bend, and a straight line is fitted to them.",
    "rates_invalid": "Some readings of crack size lie outside the valid range of their specimen, and are left out.",
    "rates_ratios": "The growth rates at several stress ratios may not be as Walker's law takes them.",
    "pod_misfit": "The fitted curve of detection does not suit its trials: large cracks are missed, or signals bend.",
    "pod_extrapolated": "The size that is found nine times in ten lies outside those of the trials.",
    "one_plane": "A crack is grown on one plane or direction, of several that may be the worst.",
    "proof_breaks": "The proof test breaks so many parts that its stress, and the credit for it, may be wrong.",
    "crack_extrapolated": "The cracks that fail first lie outside their geometry's solution or their rates.",
    # A mesh.
    "notch_credit": "The verdict needs credit for an effective volume or area that is under the specimen's.",
    "mesh_coarse": "The mesh is too coarse for the gradient of stress where the risk is.",
    "mesh_concentrated": "A few elements hold most of the risk, as at a point load or a sharp corner.",
    # A solver.
    "solver_failed": "A solver's run failed, at inputs where the part may fail too.",
    "runs_uncovered": "A solver's runs leave out a part of its inputs' range, where the response may have a step.",
    # The risk and the record.
    "outside_theory": "A part of the risk is from trials where the model is outside its data or its theory.",
    "slope_only": "The limit is met only because the S/N curve's level and scatter are taken as known.",
    "record_too_bad": "The model cannot explain the record: too many failures or finds, or too early a one.",
    "record_too_good": "The model cannot explain the record: too few failures or finds.",
    "kept_record": "The record was kept from a result of another title.",
    "acceptance_unlogged": "A flying unit's logbook lacks the acceptance test, so the life that it used is left out.",
    "no_next_inspection": "A unit flies with a known crack, and has no next inspection and no service life.",
    "first_mission_only": "A crack has inspections after its first mission, and no service life to judge them by.",
    # A system.
    "mode_units_unjudged": "A mode's own record has units that fly on, and a system judges only those in its own.",
    "counted_twice": "A unit is named in a mode's own record and in the system's.",
    "inspected_apart": "An inspected mode is taken as independent of the shared variation, where that may flatter.",
    "screening_apart": "What a test or a failure shows of a unit's shared variation is not weighed exactly.",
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
    "missed_failures": "Plain trials, or an estimate before its refinement, fail more often than both estimates allow.",
    "loop_unsaid": "The study does not say whether a driver is unknown or varies.",
    "rates_no_scatter": "The growth rates are a smooth curve or have no replicates, and the study states no scatter.",
    "earlier_bar": 'It barred "met" in the earlier release that stored the result.',
    "surrogate_unconfirmed": "No fresh runs of a solver, among the trials that fail, have confirmed its surrogate.",
    "surrogate_rough": "A surrogate's error could double the risk, or is far larger than it predicts.",
    "surrogate_extrapolated": "A part of the risk is from outside the range of a solver's runs.",
    "surrogate_margin": "A surrogate's error could carry the risk across the limit.",
}

# These leave the figures in doubt both ways, so they bar "not met" too.
EITHER_WAY = tuple(code for code in UNWAIVABLE if code.startswith("surrogate_"))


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
    bars_under: float | None = None  # if given, it bars only a risk limit under this
    dormant: bool = False  # it is not even shown until it bars, or until a record has a unit under its duty
    duty: str = ""
    understated_by: float | None = None  # if given, it bars only where a risk so many times as high is over the limit
    # These two are set when a result is judged.
    limit: float | None = None
    waiver: Waiver | None = None

    @property
    def _too_slight(self) -> bool:
        return self.bars_under is not None and self.limit is not None and self.limit >= self.bars_under

    @property
    def bars(self) -> bool:
        return not (self.code in HARMLESS or self._too_slight or self.waiver)

    def concerns(self, duties: Collection[str]) -> bool:
        """Whether it is shown for a record under these duties."""
        return not self.dormant or (not self._too_slight and self.duty in ("", *duties))

    @property
    def waivable(self) -> bool:
        return self.code in JUDGEMENTS

    @property
    def effect(self) -> str:
        if self._too_slight:
            return f"It would bar only a risk limit under {number(self.bars_under, 2)}."
        if self.waiver:
            return f'It would bar "met", and is waived by {self.waiver.by}.'
        return HARMLESS.get(self.code, 'While it stands, the verdict cannot be "met".')
