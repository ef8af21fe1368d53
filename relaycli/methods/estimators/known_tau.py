"""Two offsets of known time constants, the fundamental, odd harmonics and sub-harmonics, all solved for at once.

Gopalan, Mishra, Sreeram and Iu, "An improved algorithm to remove DC offsets from fault current signals", IEEE
Transactions on Power Delivery, section II-A. Their 14-sample form takes every component to be a sine that starts at
one instant, and is so ill-conditioned that it works only without noise. The form with free phases is ours.
"""

from functools import lru_cache

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.dsp.sliding import sliding_phasor
from relaycli.dsp.taps import least_squares_taps, turns
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.methods.method import Estimator, Setting

_PUBLISHED_SPAN = 14
_BATCH = 2048


def span(per_cycle: float, form: str, cycles: float, **_: object) -> int:
    return _PUBLISHED_SPAN if form == "14-sample" else round(cycles * per_cycle)


def _orders(per_cycle: float, harmonics: int, subharmonics: int) -> tuple[float, ...]:
    """Those of equation 1 that the rate can hold."""
    above = [order for order in range(3, 2 * harmonics + 2, 2) if order < 0.49 * per_cycle]
    return (*above, *(1 / order for order in range(3, 2 * subharmonics + 2, 2)))


def _decays(count: int, taus: tuple[float, ...]) -> Floats:
    return np.exp(-np.arange(count)[:, None] / np.array(taus))


@lru_cache(maxsize=4)
def free_phase_taps(count: int, per_cycle: float, orders: tuple[float, ...], taus: tuple[float, ...]) -> Complexes:
    """`taus` are in samples."""
    angles = np.outer(turns(count, per_cycle), orders)
    return least_squares_taps(per_cycle, np.column_stack([_decays(count, taus), np.cos(angles), np.sin(angles)]))


def _fourteen_sample(
    waveform: Waveform, orders: tuple[float, ...], taus: tuple[float, ...], zero_s: float
) -> Complexes:
    """Equation 2 with the instant of zero phase given, which makes it linear; solved for the least norm."""
    samples = waveform.samples
    angle = (
        2 * np.pi * (waveform.nominal_hz * (waveform.start_s - zero_s) + np.arange(len(samples)) / waveform.per_cycle)
    )
    peak = np.full(len(samples), np.nan)
    for first in range(_PUBLISHED_SPAN - 1, len(samples), _BATCH):
        last = np.arange(first, min(first + _BATCH, len(samples)))
        window = last[:, None] + np.arange(1 - _PUBLISHED_SPAN, 1)
        decays = np.broadcast_to(_decays(_PUBLISHED_SPAN, taus), (*window.shape, len(taus)))
        basis = np.concatenate([np.sin(angle[window, None] * np.array([1, *orders])), decays], axis=-1)
        peak[last] = np.einsum("ij,ij->i", np.linalg.pinv(basis, rcond=1e-13)[:, 0], samples[window])
    return peak / np.sqrt(2) * np.exp(1j * (angle[0] - np.pi / 2))


def run(
    waveform: Waveform,
    form: str,
    tau1_ms: float,
    tau2_ms: float,
    harmonics: int,
    subharmonics: int,
    cycles: float,
    zero_phase_s: float,
) -> Estimate:
    per_cycle = waveform.per_cycle
    orders = _orders(per_cycle, harmonics, subharmonics)
    taus = (tau1_ms / 1e3 * waveform.rate_hz, tau2_ms / 1e3 * waveform.rate_hz)
    count = span(per_cycle, form, cycles)
    if len(waveform.samples) < count:
        return Estimate(np.full(len(waveform.samples), complex(np.nan, np.nan)))
    if form == "14-sample":
        return Estimate(_fourteen_sample(waveform, orders, taus, zero_phase_s))
    return Estimate(sliding_phasor(waveform.samples, free_phase_taps(count, per_cycle, orders, taus), per_cycle))


ESTIMATOR = Estimator(
    name="known-tau",
    good_for="Long unsaturated faults with two DC terms, harmonics and sub-harmonics",
    window="4 cycles",
    run=run,
    settings=(
        Setting(
            "form",
            "free-phase",
            "14-sample is the published one, for noise-free test signals",
            choices=("free-phase", "14-sample"),
        ),
        Setting("tau1-ms", 500.0, "Time constant of the first offset", 0.1, 1e5),
        Setting("tau2-ms", 700.0, "Time constant of the second offset", 0.1, 1e5),
        Setting("harmonics", 5, "How many odd harmonics, from the 3rd", 0, 25, whole=True),
        Setting("subharmonics", 5, "How many odd sub-harmonics, from 1/3", 0, 25, whole=True),
        Setting("cycles", 4.0, "Window of the free-phase form; under 3 it multiplies noise", 1, 60),
        Setting("zero-phase-s", 0.0, "For the 14-sample form: the time_s at which every sine starts", -1e10, 1e10),
    ),
    min_per_cycle=8,
    span=span,
)
