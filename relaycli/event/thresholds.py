"""Every threshold of `event/`, with its unit and its origin.

"Pu" is a share of the healthy voltage. The origin is `physics` (the range that the field knows), `format` (what an
output is defined to mean), `sim` (set on simulated events) or `real` (set on recorded ones).
`tests/events/ablation.py` measures what each rule is worth.
"""

# The phasor trend
WINDOW_CYCLES = 1.25  # of a state; sim
SHORTEST_CYCLES = 0.8  # that hold a phasor; sim
LEAST_HOP_CYCLES = 0.2  # from one state to the next; sim
AFTER_CHANGE_CYCLES = 0.1  # left out, while the network rings; sim
BEFORE_CHANGE_CYCLES = 0.25  # left out, since a change is found a little late; sim
AFTER_FALL_CYCLES = 0.6  # left out, while poles open in turn; physics
GAP_CYCLES = 2.5  # between states, in which anything may have happened; sim
LEAST_GAP_CYCLES = 0.1  # beyond the usual step, for samples to be missing; format
MOST_PER_WINDOW = 160  # samples in a fit; sim: more add nothing
FEWEST_FOR_SLOPE = 10  # samples, to fit a sloping offset; sim
FEWEST_FOR_HARMONICS = 8  # samples in a cycle; physics: twice what the second harmonic needs
TUNING_CYCLES = (1.5, 5.0)  # the fewest and the most from which the frequency is taken; sim
STEADY = 0.03  # of their size, by which phasors may differ once turned; real
FAR_OFF = 0.15  # the same, before the frequency is known; sim
STRAY_HZ = 0.5  # off the others, for a turn to be a step of the clock; real
MOST_DRIFT_HZ = 1.5  # off the first frequency; physics
TURNING_OVER_MISFIT = 5.0  # times the misfit, for a phasor to tell the frequency; sim
SETTLING_STATES = 3  # in which every pole has moved and the ringing is over; physics
EARLY_STATES = 8  # in which a resistive fault shows itself, and a generator's current falls; physics
SAME_EVENT_CYCLES = 10  # no breaker opens and recloses so soon; physics

# Noise, and what is normal
NOISE_SAMPLES = 20_000  # from which the noise and the step are taken; real
NOISE_QUANTILE = 0.05  # of the states, that are quiet in any record; real
NOISE_MARGIN = 8.0  # standard errors of a phasor; real
MOST_AVERAGED = 50  # samples: noise is not white beyond; real
OFFSET_WANDER = 0.01  # of a channel's offset; real
CLEAR_OF_NOISE = 3.0  # times the noise floor; sim
FAR_CLEAR_OF_NOISE = 10.0  # times the noise floor; real
CLEAN = 0.1  # misfit over current; sim
ROUGH = 0.3  # misfit over current, or the least fundamental of a collapsed wave over its swing; real
HEALTHY_UNBALANCE = 0.1  # of the positive sequence; real
UNHEALTHY = 0.2  # pu of unbalance or fall; sim
LIVE_TRIANGLE = 0.75  # pu of positive sequence; physics
RECOVERED = 0.93  # of the voltage before a dip; physics: 0.9, with hysteresis

# Sizes of current
AT_REST = 0.03  # of the new current; real
LIVE_PHASE = 0.3  # of the largest phase; sim
LEAST_STEP = 0.3  # of the current, for a step, a beat or a drift; real
SAME_CURRENT = 0.7  # of a current, that is still that current; real
UNWEAKENED = 0.8  # of the current a cycle before; sim
NEAR_LOAD = 1.2  # times the current before; real
LEAST_RISE = 1.5  # times the current before; real
SHARP_RISE = 1.8  # times the current before; physics: an open pole raises the others by up to 1.73
HEAVY_RISE = 2.5  # times the current before; real
STEEP_RISE = 4.0  # times the current before; real
LIGHT_PER_ASSUMED = 0.1  # times a CT's rating that is only assumed; real
LIGHT_PER_RATED = 0.5  # times the CT's rating; real
OVERLOAD_PER_RATED = 2.0  # times the CT's rating; physics: no load is heavier
MOST_LOAD_PER_RATED = 2.5  # times the CT's rating, beside a healthy voltage; real
FUSE_PER_RATED = 3.0  # times the CT's rating; physics: a fuse that clears within a cycle lets more through
MOST_STARTING_PER_RATED = 9.0  # times the CT's rating; physics: a locked rotor draws up to 8

