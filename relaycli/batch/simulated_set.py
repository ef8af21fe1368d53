"""A folder of simulated records, over seeds or a grid of settings, with an index of their truth."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from relaycli import formats
from relaycli.batch.ordered import ordered_map
from relaycli.errors import RelayError, UsageError
from relaycli.formats.output import open_output
from relaycli.formats.table import TableWriter
from relaycli.formats.writing import output_format
from relaycli.simulation import RANDOM, scenario_of
from relaycli.simulation.labelled import labelled
from relaycli.simulation.settings import option_name
from relaycli.tabular import Tabular, brief

INDEX = "index.csv"
MAX_MEMBERS = 100_000  # the index is held in memory
_LEADING = ("record", "station", "date_time", "channel")  # as in scan's table, which a walk knows to be no record
_EXTENSIONS = {"comtrade": ".cfg", "cff": ".cff", "csv": ".csv", "jsonl": ".jsonl"}
_MEMBER_FILE = re.compile(r"(.+-\d{4,})(?:-near|-far)?(\.cfg|\.cff|\.csv|\.jsonl)")
_DIED = "the process that made it died, perhaps for want of memory; ask for fewer --jobs"

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SimulatedSet(Tabular):
    """The index of a set: a row for each file, and one with a `problem` for each member that could not be made."""

    folder: str
    rows: list[Row]

    __repr__ = brief("folder", "rows")

    def table(self) -> dict[str, Any]:
        names = dict.fromkeys(name for row in sorted(self.rows, key=lambda row: not row["record"]) for name in row)
        return {name: [row.get(name) for row in self.rows] for name in names}


class _Member(NamedTuple):
    name: str
    case: str | None
    settings: dict[str, Any]


def simulate_set(
    case: str | None,
    output_dir: str | os.PathLike[str],
    *,
    count: int | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    format: str = "comtrade",
    data_format: str | None = None,
    ideal: bool = True,
    jobs: int | None = 1,
    **settings: Any,
) -> SimulatedSet:
    """Write a set of records whose truth is known, and `index.csv`, into a folder.

    Args:
        case: As for `simulate`.
        output_dir: The folder, which is made if need be.
        count: So many seeds, from `seed` on, at each point of the grid.
        grid: For each setting, or "case", the values to take. Every combination is made.
        format, data_format: As for `write`.
        ideal: Whether the records hold the ideal currents too.
        jobs: How many processes; None is one for each core.
        **settings: As for `simulate`; they hold for every record.

    Raises:
        UsageError: No member can be made, a setting is given twice, or the folder holds another set.

    >>> relaycli.simulate_set(None, "sweep", grid={"remanence": [0, 0.8], "angle_deg": [0, 90]})
    <SimulatedSet folder='sweep' rows=[4 items]>
    """
    folder, extension = os.fspath(output_dir), _EXTENSIONS.get(format, "")
    output_format(f"record{extension}", format, data_format)
    members = _members(case, count, dict(grid or {}), settings)
    _check_folder(folder, {(member.name, extension) for member in members})
    work = partial(_write, folder=folder, format=format, data_format=data_format, ideal=ideal)
    with closing(ordered_map(work, members, jobs=jobs, died=partial(_unmade, problem=_DIED))) as results:
        made = SimulatedSet(folder, [row for rows in results for row in rows])
    if all(row["problem"] for row in made.rows):
        raise UsageError(made.rows[0]["problem"])
    columns = made.table()
    with open_output(os.path.join(folder, INDEX)) as stream:
        times = [name for name in columns if name.endswith("_s")]
        TableWriter(stream, list(columns), times=times, angles=()).write(columns)
    return made


def _members(case: str | None, count: int | None, grid: dict[str, Any], settings: dict[str, Any]) -> list[_Member]:
    fixed: dict[str, Any] = settings | ({"case": case} if case else {})
    for name, values in grid.items():
        grid[name] = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
        if not grid[name]:
            raise UsageError(f"the grid has no list of values for {name}; give one, or leave it out")
        if name in fixed and name != "far_set":
            raise UsageError(f"{name.replace('_', '-')} is given both alone and in --grid; leave one out")
    if count is not None:
        grid["seed"] = _seeds(count, fixed, grid)
    if (size := math.prod(map(len, grid.values()))) > MAX_MEMBERS:
        raise UsageError(f"the set would have {size:,} members; keep it to {MAX_MEMBERS:,}")
    members = []
    for number, values in enumerate(product(*grid.values()), 1):
        own = fixed | dict(zip(grid, values, strict=True))
        if "far_set" in fixed and "far_set" in grid:
            if twice := fixed["far_set"].keys() & own["far_set"].keys():
                raise UsageError(
                    f"{option_name('far_set')} {min(twice)} is given both alone and in --grid; leave one out"
                )
            own["far_set"] = fixed["far_set"] | own["far_set"]
        own_case = own.pop("case", None)
        members.append(_Member(f"{own_case or 'fault'}-{number:0{max(len(str(size)), 4)}}", own_case, own))
    return members


def _seeds(count: int, fixed: dict[str, Any], grid: dict[str, Any]) -> range:
    first = fixed.get("seed", 0)
    if not (isinstance(count, int) and isinstance(first, int) and 0 < count <= MAX_MEMBERS):
        raise UsageError(f"--count and --seed are whole numbers; give a count from 1 to {MAX_MEMBERS:,}")
    if "seed" in grid:
        raise UsageError("--count gives the seeds; leave it out, or take seed out of --grid")
    is_random = any(str(case).startswith(RANDOM) for case in grid.get("case", [fixed.get("case")]))
    if count > 1 and not is_random and not {"noise_pct", "mishap"} & {*fixed, *grid}:
        raise UsageError("--count needs something to draw; name a random case, or add --noise-pct or --mishap")
    return range(first, first + count)


def _check_folder(folder: str, planned: set[tuple[str, str]]) -> None:
    """A set may be written again, but leftovers of another would pass for members that the index does not list."""
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise UsageError(f"{folder}: is a file, not a folder; choose another --output-dir")
    if os.path.exists(index := os.path.join(folder, INDEX)):
        found = [match for name in sorted(os.listdir(folder)) if (match := _MEMBER_FILE.fullmatch(name))]
        if stray := next((match[0] for match in found if match.groups() not in planned), None if found else index):
            raise UsageError(f"{folder}: holds {os.path.basename(stray)}, of another set; empty it, or choose another")


def _write(member: _Member, *, folder: str, format: str, data_format: str | None, ideal: bool) -> list[Row]:
    try:
        scenario = scenario_of(member.case, member.settings)
        made = labelled(scenario, member.case, with_ideal=ideal)
    except UsageError as error:
        return _unmade(member, error.for_shell)
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise RelayError(f"{folder}: cannot be used as a folder ({error.strerror}); choose another") from error
    rows = []
    ends = ["near", "far"] if len(made.records) > 1 else [None]
    for end, record, truth, settings in zip(ends, made.records, made.truths, made.settings, strict=True):
        name = member.name + (f"-{end}" if end else "") + _EXTENSIONS[format]
        formats.write(record, os.path.join(folder, name), format=format, data_format=data_format)
        row = dict.fromkeys(_LEADING) | {"record": name, "station": record.station}
        row |= {"member": member.name, "case": member.case, "problem": None}
        rows.append(row | truth | {name: value for name, value in settings.items() if name not in truth})
    return rows


def _unmade(member: _Member, problem: str) -> list[Row]:
    return [{"record": None, "member": member.name, "case": member.case, "problem": problem} | member.settings]
