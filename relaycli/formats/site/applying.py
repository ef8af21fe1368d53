"""A record with what a site file says of it: its frequency, its channels' units and ratios, and its `site`."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

from relaycli.formats.findings import about
from relaycli.formats.frequency import waveform_frequency
from relaycli.formats.paths import PathLike
from relaycli.formats.site.file import INHERITED, SIGNALS, Site, Table, read_site
from relaycli.formats.site.matching import MATCHED, all_match, names_of
from relaycli.formats.site.ratios import with_ratio, with_unit
from relaycli.formats.units import amperes_per_unit, volts_per_unit
from relaycli.record import Channel, CircuitFacts, Finding, Record, SiteFacts, matching

# Each key that names channels, with those of their ratio and their unit.
_ANALOG = {
    "currents": ("ct_ratio", "current_unit"),
    "neutral": ("neutral_ratio", "current_unit"),
    "voltages": ("vt_ratio", "voltage_unit"),
    "residual_voltage": ("", "voltage_unit"),
}


def with_site(
    record: Record, site: PathLike | Site | None, *, all_analog: bool = True, all_status: bool = True
) -> Record:
    """Where channels were left undecoded, as the two flags say, one that is absent is no cause for a warning."""
    if site is None:
        return record
    site, names = read_site(site), names_of(record)
    tables = [each for each in site.recorders if all_match({key: each[key] for key in MATCHED if key in each}, names)]
    common, fitter = ChainMap(*tables, site.common), _Fitter(record, site.source, all_analog, all_status)
    inherited = {key: common[key] for key in INHERITED if key in common}
    found = [fitter.circuit(inherited | each) for table in tables for each in table.get("circuit", ())]
    circuits = tuple(filter(None, found))
    facts = SiteFacts(site.lines, circuits, CircuitFacts(**inherited), bool(tables), common.get("frequency"))
    if site.recorders and not tables:
        message = f"no [[recorder]] of {site.source} matches station {record.station!r} and device {record.device!r}"
        fitter.findings.append(Finding("site-unmatched", "", message))
    channels = tuple(fitter.changed.get(each, each) for each in record.channels)
    return replace(record, channels=channels, site=facts, findings=(*record.findings, *dict.fromkeys(fitter.findings)))


def at_site_frequency(record: Record) -> Record:
    """The owner's word stands, with a warning where the waveform is plainly against it."""
    if not record.site or not (hz := record.site.nominal_hz):
        return record
    findings = [each for each in record.findings if each.code not in ("frequency-wrong", "frequency-absent")]
    if (found := waveform_frequency(record.time_s, record.channels, hz)) not in (None, hz):
        message = f"{hz:g} Hz was taken from {record.site.lines.source}, but the waveform is of {found:g} Hz"
        findings.append(Finding("site", "", message))
    return replace(record, nominal_hz=hz, findings=tuple(findings))


class _Fitter:
    """Fits circuits to a record. The first to give a channel a ratio, or to claim a current, has its way."""

    def __init__(self, record: Record, source: str, all_analog: bool, all_status: bool) -> None:
        self._record, self._source, self._all_analog, self._all_status = record, source, all_analog, all_status
        self._claimed: set[Channel] = set()
        self._rated: set[Channel] = set()
        self.changed: dict[Channel, Channel] = {}
        self.findings: list[Finding] = []

    def circuit(self, table: Table) -> CircuitFacts | None:
        facts = {key: table[key] for key in ("name", *INHERITED) if key in table}
        for key, (ratio, unit) in _ANALOG.items():
            if key not in table:
                continue
            names = (table[key],) if isinstance(table[key], str) else table[key]
            found = {name: channel for name in names if name and (channel := self._analog(name, key))}
            is_whole = all(name in found for name in names if name)
            if self._all_analog and not is_whole:
                if key == "currents":
                    return None
                continue
            if key in ("currents", "neutral"):
                if not self._claimed.isdisjoint(found.values()):
                    if key == "currents":
                        return None
                    continue
                self._claimed.update(found.values())
            self._scale(list(found.values()), table, ratio, unit)
            if is_whole:
                own = tuple(found[name].name if name else "" for name in names)
                facts[key] = own[0] if isinstance(table[key], str) else own
        signals = {key: self._status(table[key]) for key in SIGNALS if key in table}
        facts |= {key: found for key, found in signals.items() if found or not table[key]}
        return CircuitFacts(**facts) if "currents" in facts else None

    def _analog(self, name: str, key: str) -> Channel | None:
        found = matching(self._record.channels, name)
        is_other = amperes_per_unit if "voltage" in key else volts_per_unit
        if len(found) == 1 and not is_other(found[0].unit):
            return found[0]
        if found or self._all_analog:
            cause = "the record has no such channel" if not found else f"it is in {found[0].unit}"
            cause = "several channels match" if len(found) > 1 else cause
            lost = "that circuit" if key == "currents" else "that key"
            message = f"named in {self._source} under {key}, but {cause}; {lost} was not used"
            self.findings += about("site", [name], message)
        return None

    def _status(self, names: Sequence[str]) -> tuple[str, ...]:
        found = {name: matching(self._record.status, name) for name in names}
        lacking = [name for name, channels in found.items() if not channels and self._all_status]
        self.findings += about("site", lacking, f"named in {self._source}, but the record has no such status channel")
        return tuple(channel.name for channels in found.values() for channel in channels)

    def _scale(self, channels: Sequence[Channel], table: Table, ratio: str, unit: str) -> None:
        self.changed |= {each: with_unit(self.changed.get(each, each), table.get(unit)) for each in channels}
        fresh = [each for each in channels if ratio in table and each not in self._rated]
        rated, findings = with_ratio(
            [self.changed[each] for each in fresh], table.get(ratio), table.get("side"), self._source
        )
        self.changed |= dict(zip(fresh, rated, strict=True))
        self._rated.update(fresh)
        self.findings += findings
