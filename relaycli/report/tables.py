"""The table that a command writes, to a file or to standard output."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from relaycli.formats.output import open_output
from relaycli.formats.paths import PathLike, format_by_extension
from relaycli.formats.table import TableWriter

__all__ = ["TableWriter", "open_table", "table_format"]


def table_format(path: PathLike | None, format: str | None = None) -> str:
    """The format that was asked for, else the one that the extension names, else CSV."""
    return format or ("jsonl" if format_by_extension(path) == "jsonl" else "csv")


@contextmanager
def open_table(
    path: PathLike | None, columns: Sequence[str], *, format: str | None = None, inputs: Iterable[PathLike] = ()
) -> Iterator[TableWriter]:
    """A table that appears whole when the block ends, or not at all. None or "-" is standard output."""
    with open_output(path, inputs) as stream:
        yield TableWriter(stream, columns, table_format(path, format))
