"""`relaycli compare`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.options import inputs_argument
from relaycli.cli.out import Out
from relaycli.cli.outputs import Outputs, output_options
from relaycli.errors import RelayError
from relaycli.methods.estimators import ESTIMATOR_NAMES

if TYPE_CHECKING:
    from relaycli.methods.scoring.result import Comparison


@click.command(
    "compare",
    short_help="Rank the methods on each fault.",
    epilog="""\b
Examples:
  relaycli compare fault.cfg -c IA -o scores.csv
  relaycli compare fault.cfg -c IA --reference IA_IDEAL -m hybrid -m meet -m dft""",
)
@inputs_argument
@click.option(
    "-m",
    "--method",
    "methods",
    type=analysis.METHOD,
    multiple=True,
    metavar="METHOD",
    help=f"Repeatable. Default: all of {', '.join(ESTIMATOR_NAMES)}.",
)
@analysis.detector_option("Gate each method that has no detector of its own.")
@analysis.settings_option
@analysis.reference_option
@output_options
def command(outputs: Outputs, methods: tuple[str, ...], **chain: Any) -> None:
    """Run several methods over each fault, and rank them by convergence, then by error.

    Rows: record, channel, fault, start_s, end_s, method, detector, rank, convergence_ms, magnitude_error_pct,
    tve_pct, overshoot_pct, performance_index, uncertainty_pct, reference. An empty convergence_ms in a ranked row
    means that the method never settled. Without --reference the methods are scored against flux-fit, whose own row
    then holds only its uncertainty.
    """
    from relaycli.methods.request import plan_chains
    from relaycli.methods.scoring.result import COLUMNS

    plan_chains(list(dict.fromkeys(methods)) or ESTIMATOR_NAMES, **chain)  # to refuse them before any file is read
    outputs.tabulate(_job, COLUMNS, methods=methods, **chain)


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