# Sizes of dip
POLARISING = 0.003  # pu: a lesser change has no angle; sim
FAINT_DIP = 0.015  # pu; real
SLIGHT_DIP = 0.05  # pu; real
LEAST_DIP = 0.1  # pu; physics: a supply's tolerance
DEEP_DIP = 0.3  # pu; real
DEEPEST_STARTING_DIP = 0.38  # pu; physics: a motor would stall, and its contactor drop out
LOST_VOLTAGE = 0.97  # pu of dip, which leaves no angle; sim

# Type and direction
BALANCED = 0.22  # zero or negative over positive sequence, of a change; sim
UNBALANCED_CURRENTS = 0.15  # the same, of the currents as they stand; sim
UNBALANCED_VOLTAGES = 0.04  # negative over positive sequence; physics: twice what a supply may have
PLAIN_CURRENT_UNBALANCE = 0.4  # the same, beyond any load's; real
PLAIN_VOLTAGE_UNBALANCE = 0.12  # the same, beyond any load's; real
WIDEST_OFF_SECTOR_DEG = 25.0  # physics: a delta-star transformer turns the pattern by 30 or 60
ONE_PHASE_RATIO = 0.45  # negative over positive sequence; physics: 1 where the source's two are alike
PAIR_RATIO = 0.6  # the same, between two phases; physics
GROUNDED_RATIO = 0.12  # the same, from two phases to ground; sim
QUIET_NEUTRAL = 0.1  # of the change in the phases; real
NO_RESIDUAL = 0.04  # of the current; physics: the CTs' own errors
FAINT_GROUND = 0.03  # zero over negative sequence, where voltage and current agree; sim
GROUND_BY_VOLTAGE = 0.12  # zero over negative sequence; sim
GROUND_BY_CURRENT = 0.1  # zero over negative sequence; sim
GROUND_BY_ROUGH_CURRENT = 0.5  # the same, where a CT may have saturated; sim
UNEQUAL_VTS = 3.0  # times the standing unbalance, that a dip may show as zero sequence; real
ALIKE_PATTERNS = 0.8  # correlation; physics: those of faults on two different phases have 0.5
WHOLE_TRIANGLE = 0.15  # of the star point's shift, by which the line voltages may change; sim
ALONG = 0.8  # cosine of the shift to its phase, over its size in pu; physics: 1 or more, less the VTs' errors
FAULT_LEAD_DEG = 25.0  # by which a fault's resistance turns the negative-sequence voltage; sim
TYPE_MARGIN = 0.25  # between the two likeliest types, in cosines; sim
SOURCE_ANGLE_DEG = 70.0  # physics
WIDEST_OFF_DIRECTION_DEG = 72.0  # physics: short of the right angle that parts the two
JOINING_DIP = 0.2  # pu, or of the first dip where its current rises too, for a phase to have joined; sim

# A span as it stands
SAGGING_PHASE = 0.96  # the voltage of the phase that carries most, over the highest; sim
AHEAD_CYCLES = 25  # in which a fault that was under way must show itself; real
DECAYING_OFFSET = 0.3  # of the current, lost in three cycles; sim

