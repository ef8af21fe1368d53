"""A page for a fault report: for each event its account, currents, voltages, status channels and phasors."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from relaycli.arrays import Complexes, Floats
from relaycli.circuits.scale import scale_of
from relaycli.event.fitted import FittedCircuit
from relaycli.event.result import Event
from relaycli.event.status import is_breaker_position
from relaycli.event.waves import State
from relaycli.formats.safe import terminal_text
from relaycli.record import Channel, Record, StatusChannel
from relaycli.report import narrator, wording
from relaycli.report.facts import EventFacts, RecordFacts
from relaycli.report.figure import BLACK, PHASE_COLOURS, extremes, legend_above, title, wrapped
from relaycli.report.wording import UNBROKEN

_WIDTH_IN, _TEXT_WIDTH = 10.0, 135
_PANEL_IN, _VOLTAGE_IN, _STATUS_IN, _LINE_IN = 2.1, 1.4, 0.15, 0.16
_MOST_EVENTS, _MOST_STATUS = 3, 10
_BEFORE_CYCLES, _AFTER_CYCLES = 2, 3
_MOST_CYCLES = {"inrush": 20, "motor-start": 20}  # the shape of the first cycles is what matters in these
_RESTORED = (0, (2.5, 1.2))
_GREY = "#777777"


def draw(facts: RecordFacts, idle: FittedCircuit | None) -> Figure:
    """`idle` is the circuit to draw where no event is shown."""
    among = [each for each in facts.shown if each.group.is_main] or facts.shown
    heaviest = sorted(among, key=lambda each: each.group.weight, reverse=True)[:_MOST_EVENTS]
    drawn = [each for each in among if each in heaviest]
    blocks = [_block_of(facts, each) for each in drawn]
    if idle:
        blocks = [_Block([idle], None, narrator.uneventful(facts), "", _within(facts.record, facts.span_s))]
    rest = [narrator.headline(each) for each in facts.shown if each not in drawn]
    rest += [f"And {wording.count(facts.unshown, 'more event')}."] * bool(facts.unshown)
    notes = wrapped(" ".join([*rest, narrator.side_note([block.circuit for block in blocks], facts.side)]), _TEXT_WIDTH)
    heights = [block.height_in for block in blocks]
    figure = Figure(figsize=(_WIDTH_IN, sum(heights) + 0.4 + _LINE_IN * len(notes.splitlines())), layout="constrained")
    for block, part in zip(
        blocks, figure.subfigures(len(blocks), 1, height_ratios=heights, squeeze=False)[:, 0], strict=True
    ):
        block.draw(part)
    figure.suptitle(title(facts.record, 100), x=0.01, ha="left", fontweight="bold", fontsize=11)
    if notes:
        figure.supxlabel(notes, x=0.01, ha="left", fontsize=9)
    return figure


def _block_of(facts: RecordFacts, told: EventFacts) -> "_Block":
    event, cycle_s = told.group.lead, 1 / told.fitted[0].nominal_hz
    paragraph = narrator.paragraph(facts.record, told, facts.side, facts.has_several_buses)
    start_s, end_s = event.seen_s
    end_s = min(max(end_s, event.trip_s or 0), start_s + _MOST_CYCLES.get(event.event, np.inf) * cycle_s)
    span_s = start_s - _BEFORE_CYCLES * cycle_s, end_s + _AFTER_CYCLES * cycle_s
    span_s = _within(facts.record, facts.span_s if np.isfinite(facts.span_s).any() else span_s)
    return _Block(told.fitted[:2], event, paragraph.account, " ".join(paragraph.figures), span_s)


def _within(record: Record, span_s: tuple[float, float]) -> tuple[float, float]:
    first_s, last_s = float(record.time_s[0]), float(record.time_s[-1])
    start_s, end_s = max(span_s[0], first_s), min(span_s[1], last_s)
    return (start_s, end_s) if end_s > start_s else (first_s, max(last_s, first_s + 1e-6))


class _Block:
    """The panels of one event, on the circuit that tells it best, and the currents of another that saturated."""

    def __init__(
        self,
        fitted: Sequence[FittedCircuit],
        event: Event | None,
        headline: str,
        text: str,
        span_s: tuple[float, float],
    ) -> None:
        self._lead, self.circuit, self._event, self._span_s = fitted[0], fitted[0].circuit, event, span_s
        self._text = "\n".join(wrapped(each, _TEXT_WIDTH) for each in (headline, text) if each)
        first, last = np.searchsorted(self._lead.record.time_s, span_s)
        self._rows = slice(max(int(first) - 1, 0), int(last) + 1)
        self._per_second, self._time_unit = (1e3, "ms") if max(map(abs, span_s)) < 10 else (1.0, "s")
        self._time = self._lead.record.time_s[self._rows] * self._per_second
        self._status, self._unshown = self._moving_status()
        self._circuits = fitted
        self._heights = [_PANEL_IN] * len(self._circuits) + [_VOLTAGE_IN] * bool(self.circuit.voltage_channels)
        self._heights += [_STATUS_IN * (len(self._status) + 1)] * bool(self._status)

    @property
    def height_in(self) -> float:
        return sum(self._heights) + 0.95 + _LINE_IN * len(self._text.splitlines())

    def draw(self, part: SubFigure) -> None:
        part.suptitle(self._text, x=0.01, ha="left", fontsize=9)
        state = self._telling_state()
        left, right = part.subfigures(1, 2, width_ratios=(2.9, 1), squeeze=False)[0] if state else (part, None)
        panels = left.subplots(len(self._heights), 1, sharex=True, height_ratios=self._heights, squeeze=False)[:, 0]
        for axes, fitted in zip(panels, self._circuits, strict=False):
            self._currents(axes, fitted)
        if self.circuit.voltage_channels:
            self._voltages(panels[len(self._circuits)])
        if self._status:
            self._status_lines(panels[-1])
        for axes in panels:
            self._instants(axes, labelled=axes is panels[0])
        panels[-1].set(xlabel=f"Time ({self._time_unit})", xlim=np.multiply(self._span_s, self._per_second))
        if right and state:
            self._phasors(right.add_subplot(projection="polar"), state)

    def _scaled(self, channels: Sequence[Channel], samples: Sequence[Floats]) -> tuple[list[Floats], str]:
        scales = [scale_of(channel, self._lead.side) for channel in channels]
        values = [each[self._rows] * scale.factor for each, scale in zip(samples, scales, strict=True)]
        divisor, unit = wording.scaled_unit(
            max(float(np.nanmax(abs(each), initial=0)) for each in values), scales[0].unit
        )
        return [each / divisor for each in values], f" ({terminal_text(unit)})" if unit else ""

    def _line(self, axes: Axes, values: Floats, **style: object) -> None:
        kept = extremes(values)
        time, values = self._time[kept], values[kept].astype(float)
        # Samples a cycle apart hold no waveform, and a line through them would show a false one.
        values[1:][np.diff(self._time, prepend=0)[kept][1:] > 0.3 * self._per_second / self._lead.nominal_hz] = np.nan
        axes.plot(time, values, **style)  # type: ignore[arg-type]

    def _currents(self, axes: Axes, fitted: FittedCircuit) -> None:
        circuit, channels, fits = fitted.circuit, fitted.circuit.phase_currents, fitted.fit.channels
        both = [channel.samples for channel in channels] + [fits[channel].restored for channel in channels]
        values, unit = self._scaled(channels * 2, both)
        is_restored = False
        for channel, measured, restored in zip(channels, values, values[len(channels) :], strict=False):
            colour = PHASE_COLOURS[circuit.currents.index(channel)]
            self._line(axes, measured, color=colour, linewidth=1, label=terminal_text(channel.name))
            if np.nanmax(abs(restored - measured), initial=0) > 0.02 * np.nanmax(abs(restored), initial=0):
                self._line(axes, restored, color=colour, linewidth=1, linestyle=_RESTORED)
                is_restored = True
        if circuit.neutral and self._event and (self._event.character or "neutral" in self._event.remark):
            [neutral], _ = self._scaled([circuit.neutral], [circuit.neutral.samples])
            self._line(axes, neutral, color=BLACK, linewidth=1, label=terminal_text(circuit.neutral.name))
        handles = [line for line in axes.lines if line.get_linestyle() == "-"]
        handles += [Line2D([], [], color=BLACK, linewidth=1, linestyle=_RESTORED, label="restored")] * is_restored
        _legend(axes, handles)
        axes.set_ylabel(f"Current{unit}")

    def _voltages(self, axes: Axes) -> None:
        channels = self.circuit.voltage_channels
        values, unit = self._scaled(channels, [channel.samples for channel in channels])
        for channel, samples, colour in zip(channels, values, PHASE_COLOURS, strict=False):
            self._line(axes, samples, color=colour, linewidth=0.8, label=terminal_text(channel.name))
        _legend(axes, list(axes.lines))
        axes.set_ylabel(f"Voltage{unit}")

    def _moving_status(self) -> tuple[list[StatusChannel], int]:
        """Those that move in view: the trip and breaker first, one of any that move alike. Then how many more."""
        trip = self._event.trip_channel if self._event else None
        moving = [each for each in self._lead.record.status if np.ptp(each.states[self._rows].astype(int))]
        positions = {each for each in moving if is_breaker_position(each, self._lead.record)}
        moving.sort(key=lambda each: (each.name != trip, each not in positions))
        distinct = list({each.states[self._rows].tobytes(): each for each in reversed(moving)}.values())
        breakers = sorted(filter(positions.__contains__, distinct), key=lambda each: _first_move(each, self._rows))[:3]
        distinct.sort(key=lambda each: (each.name != trip, each not in breakers, _first_move(each, self._rows)))
        shown = sorted(distinct[:_MOST_STATUS], key=lambda each: _first_move(each, self._rows))
        return shown, len(moving) - len(shown)

    def _status_lines(self, axes: Axes) -> None:
        for place, channel in enumerate(self._status):
            states = channel.states[self._rows]
            axes.plot(self._time[[0, -1]], [place, place], color=_GREY, linewidth=0.5)
            axes.fill_between(
                self._time, place - 0.3, place + 0.3, where=states.tolist(), color=BLACK, linewidth=0, step="post"
            )
        names = [terminal_text(" ".join(channel.name.split())) for channel in self._status]
        axes.set_yticks(
            range(len(names)), [name if len(name) <= 24 else f"…{name[-23:]}" for name in names], fontsize=7
        )
        axes.set_ylim(len(names) - 0.3, -0.7)
        axes.grid(False, axis="y")
        if self._unshown:
            axes.set_title(
                f"{self._unshown} more moved; `relaycli info` lists them", loc="right", fontsize=7, color=_GREY, pad=2
            )

    def _instants(self, axes: Axes, labelled: bool) -> None:
        if not (event := self._event):
            return
        end = "cleared" if event.event == "fault" else "end"
        marks = {
            "start": event.start_s,
            "trip": event.trip_s,
            end: None if event.end_s == event.start_s else event.end_s,
        }
        for label, time_s in marks.items():
            if time_s is not None and self._span_s[0] <= time_s <= self._span_s[1]:
                axes.axvline(time_s * self._per_second, color=_GREY, linewidth=0.7, linestyle=":")
                if labelled:
                    place = time_s * self._per_second, 0.01
                    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
                    axes.text(
                        *place,
                        f" {label}",
                        transform=axes.get_xaxis_transform(),
                        fontsize=7,
                        rotation=90,
                        ha="right",
                        va="bottom",
                        bbox=box,
                    )

    def _telling_state(self) -> State | None:
        """A cycle in the first stage of the event, once it has settled. Inrush and a lone current have no diagram."""
        event = self._event
        if not event or self.circuit.is_lone or event.event in ("inrush", "switch-off") or event.current is None:
            return None
        start_s, end_s = event.seen_s[0], event.spread_s or max(event.seen_s[1], event.seen_s[0] + 0.05)
        inside = [each for each in self._lead.trend.states if start_s <= each.start_s and each.middle_s < end_s]
        if not inside:
            return None
        return max(inside, key=lambda each: each.largest) if event.event == "swing" else inside[:2][-1]

    def _phasors(self, axes: Axes, state: State) -> None:
        voltages = state.voltages if state.voltages is not None and abs(state.voltages).max() > 0 else None
        turn = np.exp(-1j * np.angle((state.currents if voltages is None else voltages)[0]))
        lines = self._arrows(axes, state.currents * turn, ("Ia", "Ib", "Ic"), self.circuit.phase_currents[0], 0.85, "-")
        if voltages is not None:
            names = ("Va", "Vb", "Vc") if all(self.circuit.voltages) else ("Vab", "Vbc", "Vca")
            turned = voltages * turn
            turned = turned if all(self.circuit.voltages) else turned - np.roll(turned, -1)
            lines += self._arrows(axes, turned, names, self.circuit.voltage_channels[0], 1.0, ":")
        axes.set(
            ylim=(0, 1.05), yticks=[], xticks=np.radians([0, 90, 180, 270]), xticklabels=["0°", "90°", "180°", "−90°"]
        )
        axes.tick_params(labelsize=7, pad=-2)
        axes.set_title(f"True phasors at {wording.instant(state.middle_s)}".replace(UNBROKEN, " "), fontsize=8.5)
        axes.legend(handles=lines, loc="upper center", bbox_to_anchor=(0.5, -0.08), fontsize=8, labelspacing=0.25)

    def _arrows(
        self, axes: Axes, phasors: Complexes, names: Sequence[str], like: Channel, reach: float, style: str
    ) -> list[Line2D]:
        unit, lines = scale_of(like, self._lead.side).unit, []
        for name, phasor, colour in zip(names, phasors, PHASE_COLOURS, strict=True):
            angle, length = np.angle(phasor), reach * abs(phasor) / (abs(phasors).max() or 1)
            degrees = f"{np.degrees(angle):.0f}°".replace("-0°", "0°").replace("-", "−")
            label = f"{name} {wording.quantity(abs(phasor), terminal_text(unit))} at {degrees}".replace(UNBROKEN, " ")
            lines += axes.plot([angle, angle], [0, length], style, color=colour, linewidth=1.6, label=label)
            axes.plot(angle, length, marker=(3, 0, np.degrees(angle) - 90), color=colour, markersize=6)
        return lines


def _first_move(channel: StatusChannel, rows: slice) -> int:
    states = channel.states[rows]
    return int(np.argmax(states != states[0]))


def _legend(axes: Axes, handles: Sequence[Line2D]) -> None:
    labels = [str(handle.get_label()) for handle in handles]
    legend_above(axes, len(labels) if sum(map(len, labels)) < 80 else 2, handles, labels)
