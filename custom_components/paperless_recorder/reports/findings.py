"""Go through a period's past once, for the figures, the events and the CSV."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
import math
from typing import TextIO

from ..common.presentation import refusal
from ..common.shown import LINES_READ
from ..coordinator import SETTINGS_INTERVAL
from ..record.keeper import REPLACED
from ..record.stretch import DISABLED, GAPS, OK, UNKNOWN, Packed, Stretch
from .figures import Figures
from .incidents import Condition, Incident, Incidents
from .intervals import IntervalTable
from .order import HOUR, Hour, Limits, Order, Source
from .past import Past
from .table import ChangeTable, Table

MOST_ROWS = 10_000_000
MOST_EVENTS = 300


@dataclass(frozen=True, order=True)
class Change:
    """A new limit value or batch line."""

    time: float
    name: str
    before: str | None = field(compare=False)
    after: str = field(compare=False)


class Earliest[T: (Incident, Change)]:
    """The first few of any number of events."""

    def __init__(self) -> None:
        """Start empty."""
        self._events: list[T] = []
        self.count = 0

    def add(self, event: T) -> None:
        """Count an event, and keep it for now."""
        self.count += 1
        self._events.append(event)
        if len(self._events) > 2 * MOST_EVENTS:
            self._events = self.kept()

    def add_all(self, events: Iterable[T]) -> None:
        """Do so for each."""
        for event in events:
            self.add(event)

    def kept(self) -> list[T]:
        """Return them in order."""
        return sorted(self._events)[:MOST_EVENTS]


class Findings:
    """What happened in a period."""

    def __init__(
        self, past: Past, order: Order, checkpoint: Callable[[], None]
    ) -> None:
        """Refuse a period with too many rows. `checkpoint` raises to end the work."""
        self._past = past
        self._order = order
        self._checkpoint = checkpoint
        period, spans = order.period, past.spans.values()
        self.outages = past.outages(order.sources)
        self.set_back = sorted({each for span in spans for each in span.set_back})
        self.record_unreadable = not all(r.has_file for r in past.readers.values())
        later = past.readers[order.record_name].journal(REPLACED, start=period.start)
        self.exchanges = [each for each in later if each.time < period.end]
        # The first exchange after the period knows who served until then.
        self.serial: str | None = next(
            (each.details["before"] for each in later[len(self.exchanges) :]),
            order.serial,
        )
        self.excluded = [
            each.name
            for each in order.sources
            if not each.in_history and past.history_period(each)
        ]
        self._readable = [
            each
            for each in order.channels
            if each.in_history or past.history_period(each) != period
        ]
        if order.channels_named and (lost := {*order.channels} - {*self._readable}):
            raise refusal("report_excluded", entity_id=lost.pop().entity_id)
        self.channels: dict[str, list[Figures]] = {}
        """For each entity its figures by unit, with the latest unit last."""
        self._finder = Incidents(order)
        self.incidents = Earliest[Incident]()
        self.limit_changes = Earliest[Change]()
        self.batch_lines = Earliest[Change]()
        self.hourly_until: float | None = None
        self.alarms_unseen = False
        """Whether the state of an alarm is unknown for some of the period."""
        self.lines_unread = False
        self.table_interval: float | None = None
        """The interval of a table that stands in for too many single values."""

        left = MOST_ROWS
        for source in order.sources:
            if (left := left - past.count_history(source, left + 1)) < 0:
                raise refusal("report_too_large", limit=MOST_ROWS)
        for source in order.channels:
            if (left := left - past.count_record(source, left + 1)) < 0:
                self.table_interval = IntervalTable.fitting(period, len(order.channels))
                break

    def gather(self, file: TextIO) -> None:
        """Read it all, and write the channels into the CSV."""
        order = self._order
        table: Table = ChangeTable(file, order.wording)
        if self.table_interval:
            table = IntervalTable(
                file, order.wording, order.period, self.table_interval
            )
        table.begin()
        for source in self._readable:
            self.channels[source.entity_id] = self._read_channel(source, table)
        table.finish()
        self.incidents.add_all(self._finder.of_former_entities(order.former_alarms))
        for source in sorted(
            order.alarms, key=lambda each: (each.collective, each.latched)
        ):
            self.incidents.add_all(
                self._finder.of_signal(source, self._alarm_states(source))
            )
        for source in order.limit_values:
            for change in self._changes(source, self._limit_text, order.period.start):
                if change.before is not None:
                    self.limit_changes.add(change)
        if order.batch_lines:
            self._read_batch_lines()

    def _stretches(self, source: Source) -> Iterator[Stretch]:
        for stretch in self._past.stretches(source):
            self._checkpoint()
            if stretch.until > stretch.times[0] or stretch.status == OK:
                yield stretch

    def _read_channel(self, source: Source, table: Table) -> list[Figures]:
        order, by_unit = self._order, dict[str | None, Figures]()
        exchanges = []
        if source.recorded and source.is_counter:
            journal = self._past.readers[source.recorded[0]].journal(REPLACED)
            exchanges = [each.time for each in journal]

        def figures_in(unit: str | None) -> Figures:
            figures = by_unit.pop(unit, None)
            by_unit[unit] = figures or Figures(
                source, unit, order.period, order.limits, exchanges
            )
            return by_unit[unit]

        def conditions() -> Iterator[tuple[float, Condition]]:
            for part in self._past.parts(source):
                self._checkpoint()
                if isinstance(part, Hour):
                    figures_in(part.unit).add_hour(part)
                    table.add_hour(part)
                    self.hourly_until = max(part.start + HOUR, self.hourly_until or 0)
                    yield part.start, None
                elif (
                    isinstance(part, Packed)
                    and table.takes(part)
                    and figures_in(part.unit).add_packed(part)
                ):
                    table.add_packed(part)
                    yield part.summary.start, False
                elif (stretch := part.open()).status == OK and (
                    values := _numbers(stretch)
                ):
                    figures_in(stretch.unit).add(stretch.times, values, stretch.until)
                    table.add(stretch, values)
                    yield stretch.times[0], False
                elif stretch.until > stretch.times[0]:
                    status = UNKNOWN if stretch.status == OK else stretch.status
                    table.add_gap(stretch.times[0], status)
                    yield (
                        stretch.times[0],
                        None if status in GAPS else order.wording.fault(status),
                    )

        table.next_channel(source)
        self.incidents.add_all(self._finder.of(source, conditions()))
        *earlier, latest = by_unit.values() or [figures_in(source.unit)]
        for figures in earlier:
            figures.limits = Limits(None, None)  # They are in the latest unit.
        return [*earlier, latest]

    def _alarm_states(self, source: Source) -> Iterator[Stretch]:
        for stretch in self._stretches(source):
            self.alarms_unseen |= stretch.status not in (OK, DISABLED)
            yield stretch

    def _read_batch_lines(self) -> None:
        period = self._order.period
        since = self._lines_first_read() if self._order.is_batch else period.start
        self.lines_unread = since >= period.end
        for source in self._order.batch_lines if since < period.end else ():
            for change in self._changes(source, lambda state, _unit: state, since):
                if change.after or change.before:
                    self.batch_lines.add(change)

    def _lines_first_read(self) -> float:
        """Return from when on the lines are a batch's own, and not the last one's."""
        order, past = self._order, self._past
        name, start = order.record_name, order.period.start
        stretches = past.readers[name].stretches(past.spans[name], LINES_READ)
        opened = (each.open() for each in stretches)
        reads = (
            int(state) / 1000
            for each in opened
            if each.status == OK
            for state in each.states
        )
        first = next((time for time in reads if time >= start), math.inf)
        if past.history_period(order.batch_lines[0]):
            return min(first, start + SETTINGS_INTERVAL.total_seconds())
        return first

    def _changes(
        self, source: Source, show: Callable[[str, str | None], str], since: float
    ) -> Iterator[Change]:
        """Yield what held at `since` as of the period's start, and then each change."""
        before = None
        for stretch in self._stretches(source):
            ends = [*stretch.times[1:], stretch.until]
            for time, state, until in zip(
                stretch.times, stretch.states, ends, strict=True
            ):
                if stretch.status != OK or (time < since and until <= since):
                    continue
                if (text := show(state, stretch.unit)) != before:
                    seen = time if time > since else self._order.period.start
                    yield Change(seen, source.name, before, text)
                    before = text

    def _limit_text(self, state: str, unit: str | None) -> str:
        number = state.replace(".", self._order.wording.decimal_mark)
        return f"{number} {unit or ''}".strip()


def _numbers(stretch: Stretch) -> list[float] | None:
    try:
        values = list(map(float, stretch.states))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None
