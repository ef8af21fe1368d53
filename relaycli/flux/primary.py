"""The primary current as a sum of known shapes over each span, scaled so that each coefficient has a prior of one."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, chain, pairwise

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.dsp.phasor import carrier
from relaycli.flux import tuning
from relaycli.flux.window import Window

# The kinds of shape. The prior variance of each kind before STEADY is learnt.
HARMONIC, WANDER, OFFSET_WANDER, TRANSIENT, SECOND, FLUX_WANDER, GUIDE, FAST_OFFSET, STEADY, OFFSET = range(10)
# How much the current may do: a fundamental and an offset; and drift in frequency; and a few harmonics; and either
# whatever else real fault currents do, or any steady distortion. SCOUTED is PLAIN on top of the scout's current.
SCOUTED, MINOR, PLAIN, STIFF, SUPPLE, PERIODIC = range(-2, 4)


@dataclass(frozen=True)
class Spans:
    """The time in cycles at which each span of a window starts, with the peak and the frequency expected in them."""

    starts: tuple[float, ...]
    peaks: tuple[float, ...]
    frequency: float  # over the nominal one
    slip: float  # how far off that may be
    given: tuple[float, ...] = ()  # the changes that the whole circuit shows

    @property
    def own(self) -> int:
        """How many changes are far from any that the circuit shows."""
        return sum(not self.is_given(start) for start in self.starts[1:])

    def is_given(self, start: float) -> bool:
        return any(abs(start - other) < tuning.BRIEF_SPAN for other in self.given)

    def is_like(self, other: "Spans") -> bool:
        """Whether as many start at much the same times."""
        is_as_many = len(self.starts) == len(other.starts)
        return is_as_many and np.allclose(self.starts, other.starts, atol=tuning.BLUR[0])

    def rows(self, window: Window) -> list[slice]:
        edges = window.cycles.searchsorted([start - 1e-9 for start in self.starts]).tolist()
        return [slice(*ends) for ends in pairwise([*edges, len(window.cycles)])]

    def restarted(self, starts: list[float]) -> "Spans":
        """Other spans, each expecting the peak that these have in its middle."""
        starts = sorted(starts)
        middles = [(start + stop) / 2 for start, stop in pairwise([*starts, np.inf])]
        peaks = [self.peaks[int(np.searchsorted(self.starts, middle, "right")) - 1] for middle in middles]
        return replace(self, starts=tuple(starts), peaks=tuple(peaks))


@dataclass(frozen=True, eq=False)
class Basis:
    """A line for each shape. The first are the `envelopes` times the carrier, in phase and then in quadrature."""

    rows: list[slice]  # of each span
    shapes: Floats
    envelopes: Floats
    kinds: Integers
    ringing: Floats  # the variance that a change brings to each row: briefly after it, for longer, and before it

    def envelope(self, coefficients: Floats) -> Complexes:
        """The fundamental's peak phasor at each row, against the spans' frequency."""
        count = len(self.envelopes)
        return self.envelopes.T.dot(coefficients[: 2 * count].reshape(2, count).T).view(complex)[:, 0]

    def last_phasor_of(self, lines: Floats) -> Floats:
        """The real and imaginary part of the envelope at the last row, for each column of coefficients."""
        count = len(self.envelopes)
        return self.envelopes[:, -1] @ lines[: 2 * count].reshape(2, count, lines.shape[1])


def first_spans(window: Window, changes: tuple[float, ...], frequency: float) -> Spans:
    """Spans from time zero and from each change, expecting about the peaks that were measured."""
    starts = [0.0]
    for at in changes:
        if starts[-1] + 2 / window.per_cycle < at < window.cycles[-1] - 2 / window.per_cycle:
            starts.append(at)
    spans = Spans(tuple(starts), (), frequency, tuning.FIRST_SLIP, changes)
    current = window.current + window.scouted
    late = [current[(3 * rows.start + rows.stop) // 4 : rows.stop] for rows in spans.rows(window)]
    return replace(spans, peaks=tuple(max(0.6 * float(np.ptp(each)), tuning.DRAWING) for each in late))


def random_walk(age: Floats, length: Floats | float, count: int) -> Floats:
    """So many slow cosines, whose sum strays by about one in a cycle. They stand still once `length` is over."""
    half_waves = np.arange(1, count + 1)[:, None]
    return np.cos(half_waves * (np.pi * np.minimum(age / length, 1))) * (np.sqrt(2 * length) / np.pi) / half_waves


def build_basis(window: Window, spans: Spans, detail: int, end: float) -> Basis:
    """The shapes of spans that last until the time `end`. Each is worked out once for all rows, then cut up."""
    cycles, spanned, is_causal = window.cycles, spans.rows(window), window.is_causal
    ages, lengths = np.zeros(len(cycles)), np.ones(len(cycles))
    peaks, ringing, details = np.zeros((len(spanned), len(cycles))), np.zeros((3, len(cycles))), []
    for at, (rows, (start, stop)) in enumerate(zip(spanned, pairwise([*spans.starts, end]), strict=True)):
        peak, length = spans.peaks[at], max(stop - start, 0.5)
        ages[rows], lengths[rows], peaks[at, rows] = cycles[rows] - start, length, peak
        ringing[:2, rows] = max(peak, 0.3 * spans.peaks[at - 1] * (at > 0)) ** 2
        if at + 1 < len(spanned) and not is_causal:  # a breaker's poles and a growing arc take a moment
            ringing[2, rows] = np.exp((stop - cycles[rows]) * (-2 / tuning.CLOSING_CYCLES)) * peak**2
        is_brief = length < tuning.BRIEF_SPAN and not (is_causal and stop == end)
        is_minor = at and (is_brief or peak < tuning.MINOR_SPAN * max(spans.peaks))
        details.append(
            (MINOR if is_minor else detail, max(int(length), 1) if detail == SUPPLE else min(int(length), 2))
        )
    rates, mixing = _decays(tuning.RINGING_CYCLES, tuning.SETTLING_CYCLES, tuning.OFFSET_TAUS, tuning.OFFSET_PRIORS)
    decays = np.exp(rates * ages)
    ringing[:2] *= decays[:2]
    if window.age:
        ringing[:2, spanned[0]] *= np.exp(rates[:2] * window.age)

    turn = carrier(cycles, spans.frequency)
    steady: Floats = np.empty((2, len(cycles)))
    steady[0], steady[1] = tuning.FUNDAMENTAL_PRIOR, (ages - lengths / 2) * (2 * np.pi * spans.slip)
    offsets = mixing.dot(decays[2:])
    modulating, added = [(STEADY, steady)], [(OFFSET, offsets[:2]), (FAST_OFFSET, offsets[2:])]
    if detail >= STIFF:
        double = turn * turn
        odd = np.multiply.accumulate([turn, double, double, double])[1:] * np.array(tuning.HARMONIC_PRIORS)[:, None]
        added += [(HARMONIC, odd.real), (HARMONIC, odd.imag)]
    if detail == PERIODIC:
        every = tuning.DISTORTION_PRIOR * turn ** np.array(tuning.DISTORTION_ORDERS)[:, None]
        added += [(SECOND, every.real), (SECOND, every.imag)]
    if detail == SUPPLE:
        slow = tuning.WANDER * random_walk(ages, lengths, max(whole for _, whole in details))
        fading = tuning.TRANSIENT * np.exp(ages / -np.array(tuning.TRANSIENT_TAUS)[:, None])
        second = np.array([fading[-1] * double, tuning.SECOND_PRIOR * double])
        modulating += [(WANDER, slow), (TRANSIENT, fading)]
        added += [(OFFSET_WANDER, slow), (SECOND, second.real), (SECOND, second.imag)]
        added += [] if window.guides is None else [(GUIDE, window.guides)]
    blocks = modulating + added
    line, span, kinds, count = _layout(tuple(details), tuple((kind, len(b)) for kind, b in blocks), len(modulating))
    shapes = np.concatenate([lines for _, lines in blocks]).take(line, axis=0) * peaks.take(span, axis=0)
    envelopes = shapes[:count].copy()
    shapes[:count] *= turn.real
    shapes[count : 2 * count] *= -turn.imag
    return Basis(spanned, shapes, envelopes, kinds, ringing)


@lru_cache(maxsize=4)
def _decays(
    ringing: float, settling: float, taus: tuple[float, ...], priors: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Their rates, and how the offsets mix them: one likely decay, and the ways in which the others differ from it."""
    mixing = np.diag(priors)
    mixing[1:, 0] = -np.array(priors[1:])
    return -1 / np.array([ringing / 2, settling / 2, *taus])[:, None], mixing


