"""Going through a waveform: follow each piece between plain changes, and fit the model where that is not enough."""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.flux.canvas import Canvas
from relaycli.flux.clipping import find_clipped
from relaycli.flux.follow import SHORTEST_CYCLES, Course, follow
from relaycli.flux.pieces import Piece, alternates, cut_pieces
from relaycli.flux.window_fit import Recorder, fit_window
from relaycli.method import Waveform

_WINDOW_CYCLES, _LONGEST_CYCLES, _SHORTEST_CYCLES = 12, 16, 6
_RUN_UP_CYCLES, _OVERLAP_CYCLES, _CALM_CYCLES = 3, 2, 4
_SUSPECT = 0.04  # distortion, as a share of the fundamental
_MOST_SUSPECT = 0.15
_DOUBTFUL_PCT = 40.0


class Survey:
    """Fills a canvas, and gathers the first sample of each stage."""

    def __init__(self, waveform: Waveform) -> None:
        self._samples, self._per_cycle = waveform.samples, waveform.per_cycle
        self._swing = float(np.ptp(self._samples))
        resolution = waveform.resolution or 0.0
        self.floor = 2 * resolution + 0.002 * self._swing + 1e-9 * abs(float(self._samples[0]))
        self.alternates = alternates(waveform)
        clipped, self._pieces, self._ratio = np.zeros(len(self._samples), bool), [Piece(0, len(self._samples))], 1.0
        if self.alternates:
            clipped = find_clipped(self._samples, self._per_cycle, resolution)
            self._pieces, self._ratio = cut_pieces(waveform, clipped, self.floor)
        self.canvas = Canvas(waveform, clipped)
        self.starts: dict[int, float] = {}  # with the recorder's offset at each
        self._recorder = Recorder()

    def run(self) -> None:
        start, after_saturation = 0, False
        for piece in self._pieces:
            piece.start, piece.stop = start, max(piece.stop, start)
            self._add_start(start)
            if piece.stop - start >= max(SHORTEST_CYCLES * self._per_cycle, 4):
                self._cover(piece, after_saturation)
            self._doubt_fall(piece)
            recent = slice(max(piece.start, piece.stop - self._count(_LONGEST_CYCLES)), piece.stop)
            after_saturation = not piece.closes_by_rising and bool(self.canvas.polarity[recent].any())
            start = piece.stop

    def _count(self, cycles: float) -> int:
        return round(cycles * self._per_cycle)

    def _add_start(self, start: int) -> None:
        self.starts[start] = self._recorder.offset

    def _cover(self, piece: Piece, after_saturation: bool) -> None:
        rows = slice(piece.start, piece.stop)
        course = follow(self._samples[rows], self._per_cycle, self._ratio)
        if after_saturation:
            self._remove_tail(piece, course)
            course = follow(self.canvas.restored[rows], self._per_cycle, self._ratio)
        if piece.opens_by_rising and self.canvas.waveform.is_current:  # its distortion may be the CT's doing
            size = abs(course.phasor)
            excess = np.clip(np.sqrt(2) * course.distortion - _SUSPECT * size, 0, _MOST_SUSPECT * size)
            course = replace(course, doubt=course.doubt + excess)
        self.canvas.put_course(rows, course)
        if piece.opening is None:
            self._learn_recorder(piece, course)
        if self.alternates:
            self._fit_windows(piece, course)
        is_calm = piece.stop - piece.start > self._count(_CALM_CYCLES) or np.ptp(self._samples[rows]) < 10 * self.floor
        if piece.closes_by_rising and is_calm:
            self._learn_recorder(piece, course)

    def _learn_recorder(self, piece: Piece, course: Course) -> None:
        """Take the recorder's offset and noise from the calm before an event, or from a record that is all calm."""
        calm = (course.places > course.places[-1] - self._count(_CALM_CYCLES)) & course.is_centred
        offset = float(course.offset[calm].mean())
        if piece.closes_by_rising:
            self._recorder = Recorder(offset, float(course.noise[calm].min()))
        elif np.ptp(course.offset) < 0.02 * abs(course.phasor[calm]).mean():
            self._recorder = Recorder(offset)

    def _trouble(self, piece: Piece, course: Course) -> Floats:
        """How far each place is from a plain sinusoid; zero where there is no sinusoid to speak of."""
        size = abs(course.phasor)
        away = np.sqrt(2) * course.distortion
        if piece.opening is None:
            away += abs(course.offset - self._recorder.offset) * (course.places < self._per_cycle)
        matters = size > np.maximum(1.5 * course.distortion, max(0.05 * self._swing, 15 * self.floor))
        return np.divide(away, size, out=np.zeros(len(size)), where=matters)

    def _fit_windows(self, piece: Piece, course: Course) -> None:
        """Fit after a rise, for as long as the core saturates, and wherever the wave is clipped or out of shape."""
        places, trouble = piece.start + course.places, self._trouble(piece, course)
        clipped = piece.start + np.flatnonzero(self.canvas.clipped[piece.start : piece.stop])
        trouble[np.searchsorted(places, clipped).clip(max=len(places) - 1)] = np.inf
        suspects = np.flatnonzero(trouble > _SUSPECT)
        done, unsettled = piece.start, piece.opens_by_rising
        while done < piece.stop:
            begin = done
            if not unsettled:
                suspects = suspects[np.searchsorted(suspects, np.searchsorted(places, done)) :]
                if not len(suspects):
                    return
                begin = max(done, int(places[suspects[0]]) - self._count(_RUN_UP_CYCLES))
            begin, done = self._fit_window(piece, begin, is_first=done == piece.start)
            polarity = self.canvas.polarity[begin:done]
            unsettled = bool(polarity[-self._count(1.5) :].any())
            late = trouble[slice(*np.searchsorted(places, [done - self._count(_RUN_UP_CYCLES), done]))]
            if len(late) and not polarity.any():
                # Distortion that the model could not blame on the CT belongs to the current: do not ask again.
                suspects = suspects[trouble[suspects] >= 1.5 * late.min()]

    def _fit_window(self, piece: Piece, begin: int, *, is_first: bool) -> tuple[int, int]:
        """Fit a window that reaches a little back from `begin`, and say which rows it filled."""
        origin = min(begin - self._count(_OVERLAP_CYCLES), piece.stop - self._count(_SHORTEST_CYCLES))
        if origin < piece.start + is_first * self._per_cycle:
            origin, begin = piece.start, piece.start if is_first else begin
        is_last = piece.stop - origin <= self._count(_LONGEST_CYCLES)
        rows = slice(origin, piece.stop if is_last else origin + self._count(_WINDOW_CYCLES))
        stop, splits = fit_window(self.canvas, piece, rows, begin, self._recorder, self._ratio)
        if is_last:
            piece.stop = stop
        for split in splits:
            if max(begin, next(reversed(self.starts)) + self._per_cycle / 2) <= split < stop:
                self._add_start(split)
        return begin, stop

    def _doubt_fall(self, piece: Piece) -> None:
        """A wave that shrinks to a clean one just as the core saturates may be a larger one that keeps it saturated."""
        first, polarity = piece.start, self.canvas.polarity
        if not piece.opening or piece.opening.rises or piece.opening.dies:
            return
        rows = slice(first, min(piece.stop, first + self._count(_WINDOW_CYCLES)))
        if polarity[max(first - self._count(0.5), 0) : first].any() and not polarity[rows].any():
            uncertainty = self.canvas.uncertainty_pct[rows]
            np.maximum(uncertainty, _DOUBTFUL_PCT, out=uncertainty)

    def _remove_tail(self, piece: Piece, course: Course) -> None:
        """After clearing, a saturated core drives a fading current through the burden that an ideal CT would not."""
        rows = slice(piece.start, min(piece.stop, piece.start + self._count(_LONGEST_CYCLES)))
        measured = self._samples[rows]
        age = np.arange(len(measured))
        is_dead = piece.opening is not None and piece.opening.dies and abs(course.phasor[-3]) < 0.01 * self._swing
        tail = (measured if is_dead else np.interp(age, course.places, course.offset)) - self._recorder.offset
        shows = abs(tail) > self.floor
        fading = shows & np.logical_and.accumulate(shows | (age < self._per_cycle / 2))
        self.canvas.restore(rows, measured - tail * fading)
