"""Methods or detectors ranked over many records."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from relaycli.batch.ordered import ordered_map
from relaycli.errors import RelayError, UsageError
from relaycli.formats import read, select
from relaycli.formats.paths import PathLike
from relaycli.methods.request import Chain, Detecting, Method, Methods, Settings, plan_chains, plan_detections
from relaycli.methods.scoring import overall
from relaycli.methods.scoring.reference import check_reference
from relaycli.methods.scoring.trials import Trial, try_detectors, try_methods
from relaycli.record import Finding, Record
from relaycli.study.study import Study
from relaycli.tabular import Rows, Tabular, brief

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Records = Iterable[Record | PathLike] | Record | PathLike


@dataclass(frozen=True, eq=False)
class Ranking(Tabular):
    """Methods or detectors over many records. Its table is that of `relaycli compare --overall` or `--detectors`.

    Attributes:
        rows: One for each, with the columns as attributes: the causal ones, best first, and then the others.
        records: How many were scored.
        reference: What they were scored against.
        findings: What the command warns of; each `where` begins with its record's name.

    >>> ranking = relaycli.rank_methods("samples/evolving.cfg", methods=["flux-fit", "dft"], reference="IA_IDEAL")
    >>> [(row.method, row.causal) for row in ranking.rows]
    [('dft', True), ('flux-fit', False)]
    """

    rows: Rows[Any]
    records: int
    reference: str | float | None
    findings: tuple[Finding, ...] = ()

    __repr__ = brief("rows", "records", "reference")

    def table(self) -> dict[str, Any]:
        return self.rows.table()

    def summary(self, *, width: int = 80) -> str:
        """The table that the command shows."""
        from relaycli.report.console import as_text
        from relaycli.report.standings import standings

        return as_text(standings(self.rows, self.records, self.reference), width)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """What the command draws, as a matplotlib figure; also saved, if there is a `path`."""
        from relaycli.report.plot_files import require_matplotlib

        require_matplotlib()
        from relaycli.report.figure import save_figure, styled
        from relaycli.report.standings_figure import draw

        drawn = partial(draw, self.rows, self.records, self.reference)
        if path is not None:
            save_figure(path, drawn)
        with styled():
            return drawn()


@dataclass(frozen=True)
class Bench:
    """What is ranked, which is either `chains` or `detectors`, on which channels and against what."""

    chains: Sequence[Chain]
    detectors: Sequence[Detecting]
    channels: Sequence[str]
    reference: str | float | None

    def __post_init__(self) -> None:
        if self.detectors and not isinstance(self.reference, str):
            raise UsageError("detectors are scored against the true current; name its channel with --reference")

    @property
    def columns(self) -> tuple[str, ...]:
        return (overall.DetectorStanding if self.detectors else overall.MethodStanding).COLUMNS

    def try_on(self, study: Study) -> tuple[list[Trial], list[Finding]]:
        cache, record = study.cache, study.record
        true = cache.channel(self.reference) if isinstance(self.reference, str) else None
        if not (channels := [each for each in select(record, self.channels, currents=True) if each is not true]):
            raise RelayError(f"{record.name}: the reference is the only channel chosen; name the measured one with -c")
        trials, findings = list[Trial](), check_reference(record, true, channels) if true else []
        for fitted in map(cache.fitted_channel, study.each(channels)):
            if self.detectors and true:
                tried, found = try_detectors(fitted, self.detectors, true)
            else:
                tried, found = try_methods(fitted, self.chains, cache.truth(self.reference))
            trials += tried
            findings += found
        return trials, findings

    def ranking(self, of_records: Sequence[Sequence[Trial]]) -> Ranking:
        trials = [trial for each in of_records for trial in each]
        if self.detectors:
            rows: Rows[Any] = Rows(overall.detector_standings(trials), overall.DetectorStanding)
        else:
            rows = Rows(overall.method_standings(trials), overall.MethodStanding)
        return Ranking(rows, len(of_records), self.reference)


def rank_methods(
    records: Records,
    channels: str | Iterable[str] = (),
    *,
    methods: Methods = (),
    detector: Method | None = None,
    settings: Settings = (),
    reference: str | float | None = None,
    rated: float | None = None,
    jobs: int | None = 1,
    site: PathLike | None = None,
) -> Ranking:
    """Rank estimators over the faults of many records, by convergence and error.

    Args:
        records: Records, or their paths.
        channels: Names, numbers from 1 or globs. Default: the currents, less the reference.
        methods: Names, "all", "FILE.py:NAME", or your own `function(samples, rate_hz, nominal_hz)`. Default: ours.
        detector: It gates each method that has none of its own.
        settings, reference, rated, site: As for `compare`.
        jobs: Processes; None is one for each core.

    Raises:
        RelayError: A record cannot be read or scored, or a method of yours failed on it.

    >>> relaycli.rank_methods(["samples/evolving.cfg"], methods=["dft", "flux-track"], reference="IA_IDEAL").rows[0]
    <MethodStanding rank=1 method='flux-track' causal=True convergence_median_ms=...>
    """
    bench = Bench(plan_chains(methods, detector, settings), (), _patterns(channels), reference)
    return _rank(bench, records, rated, jobs, site)


def rank_detectors(
    records: Records,
    channels: str | Iterable[str] = (),
    *,
    reference: str,
    detectors: Methods = (),
    settings: Settings = (),
    rated: float | None = None,
    jobs: int | None = 1,
    site: PathLike | None = None,
) -> Ranking:
    """Rank saturation detectors by recall and precision against the `reference` channel; the rest as `rank_methods`.

    >>> ranking = relaycli.rank_detectors("samples/evolving.cfg", detectors="flux", reference="IA_IDEAL")
    >>> ranking.rows[0].recall_pct > 95
    True
    """
    return _rank(
        Bench((), plan_detections(detectors, settings), _patterns(channels), reference), records, rated, jobs, site
    )


def _patterns(channels: str | Iterable[str]) -> tuple[str, ...]:
    return (channels,) if isinstance(channels, str) else tuple(map(str, channels))


def _rank(bench: Bench, records: Records, rated: float | None, jobs: int | None, site: PathLike | None) -> Ranking:
    several = records if isinstance(records, Iterable) and not isinstance(records, str) else [records]
    results = list(ordered_map(partial(_try_record, bench, rated, site), several, jobs=jobs, died=_died))
    if not results:
        raise UsageError("there is no record to rank over; give at least one")
    findings = tuple(dict.fromkeys(finding for _, found in results for finding in found))
    return replace(bench.ranking([trials for trials, _ in results]), findings=findings)


def _try_record(
    bench: Bench, rated: float | None, site: PathLike | None, given: Record | PathLike
) -> tuple[list[Trial], list[Finding]]:
    record = given if isinstance(given, Record) else read(given, status=False, site=site)
    trials, findings = bench.try_on(study := Study(record, rated=rated, site=site))
    told = (*study.record.findings, *findings)
    return trials, [replace(each, where=": ".join(filter(None, [record.name, each.where]))) for each in told]


def _died(given: Record | PathLike) -> Any:
    name = given.name if isinstance(given, Record) else given
    raise RelayError(f"{name}: the process that scored it died, perhaps for want of memory; ask for fewer --jobs")
