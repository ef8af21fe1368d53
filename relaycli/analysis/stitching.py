"""The flux fits of a channel's stretches, joined at the record's own times."""

from dataclasses import replace

import numpy as np

from relaycli.analysis.sampling import Stretch
from relaycli.arrays import Floats
from relaycli.flux.result import Stage


def put_restored(restored: Floats, time_s: Floats, stretch: Stretch, samples: Floats) -> None:
    if stretch.source is None:
        restored[stretch.rows] = samples
        return
    # Only the correction is interpolated, so a sample that needs none stays exactly as it was.
    places = (time_s[stretch.rows] - stretch.waveform.start_s) * stretch.waveform.rate_hz
    correction = np.interp(places, np.arange(len(samples)), samples - stretch.waveform.samples)
    np.add(restored[stretch.rows], correction, out=restored[stretch.rows], where=correction != 0)


def put_stages(stages: list[Stage], time_s: Floats, stretch: Stretch, found: tuple[Stage, ...]) -> None:
    """Add the stages that reach into the stretch's own rows. One that runs across a change of rate stays one."""
    step_s = 1 / stretch.waveform.rate_hz
    first_s, last_s = float(time_s[stretch.rows.start]), float(time_s[stretch.rows.stop - 1])
    runs_on = bool(stages) and stretch.waveform.start_s < first_s - step_s / 2
    after_gap = bool(stages) and not runs_on
    for stage in found:
        start_s, end_s = (each + stretch.waveform.start_s for each in (stage.start_s, stage.end_s))
        stage = replace(stage, start_s=start_s, end_s=end_s, after_gap=after_gap)
        if stage.end_s <= first_s + step_s or stage.start_s > last_s + step_s:
            continue
        if runs_on and stage.start_s < first_s + step_s and stage.kind == stages[-1].kind:
            stages[-1] = replace(stages[-1], end_s=stage.end_s)
        else:
            if runs_on:
                stage = replace(stage, start_s=max(stage.start_s, stages[-1].start_s))
                stages[-1] = replace(stages[-1], end_s=stage.start_s)
            stages.append(stage)
        runs_on = after_gap = False
