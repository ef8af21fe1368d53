"""The look that all summaries share."""

import io
import sys
from collections.abc import Iterable, Sequence
from typing import IO, Literal

from rich.box import SIMPLE_HEAD
from rich.console import Console, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table
from rich.text import Text

from relaycli.formats.safe import terminal_text
from relaycli.report.wording import UNBROKEN

_NARROWEST, _REDIRECTED_WIDTH, _WIDEST = 60, 80, 140


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with a status of 1


def open_console() -> Console:
    """On standard error."""
    return _console(sys.stderr, summary_width())


def layout_console(width: int | None) -> Console:
    """One that only lays out; by default as wide as that on standard error."""
    return _console(io.StringIO(), width or summary_width())


def summary_width() -> int:
    return min(max(Console(stderr=True).width, _NARROWEST), _WIDEST) if sys.stderr.isatty() else _REDIRECTED_WIDTH


def _console(stream: IO[str], width: int) -> Console:
    """Strings are never markup, since names from files end up in them."""
    console = _Console(file=stream, markup=False, emoji=False, highlight=False)
    console.width = width
    return console


def laid_out(console: Console, parts: Iterable[RenderableType]) -> Segments:
    """With ordinary spaces throughout and none at the ends of lines, for those who search or paste the text."""
    segments = []
    for part in parts:
        for line in console.render_lines(part, pad=False):
            while line and not line[-1].text.strip():
                line.pop()
            if line:
                line[-1] = Segment(line[-1].text.rstrip(), line[-1].style)
            segments += [Segment(segment.text.replace(UNBROKEN, " "), segment.style) for segment in line]
            segments.append(Segment.line())
    return Segments(segments)


def as_text(parts: Iterable[RenderableType], width: int = _REDIRECTED_WIDTH) -> str:
    return "".join(each.text for each in laid_out(layout_console(width), parts).segments)


def plain(text: str, style: str = "") -> Text:
    return Text(terminal_text(text), style)


def ruled_table(left: Sequence[str], right: Sequence[str]) -> Table:
    """Columns of text, then columns of numbers."""
    table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, border_style="dim")
    for heading in (*left, *right):
        justify: Literal["left", "right"] = "left" if heading in left else "right"
        table.add_column(heading, justify=justify, overflow="fold")
    return table
