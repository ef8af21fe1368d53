"""The thresholds by which instruments are judged. `tests/instruments/accuracy.py` measures what they give."""

# A cycle that can bear witness
CLEAN = 0.12  # misfit over the set's largest phasor: distorted load passes, a cycle with a step in it seldom does
ROUGH = 0.3  # the same, for signs so gross that some saturation does not hide them
ABOVE_FLOOR = 3.0  # times the noise floor, for a current to count as load
BALANCED = 0.2  # zero or negative sequence over positive: above most loads, far below any fault's
CLEARS = 0.35  # the same; one such cycle shows that no channel is reversed, which would give 2
PERSISTS_CYCLES = 12  # with no load to ask, a state that outlasts the clearing of a fault is no fault

# Ratio
OFF_RATIO = 0.07  # per unit: networks keep within 2 to 3 % of unbalance, and VTs within 1 to 3 %
ANGLE_PER_RATIO = 0.25  # radians of error for each unit of it; a moved star point gives 0.58, a wrong ratio none
WIDEST_ANGLE = 0.14  # radians: what the sensors of distribution feeders show
ALIKE_SIZE = 0.05  # two phases that bear each other out
TWO_LEVELS = 2.0  # a single-phase load does not grow by this factor in step with the rest

# Dead
LOST_VOLTAGE = 0.7  # of what it was; burdens between phases feed up to 60 % back past a blown fuse
NOTHING = 0.08  # of the other phases: what an open input picks up
VOLTAGE_UNMOVED, CURRENT_UNMOVED = 0.03, 0.1  # of the peak, from one cycle to the next
AT_ZERO = 0.25  # of the peak: a pole breaks the current within this of zero
PAIR_ANGLE = 0.07  # radians off 120 degrees, for two phases to be as the third's presence would leave them

# Order of the phases
SOURCE_DEGREES = 75.0  # the impedance of lines, transformers and machines lies within 20 degrees of this
LOAD_DEGREES = 15.0  # that of load, within 30
FAULT_RISE = 1.5  # the change in current over the load, so that load cannot pass for the source
LEAST_DIP = 0.015  # per unit, for the voltages' pattern to stand above the error of the frequency
FITS, MISFITS = 0.88, 0.75  # cosines: a delta-star transformer between CTs and VTs gives 0.87, a wrong phase 0.5
UNMOVED_BUS = 0.001  # per unit: a dip under this puts the bus's fault level at over 1000 times the current
HEAVY_FROM_REST_A = 1000.0  # with no load to go by; a small feeder's start or inrush hardly moves a strong bus
HEAVY_RISE = 3.0  # times the load

# Neutral
TO_EARTH = 0.3  # the phases' sum over the largest of them, well above their CTs' errors
FOLLOWS = 0.9  # cosine between the neutral and that sum

# Recorder
BRIEF_CYCLES = 0.26  # a gap that a sinusoid through its neighbours spans to within about 2 %
STEADY_GAP_CYCLES = 3.0  # a longer one could hide a fault and its clearing
HELD_BY_ALL_CYCLES, HELD_ALONE_CYCLES = 0.12, 0.9  # clipping and saturation hold one channel for less than a cycle
LEAPS_BACK_CYCLES = 0.25, 5.0  # a hold of this length that ends in a leap is no clipping, and no dead time
HELD_LEVEL = 0.15  # of the wave's peak: nearer zero, it has merely stopped
TRAPPED = 0.85  # of the peak: a voltage held above this may be charge left on a line
