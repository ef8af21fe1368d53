"""Filling the template, and writing the page whole or not at all."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from importlib import resources, util
from typing import Any

from relaycli.batch.scan import WORKER_DIED
from relaycli.errors import RelayError, UsageError
from relaycli.formats.output import open_output
from relaycli.formats.paths import STANDARD_STREAM, PathLike
from relaycli.formats.safe import terminal_text
from relaycli.incident.digest import Digest
from relaycli.incident.expected import expectation
from relaycli.incident.result import Incidents
from relaycli.incident.run import Batch, batch_of
from relaycli.incident.summary import is_quiet, is_unread, totals
from relaycli.page.figure import Figure, draw
from relaycli.page.section import day, distance, section, time_of_day
from relaycli.report.wording import UNBROKEN
from relaycli.version import __version__

TITLE, WAVEFORMS = "Protection incidents", 100
BADGES = {"urgent": "Urgent", "review": "Review", "none": "No finding"}

_BEFORE_UNIT = re.compile(rf"{UNBROKEN}|(?<=\d) (?=(?:m?s|k?[AV]|km|mi)\b|%)")
_FEW = 10  # incidents; of more, the slight ones get a line each

# A value takes 2.7 bytes. A hundred incidents then take 13 MB, beside 5 MB of Plotly and 4 MB at most of text.
_POINTS_IN_ALL, _FEWEST_POINTS, _MOST_POINTS = 5_000_000, 50_000, 500_000


def write_report(
    paths: PathLike | Iterable[PathLike],
    path: PathLike,
    *,
    title: str = TITLE,
    waveforms: int = WAVEFORMS,
    **options: Any,
) -> Incidents:
    """Write the incidents below `paths` to `path`, as one HTML page that needs no network, and return them.

    Args:
        title: The page's heading.
        waveforms: How many of the most urgent incidents are drawn.
        options: Those of `incidents`.

    >>> relaycli.write_report(["samples/line-fault.cfg", "samples/line-fault-far.cfg"], "report.html")
    [<Incident incident=1 event='fault' type='AG' records=2 attention='none'>]
    """
    return write_page(batch_of(paths, **options), path, title, waveforms)


def write_page(
    batch: Batch, path: PathLike, title: str, waveforms: int, on_digest: Callable[[Digest], None] = lambda digest: None
) -> Incidents:
    if STANDARD_STREAM in batch.paths:
        raise UsageError("a report reads each record twice, which standard input cannot give; save it to a file")
    if waveforms < 0:
        raise UsageError(f"the number of incidents to draw cannot be {waveforms}")
    library = _plotly_path()
    with open_output(path, (source.path for source in batch.sources())) as stream:
        found = batch.incidents(on_digest)
        quiet = {each: None for each in found if is_quiet(each) and (len(found) > _FEW or not each.scene.bays)}
        listed = [each for each in found if each not in quiet and not is_unread(each)]
        told = [each for each in listed if each.scene.bays]
        drawn = told[:waveforms]
        points = min(max(_POINTS_IN_ALL // max(len(drawn), 1), _FEWEST_POINTS), _MOST_POINTS)
        lost = Figure(error=WORKER_DIED)
        with closing(batch.map(partial(draw, batch.digester, points), drawn, lambda _: lost)) as results:
            figures = dict(zip(drawn, results, strict=True))
        for figure in (each for each in figures.values() if each.error):
            batch.warn(f"no waveforms drawn: {figure.error}")
        parts = _template().generate(
            title=title,
            totals=totals(found),
            listed=listed,
            sections=[section(each, figures.get(each)) for each in told],
            quiet=list(quiet),
            unread=list(filter(is_unread, found)),
            expected=expectation(batch.digester.clearing_s),
            plotly=_verbatim(library) if drawn else "",
        )
        for part in parts:
            stream.write(part.encode())
    return found


def _plotly_path() -> str:
    """Its script is all that is needed of it, so it is never imported."""
    plotly, jinja = util.find_spec("plotly"), util.find_spec("jinja2")
    path = os.path.join(os.path.dirname(plotly.origin or ""), "package_data", "plotly.min.js") if plotly else ""
    if not (jinja and os.path.isfile(path)):
        raise RelayError("a report needs Plotly and Jinja2; run `pip install plotly jinja2`")
    return path


def _template() -> Any:
    from jinja2 import Environment, StrictUndefined
    from markupsafe import Markup

    def as_text(value: Any) -> Any:
        is_text = isinstance(value, str) and not isinstance(value, Markup)
        return _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", terminal_text(value)) if is_text else value

    environment = Environment(
        autoescape=True, finalize=as_text, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["basename"] = os.path.basename
    own = resources.files(__package__)
    style, script, page = ((own / f"page.{kind}").read_text(encoding="utf-8") for kind in ("css", "js", "html"))
    shared = dict(BADGES=BADGES, day=day, distance=distance, time_of_day=time_of_day, version=__version__)
    return environment.from_string(page, shared | dict(style=Markup(style), script=Markup(script)))


def _verbatim(path: str) -> str:
    from markupsafe import Markup

    with open(path, encoding="utf-8") as stream:
        return Markup(stream.read().replace("</script", r"<\/script"))
