"""The work of `compare --overall` and `compare --detectors`: each record is tried, and then all are ranked."""

import io
import pickle
import sys
from functools import partial

from relaycli.batch.bench import Bench
from relaycli.cli import status
from relaycli.cli.batch import for_each
from relaycli.cli.out import Out, Streams, Table
from relaycli.cli.outputs import Outputs
from relaycli.cli.tabulate import opened_table
from relaycli.errors import RelayError


def rank(bench: Bench, outputs: Outputs) -> None:
    """A record that fails is reported, and counts for no method."""
    outputs.check(plots_all=True)
    table = opened_table(outputs.inputs, bench.columns, outputs.output, outputs.table_format, bool(outputs.plot))
    with table as (streams, format):
        gathered = io.BytesIO()  # a worker's rows are bytes, and here they are its trials
        failures = for_each(outputs.inputs, partial(_job, bench, outputs), outputs.jobs, Streams(gathered))
        if failures == len(outputs.inputs):
            sys.exit(status.FAILED)
        gathered.seek(0)
        ranking = bench.ranking([pickle.load(gathered) for _ in range(len(outputs.inputs) - failures)])
        if not any(row.rank for row in ranking.rows):
            raise RelayError("no fault has a reference to score against; give a true current with --reference")
        out = Out(streams, Table(bench.columns, format))
        out.write_all(ranking)
    if outputs.plot:
        ranking.plot(outputs.plot)
    if not outputs.quiet:
        from relaycli.report.standings import standings

        out.show(*standings(ranking.rows, ranking.records, ranking.reference))


def _job(bench: Bench, outputs: Outputs, name: str, out: Out) -> None:
    trials, findings = bench.try_on(outputs.study(name, out))
    out.warn_of(name, findings)
    out.write_bytes(pickle.dumps(trials))
