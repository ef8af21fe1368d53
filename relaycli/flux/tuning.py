"""Every tuned value of the flux methods, with its unit and its origin.

"Peak" is a share of the current's peak, "evidence" is in natural logarithms, and a pair is a prior's mean and spread.
The origin is `physics` (the range that the field knows), `format` (what an output is defined to mean), `sim` (set on
simulated faults) or `real` (set on recorded currents). `tests/flux/ablation.py` measures what each rule is worth.
"""

# The primary current
FUNDAMENTAL_PRIOR = 2.0  # peak; physics: wide enough to say nothing
OFFSET_TAUS = (2.2, 0.9, 8.0, 0.35, 1e9, 0.1)  # cycles, the likeliest first; physics: X/R from 0.6 up
OFFSET_PRIORS = (1.0, 0.3, 0.4, 0.2, 0.05, 0.2)  # peak, for each of those; sim
HARMONIC_PRIORS = (0.015, 0.012, 0.008)  # peak, for the 3rd, 5th and 7th; physics
MOST_HARMONICS = 0.7  # times their prior variance, beside a core that they could stand in for; sim
FIRST_SLIP = 0.01  # of the frequency, before a fit; physics
SETTLED_SLIP = 0.0002  # of the frequency, once a fit has found it; sim
WANDER = 0.01  # peak in a cycle, of the phasor and the offset; real
TRANSIENT = 0.03  # peak, of a machine's or an arc's fading fundamental and second harmonic; real
TRANSIENT_TAUS = (0.4, 1.5)  # cycles; real
SECOND_PRIOR = 0.015  # peak, of a steady second harmonic; real
DISTORTION_PRIOR = 0.02  # peak, of each harmonic of a steadily distorted current; physics
DISTORTION_ORDERS = (2, 3, 4, 5, 6, 7, 8, 9, 11, 13)  # physics
GUIDE_PRIOR = 0.02  # peak, of the roughness shared with another channel; real
# Times their prior variance, the limits of what is learnt for each kind of shape, in the order of `primary.py`
LEAST_SCALES = (0.003, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3, 1e-3)  # sim
MOST_SCALES = (4.0, 100.0, 100.0, 100.0, 16.0, 400.0, 100.0, 4.0)  # real

# The core and the recorder
KNEE_CURRENT = 0.15  # peak, drawn at the point by which a fit holds the curve; sim
ROUNDING_PRIOR = (0.03, 1.5)  # peak radians, and a spread of its logarithm; physics: two slopes to a soft power law
SLOPE_PRIOR = (5.0, 2.0)  # the burden's R over the saturated core's X, and a spread of its logarithm; physics
BURDEN_PRIOR = (0.0, 0.6)  # X/R; physics: power factors down to 0.5
LEAD_PRIOR = (0.25, 0.25)  # the shared lead's resistance over a phase's own; physics
DRIFT_PRIOR = 0.004  # peak, of the error in the recorder's offset; real
DROOP_PRIOR = 0.01  # in a radian, of the recorder's input transformer; physics: time constants down to 0.2 s
LAG_PRIOR = 0.1  # sample steps that the filter and the trapezoid rule miss of a collapse; sim
FLUX_WANDER = 0.01  # peak radians in a cycle; real
FLUX_COUPLING = 0.03  # peak radians; real
KNOWN_SPREAD = 0.3  # the share of its prior spread that is left to a core which an earlier window showed; real
RATIO_ERROR = 0.005  # between the CTs of a set; physics

