"""What a command gives of a record besides its rows: warnings, the summary and the plot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relaycli.cli.loading import load_channels, load_whole
from relaycli.cli.options import Reading
from relaycli.cli.out import Out

if TYPE_CHECKING:
    from rich.console import RenderableType

    from relaycli.record import Channel, Finding
    from relaycli.study.accounts import Account
    from relaycli.study.study import Study


@dataclass(frozen=True)
class Outputs:
    """As the user asked for them. A run over several records has no pictures in its summary."""

    reading: Reading
    quiet: bool
    plot: str | None
    inputs: int
    reference: str | float | None = None

    @property
    def wants_account(self) -> bool:
        return not self.quiet or self.plot is not None

    def study(
        self, name: str, out: Out, *, fits: bool = True, status: bool = False, also: Sequence[str] = ()
    ) -> "Study":
        """The fit and the summary look at whole circuits, whatever -c picks. Other methods need only those picked."""
        from relaycli import Study

        if fits or self.wants_account:
            record = load_whole(name, out, self.reading, status=status or self.wants_account)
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
            results, reference=self.reference, span_s=span_s, picture=self.inputs == 1, neutrals=neutrals
        )

    def give(self, out: Out, account: "Account | None", *more: "RenderableType") -> None:
        if account and self.plot:
            for warning in account.save(self.plot):
                out.warn(f"{self.plot}: {warning}")
        if account and not self.quiet:
            out.show(*account.parts(out.width), *more, *[""] * (self.inputs > 1))

    def give_of(self, out: Out, study: "Study", result: Any) -> None:
        self.give(out, study.account(result) if self.wants_account else None)
