"""A configuration and its data, as a record."""

from dataclasses import replace

import numpy as np

from relaycli.arrays import Floats
from relaycli.errors import RelayError
from relaycli.formats import filtered, timing
from relaycli.formats.comtrade.binary_data import actual_format, read_binary
from relaycli.formats.comtrade.config import Config, Scaling, parse_config
from relaycli.formats.comtrade.rows import Rows, Wanted
from relaycli.formats.encoding import decode
from relaycli.formats.findings import about, counted
from relaycli.formats.limits import MAX_VALUE
from relaycli.formats.request import Request
from relaycli.formats.sel.exported import as_event_report, is_exported
from relaycli.formats.selection import renaming_findings
from relaycli.formats.span import Span
from relaycli.record import Channel, Finding, Record

_NEAR_THE_CODE = 0.9
_BEYOND_THE_LIMITS = 0.01  # of the range


def read_record(name: str, configuration: bytes, data: Span, header: bytes, request: Request) -> Record:
    text, encoding, findings = decode(configuration, request.encoding)
    config = parse_config(text)
    header_text = _header_text(header, encoding)
    chosen, status = request.choose(config.analog, config.status)
    is_report = is_exported(config.station, config.revision, header_text)
    analog = list(config.analog) if is_report else chosen  # all of a report's phases tell what it is
    status_places = {channel: place for place, channel in enumerate(config.status)}
    needs_stamps = config.stamps_rule or len(config.rates) > 1
    wanted = Wanted([c.number - 1 for c in analog], [status_places[c] for c in status], needs_stamps)
    data_format, rows = _read_rows(data, config, wanted)
    times = _timing(config, rows, request.rate)
    scalings = [config.scalings[place] for place in wanted.analog]
    findings += [*config.findings, *rows.findings, *times.findings, *_shape_findings(config, rows, data_format)]
    findings += renaming_findings([*config.analog, *config.status], [*chosen, *status])
    silenced = [channel.name for channel, scaling in zip(analog, scalings, strict=True) if not scaling.gain]
    findings += about("zero-multiplier", silenced, "the multiplier is 0, so the samples carry no signal")
    is_filtered = filtered.HEADER_LINE in header_text
    findings += [filtered.FINDING] * is_filtered
    record = Record(
        name=name,
        time_s=times.time_s,
        channels=tuple(_with_samples(*parts, rows) for parts in zip(analog, rows.analog, scalings, strict=True)),
        status=tuple(replace(channel, states=states) for channel, states in zip(status, rows.status, strict=True)),
        nominal_hz=config.nominal_hz,
        rates=times.rates,
        station=config.station,
        device=config.device,
        started=config.started,
        trigger_s=config.trigger_s,
        header=header_text,
        findings=tuple(findings),
        form=f"COMTRADE {config.revision} {data_format}, {encoding}",
        time_codes=config.time_codes,
        filtered=is_filtered,
    )
    if is_report:
        record = as_event_report(record)
        record = replace(record, channels=tuple(record.channels[channel.number - 1] for channel in chosen))
    return record


def _header_text(header: bytes, cfg_encoding: str) -> str:
    """The header may be in another encoding than the configuration, whose code page is only the best guess."""
    text, _, guessed = decode(header)
    if guessed and not cfg_encoding.lower().startswith("utf"):
        try:
            same = decode(header, cfg_encoding)[0]
        except RelayError:
            return text
        return same if sum(byte > 127 for byte in header[:10_000]) < 8 else text
    return text


def _read_rows(data: Span, config: Config, wanted: Wanted) -> tuple[str, Rows]:
    if data.size:
        data_format = actual_format(data, config)
        if data_format == "ASCII":
            from relaycli.formats.comtrade.ascii_data import read_ascii

            rows = read_ascii(data, config, wanted)
        else:
            rows = read_binary(data, config, wanted, data_format)
        if rows.length:
            return data_format, rows
    raise RelayError("the data holds no samples; fetch the record again")


