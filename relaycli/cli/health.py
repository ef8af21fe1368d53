"""`relaycli health`."""

from functools import partial

import click

from relaycli.cli import status
from relaycli.cli.circuit_options import circuit_options
from relaycli.cli.loading import read_input
from relaycli.cli.options import Reading, inputs_argument, quiet_option, reading_options, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate


@click.command(
    "health",
    short_help="Defects of the CTs, the VTs and the recorder.",
    epilog="""\b
Examples:
  relaycli health fault.cfg
  relaycli health archive/*.cfg -q --check -o defects.csv""",
)
@inputs_argument
@circuit_options
@click.option("--check", is_flag=True, help="Exit with status 3 if there is a defect.")
@reading_options
@table_options
@quiet_option
def command(
    inputs: tuple[str, ...],
    jobs: int | None,
    reading: Reading,
    output: str | None,
    table_format: str | None,
    quiet: bool,
    check: bool,
    **naming: str | None,
) -> None:
    """Find reversed, swapped, rolled, mis-scaled, dead, frozen and missing channels.

    Rows: record, circuit, channel, defect, start_s, detail, and the action that the other commands take. The defect
    may also be other-bus, for voltages that are not the circuit's, or not-sum, for a neutral. An unbalanced load, an
    earth fault, an open pole or a dead line is no defect.
    """
    from relaycli.circuits.defect import Defect

    job = partial(_job, reading=reading, quiet=quiet, check=check, naming=naming)
    tabulate(inputs, job, Defect.COLUMNS, output, table_format, jobs)


def _job(name: str, out: Out, *, reading: Reading, quiet: bool, check: bool, naming: dict[str, str | None]) -> None:
    from dataclasses import replace

    from relaycli import Study
    from relaycli.study.bearing import findings_on_circuits

    record = read_input(name, replace(reading, channels=()), status=False)
    out.warn_of(name, findings_on_circuits(record))
    study = Study(record, rated=reading.rated)
    defects = study.health(channels=reading.channels, span_s=reading.limits, **naming)
    if check and defects:
        out.earn(status.SATURATED)
    out.write_all(defects)
    if not quiet:
        out.show(*study.account(defects).parts(out.width), "")
