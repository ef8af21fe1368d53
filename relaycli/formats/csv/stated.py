"""Columns with the names, units and times that the file's settings state for them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from relaycli.formats.csv.column import NUMERIC, Column
from relaycli.formats.csv.dialect import Dialect
from relaycli.formats.csv.settings import Setting, amounts
from relaycli.formats.findings import about
from relaycli.formats.units import is_unit, time_unit
from relaycli.record import Finding

_NO_NAME = ("", "value", "values", "y", "ampl", "amplitude", "data")


def with_settings(
    columns: Sequence[Column], settings: Sequence[Setting], dialect: Dialect
) -> tuple[list[Column], list[Finding]]:
    """What a heading says stands; the settings fill in the rest."""
    data = [column for column in columns if column.kind in (*NUMERIC, "clock")]
    climbing = {column.place for column in data if column.climbs}

    def stated(*roles: str) -> dict[int, str]:
        pairs = (pair for role in roles[::-1] for pair in _by_column(settings, role, data, climbing))
        return dict(pairs)

    names = {place: name for place, name in stated("name", "source").items() if dialect.kind(name) == "text"}
    units = {place: unit for place, unit in stated("unit").items() if is_unit(unit)}
    of_time = next((v for s in settings if s.role == "time unit" for v in s.values if time_unit(v)), "")
    steps, starts = (
        _amounts_by_column(settings, roles, data, climbing, dialect, of_time)
        for roles in (("step", "rate"), ("origin", "start"))
    )
    scaled = stated("scale")
    result, counts = [], []
    for column in columns:
        place, name, unit = column.place, column.name, column.unit
        if place in names and (name.lower() in _NO_NAME or is_unit(name) and len(name) > 1):
            name = names[place]
        if place in units and not is_unit(unit):
            is_counts = place in scaled and all(cell.lstrip("+-").isdigit() for cell in column.first_cells)
            counts += [name or column.label] * is_counts
            unit = "" if is_counts else units[place]
        result.append(replace(column, name=name, unit=unit, step_s=steps.get(place), start_s=starts.get(place)))
    message = "whole numbers that may be the converter's counts, so the stated unit was left off"
    return result, about("raw-counts", counts, message)


def _scopes(settings: Sequence[Setting], role: str, data: Sequence[Column]) -> Iterator[tuple[Setting, list[Column]]]:
    """Each setting with the columns that it speaks of: all, or those up to where its key stands again."""
    alike = [found for found in settings if found.role == role]
    places = sorted({found.place for found in alike})
    stops = dict(zip(places, [*places[1:], float("inf")], strict=False))
    for found in alike[: len(data) + 8]:
        own = [column for column in data if found.place <= column.place < stops[found.place]]
        yield found, own if len(places) > 1 else list(data)


def _by_column(
    settings: Sequence[Setting], role: str, data: Sequence[Column], climbing: set[int]
) -> Iterator[tuple[int, str]]:
    """A value for each column, or for each signal, or values that stand right above their signals."""
    for found, scope in _scopes(settings, role, data):
        values = [value for value in found.values if value]
        signals = [column.place for column in scope if column.place not in climbing]
        above = [place for place, value in enumerate(found.values, found.place + 1) if value]
        for places in ([column.place for column in scope], signals, [c.place for c in scope[1:]]):
            if len(places) == len(values) and set(signals) <= set(places):
                yield from zip(places, values, strict=True)
                break
        else:
            if set(above) <= set(signals) and found.place not in signals and len(found.values) >= len(signals):
                yield from zip(above, values, strict=True)


def _amounts_by_column(
    settings: Sequence[Setting],
    roles: tuple[str, str],
    data: Sequence[Column],
    climbing: set[int],
    dialect: Dialect,
    of_time: str,
) -> dict[int, float]:
    """Steps or starts in seconds. A single value holds for every column."""
    result: dict[int, float] = {}
    for role in roles[::-1]:
        for found, scope in _scopes(settings, role, data):
            values = amounts(found, dialect, of_time)
            if not values or (role in ("step", "rate") and min(values) <= 0):
                continue
            values = [1 / value for value in values] if role == "rate" else values
            signals = [column.place for column in scope if column.place not in climbing]
            if len(values) == len(signals) or len(set(values)) == 1:
                result |= {column.place: values[0] for column in scope} | dict(zip(signals, values, strict=False))
    return result
