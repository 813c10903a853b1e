"""What a report's reader must know beside its figures."""

from collections.abc import Iterator

from .findings import Findings
from .order import Order


def notes_on(findings: Findings, order: Order) -> Iterator[str]:
    """Yield the notes."""
    say, channels = order.wording, findings.channels.values()

    def between(start: float, end: float) -> str:
        return say("between", start=say.moment(start), end=say.moment(end))

    if findings.record_unreadable:
        yield say("note_no_record")
    if empty := [parts[0].source.name for parts in channels if not parts[0].minimum]:
        yield say("note_empty", names=say.some(empty))
    if findings.excluded:
        yield say("note_excluded", names=say.some(findings.excluded))
    if findings.hourly_until:
        yield say("note_hourly", time=say.moment(findings.hourly_until))
    if split := [parts[0].source.name for parts in channels if len(parts) > 1]:
        yield say("note_split", names=say.some(split))
    if findings.outages:
        times = [between(each.start, each.end) for each in findings.outages]
        yield say("note_stopped", times=say.some(times))
    if findings.set_back:
        yield say(
            "note_set_back",
            times=say.some([between(*each) for each in findings.set_back]),
        )
    for each in findings.exchanges:
        serials = {name: serial or "-" for name, serial in each.details.items()}
        yield say("note_replaced", time=say.moment(each.time), **serials)
    if findings.lines_unread:
        yield say("note_lines_unread")
    if findings.table_interval:
        yield say("note_table", interval=say.duration(findings.table_interval))