@lru_cache(maxsize=256)
def _layout(
    spans: tuple[tuple[int, int], ...], blocks: tuple[tuple[int, int], ...], modulating: int
) -> tuple[Integers, Integers, Integers, int]:
    """The line, the span and the kind of each shape, and how many are envelopes.

    It is given the detail and the whole cycles of each span, and the kind and the number of lines of each block.
    """

    def wanted(kind: int, lines: int, detail: int, cycles: int) -> int:
        if detail == MINOR:
            return {STEADY: 1, OFFSET: lines, FAST_OFFSET: lines * (cycles >= 2)}.get(kind, 0)
        return cycles if kind in (WANDER, OFFSET_WANDER) else lines

    firsts = accumulate((lines for _, lines in blocks), initial=0)
    chosen = [
        [
            (first + line, at, OFFSET if kind == FAST_OFFSET and detail == MINOR else kind)
            for at, (detail, cycles) in enumerate(spans)
            for line in range(wanted(kind, lines, detail, cycles))
        ]
        for (kind, lines), first in zip(blocks, firsts, strict=False)
    ]
    envelopes = list(chain(*chosen[:modulating]))
    line, span, kinds = np.array([*envelopes, *chain(*chosen)]).T.copy()
    return line, span, kinds, len(envelopes)
