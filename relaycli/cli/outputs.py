"""What a command gives of its records: rows, warnings, the summary and the plot."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

import click

from relaycli.cli.loading import load_channels, load_whole
from relaycli.cli.options import PATH, Reading, quiet_option, reading_options, stack, table_options
from relaycli.cli.out import Out
from relaycli.cli.tabulate import tabulate
from relaycli.errors import RelayError
from relaycli.report.plot_files import plot_format, require_matplotlib

if TYPE_CHECKING:
    from rich.console import RenderableType

    from relaycli.record import Channel, Finding
    from relaycli.study.accounts import Account
    from relaycli.study.study import Study


@dataclass(frozen=True)
class Outputs:
    """As the user asked for them. A run over several records has no pictures in its summary."""

    inputs: Sequence[str]
    reading: Reading
    quiet: bool
    plot: str | None
    output: str | None
    table_format: str | None = None
    jobs: int | None = 1
    reference: str | float | None = None

    def check(self, also_read: Iterable[str | None] = (), *, plots_all: bool = False) -> None:
        """Refuse before any work is done."""
        from relaycli.formats.output import check_outputs

        if plot := self.plot:
            plot_format(plot)
            if len(self.inputs) > 1 and not plots_all:
                raise click.UsageError(f"--plot draws one record, not {len(self.inputs)}; run once for each.")
            if self.output and os.path.realpath(self.output) == os.path.realpath(plot):
                raise click.UsageError(f"-o and --plot both name {plot}; choose two files.")
            if not os.path.isdir(os.path.dirname(plot) or "."):
                raise RelayError(f"{plot}: cannot be written (no such folder); create the folder first")
            require_matplotlib()
            check_outputs([plot], self.inputs)
        if others := list(filter(None, also_read)):
            check_outputs([each for each in (self.output, plot) if each and each != "-"], others)

    def tabulate(
        self, job: Callable[..., None], columns: Sequence[str], per_sample: bool = False, /, **arguments: Any
    ) -> None:
        """Have `job(name, out, outputs, **arguments)` add the rows of each input."""
        far, lines = arguments.get("far"), arguments.get("lines")
        self.check([far.name if far else None, *(entry.line.source for entry in (lines.entries[:1] if lines else ()))])
        bound, plotting = partial(job, outputs=self, **arguments), bool(self.plot)
        tabulate(self.inputs, bound, columns, self.output, self.table_format, self.jobs, per_sample, plotting)

    @property
    def wants_account(self) -> bool:
        return not self.quiet or self.plot is not None

    def study(
        self, name: str, out: Out, *, fits: bool = True, status: bool = False, also: Sequence[str] = ()
    ) -> "Study":
        """The fit and the summary look at whole circuits, whatever -c picks. Other methods need only those picked."""
        from relaycli import Study

        if fits or self.wants_account:
            record = load_whole(name, out, self.reading, status=status or self.wants_account, as_circuits=status)
        else:
            also = (*also, self.reference) if isinstance(self.reference, str) else also
            record = load_channels(name, out, self.reading, also)
        return Study(record, rated=self.reading.rated, side=self.reading.side)

    def chosen(self, study: "Study") -> "tuple[Channel, ...]":
        from relaycli.formats import select

        return select(study.record, self.reading.channels, currents=True)

    def check_reference(self, study: "Study", channels: "Sequence[Channel]") -> "list[Finding]":
        from relaycli.methods.scoring.reference import check_reference

        is_channel = isinstance(self.reference, str)
        return check_reference(study.record, study.cache.channel(str(self.reference)), channels) if is_channel else []

    def account(self, study: "Study", results: Iterable[Any]) -> "Account | None":
        """Of each channel's result. They are gone through even if no account is wanted."""
        if not self.wants_account:
            for result in results:
                del result  # so that memory follows one channel
            return None
        span_s, neutrals = self.reading.limits, bool(self.reading.channels)
        return study.account(
            results, reference=self.reference, span_s=span_s, picture=len(self.inputs) == 1, neutrals=neutrals
        )

    def give(self, out: Out, account: "Account | None", *more: "RenderableType") -> None:
        if account and self.plot:
            for warning in account.save(self.plot):
                out.warn(f"{self.plot}: {warning}")
        if account and not self.quiet:
            out.show(*account.parts(out.width), *more, *[""] * (len(self.inputs) > 1))

    def give_of(self, out: Out, study: "Study", result: Any) -> None:
        self.give(out, study.account(result) if self.wants_account else None)


def plot_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --plot and --quiet, and hand the command its inputs and the options of `Outputs` as `outputs`."""

    @wraps(command)
    def gathered(**options: Any) -> Any:
        options.setdefault("inputs", (options.pop("name", ""),))
        given = {each.name: options.pop(each.name) for each in fields(Outputs) if each.name in options}
        return command(outputs=Outputs(**given), **options)

    help = "Draw a figure for a report, as .png, .svg or .pdf. Needs matplotlib."
    return stack(click.option("--plot", type=PATH, metavar="FILE", help=help), quiet_option)(gathered)


output_options = stack(reading_options, table_options, plot_options)
