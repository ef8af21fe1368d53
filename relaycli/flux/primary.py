"""The primary current as a sum of known shapes over each span, scaled so that each coefficient has a prior of one."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from relaycli.arrays import Complexes, Floats, Integers
from relaycli.flux import tuning
from relaycli.flux.window import Window

# The kinds of shape. The prior variance of each kind before STEADY is learnt.
HARMONIC, WANDER, OFFSET_WANDER, TRANSIENT, SECOND, FLUX_WANDER, GUIDE, FAST_OFFSET, STEADY, OFFSET = range(10)
# How much the current may do: a fundamental and an offset; and a few harmonics; and either whatever else real fault
# currents do, or any steady distortion.
PLAIN, STIFF, SUPPLE, PERIODIC = range(4)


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

    def rows(self, window: Window) -> list[slice]:
        edges = window.cycles.searchsorted(np.array(self.starts) - 1e-9).tolist()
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

    spans: Spans
    detail: int
    shapes: Floats
    envelopes: Floats
    kinds: Integers
    ringing: Floats  # two lines: the variance that a sudden change leaves at each row, briefly and for longer

    def envelope(self, coefficients: Floats) -> Complexes:
        """The fundamental's peak phasor at each row, against the spans' frequency."""
        count = len(self.envelopes)
        return coefficients[:count] @ self.envelopes + 1j * (coefficients[count : 2 * count] @ self.envelopes)


def first_spans(window: Window, changes: tuple[float, ...], frequency: float) -> Spans:
    """Spans from time zero and from each change, expecting about the peaks that were measured."""
    starts = [0.0]
    for at in changes:
        if starts[-1] + 2 / window.per_cycle < at < window.cycles[-1] - 2 / window.per_cycle:
            starts.append(at)
    spans = Spans(tuple(starts), (), frequency, tuning.FIRST_SLIP, changes)
    late = [window.current[(3 * rows.start + rows.stop) // 4 : rows.stop] for rows in spans.rows(window)]
    return replace(spans, peaks=tuple(max(0.6 * float(np.ptp(each)), tuning.DRAWING) for each in late))


def carrier(cycles: Floats, frequency: float = 1.0) -> Complexes:
    """The unit phasor that turns at `frequency` times the nominal one."""
    return np.exp((2j * np.pi * frequency) * cycles)


def random_walk(age: Floats, length: float, per_cycle: float = 1.0) -> Floats:
    """Slow cosines whose sum strays by about one in a cycle."""
    half_waves = np.arange(1, max(2, int(length * per_cycle) + 1))[:, None]
    return np.cos(half_waves * (np.pi / length * age)) * (np.sqrt(2 * length) / np.pi / half_waves)


def build_basis(window: Window, spans: Spans, detail: int, end: float) -> Basis:
    """The shapes of spans that last until the time `end`."""
    turn = carrier(window.cycles, spans.frequency)
    ringing = np.zeros((3, len(turn)))
    decays = -2 / np.array([[tuning.RINGING_CYCLES], [tuning.SETTLING_CYCLES]])
    modulating: list[tuple[slice, int, Floats]] = []
    added: list[tuple[slice, int, Floats]] = []
    ends = pairwise([*spans.starts, end])
    for at, (rows, peak, (start, stop)) in enumerate(zip(spans.rows(window), spans.peaks, ends, strict=True)):
        age, length = window.cycles[rows] - start, max(stop - start, 0.5)
        step = max(peak, 0.3 * spans.peaks[at - 1]) if at else peak
        ringing[:2, rows] = np.exp(decays * (age if at else age + window.age)) * step**2
        if at + 1 < len(spans.starts) and not window.is_causal:  # a breaker's poles and a growing arc take a moment
            ringing[2, rows] = np.exp((stop - start - age) * (-2 / tuning.CLOSING_CYCLES)) * peak**2
        is_brief = length < tuning.BRIEF_SPAN and not (window.is_causal and stop == end)
        is_minor = at and (is_brief or peak < tuning.MINOR_SPAN * max(spans.peaks))
        for kind, modulates, shapes in _shapes(age, length, turn[rows], spans, -1 if is_minor else detail):
            (modulating if modulates else added).append((rows, kind, peak * shapes))
        if detail == SUPPLE and window.guides is not None and not is_minor:
            added.append((rows, GUIDE, peak * window.guides[:, rows]))
    (envelopes, first_kinds), (others, other_kinds) = _laid_out(modulating, len(turn)), _laid_out(added, len(turn))
    shapes = np.concatenate([envelopes * turn.real, envelopes * -turn.imag, others])
    return Basis(spans, detail, shapes, envelopes, np.array(2 * first_kinds + other_kinds), ringing)


def _shapes(age: Floats, length: float, turn: Complexes, spans: Spans, detail: int) -> list[tuple[int, bool, Floats]]:
    """The kind of some shapes of one span, whether they modulate the fundamental, and the shapes."""
    steady = np.full((2, len(age)), tuning.FUNDAMENTAL_PRIOR)
    steady[1] = (age - length / 2) * (2 * np.pi * spans.slip)
    # One likely decay, and the ways in which a faster or a slower one differs from it.
    offsets = np.exp(age / -np.array(tuning.OFFSET_TAUS)[:, None])
    offsets[1:] -= offsets[0]
    offsets *= np.array(tuning.OFFSET_PRIORS)[:, None]
    if detail < PLAIN:
        return [(STEADY, True, steady[:1]), (OFFSET, False, offsets[: 2 if length < 2 else None])]
    shapes = [(STEADY, True, steady), (OFFSET, False, offsets[:2]), (FAST_OFFSET, False, offsets[2:])]
    if detail >= STIFF:
        odd = turn ** np.array([[3], [5], [7]]) * np.array(tuning.HARMONIC_PRIORS)[:, None]
        shapes.append((HARMONIC, False, np.concatenate([odd.real, odd.imag])))
    if detail == PERIODIC:
        every = tuning.DISTORTION_PRIOR * turn ** np.array(tuning.DISTORTION_ORDERS)[:, None]
        shapes.append((SECOND, False, np.concatenate([every.real, every.imag])))
    if detail == SUPPLE:
        slow = tuning.WANDER * random_walk(age, length)
        fading = tuning.TRANSIENT * np.exp(age / -np.array(tuning.TRANSIENT_TAUS)[:, None])
        second = np.array([fading[-1], np.full(len(age), tuning.SECOND_PRIOR)]) * turn**2
        shapes += [(WANDER, True, slow), (OFFSET_WANDER, False, slow), (TRANSIENT, True, fading)]
        shapes.append((SECOND, False, np.concatenate([second.real, second.imag])))
    return shapes


def _laid_out(blocks: list[tuple[slice, int, Floats]], count: int) -> tuple[Floats, list[int]]:
    kinds = [kind for _, kind, shapes in blocks for _ in range(len(shapes))]
    lines, first = np.zeros((len(kinds), count)), 0
    for rows, _, shapes in blocks:
        lines[first : first + len(shapes), rows] = shapes
        first += len(shapes)
    return lines, kinds
