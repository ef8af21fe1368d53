"""From paths to incidents: a digest of each record, their groups, a second look at lines, and the verdicts."""

import inspect
import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from relaycli.batch.ordered import ordered_map
from relaycli.batch.scan import WORKER_DIED
from relaycli.batch.walk import Source, find_records
from relaycli.errors import RelayError, UsageError
from relaycli.formats import read
from relaycli.formats.paths import STANDARD_STREAM, PathLike, extension
from relaycli.incident.account import Distance
from relaycli.incident.both_ends import Joint, look_again, near_and_far, pair_of
from relaycli.incident.digest import Digest, weight
from relaycli.incident.digesting import Digester
from relaycli.incident.grouping import group_records
from relaycli.incident.outcomes import needs_both_ends
from relaycli.incident.result import Incident, Incidents, incident_of
from relaycli.incident.scene import Scene, scene_of
from relaycli.incident.shelf import Shelf
from relaycli.incident.verdict import judge
from relaycli.protection.line_source import line_source
from relaycli.study.site import checked_site
from relaycli.study.study import several

Item = TypeVar("Item")
Result = TypeVar("Result")

_OWN_TABLES = (b"incident,date_time,record,", b"incident,record,")


@dataclass(frozen=True)
class Batch:
    """The records below some `paths`, what to do with each, and where."""

    paths: Sequence[str]
    digester: Digester
    exclude: Sequence[str] = ()
    jobs: int | None = 1
    scheduler: str | None = None
    warn: Callable[[str], None] = warnings.warn

    def __post_init__(self) -> None:
        for element in self.digester.elements:
            needs_both_ends(element)  # a mistyped one is refused before any work is done
        if (clearing_s := self.digester.clearing_s) is not None and not 0 < clearing_s < 1e4:
            raise UsageError(f"the clearing time must be a positive number of seconds, not {clearing_s}")
        if next(self.sources(), None) is None:
            raise RelayError(f"{', '.join(self.paths[:3])}: no record found; give files, or folders as for `scan`")

    def shelving_in(self, folder: str) -> "Batch":
        """A cluster's workers may be on other machines, and get no shelf."""
        return self if self.scheduler else replace(self, digester=replace(self.digester, shelf=Shelf(folder)))

    def sources(self) -> Iterator[Source]:
        return (each for each in find_records(self.paths, self.exclude) if not _is_own_table(each.path))

    def map(
        self, work: Callable[[Item], Result], items: Iterable[Item], died: Callable[[Item], Result]
    ) -> Generator[Result, None, None]:
        return ordered_map(
            work,
            items,
            jobs=self.jobs,
            died=died,
            scheduler=self.scheduler,
            stays_here=lambda item: isinstance(item, Source) and item.path == STANDARD_STREAM,
            shared_paths=[self.digester.located(path) for path in self.paths],
            warn=self.warn,
        )

    def incidents(self, on_digest: Callable[[Digest], None] = lambda digest: None) -> Incidents:
        if self.digester.shelf is None and not self.scheduler:
            with TemporaryDirectory(prefix="relaycli-", ignore_cleanup_errors=True) as folder:
                return self.shelving_in(folder).incidents(on_digest)
        digests = []
        with closing(self.map(self.digester.digest, self.sources(), _lost)) as results:
            for digest in results:
                on_digest(digest)
                digests.append(digest)
        scenes = [scene_of(members) for members in group_records(digests)]
        pairs = {scene: pair for scene in scenes if (pair := pair_of(scene, self.digester))}
        joints: dict[Scene, Joint] = {}
        if pairs:
            work = partial(look_again, self.digester)
            with closing(self.map(work, pairs.values(), lambda pair: Joint(trouble=WORKER_DIED))) as again:
                joints = dict(zip(pairs, again, strict=True))
        for scene, joint in joints.items():
            if joint.trouble:
                self.warn(f"{' and '.join(pairs[scene].paths)}: not located from both ends: {joint.trouble}")
        found = sorted((_judged(scene, joints.get(scene, Joint())) for scene in scenes), key=_urgency)
        return Incidents(replace(each, incident=number) for number, each in enumerate(found, 1))


def incidents(
    paths: PathLike | Iterable[PathLike],
    *,
    exclude: str | Iterable[str] = (),
    elements: str | Iterable[str] = (),
    clearing_s: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Incidents:
    """Group the records below the paths by what happened, and judge the protection. The most urgent come first.

    Args:
        paths: Files, folders and zip archives. `exclude` holds globs of names to skip.
        elements: Relay elements to replay where a CT saturated, as for `Study.replay`. Default: an SEL header's.
        clearing_s: The longest that a fault should last. Default: 0.15 s from 100 kV, else 1 s.
        jobs: Processes. With a `scheduler`, the address of a Dask scheduler, its workers do the records.
        options: `channels` and `rated` as for `scan`, those of `read`, and the line data of `Study.locate`.

    >>> ends = ["samples/line-fault.cfg", "samples/line-fault-far.cfg"]
    >>> incident = relaycli.incidents(ends, z1="19.2@82", z0="60@77", length=40)[0]
    >>> incident.headline, round(incident.distance)
    ('A-G fault on the line from near to far', 8)
    """
    named: dict[str, Any] = dict(exclude=exclude, elements=elements, clearing_s=clearing_s)
    return batch_of(paths, jobs=jobs, scheduler=scheduler, **named, **options).incidents()


def batch_of(
    paths: PathLike | Iterable[PathLike],
    *,
    exclude: str | Iterable[str] = (),
    elements: str | Iterable[str] = (),
    clearing_s: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    channels: str | Iterable[str] = (),
    rated: float | None = None,
    **options: Any,
) -> Batch:
    """From the arguments of `incidents`."""
    names = [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]
    lines = line_source(*(options.pop(name, None) for name in ("z1", "z0", "length", "length_unit", "lines")))
    if options.get("site") is not None:
        options["site"] = checked_site(options["site"])
    inspect.signature(read).bind("", **options)  # or a mistyped argument would be told as each record's failure
    given: dict[str, Any] = dict(channels=several(channels), lines=lines, elements=several(elements))
    digester = Digester(os.getcwd(), partial(read, **options), rated, clearing_s=clearing_s, **given)
    return Batch(names, digester, several(exclude), jobs, scheduler)


def _lost(source: Source) -> Digest:
    return Digest(source.path, error=WORKER_DIED)


def _judged(scene: Scene, joint: Joint) -> Incident:
    alone = (Distance(each.main.sight.location, each) for each in scene.ends if each.main.sight.location)
    best = min(alone, key=lambda each: each.location.uncertainty or float("inf"), default=None)
    located = Distance(joint.location, near_and_far(scene)[0]) if joint.location else best
    return incident_of(scene, judge(scene, located and located.location, joint.changed_elements), located)


def _urgency(incident: Incident) -> tuple[Any, ...]:
    """By the gravest concern; then faults before the rest, and in order of time."""
    concerns, main = incident.verdict.concerns, incident.scene.members[0].digest.main
    lighter = [-each for each in weight(main.lead.event)[:4]] if main else [1]
    return not concerns, concerns[0].rank if concerns else (), lighter, incident.date_time or "", incident.record


def _is_own_table(path: str) -> bool:
    if extension(path) != ".csv" or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as stream:
            return stream.read(max(map(len, _OWN_TABLES))).startswith(_OWN_TABLES)
    except OSError:
        return False
