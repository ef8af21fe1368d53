"""Kang and Yun's detector on the second difference (their section 2.2), which is deafer to noise and to saturation."""

from functools import partial

from relaycli.methods.detectors import third_difference
from relaycli.methods.method import Detector

DETECTOR = Detector(
    name="second-difference",
    good_for="Deep, sudden saturation at a high rate; misses gentle starts and ends",
    run=partial(third_difference.run, order=2),
    settings=third_difference.SETTINGS,
    min_per_cycle=12,
    uses_rated=True,
)
