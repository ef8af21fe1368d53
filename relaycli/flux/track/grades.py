"""How closely a current follows the model is not known beforehand, so each hypothesis assumes one of six grades.

Each array has a value for each grade. Sizes are standard deviations, as shares of the current's peak unless said.
"""

import numpy as np

# PURE: a simulation with no noise. PLAIN: an ordinary fault. ROUGH: an arc or a motor. LOOSE: the same, through a core
# that keeps to no one curve. RESTLESS: a generator, or a fault that flickers. WILD: inrush or a converter.
PURE, PLAIN, ROUGH, LOOSE, RESTLESS, WILD = range(6)
NEIGHBOURS = (
    (PLAIN,),
    (PURE, ROUGH),
    (PLAIN, LOOSE, RESTLESS),
    (PLAIN, ROUGH, RESTLESS),
    (ROUGH, LOOSE, WILD),
    (LOOSE, RESTLESS),
)

FLOOR = np.array([0.0002, 0.001, 0.005, 0.005, 0.015, 0.08])  # what no term describes
RINGING = np.array([0.0003, 0.015, 0.04, 0.04, 0.1, 0.1])  # more of it, just after inception
ODD = np.array([0.0001, 0.005, 0.012, 0.012, 0.03, 0.2])  # each odd harmonic
SECOND = np.array([0.00003, 0.0003, 0.01, 0.01, 0.04, 0.3])  # the second harmonic
FADING = np.array([0.0, 0.02, 0.15, 0.15, 0.2, 0.2])  # the part of the fundamental that soon dies, as a machine's does
SALIENT = np.array([0.0, 0.0, 0.05, 0.05, 0.1, 0.1])  # the second harmonic that a machine makes of its DC offset
SWAY = np.array([0.0001, 0.0003, 0.02, 0.02, 0.04, 0.04])  # the magnitude's drift in a radian
SLIP = np.array([0.001, 0.005, 0.01, 0.01, 0.03, 0.03])  # the angle's
MINOR_DC = np.array([0.03, 1.0, 2.0, 2.0, 4.0, 4.0])  # a factor on the priors of the minor DC terms
DC_DRIFT = np.array([0.0001, 0.001, 0.02, 0.02, 0.05, 0.05])  # the DC's drift in a cycle
CURVE = np.array([0.004, 0.02, 0.06, 0.4, 0.2, 0.3])  # the curve's error, as a share of the current it draws
FLUX = np.array([0.0005, 0.004, 0.012, 0.08, 0.04, 0.05])  # the flux's error
UNSEEN = np.array([0.002, 0.003, 0.015, 0.04, 0.05, 0.2])  # the phasor's error that no fit can see

# Negative log priors. The rougher a current, the more of its own distortion a knee can mimic.
COST = np.array([3.0, 0.0, -1.5, 0.0, 2.0, 4.0])
KNEE_COST = np.array([1.5, 1.5, 4.0, 3.0, 5.0, 10.0])
