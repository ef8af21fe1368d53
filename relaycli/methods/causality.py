"""Whether a method looks ahead: change the samples after some row, and see whether any row up to it changes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from relaycli.dsp.runs import runs
from relaycli.errors import RelayError, UsageError
from relaycli.methods.chain import Signal, detect_channel, estimate_channel
from relaycli.methods.request import Chain, Detecting
from relaycli.record import Channel, Record

Plan = Chain | Detecting

SAME = 1e-5  # of the largest sample; rounding in an FFT or a running sum stays below it, even in single precision
_CUTS_CYCLES = (0.3, 1.4)  # after inception: before the first peak, and once a window of a cycle is full
_CHANGED_CYCLES = 0.5  # what follows them is left out, which is a change too, and spares the work


def answer(signal: Signal, plan: Plan) -> NDArray:
    """The phasor or the flag of each row."""
    if isinstance(plan, Chain):
        return estimate_channel(signal, plan, extras=False).phasor
    return detect_channel(signal, plan).polarity != 0


def is_users(plan: Plan) -> bool:
    if isinstance(plan, Detecting):
        return plan.detector.is_users
    return plan.estimator.is_users or bool(plan.gate and plan.gate.detector.is_users)


def claims_causal(plan: Plan) -> bool:
    return plan.estimator.causal if isinstance(plan, Chain) else plan.detector.causal


def alike(one: NDArray, other: NDArray, slack: float) -> bool:
    """Whether two answers differ by no more than `slack`, and are empty in the same rows."""
    if one.dtype.kind not in "fc":
        return np.array_equal(one, other)
    return bool(((abs(one - other) <= slack) | (np.isnan(one) & np.isnan(other))).all())


def looks_ahead(signal: Signal, plan: Plan, whole: NDArray, starts_s: Iterable[float]) -> bool:
    """`whole` is its answer to all of the signal. It is tried early in each fault, and where its flags change."""
    time_s = signal.record.time_s
    after_s = [start_s + cycles / signal.nominal_hz for start_s in starts_s for cycles in _CUTS_CYCLES]
    cuts = {*np.searchsorted(time_s, after_s[: 2 * len(_CUTS_CYCLES)]).tolist()}
    if whole.dtype == bool:
        cuts |= {edge + step for run in runs(whole)[:2] for edge in run for step in (0, 1)}
    elif np.isnan(whole[: max(cuts, default=0)]).all():  # a long window has nothing to show yet
        cuts = {int(np.isfinite(whole).argmax()) + 1, len(time_s) * 3 // 4}
    tried = (cut for cut in sorted(cuts) if 0 < cut < len(time_s))
    slack = SAME * float(np.nanmax(abs(signal.channel.samples), initial=0))
    return any(not alike(whole[:cut], answer(_changed(signal, plan, cut), plan)[:cut], slack) for cut in tried)


def looks_ahead_on_a_test_fault(plan: Plan, rate_hz: float, nominal_hz: float, rated: float = 1.0) -> bool:
    """For where no record is at hand yet. A method that cannot run on it passes, to fail on the record itself."""
    cycles = np.arange(round(12 * rate_hz / nominal_hz)) * nominal_hz / rate_hz - 6
    fault = 20 * (np.exp(-abs(cycles) / 3) - np.cos(2 * np.pi * cycles)) * np.where(cycles % 1 < 0.55, 1, 0.1)
    channel = Channel("test", rated * (np.sin(2 * np.pi * cycles) + np.where(cycles > 0, fault, 0)))
    signal = Signal(Record("test", cycles / nominal_hz, (channel,)), channel, nominal_hz, rated)
    try:
        return looks_ahead(signal, plan, answer(signal, plan), [0.0])
    except RelayError:
        return False


def refuse_looking_ahead(chain: Chain, record: Record) -> None:
    """For a relay's filter. Ours say whether they are causal; a user's is tried at the record's first rate."""
    if is_users(chain) and record.nominal_hz and len(record.time_s) > 1:
        rate_hz = record.rates[0][0] if record.rates else 1 / float(np.median(np.diff(record.time_s[:1000])))
        if looks_ahead_on_a_test_fault(chain, rate_hz, record.nominal_hz):
            raise UsageError(f"{chain.label} uses later samples, as no relay can; choose a causal method")


def _changed(signal: Signal, plan: Plan, cut: int) -> Signal:
    """The time axis stays whole, so that the rate is read from it as before. A user's method may count its samples."""
    time_s, samples = signal.record.time_s, signal.channel.samples.astype(float)
    samples[cut:] = np.nanmax(abs(samples), initial=0) / 2 - 2 * samples[cut:]
    if not is_users(plan):
        samples[np.searchsorted(time_s, time_s[cut] + _CHANGED_CYCLES / signal.nominal_hz) :] = np.nan
    return replace(signal, channel=replace(signal.channel, samples=samples))
