"""The shapes of the primary current over the stages of a window."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from relaycli.arrays import Complexes, Flags, Floats
from relaycli.flux import primary
from relaycli.flux.window import Window

_RINGING_CYCLES = 0.3
_WANDER = 0.01  # in a cycle
_STEADY_SECOND = 0.015
_MACHINE_TRANSIENT = 0.03
_MACHINE_TAUS_CYCLES = np.array([1.5, 5.0])


class Detail(IntEnum):
    """How much the primary current may do."""

    PLAIN = 0  # a steady fundamental and a decaying offset
    STIFF = 1  # and steady odd harmonics
    SUPPLE = 2  # and what real currents do: wander, and the decaying fundamental and second harmonic of a machine


STEADY, OFFSET, HARMONIC, WANDER, OFFSET_WANDER, DECAY, SECOND = range(7)
_LEARNT_KINDS = np.array([HARMONIC, WANDER, OFFSET_WANDER, DECAY, SECOND])


@dataclass(frozen=True)
class Layout:
    """The first sample of each of a window's stages, and the peak and the frequency expected of their currents."""

    starts: tuple[int, ...]
    peaks: tuple[float, ...]
    frequency_ratio: float
    frequency_spread: float

    def rows(self, window: Window) -> list[slice]:
        return [slice(*ends) for ends in zip(self.starts, (*self.starts[1:], len(window.current)), strict=True)]

    def with_start(self, start: int) -> "Layout":
        return self.with_starts([*self.starts, start])

    def without_start(self, start: int) -> "Layout":
        return self.with_starts([at for at in self.starts if at != start])

    def with_starts(self, starts: list[int]) -> "Layout":
        """Other stages, each expecting the peak that this layout has in its middle."""
        starts = sorted(starts)
        middles = [(start + stop) / 2 for start, stop in zip(starts, [*starts[1:], np.inf], strict=True)]
        peaks = [self.peaks[int(np.searchsorted(self.starts, middle, "right")) - 1] for middle in middles]
        return replace(self, starts=tuple(starts), peaks=tuple(peaks))


@dataclass(frozen=True, eq=False)
class Basis:
    """A column for each shape, scaled to a prior of one."""

    layout: Layout
    detail: Detail
    shapes: Floats
    envelopes: Complexes  # what each coefficient adds to the peak phasor, against the layout's frequency
    groups: Floats  # a row for each kind of shape whose prior is learnt, marking its columns
    is_offset: Flags
    ringing: Floats  # how much of the disturbance of a stage's first moments is left at each sample, squared

    def recentred(self, window: Window, coefficients: Floats) -> Layout:
        """The layout with the peaks and the frequency that a fit found."""
        envelope, stages = self.envelopes @ coefficients, self.layout.rows(window)
        peaks = tuple(min(max(float(abs(envelope[rows]).mean()), 0.03), 5.0) for rows in stages)
        turned = weight = 1e-12
        for rows, peak in zip(stages, peaks, strict=True):
            span = (rows.stop - rows.start) / window.per_cycle
            turned += peak * span**2 * np.angle(envelope[rows.stop - 1] * envelope[rows.start].conj())
            weight += peak * span**3 * 2 * np.pi
        slip = min(max(float(turned / weight), -0.03), 0.03)
        return replace(self.layout, peaks=peaks, frequency_ratio=self.layout.frequency_ratio + slip)


_Block = tuple[slice, int, Floats, bool]  # the rows, the kind, the columns, and whether they modulate the fundamental


def build_basis(window: Window, layout: Layout, detail: Detail, *, is_sound: bool = False) -> Basis:
    """Give each stage its own shapes; one frequency serves them all.

    The case for a sound CT gets a steady second harmonic too, or a core with an invented DC would win by supplying it.
    """
    turn = primary.carrier(window.cycles, layout.frequency_ratio)
    blocks: list[_Block] = []
    ringing = np.empty(len(turn))
    for rows, peak in zip(layout.rows(window), layout.peaks, strict=True):
        age = window.cycles[: rows.stop - rows.start]
        span = max(float(age[-1]), 0.5)
        ringing[rows] = np.exp(age * (-2 / _RINGING_CYCLES)) * peak**2
        if rows.stop < len(turn):  # a breaker's poles and a growing arc take a moment, and no model has its shape
            ringing[rows] += np.exp(age[::-1] * (-6 / _RINGING_CYCLES)) * peak**2
        steady = np.full((len(age), 2), peak * primary.FUNDAMENTAL_PRIOR)
        steady[:, 1] = (age - span / 2) * (2 * np.pi * layout.frequency_spread * peak)
        blocks += [(rows, STEADY, steady, True), (rows, OFFSET, peak * primary.offset_shapes(age), False)]
        if detail >= Detail.STIFF:
            blocks.append((rows, HARMONIC, peak * primary.harmonic_shapes(turn[rows], window.per_cycle), False))
        if is_sound and window.per_cycle > 4.5:
            second = primary.in_phase_and_quadrature(peak * _STEADY_SECOND * turn[rows, None] ** 2)
            blocks.append((rows, SECOND, second, False))
        if detail >= Detail.SUPPLE:
            slow = peak * _WANDER * primary.wander_shapes(age, span)
            fading = peak * _MACHINE_TRANSIENT * np.exp(age[:, None] / -_MACHINE_TAUS_CYCLES)
            second = primary.in_phase_and_quadrature(fading * turn[rows, None] ** 2)
            blocks += [(rows, WANDER, slow, True), (rows, OFFSET_WANDER, slow, False)]
            blocks += [(rows, DECAY, fading[:, :1], True), (rows, SECOND, second, False)]
    shapes, envelopes, kinds = _assemble(blocks, turn)
    groups = (kinds == _LEARNT_KINDS[:, None]).astype(float)
    return Basis(layout, detail, shapes, envelopes, groups, (kinds == OFFSET) | (kinds == OFFSET_WANDER), ringing)


def _assemble(blocks: list[_Block], turn: Complexes) -> tuple[Floats, Complexes, Floats]:
    widths = [columns.shape[1] * (2 if modulates else 1) for _, _, columns, modulates in blocks]
    kinds = np.repeat([kind for _, kind, _, _ in blocks], widths)
    shapes = np.zeros((len(turn), len(kinds)))
    envelopes = np.zeros(shapes.shape, dtype=complex)
    first = 0
    for (rows, _, columns, modulates), width in zip(blocks, widths, strict=True):
        if modulates:
            envelopes.real[rows, first : first + width : 2] = columns
            envelopes.imag[rows, first + 1 : first + width : 2] = columns
            columns = primary.in_phase_and_quadrature(columns * turn[rows, None])
        shapes[rows, first : first + width] = columns
        first += width
    return shapes, envelopes, kinds
