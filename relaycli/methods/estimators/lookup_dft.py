"""Two DFT filter sets and three look-up tables.

Oh, Balamourougan and Sidhu, "A DFT based filtering technique to eliminate decaying dc and harmonics for power system
phasor estimation", 2005, section 2. Set II is tuned to a harmonic that the anti-alias filter has removed, so that it
sees the offset alone.
"""

from typing import NamedTuple

import numpy as np

from relaycli.arrays import Floats
from relaycli.dsp.decay import quotient, time_constant_s
from relaycli.dsp.sliding import unwinding
from relaycli.dsp.waveform import Estimate, Waveform
from relaycli.errors import RelayError
from relaycli.methods.estimators.dft import full_cycle, one_cycle
from relaycli.methods.method import Estimator, Setting


class Tables(NamedTuple):
    """Equations 1 to 3 for each decay factor, in the order of `k1`."""

    alpha: Floats
    k1: Floats
    k2: Floats
    k3: Floats


def tables(per_cycle: int, order: int, alpha: Floats) -> Tables:
    """The two sets' answers to a pure decay, in closed form but for a common factor."""
    one, two = (1 / (1 - alpha * np.exp(-2j * np.pi * harmonic / per_cycle)) for harmonic in (1, order))
    ratios = np.stack([alpha, two.real / two.imag, one.real / two.real, one.imag / two.imag])
    return Tables(*ratios[:, np.argsort(ratios[1])])


def run(waveform: Waveform, order: int | None, step_ms: float, longest_ms: float) -> Estimate:
    samples, per_cycle = waveform.samples, round(waveform.per_cycle)
    order = order or min(round(per_cycle * 40 / 96), (per_cycle - 1) // 2)
    if 2 * order >= per_cycle:
        raise RelayError(
            f"order {order} is out of reach at {per_cycle} samples a cycle; use {(per_cycle - 1) // 2} or less"
        )
    tau_s = np.arange(1, max(round(longest_ms / step_ms), 1) + 1) * step_ms / 1e3
    table = tables(per_cycle, order, np.exp(-np.minimum(1 / (waveform.rate_hz * tau_s), 30)))

    # The tables hold for a window that starts at angle zero.
    to_window = [np.conj(unwinding(len(samples) + 1, per_cycle, harmonic)[1:]) for harmonic in (1, order)]
    two = full_cycle(samples, per_cycle, order) * to_window[1]
    entry = np.searchsorted((table.k1[1:] + table.k1[:-1]) / 2, quotient(two.real, two.imag))
    leak = table.k2[entry] * two.real + 1j * table.k3[entry] * two.imag
    phasor = full_cycle(samples, per_cycle) - leak * np.conj(to_window[0])

    alpha = table.alpha[entry]
    left = alpha ** (per_cycle - 1)
    first = (two * (1 - alpha * np.exp(-2j * np.pi * order / per_cycle))).real * per_cycle / np.sqrt(2)
    offset = first * left / (1 - left * alpha)
    return Estimate(phasor, dc_offset=offset, dc_tau_s=time_constant_s(alpha, offset, phasor, waveform.rate_hz))


ESTIMATOR = Estimator(
    name="lookup-dft",
    good_for="Noise-free unsaturated faults: removes an exponential offset and low harmonics",
    window="1 cycle",
    run=run,
    settings=(
        Setting(
            "order", None, "The harmonic of filter set II; by default 40 in every 96 samples a cycle", 2, 1e5, True
        ),
        Setting("step-ms", 1.0, "Step between the tables' time constants", 0.01, 100),
        Setting("longest-ms", 100.0, "The tables' longest time constant", 1, 5000),
    ),
    grid="whole",
    min_per_cycle=8,
    span=one_cycle,
)
