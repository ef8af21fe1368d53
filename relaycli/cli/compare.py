"""`relaycli compare`."""

import click

from relaycli.cli import analysis_options as analysis
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.estimators import ESTIMATOR_NAMES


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
    from relaycli.analysis.request import plan_chains
    from relaycli.cli.compare_job import COLUMNS, CompareJob
    from relaycli.cli.reporting import Telling
    from relaycli.cli.tabulate import tabulate

    chains = plan_chains(list(dict.fromkeys(methods)) or ESTIMATOR_NAMES, detector, settings)
    analysis.check_plot(plot, inputs, output)
    job = CompareJob(chains, Telling(reading, quiet, plot, len(inputs), reference, ranked=True))
    tabulate(inputs, job, COLUMNS, output, table_format, plotting=bool(plot))