# Clearing
STOPPED = 0.015  # of the fault's current; sim
GONE = 0.06  # of the fault's current; sim
CLEARED = 0.3  # of a current or of its excess over load, left after a change; sim
BACK_GRADUALLY = 0.08  # of the excess over load; physics: a generator's current decays unaided
LEFT_OF_DIP = 0.6  # of the dip, while motors gather speed; real
MOVING = 0.25  # of the steepest slope; sim
FLANK = 1 / 24  # of a window, over which a slope is taken; sim
SETTLED_CYCLES = 0.9  # at the end of a state; sim
RINGING_CYCLES = 0.5  # after a fault that is cleared elsewhere; sim
EARLY_CYCLES = 0.15  # by which a change may come before the last current; sim
POLES_APART_CYCLES = 1 / 3  # from the first pole's zero to the last; physics
POLE_SCATTER_CYCLES = 1.5  # between the poles of a sound breaker; physics: a zero may be missed
AFTERMATH_CYCLES = 4  # in which a further opening is the same breaker's other poles; real
PAUSE_CYCLES = 0.4  # with no current, for it to have stopped; physics: a pole restrikes at the next crest
RESTRIKE_CYCLES = 6  # physics: a fast reclose takes over 0.2 s
QUICKEST_BREAKER_S = 0.016  # physics: any sooner, and something else opened it
SAME_TRIP_S = 0.01  # between channels that show one trip; physics: an output relay's delay
TRIP_LEAD_S = 0.2  # by which a trip may come before the opening; physics
LATEST_TRIP_S = 0.5  # after an event; physics: a time-delayed trip can follow a fault that others have cleared
HOLDS_S = 0.1  # that the record must show of a reclose, for it to be successful; format
LONGEST_DEAD_TIME_S = 180.0  # physics

# Inrush
SECOND_HARMONIC = 0.14  # of the fundamental; physics: relays restrain from 0.15
EVEN_PULSE = 0.75  # cosine of the second harmonic to the square of the fundamental; real
LOPSIDED = 1.7  # one flank's slope over the other's; real
CLIPPED_REST = 0.8  # of the peak, for the level at which the wave lies flat; sim
REGROWN = 1.3  # times the current before; physics: inrush only decays
FADED = 0.15  # of the first pulse; format
RECTANGULAR = 0.8  # of the samples, that lie at one of two levels; real

# Motors and reactors
LONGEST_FAULT_S = 0.9  # physics: main protection has cleared it
SLOWEST_BACKUP_S = 5.0  # physics
STARTING_POWER_FACTOR = 0.75  # physics: a locked rotor has 0.1 to 0.4, and a load over 0.8
REACTOR_POWER_FACTOR = 0.06  # physics: under 0.02, and a CT's error
LASTING_OFFSET = 0.3  # of the current, after eight cycles; physics: a motor's is gone in three
RUNNING = 0.5  # of the starting current; physics
LEVEL = 0.7  # of the first current, or its inverse, after eight cycles; real
GROWTH = 0.12  # of the current, in each cycle; sim
REGAINING = 1.4  # times the load, drawn after a dip; real

# Swings
SWING_TURNS = 3  # crests and troughs; format: a beat and a half
QUICKEST_HALF_BEAT_S = 0.05  # physics
SLOWEST_HALF_BEAT_S = 4.0  # physics
SWING_VOLTAGE = 0.04  # pu; sim
SWING_STIR = 0.03  # of the current, at which a swing is timed; sim
SWITCHED_SHARE = 0.25  # of the movement; real

# Loss of supply
ADRIFT = 0.1  # of the voltage, in a cycle; physics: a slip of 1.6 %, which no system has

# The even grid
GRID_BINS = 8  # to a cycle; format: the grain of the searches in the samples
GRID_MOST_PER_BIN = 12  # samples; real: a strike's spike outlasts a step of this grid
GRID_GAP_CYCLES = 0.3  # a longer step between samples holds no waveform; physics
GRID_FEWEST_CYCLES = 2.0  # a cycle, and one to hold it against; physics
SEAM_STEP = 0.6  # of the step between samples; format: a greater change is no rounding of their times
FIRST_STIR = 0.15  # of a change, at which it is timed; sim

