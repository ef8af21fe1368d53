"""The rows of `estimate --follow` and `detect-sat --follow`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relaycli.circuits.choosing import one_channel, three_phases
from relaycli.cli import status
from relaycli.cli.follow_job import Tables
from relaycli.cli.options import Reading
from relaycli.cli.out import Out
from relaycli.cli.phasor_job import View
from relaycli.errors import RelayError
from relaycli.formats import is_current, select
from relaycli.methods import derived
from relaycli.methods.causality import Plan
from relaycli.methods.request import Chain, Detecting
from relaycli.methods.results import Interval, Phasors, Saturation
from relaycli.methods.series import Series
from relaycli.record import Record

Answers = Mapping[tuple[str, int], Phasors]


class PhasorRows:
    def __init__(self, chain: Chain, view: View, channels: Sequence[str]) -> None:
        self._chain, self._view, self._channels = chain, view, channels
        self._recent: dict[str | None, Phasors] = {}  # which a frequency is read from
        self._passed: dict[str, int] = {}  # rows since the first, for --every

    def plans(self, head: Record) -> Sequence[tuple[str, Plan]]:
        view, chain = self._view, self._chain
        self._phases = [each.name for each in three_phases(head, (), view.phases)] if view.phases else []
        written = () if view.phases and not self._channels else select(head, self._channels, currents=True)
        self._written = [each.name for each in written]
        plans = [(name, chain) for name in dict.fromkeys([*self._written, *self._phases])]
        self._zero = None
        if view.angle_ref:
            name = one_channel(head, view.angle_ref).name
            if chain.harmonic > 1 or name not in (*self._written, *self._phases):
                plans.append((name, replace(chain, harmonic=1)))
            self._zero = name, max(place for place, (own, _) in enumerate(plans) if own == name)
        self._keys = {name: (name, place) for place, (name, _) in reversed(list(enumerate(plans)))}
        return plans

    def tables(self, block: Record, answers: Answers, rows: slice) -> Tables:
        needed = [self._keys[name] for name in self._phases if answers.keys() & map(self._keys.get, self._phases)]
        if any(key not in answers for key in (*needed, *filter(None, [self._zero]))):
            raise RelayError("with --follow, --sequence and --angle-ref take the channels of one stream; pick with -c")
        channels = {channel.name: channel for channel in block.channels}
        found = [answers[self._keys[name]] for name in self._written if name in channels]
        found += derived.sequences([answers[key] for key in needed]) if needed else ()
        passed = self._passed.get(first := block.channels[0].name, 0)
        self._passed[first] = passed + rows.stop - rows.start
        rows = slice(rows.start + -passed % self._view.every, rows.stop, self._view.every)
        assert block.nominal_hz
        return [
            Series(
                block.nominal_hz,
                self._with_frequency(phasors, block.nominal_hz),
                channels[phasors.channel or ""] if phasors.method else None,
                self._view.extras,
                answers[self._zero] if self._zero else None,
            ).table(rows)
            for phasors in found
        ]

    def finish(self, out: Out) -> Tables:
        return []

    def _with_frequency(self, phasors: Phasors, nominal_hz: float) -> Phasors:
        if "frequency_hz" not in self._view.extras or phasors.frequency_hz is not None:
            return phasors
        both = phasors
        if before := self._recent.get(phasors.channel):
            both = Phasors(np.r_[before.time_s, phasors.time_s], np.r_[before.phasor, phasors.phasor])
        kept = abs(both.time_s[-1] - both.time_s) * nominal_hz <= 2
        self._recent[phasors.channel] = Phasors(both.time_s[kept], both.phasor[kept])
        own = slice(len(both.time_s) - len(phasors.time_s), None)
        return replace(phasors, frequency_hz=derived.frequency(both, own, nominal_hz, phasors.harmonic))


class SaturationRows:
    """An interval is written when it has ended."""

    def __init__(self, detecting: Detecting, reading: Reading, *, samples: bool, check: bool) -> None:
        self._detecting, self._reading, self._samples, self._check = detecting, reading, samples, check
        self._open: dict[str, Interval] = {}
        self._judged_s: dict[str, float] = {}  # when each CT was last looked at
        self._unjudged, self._has_saturated = "", False

    def plans(self, head: Record) -> Sequence[tuple[str, Plan]]:
        return [(each.name, self._detecting) for each in select(head, self._reading.channels, currents=True)]

    def tables(self, block: Record, answers: Answers, rows: slice) -> Tables:
        found = {name: phasors.saturation for (name, _), phasors in answers.items() if phasors.saturation}
        for channel in block.channels if self._check else ():
            if channel.name in found and is_current(channel):
                self._judge(channel.name, found[channel.name], rows, block.nominal_hz or 0)
        if self._samples:
            return [flags.table(rows) for flags in found.values()]
        return self._table([(name, each) for name, flags in found.items() for each in self._ended(name, flags)])

    def finish(self, out: Out) -> Tables:
        if self._unjudged and not self._has_saturated:
            out.fail(f"-: {self._unjudged}; -c, --start and --end choose what is checked")
        still_open, self._open = self._open, {}
        return self._table(list(still_open.items()))

    def _ended(self, name: str, flags: Saturation) -> list[Interval]:
        intervals = flags.intervals()
        if before := self._open.pop(name, None):
            goes_on = flags.polarity[0] == before.polarity
            intervals[: int(goes_on)] = [replace(intervals[0], start_s=before.start_s) if goes_on else before]
        if flags.polarity[-1]:
            self._open[name] = intervals.pop()
        return intervals

    def _table(self, intervals: list[tuple[str, Interval]]) -> Tables:
        start_s, end_s = self._reading.limits
        kept = [(name, each) for name, each in intervals if each.end_s >= start_s - 1e-9 and each.start_s <= end_s]
        kept.sort(key=lambda pair: pair[1].end_s)
        cells: dict[str, Any] = {"record": "-", "channel": [name for name, _ in kept]}
        cells |= {key: np.array([getattr(each, key) for _, each in kept]) for key in ("start_s", "end_s", "polarity")}
        return [cells] if kept else []

    def _judge(self, name: str, flags: Saturation, rows: slice, nominal_hz: float) -> None:
        if not len(time_s := flags.time_s[rows]):
            return
        if flags.polarity[rows].any():
            self._has_saturated = True
            status.earn(status.SATURATED)
        seen_s = np.where(flags.judged[rows], time_s, self._judged_s.get(name, time_s[0]))
        seen_s = np.maximum.accumulate(seen_s)
        self._judged_s[name] = float(seen_s[-1])
        if not self._unjudged and (is_long := (time_s - seen_s) * nominal_hz > 0.5).any():
            when = f"it could not be judged after {seen_s[is_long.argmax()]:.4f} s"
            self._unjudged = f"--check cannot tell whether the CT of {name} saturated: {when}"
