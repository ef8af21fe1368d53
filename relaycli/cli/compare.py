"""`relaycli compare`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.analysis_options import YOUR_OWN
from relaycli.cli.given_twice import warning
from relaycli.cli.method_names import MethodName
from relaycli.cli.options import inputs_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options
from relaycli.errors import RelayError
from relaycli.methods.detectors import DETECTOR_NAMES, NO_DETECTOR
from relaycli.methods.estimators import ESTIMATOR_NAMES

if TYPE_CHECKING:
    from relaycli.methods.scoring.result import Comparison


@click.command(
    "compare",
    short_help="Rank methods or detectors, on each fault or over many records.",
    epilog="""\b
Examples:
  relaycli compare fault.cfg -c IA --reference IA_IDEAL -m hybrid -m meet -m dft
  relaycli compare set/*.cfg --overall --reference IA_IDEAL -m all -m mine.py:estimate
  relaycli compare set/*.cfg --detectors --reference IA_IDEAL --plot detectors.pdf""",
)
@inputs_argument
@click.option(
    "-m",
    "--method",
    "methods",
    type=MethodName((*ESTIMATOR_NAMES, "all"), "estimators"),
    multiple=True,
    metavar="METHOD",
    help=f"Repeatable. Default: {', '.join(ESTIMATOR_NAMES)}. Also all, for those and any installed, {YOUR_OWN}.",
)
@click.option(
    "-d",
    "--detector",
    "detectors",
    type=MethodName((*DETECTOR_NAMES, NO_DETECTOR, "all"), "detectors"),
    multiple=True,
    metavar="DETECTOR",
    help=f"Gate each method that has no detector of its own: {', '.join(DETECTOR_NAMES)}, {YOUR_OWN}. "
    "With --detectors it names those to rank, and is repeatable as -m is.",
)
@click.option("--overall", is_flag=True, help="A row for each method over all the inputs, best first.")
@click.option(
    "--detectors",
    "of_detectors",
    is_flag=True,
    help="Rank detectors over all the inputs, against the channel that --reference names.",
)
@analysis.settings_option
@analysis.reference_option
@output_options
def command(
    outputs: Outputs,
    methods: tuple[str, ...],
    detectors: tuple[str, ...],
    overall: bool,
    of_detectors: bool,
    settings: tuple[str, ...],
) -> None:
    """Run several methods over each fault, and rank them by convergence, then by error.

    Methods that use later samples come last, with causal 0, and are ranked among themselves. Without --reference the
    methods are scored against flux-fit, which then has no score.

    Rows: record, channel, fault, start_s, end_s, method, detector, rank, convergence_ms, magnitude_error_pct,
    tve_pct, overshoot_pct, performance_index, uncertainty_pct, reference, causal. An empty convergence in a ranked row
    means that the method never settled.

    With --overall: rank, method, detector, causal, faults, settled_pct, the median and the 95th percentile of
    convergence, magnitude error and TVE, and us_per_sample.

    With --detectors: rank, detector, causal, recall_pct, precision_pct, f1_pct, intervals, found_pct, delay_median_ms,
    delay_p95_ms, false_flags, us_per_sample.
    """
    from relaycli.methods.request import plan_chains, plan_detections
    from relaycli.methods.scoring.result import COLUMNS

    if of_detectors and methods:
        raise click.UsageError("--detectors ranks detectors, which -d names; leave out -m.")
    if len(detectors) > 1 and not of_detectors:
        Out().warn(f"{warning('-d/--detector', len(detectors), detectors[-1])}; --detectors ranks several")
    gate = detectors[-1] if detectors else None
    chains = [] if of_detectors else plan_chains(methods, gate, settings)  # to refuse them before any file is read
    if not (overall or of_detectors):
        outputs.tabulate(_job, COLUMNS, methods=methods, detector=gate, settings=settings)
        return
    from relaycli.batch.bench import Bench
    from relaycli.cli.ranking_job import rank

    if outputs.reading.start_s is not None or outputs.reading.end_s is not None:
        raise click.UsageError("a ranking is over whole records; leave out --start and --end.")
    ranked = plan_detections(detectors, settings) if of_detectors else []
    rank(Bench(chains, ranked, outputs.reading.channels, outputs.reference), outputs)


def _job(name: str, out: Out, outputs: Outputs, **arguments: Any) -> None:
    study, (start_s, end_s) = outputs.study(name, out), outputs.reading.limits
    reference = study.cache.channel(outputs.reference) if isinstance(outputs.reference, str) else None
    if not (channels := [channel for channel in outputs.chosen(study) if channel is not reference]):
        raise RelayError(f"{name}: the reference is the only channel chosen; name the measured one with -c")
    findings = outputs.check_reference(study, channels)

    def comparisons() -> Iterator["Comparison"]:
        for channel in study.each(channels, release=not outputs.wants_account):
            comparison = study.compare(channel, reference=outputs.reference, **arguments)
            findings.extend(comparison.findings)
            for row in comparison.rows:
                if row.end_s >= start_s and row.start_s <= end_s:
                    out.write(row.row())
            yield comparison

    account = outputs.account(study, comparisons())
    out.flush()
    out.warn_of(name, findings)
    outputs.give(out, account)
