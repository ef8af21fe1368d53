"""Which line data hold for a circuit: those given outright, else a file's, else the relay's own settings."""

import cmath
import math
from dataclasses import dataclass, replace

from relaycli.circuits.circuit import Circuit
from relaycli.errors import RelayError, UsageError
from relaycli.formats.paths import PathLike
from relaycli.protection.line import KM_PER_UNIT, LengthUnit, Line, parse_impedance
from relaycli.protection.line_file import Entry, read_lines, site_lines
from relaycli.protection.sel_header import SelSettings
from relaycli.record import Finding, Record

_PERCENT_LENGTH = 100.0  # the factory setting, which makes the relay report in % of the line
# An overhead line has 0.24 to 0.53 ohms of reactance a kilometre, so 0.39 to 0.85 a mile.
_ONLY_KM, _ONLY_MI = (0.2, 0.39), (0.56, 0.9)


@dataclass(frozen=True)
class LineSource:
    """What the user gave. Each value that is not None overrides that of the file or the header."""

    z1: complex | None = None
    z0: complex | None = None
    length: float | None = None
    unit: LengthUnit | None = None
    entries: tuple[Entry, ...] = ()

    def find(self, record: Record, circuit: Circuit) -> Line | None:
        """The first of the file's lines that serves the circuit, else the header's, with the overrides."""
        line = next((entry.seen_from(record) for entry in self._entries(record) if entry.serves(record, circuit)), None)
        if line is not None and self.length is None and self.unit and line.km:
            line = replace(line, length=line.km / KM_PER_UNIT[self.unit], unit=self.unit)
        line = line or _from_header(record, self.unit, wants_length=self.length is None)
        if self.z1 is not None:
            line = replace(line or Line(self.z1), z1=self.z1, source="as given")
        if line is not None and self.z0 is not None:
            line = replace(line, z0=self.z0)
        if line is not None and self.length is not None:
            line = replace(line, length=self.length, unit=self.unit or "km")
        return line

    def names(self, record: Record, circuit: Circuit) -> bool:
        """Whether the data are meant for this circuit in particular, not just for its record."""
        entry = next((each for each in self._entries(record) if each.serves(record, circuit)), None)
        return entry is not None and "circuit" in entry.patterns

    def require(self, record: Record, circuit: Circuit) -> Line:
        if line := self.find(record, circuit):
            return line
        if entries := self._entries(record):
            raise RelayError(
                f"{record.name}: no [[line]] of {entries[0].line.source} matches station {record.station!r}, "
                f"device {record.device!r} and circuit {circuit.name!r}; add one, or give --z1 and --z0"
            )
        raise RelayError(f"{record.name}: it holds no line data; give --z1 and --z0 in primary ohms, or --lines FILE")

    def _entries(self, record: Record) -> tuple[Entry, ...]:
        return self.entries + (site_lines(record.site.lines) if record.site else ())


def line_source(
    z1: str | complex | None = None,
    z0: str | complex | None = None,
    length: float | None = None,
    length_unit: LengthUnit | None = None,
    lines: PathLike | LineSource | None = None,
) -> LineSource:
    """From the arguments that the public functions take. A batch does this once, and passes the result as `lines`."""
    if isinstance(lines, LineSource):
        return lines
    if length is not None and not 0 < length <= 1e5:
        raise UsageError(f"the line's length must be a positive number, not {length}")
    if length_unit is not None and length_unit not in KM_PER_UNIT:
        raise UsageError(f"the unit of length is km or mi, not {length_unit!r}")
    positive, zero = (None if each is None else parse_impedance(each) for each in (z1, z0))
    return LineSource(positive, zero, length, length_unit, () if lines is None else read_lines(lines))


def _from_header(record: Record, unit: LengthUnit | None, wants_length: bool) -> Line | None:
    if "Z1MAG" not in record.header:
        return None
    settings = SelSettings(record.header)
    if (z1 := _impedance(settings, "Z1")) is None:
        return None
    line = Line(z1, _impedance(settings, "Z0"), source="the relay's settings")
    line = replace(line, series_capacitor=settings.has_series_capacitor)
    return _with_length(line, settings, unit, record.name) if wants_length else line


def _impedance(settings: SelSettings, name: str) -> complex | None:
    size, degrees, factor = settings.number(f"{name}MAG"), settings.number(f"{name}ANG"), settings.primary_per_ohm
    if not (size and degrees and factor):
        return None
    try:
        return parse_impedance(cmath.rect(size * factor, math.radians(degrees)))
    except UsageError:
        return None


def _with_length(line: Line, settings: SelSettings, unit: LengthUnit | None, where: str) -> Line:
    stated = settings.get("LLUNIT", "").lower()
    lengths = (settings.number(name) for name in ("LL", "LLR", "TWLL"))
    length = next((each for each in lengths if each and each > 0 and each != _PERCENT_LENGTH), None)
    if length is None:
        return line
    if stated in KM_PER_UNIT:
        unit = unit or ("km" if stated == "km" else "mi")
        return replace(line, length=length * (KM_PER_UNIT[stated] / KM_PER_UNIT[unit]), unit=unit)
    if unit:
        return replace(line, length=length, unit=unit)
    each = line.z1.imag / length
    unit = "km" if _ONLY_KM[0] < each < _ONLY_KM[1] else "mi" if _ONLY_MI[0] < each < _ONLY_MI[1] else None
    taken = f"taken as {unit}, which suits {each:.2f} ohms to each" if unit else "so distances are in % of the line"
    message = f"the relay's line length of {length:g} has no unit, {taken}; --length-unit sets it"
    line = replace(line, findings=(Finding("length-unit", where, message),))
    return replace(line, length=length, unit=unit) if unit else line