# Strikes
ROUGH_CYCLES = 1 / 40  # from a sample to the neighbours that it is held against; physics: a network charges in that
QUIET_QUANTILE = 0.25  # of the bins, that are quiet in any record; real
STRIKE_OVER_NOISE = 8.0  # times the roughness of a quiet bin; real
STRIKE_OVER_BEFORE = 3.0  # times the roughness just before it; real
STRIKE_OF_LARGEST = 0.08  # of the record's largest; real: less is a strike's own ringing
STRIKE_OF_FUNDAMENTAL = 0.3  # of the residual's own RMS; real: less is the distortion of an arc that burns on
STRIKES_APART_BINS = 3  # physics: an arc strikes at most at each crest of the voltage
STRIKE_CYCLES = 0.25  # for which a strike conducts; physics
STRIKE_RESIDUAL = 0.4  # of the largest jump in a phase; physics: all of it, less the feeder's own discharge
STAR_JUMP = 0.05  # pu, RMS over the cycle after a strike; real
STAR_OVER_TRIANGLE = 2.0  # times the jump of the line voltages; physics: 0.7 on a solidly earthed network
STRIKE_OF_LOAD = 0.3  # of the load's peak, for strikes that no voltage bears out; real
STRIKE_SHARPNESS = 0.2  # roughness over size; real: a pulse of inrush has under 0.1
FEWEST_BARE_STRIKES = 3  # that no voltage bears out; physics: two may be a switch's poles

# Earth faults of small current
DISPLACED = 0.2  # pu of zero sequence; physics: relays are set from 0.1 to 0.3
PLAIN_SHIFT = 0.5  # pu; physics: a lesser one lags its phase by over 60 degrees on an isolated network
DISPLACED_OVER_NEGATIVE = 3.0  # times the negative sequence; physics: X0/X1 is under 3 where earthing is effective
ONE_EARTH_FAULT_CYCLES = 15.0  # between strikes; physics: a compensated network takes this long to recover
SWITCHING_CYCLES = 2.0  # around a switching, in which its poles unbalance the network; physics
HELD = 0.05  # of the shift, in a cycle; physics: a damping of 2 % takes 6 % a cycle once the arc is out
SUSTAINED_CYCLES = 1.5  # for which the shift is held; physics
LEADING_PHASE = 1.4  # times the next phase, in what a strike does between the phases; physics: 2
CHARGE_LIKENESS = 0.5  # correlation of the residual's charge with the star point's voltage; sim
ACTIVE_SHARE = 0.25  # of the residual current, against the star point's voltage; physics: a CT's angle error
OPEN_DELTA_VOLTS = 100.0  # secondary, at full displacement; physics

# What no event explains
USUAL_QUANTILE = 0.4  # of the bins; real
STIR_OVER_USUAL = 5.0  # times the usual change from cycle to cycle; real
STIR_OF_CURRENT = 0.1  # of the usual peak; real: loads come and go below that
STIR_OF_VOLTAGE = 0.05  # of the usual peak; physics: over a tap changer's step
STIR_OF_RESIDUAL = 2.0  # times the usual peak of a neutral current or a residual voltage; real

# Figures, and several circuits
STEP_CYCLES = 3  # of the new state, that describe an event which is only an instant; format
VAGUEST_PCT = 50.0  # of uncertainty, beyond which a current is withheld; format
RESIDUAL_QUANTILE = 0.75  # of a fault's states, which passes over its edges; sim
RISEN_DIFFERENTIAL = 3.0  # times its level before; real
TOGETHER_CYCLES = 3  # between the starts of one event on two circuits; real
ALIKE_CURRENTS = 0.85  # of the heaviest circuit's, for the file's first to lead; real
TWIN_APART = (0.001, 0.25, 0.7)  # of a set's current: a copy, its best phase, and a saturated one; real
MOST_MAIN = 6  # events that one summary tells of; format
MOST_MINOR = 4  # lesser ones; format