# The errors, in the order misfit, ringing, settling, closing (peak), curve (of the current drawn), flux (peak radians)
# and corner (of the second difference of the current drawn)
FIRST_ERRORS = (0.01, 0.03, 0.01, 0.05, 0.1, 0.003, 0.2)  # sim
TYPICAL_ERRORS = (0.001, 0.02, 0.002, 0.02, 0.02, 0.001, 0.05)  # sim
LARGEST_ERRORS = (1.0, 0.2, 0.2, 0.5, 0.3, 0.1, 0.4)  # sim
RINGING_CYCLES = 0.3  # after a change; sim
SETTLING_CYCLES = 1.2  # after a change; real
CLOSING_CYCLES = 0.2  # before a change, while poles open; sim
CORNER = (0.03, 0.02)  # peak, of error at the very corner of an onset, and the cycles in which it fades; sim
TAILS = 6.0  # degrees of freedom of Student's t; sim

# The scout
SCOUTED_BURDEN = 0.1  # X/R, of error in its burden; sim
PROPOSED = 0.12  # peak, from which a loss that it proposes matters; sim
HEAVY = 0.25  # peak, from which an answer may rest on it alone; real
SURE = 0.95  # the chance from which it is sure of one; sim
LIKELY = 0.7  # and from which one that no core explains leaves the CT not judged; sim
UNSCOUTED = ((0.03, 0.1, 3.0), (0.93, 0.03, 0.7))  # the share of rows at which a core draws, rounding and slope; sim
VOUCHED = 3.0  # times the evidence, that is asked against the CT's rating or twin, or the scout; real
UNRULY = 0.15  # peak, of misfit in the scout's current, beyond which no sinusoid is fitted; sim
CONFIRMED = 0.45  # of its loss, within which a core must draw the same; sim
SCOUT_BOUND = (1.8, 0.08)  # times its doubt, and the share of its loss, that bound the error of its phasor; sim
SCOUT_ERROR = (1.5, 0.012)  # times its doubt, and peak, against the fit's bound where the two are averaged; real

# The solver and its windows
DAMPING = 5.0  # prior precisions, on a step of the curve; real
RESHAPING = 0.8  # the most by which a step changes the logarithm of the rounding or the slope; sim
SHORTENINGS = 2  # of a step that makes the fit worse; sim
SHORTER = 0.3  # the share of it that is tried next; sim
LEARNING_PASSES = 2  # over the sizes of the errors, in each step; sim
GAIN = (6.0, 3.0)  # evidence that a step must promise for another to follow, in a whole record and in the tracker; sim
RELEARNT = 0.15  # or the share by which it must change the variances; sim
BEHIND = 10.0  # evidence, behind which a guess is not waited for; sim
ROWS_PER_CYCLE = 20  # at least, after thinning; sim
FEWEST_PER_CYCLE = 7.9  # samples, below which saturation cannot be told from the wave; sim
WINDOW_CYCLES = 12  # time grows with its cube; real
AFTER_CLEARING = (1.2, 4.0)  # cycles that a window goes on, with no current and with load; sim
TIE_STEPS = 8  # of the three CTs together; real

# Spans
BLUR = (0.25, 0.6)  # cycles before and after a change that a first fit leaves out; physics: poles open in turn
BRIEF_SPAN = 0.7  # cycles, under which a span has no phasor of its own; sim
SUSPECT_SPAN = 1.4  # cycles, under which a span can imitate one saturated half cycle; sim
MINOR_SPAN = 0.12  # of the largest peak, under which a span is a plain sinusoid; sim
UNLIKE = 4.0  # the ratio of two currents that do not belong in one window; sim
SPAN_COST = 10.0  # evidence, for each change; sim
BRIEF_COST = 5.0  # evidence, more for a suspect span; sim
OWN_COST = 30.0  # evidence, more for one that only a lone channel's fit shows; sim
SURE_STEP = 0.25  # of the phasor, under which a change may be dropped; sim
NEW_STEP = 0.15  # of the phasor, that a further change must make; real
WORTH_A_SPAN = 0.3  # of the misfit, that a further change must promise to take away; sim
CHOPPED = 0.12  # peak, beyond which a current that stops was cut off short of its zero; real
CHOP_COST = 10.0  # evidence, against such a clearing; real
COLLAPSES = (0.08, 0.18)  # cycles before the current zero, at which a collapse is tried in its place; real

