"""What a report's reader must know beside its figures."""

from collections.abc import Iterator, Sequence
from heapq import nlargest

from ...record.journal import CALIBRATION
from ..data_types import Period
from ..request import MAX_SPREADSHEET_ROWS
from ..wording import MAX_NAMED, Wording
from .findings import Findings

# A shorter outage is only counted.
MIN_NAMED_GAP_SECONDS = 60


def _on_outages(outages: Sequence[Period], say: Wording) -> Iterator[str]:
    """Yield notes that name the longest outages and count the others.

    That way, no number of restarts can hide a power cut.
    """
    longest = nlargest(MAX_NAMED, outages, key=lambda each: each.seconds)
    named = [
        each
        for each in outages
        if each in longest and each.seconds >= MIN_NAMED_GAP_SECONDS
    ]
    if named:
        times = [say.between(each.start, each.end) for each in named]
        yield say("note_stopped", times=say.some(times))
    if rest := [each.seconds for each in outages if each not in named]:
        yield say("note_breaks", count=len(rest), total=say.duration(sum(rest)))


def _on_unread_sources(findings: Findings, say: Wording) -> Iterator[str]:
    if findings.history_failure:
        yield say("note_no_history", cause=findings.history_failure)
    if findings.record_unreadable:
        yield say("note_no_record")


def _on_damage(findings: Findings, say: Wording) -> Iterator[str]:
    if damaged := [each.source.name for each in findings.channels if each.damaged]:
        yield say("note_damaged", names=say.some(damaged))
    if unknown := [e.source.name for e in findings.channels if e.range_damaged]:
        yield say("note_range_damaged", names=say.some(unknown))
    if alarmed := [e.source.name for e in findings.channels if e.has_unexplained_alarm]:
        yield say("note_alarm_values_lost", names=say.some(alarmed))
    if findings.journal_damaged:
        yield say("note_journal_damaged")


def notes_on(findings: Findings) -> Iterator[str]:
    """Yield a report's notes on missing, damaged or converted data."""
    say, channels = findings.wording, [each.parts for each in findings.channels]

    yield from _on_unread_sources(findings, say)
    if empty := [parts[0].source.name for parts in channels if not parts[0].minimum]:
        yield say("note_empty", names=say.some(empty))
    if findings.excluded:
        yield say("note_excluded", names=say.some(findings.excluded))
    if hourly_until := max(
        (each.hourly_until or 0 for each in findings.channels), default=0
    ):
        yield say("note_hourly", time=say.moment(hourly_until))
    yield from _on_damage(findings, say)
    if calibrated := [
        each.source.name
        for each in findings.channels
        if any(why.kind == CALIBRATION for _, why in each.suspensions)
    ]:
        yield say("note_calibrated", names=say.some(calibrated))
    if partly := [
        each.source.name
        for each in findings.channels
        if each.lacked_range and not each.range_damaged
    ]:
        yield say("note_range_partly", names=say.some(partly))
    if split := [parts[0].source.name for parts in channels if len(parts) > 1]:
        yield say("note_split", names=say.some(split))
    if foreign := [
        f"{latest.source.name} ({latest.unit})"
        for *_, latest in channels
        if latest.unit and latest.source.unit not in (None, latest.unit)
    ]:
        yield say("note_not_converted", names=say.some(foreign))
    yield from _on_outages(findings.outages, say)
    if findings.set_back:
        yield say(
            "note_set_back",
            times=say.some([say.between(*each) for each in findings.set_back]),
        )
    for each in findings.exchanges:
        serials = {name: serial or "-" for name, serial in each.details.items()}
        yield say("note_replaced", time=say.moment(each.time), **serials)
    if findings.lines_unread:
        yield say("note_lines_unread")
    if findings.csv_rows > MAX_SPREADSHEET_ROWS:
        yield say(
            "note_too_many_rows", count=findings.csv_rows, limit=MAX_SPREADSHEET_ROWS
        )
    if findings.table_interval:
        yield say("note_table", interval=say.duration(findings.table_interval))
