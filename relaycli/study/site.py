"""A site file, checked whole, and a record that was read without it."""

from relaycli.errors import UsageError
from relaycli.formats.paths import PathLike
from relaycli.formats.site.applying import at_site_frequency, with_site
from relaycli.formats.site.file import Site, read_site
from relaycli.protection.line_file import site_lines
from relaycli.record import Record


def checked_site(path: PathLike | Site) -> Site:
    """With its lines parsed, so that a slip in one is told before any record is read."""
    site_lines((site := read_site(path)).lines)
    return site


def at_site(record: Record, path: PathLike | Site) -> Record:
    site = checked_site(path)
    if record.site is None:
        return at_site_frequency(with_site(record, site, all_status=bool(record.status)))
    if record.site.lines.source != site.source:
        raise UsageError(f"{record.name}: it was read with the site file {record.site.lines.source}; give only one")
    return record