# Where to look
NEGLIGIBLE = 0.002  # peak; format: a sample this near to right is left unchanged
LEAST_WAVE = 15.0  # times the negligible, under which a channel is dead; real
LEAST_SPIKE = 0.015  # of the channel's range; real
LEAST_SHARE = 0.04  # of the circuit's largest current, under which a phase is not fitted; sim
FLUX_RISE = 1.5  # times the flux that the load drove, under which a core cannot have saturated; physics
SUSPECT = 0.04  # peak, of distortion that calls for a fit where nothing changed; real
CARRIED = 0.8  # of the largest clean wave, under which distortion with no offset is no sign of a core; physics
LOAD_RISE = 3.5  # times the flux that the load drove, under which only a gross misfit calls for a core; physics
CLEAN = 0.012  # peak, of slow misfit that needs no core; sim
EXACT = 0.002  # peak, of misfit beyond the noise that needs no further attempt; sim
GROSS = 0.12  # peak, of misfit at a change that ringing does not explain; sim
FAR_OFF = 0.025  # peak, of misfit beyond which a first fit of a sound CT is not polished; sim
HEALTHY = 0.35  # of the circuit's largest current, under which a phase counts as healthy; real
PROMISE = 10.0  # evidence that a first core must gain on such a phase, or on a supple current that fits well; real
NO_GROUND = 0.025  # peak, of the phases' sum; real

# The verdict
DRAWING = 0.02  # peak, from which a core counts as drawing; sim
MARGIN = 10.0  # evidence asked of a core that fits exactly; sim
MARGIN_ROW = 0.2  # more for each row at which it draws; sim
ROUGH_MARGIN = 25.0  # evidence asked of any other; real
ROUGH_ROW = 0.3  # more for each row; real
BEYOND_DOUBT = 0.8  # evidence for each row, over a stiff sound CT, that needs no other rival; sim
ROUGHEST = 0.08  # peak, of misfit beyond which no core is believed; real
MOST_FLUX = 200.0  # times its prior variance, of wander in the flux; real
BUSY = 0.4  # of the rows, beyond which a core that draws at them is held to less wander; real
BUSY_FLUX = 10.0  # times its prior variance, of that wander; real
DEEPEST = 3.5  # peak, the most that a core can draw; physics: a full offset, and a margin
REPEATS = 0.25  # of the current drawn, under which its change from cycle to cycle makes it steady; sim
FLAGGED = 0.04  # peak; format: drawn throughout a saturated interval
SATURATED = 0.06  # peak; format: drawn somewhere in it
SPOILT = 0.085  # peak; format: what a drooping input must leave wrong to be flagged

# The bound
SIGMAS = 2.5  # standard errors; sim
CORE_SHARE = 0.015  # of the current that the core took; sim
CURVE_SHARE = 0.15  # more, times the curve's error; sim
CONFOUNDED = 3.0  # times the unusual harmonics, and the first cycles' misfit, of a steadily saturated current; sim
ALWAYS = 0.9  # of the rows, beyond which a core that draws at them is no surer than the scout; sim
CLIPPED_SHARE = (0.2, 2.0)  # peak, times the clipped share of a span and, where it fits badly, its square; sim
MOST_CLIPPED = 0.6  # of a span, beyond which any fit counts as bad; sim
SHRUNK = 0.4  # peak, for a lone channel that shrinks straight after saturation; sim
UNSEEN_PCT = 1.0  # the ratio and phase error of an unsaturated CT; physics
DISTORTED = 0.03  # peak, of misfit beyond which the steady fit gives the phasor; real
DISTORTED_PCT = 20.0  # the most that is then added for what the CT may have done; real
NO_ANSWER_PCT = (50.0, 30.0)  # format: a saturated current, and a clipped one, that is less sure is withheld

