"""Every threshold of `event/`, with its unit and its origin.

"Pu" is a share of the healthy voltage. The origin is `physics` (the range that the field knows), `format` (what an
output is defined to mean), `sim` (set on simulated events) or `real` (set on recorded ones).
`tests/events/ablation.py` measures what each rule is worth.
"""

# The even grid
GRID_BINS = 8  # to a cycle; format: the grain of the searches in the samples
GRID_MOST_PER_BIN = 12  # samples; real: a strike's spike outlasts a step of this grid
GRID_GAP_CYCLES = 0.3  # a longer step between samples holds no waveform; physics
GRID_FEWEST_CYCLES = 2.0  # a cycle, and one to hold it against; physics
SEAM_STEP = 0.6  # of the step between samples: a greater change is no rounding of their times; format

# Strikes
ROUGH_CYCLES = 1 / 40  # from a sample to the neighbours that it is held against; physics: a network charges in that
STRIKE_OF_FUNDAMENTAL = 0.3  # of the residual's own RMS: less is the distortion of an arc that burns on; real
STRIKE_OVER_NOISE = 8.0  # times the roughness of a quiet bin; real
STRIKE_OVER_BEFORE = 3.0  # times the roughness just before it; real
STRIKE_OF_LARGEST = 0.08  # of the record's largest: less is a strike's own ringing; real
STRIKES_APART_BINS = 3  # an arc strikes at most at each crest of the voltage; physics
QUIET_QUANTILE = 0.25  # of the bins, the share that is quiet in any record; real

# Earth faults that draw little current
DISPLACED = 0.2  # pu of zero sequence; physics: relays are set from 0.1 to 0.3
DISPLACED_OVER_NEGATIVE = 3.0  # times the negative sequence; physics: X0/X1 is under 3 where earthing is effective
LIVE_TRIANGLE = 0.75  # pu of positive sequence; physics
STAR_JUMP = 0.05  # pu, RMS over the cycle after a strike; real
STRIKE_RESIDUAL = 0.4  # of the largest jump in a phase; physics: all of it, less the feeder's own discharge
STRIKE_SHARPNESS = 0.2  # roughness over size; real: a pulse of inrush has under 0.1
STRIKE_OF_LOAD = 0.3  # of the load's peak, for strikes that no voltage bears out; real
FEWEST_BARE_STRIKES = 3  # that no voltage bears out: two may be a switch's poles; physics
ONE_EARTH_FAULT_CYCLES = 15.0  # between strikes; physics: a compensated network takes this long to recover
SWITCHING_CYCLES = 2.0  # around a switching, in which its poles unbalance the network; physics
HELD = 0.05  # of the shift, in a cycle; physics: a damping of 2 % takes 6 % a cycle once the arc is out
SUSTAINED_CYCLES = 1.5  # for which the displacement holds; physics
STRIKE_CYCLES = 0.25  # for which a strike conducts; physics
LOW_PHASE = 0.75  # of the next lowest voltage to earth; real
ONE_PHASE_SHARE = 0.6  # of a strike's residual current; physics: a third on a healthy feeder
CHARGE_LIKENESS = 0.5  # correlation of the residual's charge with the star point's voltage; sim
ACTIVE_SHARE = 0.25  # of the residual current, in or against the star point's voltage; physics: a CT's angle error
OPEN_DELTA_VOLTS = 100.0  # secondary, at full displacement; physics

# A span as it stands
STANDING_VOLTAGE_UNBALANCE = 0.04  # negative over positive sequence; physics: twice what a supply may have
STANDING_CURRENT_UNBALANCE = 0.15  # negative over positive sequence; sim
PLAIN_VOLTAGE_UNBALANCE = 0.12  # no load or VT error gives this together with the next; real
PLAIN_CURRENT_UNBALANCE = 0.4  # real
SAGGING_PHASE = 0.96  # the voltage of the phase that carries most, over the highest; sim
FAULT_LEAD_DEG = 25.0  # by which a fault's resistance turns the negative-sequence voltage; sim
TYPE_MARGIN = 0.25  # between the two likeliest types, in cosines; sim
AHEAD_CYCLES = 25  # in which a fault that was under way must show itself; real
SAME_CURRENT = 0.7  # of an earlier current, that is still that current; real
CLEARED_SHARE = 0.3  # of the current, left once it is cleared; sim
OVERLOAD_PER_RATED = 2.0  # times the CT's rating; physics: no load is heavier
DECAYING_OFFSET = 0.3  # of the current, lost in three cycles; sim
RECOVERY = 0.1  # pu by which the voltage rises when the current stops; physics: more than any load's drop
SETTLING_STATES = 3  # in which every pole has opened; physics
PLAIN_SHIFT = 0.5  # pu; physics: a lesser one lags its phase by over 60 degrees on an isolated network
FIRST_STIR = 0.15  # of a change, at which it is timed; sim
CLEAR_OF_NOISE = 3.0  # times the noise floor; sim
LEAST_RISE = 1.5  # times the current before; real
BALANCED = 0.22  # the lesser rotating sequence over the greater; sim
DEEP_DIP = 0.3  # pu; real
MOST_STARTING_PER_RATED = 9.0  # times the CT's rating; physics: a locked rotor draws up to 8
