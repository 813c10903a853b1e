"""Go through a period's history once, for the figures, the events and the CSV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
import math

from sqlalchemy.orm import Session

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_ON,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import State

from .figures import Figures
from .history.periods import outages
from .history.states import NO_DATA, OK, STOPPED, History, Stretch
from .history.statistics import HOUR, Hour, purged_hours
from .order import Order, Source, refusal
from .table import Table

MOST_ROWS = 10_000_000
MOST_EVENTS = 300
NO_FAULT = frozenset({OK, NO_DATA, STOPPED, STATE_UNAVAILABLE, STATE_UNKNOWN})


@dataclass(frozen=True, order=True)
class Incident:
    """An alarm or a probe failure."""

    start: float
    name: str
    what: str
    end: float = field(compare=False)
    ended: bool = field(compare=False)
    """Whether its end was seen. Else it lasted into a gap, or beyond the period."""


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

    def kept(self) -> list[T]:
        """Return them in order."""
        return sorted(self._events)[:MOST_EVENTS]


class Findings:
    """What happened in a period."""

    def __init__(
        self,
        session: Session,
        order: Order,
        live: Callable[[str], State | None],
        checkpoint: Callable[[], None],
    ) -> None:
        """Refuse a period with too many rows. `checkpoint` raises to end the work."""
        self._session = session
        self._order = order
        self._checkpoint = checkpoint
        self._all_outages = outages(session)
        period, stops = order.period, [each.start for each in self._all_outages]
        self._history = History(session, period, stops, live)
        self.outages = [
            each
            for each in self._all_outages
            if each.start < period.end and each.end > period.start
        ]
        self.channels: dict[str, list[Figures]] = {}
        """For each entity its figures by unit, with the latest unit last."""
        self.incidents = Earliest[Incident]()
        self.limit_changes = Earliest[Change]()
        self.batch_lines = Earliest[Change]()
        self.hourly_until: float | None = None
        self.alarms_unseen = False
        """Whether the state of an alarm is unknown for some of the period."""

        left = MOST_ROWS
        for source in order.sources:
            if (left := left - self._history.count(source.entity_id, left + 1)) < 0:
                raise refusal("report_too_large", limit=MOST_ROWS)

    def gather(self, table: Table) -> None:
        """Read it all, and write the channels into the table."""
        order = self._order
        for source in order.channels:
            self.channels[source.entity_id] = self._read_channel(source, table)
        for source in order.alarms:
            self._note_incidents(source, self._alarm_conditions(source))
        for source in order.limit_values:
            for change in self._changes(source, self._limit_text):
                if change.before is not None:
                    self.limit_changes.add(change)
        for source in order.batch_lines:
            for change in self._changes(source, _batch_text):
                if change.after or change.before:
                    self.batch_lines.add(change)

    def _stretches(
        self, source: Source, start: float | None = None
    ) -> Iterator[Stretch]:
        for stretch in self._history.stretches(source.entity_id, start):
            self._checkpoint()
            if stretch.until > stretch.times[0] or stretch.status == OK:
                yield stretch

    def _read_channel(self, source: Source, table: Table) -> list[Figures]:
        period, by_unit = self._order.period, dict[str | None, Figures]()

        def figures_in(unit: str | None) -> Figures:
            figures = by_unit.pop(unit, None)
            by_unit[unit] = figures or Figures(source, unit, period, self._order.limits)
            return by_unit[unit]

        def conditions(start: float) -> Iterator[tuple[float, str | bool | None]]:
            for stretch in self._stretches(source, start):
                unit = stretch.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
                status, times = stretch.status, stretch.times
                if status == OK and (values := _numbers(stretch)):
                    figures_in(unit).add(times, values, stretch.until)
                    table.write(source.name, times, stretch.states, unit, OK)
                    yield times[0], False
                    continue
                status = STATE_UNKNOWN if status == OK else status
                table.write(source.name, times[:1], [""], None, status)
                fault = (
                    None if status in NO_FAULT else self._order.wording.fault(status)
                )
                yield times[0], fault

        begins = self._history.begins(source.entity_id)
        unit, hours = purged_hours(
            self._session, source.entity_id, period, begins, self._all_outages
        )
        start = period.start
        for hour in hours:
            if hour.start > start:
                table.write(source.name, [start], [""], None, NO_DATA)
            figures_in(unit).add_hour(hour)
            _write_hour(table, source, hour, unit)
            start = hour.start + HOUR
            self.hourly_until = max(start, self.hourly_until or start)
        if start < period.end:
            self._note_incidents(source, conditions(start))
        return list(by_unit.values()) or [figures_in(source.unit)]

    def _alarm_conditions(
        self, source: Source
    ) -> Iterator[tuple[float, str | bool | None]]:
        alarm = self._order.wording("alarm")
        for stretch in self._stretches(source):
            if stretch.status != OK:
                self.alarms_unseen = True
                yield stretch.times[0], None
                continue
            for time, state in zip(stretch.times, stretch.states, strict=True):
                yield time, state == STATE_ON and alarm

    def _note_incidents(
        self, source: Source, conditions: Iterator[tuple[float, str | bool | None]]
    ) -> None:
        """Take what is wrong from each time on: a text, False, or None if unknown."""
        since: float = 0
        current: str | bool | None = None
        for time, condition in chain(conditions, [(self._order.period.end, None)]):
            if condition != current:
                if isinstance(current, str):
                    ended = condition is not None
                    self.incidents.add(
                        Incident(since, source.name, current, time, ended)
                    )
                since, current = time, condition

    def _changes(
        self, source: Source, show: Callable[[str, Stretch], str]
    ) -> Iterator[Change]:
        before = None
        for stretch in self._stretches(source):
            if stretch.status == OK:
                for time, state in zip(stretch.times, stretch.states, strict=True):
                    if (text := show(state, stretch)) != before:
                        yield Change(time, source.name, before, text)
                        before = text

    def _limit_text(self, state: str, stretch: Stretch) -> str:
        number = state.replace(".", self._order.wording.decimal_mark)
        return (
            f"{number} {stretch.attributes.get(ATTR_UNIT_OF_MEASUREMENT, '')}".strip()
        )


def _batch_text(state: str, stretch: Stretch) -> str:
    return str(stretch.attributes.get("full_text", state))


def _numbers(stretch: Stretch) -> list[float] | None:
    try:
        values = list(map(float, stretch.states))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def _write_hour(table: Table, source: Source, hour: Hour, unit: str | None) -> None:
    if source.is_counter:
        figures = {"hourly_last": hour.mean}
    else:
        figures = {
            "hourly_min": hour.low,
            "hourly_mean": hour.mean,
            "hourly_max": hour.high,
        }
    for status, value in figures.items():
        table.write(source.name, [hour.start], [f"{value:.12g}"], unit, status)
