"""The tracker from the first sample to the last: calm stretches in bulk, disturbances a stage at a time."""

import math
from dataclasses import replace

import numpy as np

from relaycli.flux.track.fitter import Fitter, cycle_before, likely_unsaturated
from relaycli.flux.track.learning import before_change, first_cycle
from relaycli.flux.track.stage import Stage
from relaycli.flux.track.steady import Steady, slide, whole_cycle
from relaycli.flux.track.tape import Tape
from relaycli.flux.track.window import Setup
from relaycli.method import Estimate, Waveform

_FIRST_BULK_CYCLES = 8
_LONGEST_BULK = 1 << 15


def track_waveform(waveform: Waveform) -> Estimate:
    """The phasor, its uncertainty and the saturation at each sample, from that sample and earlier ones alone."""
    tape = Tape(waveform)
    cycle = whole_cycle(waveform.per_cycle)
    if tape.count < cycle:
        return tape.estimate()
    tape.written = cycle - 1
    calm, setup = first_cycle(waveform)
    stage = None if calm else _stage_mid_fault(tape, setup, cycle)
    while tape.written < tape.count:
        stage = stage.run() if stage else _through_calm(tape)
    return tape.estimate()


def _through_calm(tape: Tape) -> Stage | None:
    """Answer until a sudden change, in stretches that double so that little is worked out in vain."""
    length = math.ceil(_FIRST_BULK_CYCLES * tape.waveform.per_cycle)
    longest = max(length, _LONGEST_BULK)
    while tape.written < tape.count:
        stop = min(tape.written + length, tape.count)
        steady = slide(tape.waveform, tape.written, stop)
        if len(steady.triggers):
            trigger = int(steady.triggers[0])
            tape.write(steady.first, trigger, steady.phasor, steady.error)
            return _stage_after_calm(tape, steady, trigger)
        tape.write(steady.first, stop, steady.phasor, steady.error)
        length = min(2 * length, longest)
    return None


def _stage_after_calm(tape: Tape, steady: Steady, trigger: int) -> Stage:
    per_cycle = tape.waveform.per_cycle
    calm = max(trigger - round(per_cycle / 2) - steady.first, 0)
    sure = steady.error[calm] < 0.05 * abs(steady.phasor[calm])
    began, setup = before_change(tape.waveform, trigger, float(steady.frequency_ratio[calm]) if sure else 1.0)
    setup = replace(setup, carried=abs(steady.phasor[calm]))
    return Stage(Fitter.afresh(tape, setup, began, cycle_before(began, per_cycle, 4)), trigger + 1)


def _stage_mid_fault(tape: Tape, setup: Setup, cycle: int) -> Stage:
    """A stage from the first sample, with no calm to count the flux from."""
    anchor = likely_unsaturated(tape.waveform.samples[:cycle] - setup.offset)
    return Stage(Fitter.afresh(tape, setup, 0, np.array([anchor])), cycle)