def _shape_findings(config: Config, rows: Rows, data_format: str) -> list[Finding]:
    findings = []
    if data_format != config.data_format:
        message = f"the data is {data_format}, though the configuration says {config.data_format or 'nothing'}"
        findings.append(Finding("data-format", "", message))
    if not config.has_row_prefix and data_format != "ASCII":
        findings.append(Finding("easy-dialect", "", "EASY=1: the rows were read without sample numbers or time stamps"))
    if (declared := config.rates[-1][1]) != rows.length and not _declares_lengths(config, rows.length):
        message = f"{counted(declared, 'sample')} declared but {rows.length:,} there; those that are there were read"
        findings.append(Finding("fewer-rows" if rows.length < declared else "more-rows", "", message))
    if rows.length < rows.numbered <= declared + 1 and not config.stamps_rule:
        message = f"the sample numbers skip {rows.numbered - rows.length:,.0f}; times go by position and may be early"
        findings.append(Finding("rows-skipped", "", message))
    return findings


def _declares_lengths(config: Config, count: int) -> bool:
    """Some recorders give the length of each stretch, where the standard wants the number of its last sample."""
    return config.rates[-1][1] != count == sum(last for _, last in config.rates)


def _timing(config: Config, rows: Rows, given_rate: float | None) -> timing.Timing:
    stamps = rows.stamps
    if stamps is not None:
        stamps[np.abs(stamps) > MAX_VALUE] = np.nan
    if stamps is None or not config.stamps_rule:
        stamps_s = None if stamps is None else stamps * config.stamp_unit_s
        times = timing.from_rates(_stretches(config, rows.length), stamps_s)
    else:
        try:
            times = timing.from_stamps(stamps, config.stamp_unit_s)
            times.time_s[:] -= times.time_s[0]
        except timing.UnusableStamps:
            if not (rate := given_rate or config.rates[0][0]):
                raise
            finding = Finding("stamps-unusable", "", f"the time stamps are of no use; a rate of {rate:g} was used")
            return timing.from_rates([(rate, rows.length)])._replace(findings=[finding])
    return times._replace(findings=[*times.findings, *timing.unused_rate(given_rate, times)])


def _stretches(config: Config, count: int) -> list[tuple[float, int]]:
    """Each rate with its number of samples. The last one takes whatever rows there are."""
    if _declares_lengths(config, count):
        return config.rates
    lasts = [last for _, last in config.rates]
    if lasts != sorted(lasts):
        raise RelayError("the last samples of the rates do not rise; mend those lines of the configuration")
    lengths = np.diff([0, *(min(last, count) for last in lasts[:-1]), count])
    return [(rate, int(length)) for (rate, _), length in zip(config.rates, lengths, strict=True)]


def _with_samples(channel: Channel, counts: Floats, scaling: Scaling, rows: Rows) -> Channel:
    """The channel with its counts turned, in place, into values."""
    lowest, highest = _extremes(counts)
    if suspects := [code for code in rows.missing_codes if lowest <= code <= highest]:
        for code in suspects:
            _blank_missing(counts, code, scaling)
        lowest, highest = _extremes(counts)
    if max(-lowest, highest) > (largest := MAX_VALUE / max(abs(scaling.gain), 1)):
        counts[np.abs(counts) > largest] = np.nan  # FLOAT32's own code among them
        lowest, highest = _extremes(counts)
    is_whole = rows.is_whole or (bool(rows.missing_codes) and not (counts % 1 > 0).any())
    slack = _BEYOND_THE_LIMITS * (scaling.highest - scaling.lowest)
    holds_limits = scaling.lowest - slack <= lowest and highest <= scaling.highest + slack
    if scaling.gain != 1:
        counts *= scaling.gain
    if channel.offset:
        counts += channel.offset
    return replace(
        channel,
        samples=counts,
        resolution=channel.resolution if is_whole else None,
        limits=channel.limits if holds_limits else None,
    )


def _extremes(counts: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(counts, initial=np.inf)), float(np.fmax.reduce(counts, initial=-np.inf))


def _blank_missing(counts: Floats, code: float, scaling: Scaling) -> None:
    """The code means missing, unless it is within the declared range and the signal runs up to it and away again."""
    is_code = counts == code
    if scaling.lowest <= code <= scaling.highest:
        edges = np.flatnonzero(np.diff(is_code, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        padded = np.r_[0.0, counts, 0.0] / code
        before, after = padded[starts], padded[ends + 1]
        passes_through = (ends - starts == 1) & ((before - 1) * (after - 1) < 0)
        is_signal = (np.minimum(before, after) > _NEAR_THE_CODE) | passes_through
        is_code[is_code] = np.repeat(~is_signal, ends - starts)
    counts[is_code] = np.nan