# The tracker: when it fits
TRIGGER = 0.08  # peak, of a change from the cycle before that ends a calm; real
TRIGGER_SIGMAS = 5.0  # standard deviations of the usual change, likewise; sim
DISTORTED_OPENING = 0.06  # peak, of distortion that makes a first cycle a disturbance; real
NEWS = 0.02  # peak, by which a surprise must pass the forecast's own errors; sim
SURPRISE_SIGMAS = 3.5  # standard deviations of those; sim
OUTGROWN = 1.8  # times the largest current so far, from which a disturbance starts afresh; real
MOST_DOUBT = 0.03  # peak, of the forecast's own uncertainty that may excuse a departure; sim
FIRST_UPDATE = 0.18  # cycles after an onset; sim
SURPRISE_WAITS = (0.115, 0.2)  # cycles from a surprise to its update, and where the core is well known; sim
# The shortest pause between updates in cycles, its share of the span's age, and the longest: for a rough fit that has
# not settled, for one that has, and for an exact one
PAUSES = ((0.115, 0.25, 1.5), (0.23, 0.45, 1.5), (0.2, 0.8, 2.5))  # sim
SETTLED = 0.02  # peak, of the phasor's standard error; sim
SEARCH_PAUSE = 0.35  # between searches that no surprise calls for, as a share of the span's age; sim
CALM_CYCLES = 2.5  # after the last change, from which the sliding phasor may take over; sim
FLUX_BUILDS_CYCLES = 30  # for so long a fault or a lasting offset may yet saturate a core; physics

# The tracker: what it fits
SHORTLIST = 20  # bands that the coarse search scores in full, for each core that it is to give; sim
STARTS = 3  # cores from the coarse search; sim
COLLAPSE_BURDENS = (0.03, 0.45)  # X/R, of the cores that are tried for a collapse at a known time; physics
TRACK_CYCLES = (3.0, 5.0)  # the shortest and the longest window; sim
TRACK_ROWS = 36  # at least, while a window is short; sim
TRACK_STEPS = (3, 6)  # of the solver at most, in a routine update and after a surprise; sim
TRACK_SLIP = (0.0007, 0.002)  # of the frequency, where the load gave it and where there was none; sim
FIRST_SCALE = 0.01  # times their prior variance, of harmonics and of unusual offsets until the samples show more; sim
SUPPLE_SCALE = 4.0  # the same, of all that a rough current may do; real
STIFF_CYCLES = 0.75  # before a current that fits badly may wander; real
YOUNG = 0.4  # cycles, within which a span is not cut again; sim
SHORTEST = 0.3  # cycles, under which a span is too short to search, or to keep at the start of a window; sim
FREQUENCY_CYCLES = 1.5  # that a fit must see before it tells the frequency; sim
EXPLAINED = 0.1  # of the current drawn, within which a known core explains a surprise; sim
HOPELESS = 20.0  # evidence, behind which a core or a change is dropped; sim
RECANTING = 20.0  # evidence, by which a sound CT must beat a core that has been shown; sim
PROVEN = 50.0  # evidence, ahead of which it needs no rival; sim
SUPPLE_MARGIN = 2.0  # times the usual evidence, for flags on a rough current that has not all been seen; real
FOLLOWED = 0.3  # of the evidence that flags need, from which the answer follows a core; sim

# The tracker: what it claims
EARLY = 0.13  # peak, of error that part of a cycle cannot show, fading in a cycle; real
TRACK_UNSEEN = (0.007, 0.035)  # peak, likewise and lasting, for an exact fit and for a rough one; real
REVISION = (1.5, 0.3)  # times a revision of the answer, and the share of the span's age in which that fades; sim
SHAKEN = 0.06  # peak, the least that a surprise counts for as a revision; sim
DRIFT_SHARE = 0.5  # of the magnitude's drift over the last cycle; real
CAUTION = (2.0, 0.3)  # times its relative variance by which an unsure magnitude is lowered, and the most; sim
