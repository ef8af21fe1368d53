"""Quantities that follow from phasors: relative angles, sequence components, the fundamental and the frequency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.sequence import symmetrical
from relaycli.dsp.frequency import slip
from relaycli.dsp.phasor import carrier
from relaycli.methods.results import Phasors, Saturation
from relaycli.methods.stage import Fault


class Sequences(NamedTuple):
    """The `Phasors` of each sequence, referred to phase A, for rotation ABC.

    >>> relaycli.sequence_components(relaycli.read("samples/line-fault.cfg"), method="dft").negative.unit
    'A'
    """

    zero: Phasors
    positive: Phasors
    negative: Phasors


def against(phasor: Complexes, reference: Complexes, harmonic: int = 1) -> Floats:
    """The angle in degrees from that of a fundamental; NaN wherever that has none."""
    turned = phasor * np.exp(-1j * harmonic * np.angle(reference))
    return np.where(reference == 0, np.nan, np.round(np.angle(turned, deg=True), 9) + 0.0)


def sequences(phases: Sequence[Phasors]) -> Sequences:
    first, findings = phases[0], tuple(dict.fromkeys(finding for phase in phases for finding in phase.findings))
    like = Phasors(first.time_s, first.phasor, _any_saturated(phases), findings=findings, record=first.record)
    like = replace(like, unit=first.unit, harmonic=first.harmonic)
    found = zip(Sequences._fields, symmetrical(np.array([phase.phasor for phase in phases])), strict=True)
    return Sequences(
        *(replace(like, phasor=p, uncertainty_pct=_summed_uncertainty(phases, p), channel=n) for n, p in found)
    )


def fundamental(time_s: Floats, phasor: Complexes, frequency_hz: float) -> Floats:
    """The instantaneous values that the phasors stand for."""
    return np.sqrt(2) * (phasor * carrier(frequency_hz * time_s % 1)).real


def frequency(phasors: Phasors, rows: slice, nominal_hz: float, harmonic: int = 1) -> Floats:
    """The method's own measurement, else from how far the phasor turned in the last cycle."""
    if phasors.frequency_hz is not None:
        return phasors.frequency_hz[rows]
    time_s = phasors.time_s[rows]
    earlier = np.searchsorted(phasors.time_s, time_s - 0.999 / nominal_hz, side="right") - 1
    elapsed_s = time_s - phasors.time_s[earlier]
    turned = phasors.phasor[rows] * phasors.phasor[earlier].conj()
    known = (earlier >= 0) & (elapsed_s * nominal_hz < 2) & (turned != 0)
    return nominal_hz + slip(turned, harmonic * np.where(known, elapsed_s, np.nan))


def stage_rows(time_s: Floats, start_s: float, end_s: float) -> slice:
    """The row at the end belongs to the next stage. The slack allows for rounding in the times."""
    return slice(*np.searchsorted(time_s, [start_s - 1e-9, end_s - 1e-9]))


def time_constants(time_s: Floats, stages: Sequence[Fault]) -> Floats:
    """For each row, that of the DC offset in its stage."""
    tau_s = np.full(len(time_s), np.nan)
    for stage in stages:
        tau_s[stage_rows(time_s, stage.start_s, stage.end_s)] = stage.dc_tau_s or np.nan
    return tau_s


def _summed_uncertainty(phases: Sequence[Phasors], total: Complexes) -> Floats | None:
    """The errors of three phases may all point one way, so they add in full."""
    bound = np.zeros(len(total))
    for phase in phases:
        if phase.uncertainty_pct is None:
            return None
        bound += np.where(phase.phasor == 0, 0, phase.magnitude * phase.uncertainty_pct / 3)
    return bound / np.where(total == 0, np.nan, np.abs(total))


def _any_saturated(phases: Sequence[Phasors]) -> Saturation | None:
    flags = [phase.saturation for phase in phases if phase.saturation]
    if not flags:
        return None
    return Saturation(
        phases[0].time_s,
        np.any([each.polarity for each in flags], axis=0).astype(np.int8),
        np.all([each.judged for each in flags], axis=0),
        np.any([each.clipped for each in flags], axis=0),
    )
