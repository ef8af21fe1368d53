"""What is said of a run's incidents as a whole."""

from collections import Counter
from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from relaycli.incident.result import Incident, Incidents
from relaycli.report.console import plain
from relaycli.report.wording import count

_STYLES = {"urgent": "bold red", "review": "yellow", "none": "green"}


def totals(found: Incidents) -> str:
    levels, copies = Counter(each.attention for each in found), sum(each.copies for each in found)
    records = count(sum(each.records for each in found), "record")
    records += f" ({copies:,} of them {'a copy' if copies == 1 else 'copies'})" * bool(copies)
    unread = sum(map(is_unread, found))
    quiet = sum(is_quiet(each) for each in found)
    parts = {"urgent": levels["urgent"], "to review": levels["review"] - unread}
    parts |= {
        "with nothing wrong found": levels["none"] - quiet,
        "with a slight disturbance or no event": quiet,
        "not analysed": unread,
    }
    said = ", ".join(f"{number:,} {what}" for what, number in parts.items() if number)
    return f"{records}, {count(len(found), 'incident')}: {said}."


def is_unread(incident: Incident) -> bool:
    return bool(incident.scene.members[0].digest.error)


def is_quiet(incident: Incident) -> bool:
    """Nothing happened, or nothing more than a slight disturbance."""
    main = incident.scene.members[0].digest.main
    is_slight = main is None or (incident.event == "disturbance" and not main.lead.event.may_be_fault)
    return is_slight and incident.attention == "none"


def summary(found: Incidents, top: int) -> Iterator[RenderableType]:
    """The first few in words; of a run with just one, its whole account."""
    yield plain(totals(found))
    read = [each for each in found if not is_unread(each)]
    told = [each for each in read if each.attention != "none"] or [each for each in read if not is_quiet(each)]
    told = read if len(found) == 1 else told
    for incident in told[:top]:
        when = (incident.date_time or "")[:23].replace("T", " ")
        label = plain(incident.attention * (incident.attention != "none"), _STYLES[incident.attention])
        yield ""
        yield Text(" ").join(filter(None, [plain(f"{incident.incident}."), label, plain(incident.headline, "bold")]))
        yield plain("  ".join(filter(None, [when, incident.record])), "dim")
        yield plain(incident.reason)
        yield from map(plain, incident.account if len(found) == 1 else ())
    if top and len(told) > top:
        yield from ("", plain(f"And {len(told) - top:,} more; see the table, or --top.", "dim"))
