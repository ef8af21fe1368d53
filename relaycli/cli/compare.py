"""`relaycli compare`."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.loading import Telling
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate
from relaycli.errors import RelayError
from relaycli.methods.estimators import ESTIMATOR_NAMES

if TYPE_CHECKING:
    from relaycli.methods.request import Chain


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
@reading_options
@table_options
@analysis.plot_option
@quiet_option
def command(
    inputs: tuple[str, ...],
    jobs: int | None,
    methods: tuple[str, ...],
    detector: str | None,
    settings: tuple[str, ...],
    reference: str | float | None,
    reading: Reading,
    output: str | None,
    table_format: str | None,
    plot: str | None,
    quiet: bool,
) -> None:
    """Run several methods over each fault, and rank them by convergence, then by error.

    Rows: record, channel, fault, start_s, end_s, method, detector, rank, convergence_ms, magnitude_error_pct,
    tve_pct, overshoot_pct, performance_index, uncertainty_pct, reference. An empty convergence_ms in a ranked row
    means that the method never settled. Without --reference the methods are scored against flux-fit, whose own row
    then holds only its uncertainty.
    """
    from relaycli.methods.request import plan_chains
    from relaycli.methods.scoring.result import COLUMNS

    chains = plan_chains(list(dict.fromkeys(methods)) or ESTIMATOR_NAMES, detector, settings)
    analysis.check_plot(plot, inputs, output)
    telling = Telling(reading, quiet, plot, len(inputs), reference, ranked=True)
    job = partial(_job, chains=chains, telling=telling)
    tabulate(inputs, job, COLUMNS, output, table_format, jobs=jobs, plotting=bool(plot))


def _job(name: str, out: Out, *, chains: "Sequence[Chain]", telling: Telling) -> None:
    from relaycli.cli.reporting import Reporter
    from relaycli.methods.scoring.comparison import compare_channel

    start_s, end_s = telling.reading.limits
    reporter = Reporter(telling.load(name, out), telling, out)
    channels = [channel for channel in reporter.chosen if channel is not reporter.reference_channel]
    if not channels:
        raise RelayError(f"{name}: the reference is the only channel chosen; name the measured one with -c")
    reporter.check_reference(channels)
    for channel in reporter.analyses(channels):
        comparison = compare_channel(channel, chains, reporter.truth)
        reporter.warn_of(comparison.findings)
        for row in comparison.rows:
            if row.end_s >= start_s and row.start_s <= end_s:
                out.write(asdict(row))
        reporter.add(channel, comparison.estimates)
    out.flush()
    reporter.finish()
