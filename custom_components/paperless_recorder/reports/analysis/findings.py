"""Go through a period's history once, for the figures, the events and the CSV."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
import math
from typing import TextIO

from ...alarms.alarm import Alarm
from ...common.presentation import refusal
from ...common.shown import LINES_READ
from ...const import SECONDS_PER_DAY, SECONDS_PER_HOUR
from ...coordinator import SETTINGS_INTERVAL
from ...record.journal import ALARM, REPLACED, SETTING
from ...record.segment import DISABLED, OK, Segment
from ..data_types import SourceEntity
from ..loading.history_source import HistorySource
from ..request import Scope
from ..wording import Wording
from .buckets import edges_of
from .channel import Channel
from .incidents import Incident, Incidents
from .interval_table import IntervalTable
from .rules import range_in
from .table import ChangeTable, Table
from .verdict import Verdict, worst

MAX_CHANGE_ROWS = 10_000_000
MAX_EVENTS = 300
# A limit value that changes so near to a write is taken to be changed by that write.
MAX_WRITE_LAG_SECONDS = 15


@dataclass(frozen=True, order=True)
class SettingChange:
    """A change of a range, a limit value or a batch line."""

    time: float
    name: str
    before: str | None = field(compare=False)
    after: str = field(compare=False)
    user: str | None = field(compare=False, default=None)


class Earliest[T: (Incident, SettingChange)]:
    """Counts any number of events, and keeps the earliest `MAX_EVENTS` of them."""

    def __init__(self) -> None:
        """Start without events."""
        self._events: list[T] = []
        self.count = 0

    def add(self, event: T) -> None:
        """Count an event, and keep it if it is among the earliest."""
        self.count += 1
        self._events.append(event)
        if len(self._events) > 2 * MAX_EVENTS:
            self._events = self.kept()

    def add_all(self, events: Iterable[T]) -> None:
        """Count each event, and keep those that are among the earliest."""
        for event in events:
            self.add(event)

    def kept(self) -> list[T]:
        """Return the earliest events, oldest first."""
        return sorted(self._events)[:MAX_EVENTS]


class Findings:
    """All that a report says of its period: channels, alarms and changes."""

    def __init__(
        self,
        history: HistorySource,
        alarms: Sequence[Alarm],
        scope: Scope,
        wording: Wording,
        checkpoint: Callable[[], None],
    ) -> None:
        """Prepare the analysis, which `gather` runs.

        `checkpoint` is called between steps, and raises to end the work.
        """
        self._history = history
        self.scope = scope
        self.wording = wording
        self.history_failure = history.history_failure
        self._checkpoint = checkpoint
        period, spans = scope.period, history.spans.values()
        self.outages = history.outages(scope.sources)
        self.set_back = sorted({each for span in spans for each in span.set_back})
        self.record_unreadable = not all(r.has_file for r in history.readers.values())
        reader = history.readers[scope.instrument_id]
        self.journal_damaged = any(
            entry.damaged
            for kind in (ALARM, REPLACED, SETTING)
            for entry in reader.entries(kind, period.start, period.end)
        )
        later = reader.journal(REPLACED, start=period.start)
        self.exchanges = [each for each in later if each.time < period.end]
        self._later_exchanges = later[len(self.exchanges) :]
        self.excluded = [
            each.name
            for each in scope.sources
            if not each.in_history and history.history_period(each)
        ]
        self._readable = [
            each
            for each in scope.channels
            if each.in_history or history.history_period(each) != period
        ]
        if scope.channels_named and (lost := {*scope.channels} - {*self._readable}):
            raise refusal("report_excluded", entity_id=lost.pop().entity_id)
        self.days = (
            edges_of(period, SECONDS_PER_DAY, self.wording)
            if period.seconds > SECONDS_PER_DAY + SECONDS_PER_HOUR
            else []
        )
        """The edges of the days, if there are several."""
        self.channels = [
            Channel(each, scope, wording, history, self.days) for each in self._readable
        ]
        self._finder = Incidents(alarms, scope, wording)
        self.incidents = Earliest[Incident]()
        self.limit_changes = Earliest[SettingChange]()
        self.batch_lines = Earliest[SettingChange]()
        self.alarms_unseen = False
        """Whether the state of an alarm is unknown for some of the period."""
        self.lines_unread = False
        self.table_interval: float | None = None
        """The interval of a table that stands in for too many single values."""
        self.csv_rows = 0

    @property
    def verdict(self) -> Verdict | None:
        """Return the worst of the channels' verdicts."""
        return worst(each.verdict for each in self.channels)

    def serial(self, present: str | None) -> str | None:
        """Return the serial number at the period's end, given the present one."""
        # The first replacement after the period knows which served until then.
        return next((e.details["before"] for e in self._later_exchanges), present)

    def _has_too_many_values(self) -> bool:
        left, history = MAX_CHANGE_ROWS, self._history
        for source in self._readable:
            left -= history.count_history(source, left + 1)
            if left < 0 or (left := left - history.count_record(source, left + 1)) < 0:
                return True
        return False

    def _table(self, file: TextIO) -> Table:
        scope, period, say = self.scope, self.scope.period, self.wording
        if scope.interval:
            return IntervalTable(
                file, say, edges_of(period, scope.interval, say, round_times=False)
            )
        if self._has_too_many_values():
            self.table_interval = IntervalTable.fitting(period, len(self._readable))
            return IntervalTable(file, say, edges_of(period, self.table_interval, say))
        return ChangeTable(file, say)

    def gather(self, file: TextIO) -> None:
        """Analyse every entity's history, and write the channels into the CSV."""
        scope, table = self.scope, self._table(file)
        table.begin()
        for channel in self.channels:
            conditions = channel.read(table, self._checkpoint)
            self.incidents.add_all(self._finder.of(channel.source, conditions))
            channel.finish(self._finder)
            self.limit_changes.add_all(self._range_changes(channel))
        table.finish()
        self.csv_rows = table.rows
        for source in sorted(
            scope.alarm_signals, key=lambda each: (each.collective, each.latched)
        ):
            self.incidents.add_all(
                self._finder.of_signal(source, self._alarm_states(source))
            )
        self.incidents.add_all(self._finder.of_journal_alone())
        self._read_limit_values()
        if scope.batch_lines:
            self._read_batch_lines()

    def _range_changes(self, channel: Channel) -> Iterator[SettingChange]:
        say, period, before = self.wording, self.scope.period, None
        for entry in channel.range_entries:
            after = say.range(
                range_in(channel.source, entry, channel.latest.unit),
                channel.latest.unit,
                delay=True,
            )
            is_new = after != (before or "-") and not entry.damaged
            if is_new and period.start < entry.time < period.end:
                name = say("range_of", name=channel.source.name)
                yield SettingChange(
                    entry.time, name, before or "-", after, entry.details["user"]
                )
            before = after

    def _read_limit_values(self) -> None:
        scope = self.scope
        writes = self._history.readers[scope.instrument_id].journal(
            SETTING, start=scope.period.start
        )
        for source in scope.limit_values:
            own = [
                each
                for each in writes
                if source.recorded and each.point == source.recorded[1]
            ]
            for change in self._changes(source, self._limit_text, scope.period.start):
                if change.before is not None:
                    near = (
                        each
                        for each in own
                        if abs(each.time - change.time) < MAX_WRITE_LAG_SECONDS
                    )
                    write = next(near, None)
                    user = (
                        (write.details["user"] or self.wording("an_automation"))
                        if write
                        else None
                    )
                    self.limit_changes.add(replace(change, user=user))

    def _segments(self, source: SourceEntity) -> Iterator[Segment]:
        for segment in self._history.segments(source):
            self._checkpoint()
            if segment.until > segment.times[0] or segment.status == OK:
                yield segment

    def _alarm_states(self, source: SourceEntity) -> Iterator[Segment]:
        for segment in self._segments(source):
            self.alarms_unseen |= segment.status not in (OK, DISABLED)
            yield segment

    def _read_batch_lines(self) -> None:
        period = self.scope.period
        since = self._lines_first_read() if self.scope.is_batch else period.start
        self.lines_unread = since >= period.end
        for source in self.scope.batch_lines if since < period.end else ():
            for change in self._changes(source, lambda state, _unit: state, since):
                if change.after or change.before:
                    self.batch_lines.add(change)

    def _lines_first_read(self) -> float:
        """Return when the batch lines were first read in this batch.

        Until then they may still be those of the batch before.
        """
        scope, history = self.scope, self._history
        name, start = scope.instrument_id, scope.period.start
        segments = history.readers[name].segments(history.spans[name], LINES_READ)
        opened = (each.open() for each in segments)
        reads = (
            int(state) / 1000
            for each in opened
            if each.status == OK
            for state in each.states
        )
        first = next((time for time in reads if time >= start), math.inf)
        if history.history_period(scope.batch_lines[0]):
            return min(first, start + SETTINGS_INTERVAL.total_seconds())
        return first

    def _changes(
        self, source: SourceEntity, show: Callable[[str, str | None], str], since: float
    ) -> Iterator[SettingChange]:
        """Yield what held at `since` as of the period's start, and then each change."""
        before = None
        for segment in self._segments(source):
            ends = [*segment.times[1:], segment.until]
            for time, state, until in zip(
                segment.times, segment.states, ends, strict=True
            ):
                if segment.status != OK or (time < since and until <= since):
                    continue
                if (text := show(state, segment.unit)) != before:
                    seen = time if time > since else self.scope.period.start
                    yield SettingChange(seen, source.name, before, text)
                    before = text

    def _limit_text(self, state: str, unit: str | None) -> str:
        number = state.replace(".", self.wording.decimal_mark)
        return f"{number} {unit or ''}".strip()
