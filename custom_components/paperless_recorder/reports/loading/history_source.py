"""Read an entity's history from our record, or else from Home Assistant's database."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Protocol

from ...common.shown import LINES_READ
from ...const import SECONDS_PER_DAY
from ...record.journal import JournalEntry
from ...record.reader import Reader
from ...record.segment import (
    NO_DATA,
    NO_POLL,
    PAUSED,
    RELOADED,
    STOPPED,
    Packed,
    Segment,
)
from ...record.timeline import Span
from ..data_types import HourlyStatistics, Period, SourceEntity
from .conversion import in_present_unit

type Part = Segment | Packed | HourlyStatistics | JournalEntry

NOT_POLLING = frozenset({NO_POLL, PAUSED, RELOADED, STOPPED})


class RecorderHistory(Protocol):
    """Home Assistant's database, which does not know when we polled."""

    outages: list[Period]

    def count(self, entity_id: str, period: Period, at_most: int) -> int:
        """Return how many states an entity has in the period."""

    def segments(
        self, entity_id: str, period: Period
    ) -> Iterator[Segment | HourlyStatistics]:
        """Yield an entity's states, statistics and gaps for the whole period."""


class HistorySource:
    """The history of some entities in one period, wherever it is kept.

    The record is preferred. Home Assistant's database serves other integrations'
    entities, and the time before the record began. All methods block.
    """

    def __init__(
        self,
        period: Period,
        sources: Sequence[SourceEntity],
        readers: Mapping[str, Reader],
        recorder: RecorderHistory | None,
    ) -> None:
        """Take a reader for each instrument whose record has one of the entities."""
        self.period = period
        self.readers = readers
        self.history_failure: str | None = None
        """Why Home Assistant's history could not be read, if that was needed."""
        self._recorder = recorder
        self._listed: dict[str, set[str]] = {}
        self.spans: dict[str, Span] = {}
        for name, reader in readers.items():
            own = (
                s.recorded[1] for s in sources if s.recorded and s.recorded[0] == name
            )
            reader.want({LINES_READ, *own})
            self.spans[name] = reader.span(period.start, period.end)

    def was_never_enabled(self, source: SourceEntity) -> bool:
        """Whether an entity is disabled, and was so for all of the period."""
        if not (source.disabled and source.recorded):
            return False
        name, point = source.recorded
        if name not in self._listed:
            self._listed[name] = self.readers[name].listed(self.spans[name])
        return point not in self._listed[name]

    def parts(self, source: SourceEntity) -> Iterator[Part]:
        """Yield an entity's values and gaps for the whole period, in order.

        Each range or suspension comes before the values that it applies to. Values are
        in the unit that the entity shows now.
        """
        return in_present_unit(source, self._parts(source))

    def _parts(self, source: SourceEntity) -> Iterator[Part]:
        if source.recorded is None:
            yield from self._from_history(source, self.period)
            return
        name, point = source.recorded
        for part in self.readers[name].timeline(self.spans[name], point):
            if isinstance(part, JournalEntry):
                yield part
            elif isinstance(part, Segment) and part.status == NO_DATA:
                period = Period(part.times[0], part.until)
                for each in self._from_history(source, period):
                    # A unit that is named later is the one that they always had.
                    yield replace(each, unit=each.unit or source.native_unit)
            else:
                yield _in_named_unit(part, source)

    def _from_history(
        self, source: SourceEntity, period: Period
    ) -> Iterable[Segment | HourlyStatistics]:
        if self._recorder and source.in_history:
            return self._recorder.segments(source.entity_id, period)
        return [Segment.gap(period.start, NO_DATA, period.end)]

    def segments(self, source: SourceEntity) -> Iterator[Segment]:
        """Yield the states of an entity that has no statistics."""
        parts = self.parts(source)
        return (part.open() for part in parts if isinstance(part, Segment | Packed))

    def reading_before(self, source: SourceEntity) -> float | None:
        """Return a counter's last reading on the day before the period.

        A negative reading may be a glitch, so it is returned only if that day has no
        other.
        """
        day = Period(max(self.period.start - SECONDS_PER_DAY, 0), self.period.start)
        earlier = copy(self)
        earlier.period = day
        earlier.spans = {
            name: reader.span(day.start, day.end)
            for name, reader in self.readers.items()
        }
        readings: list[float] = []
        for part in earlier.parts(source):
            if isinstance(part, HourlyStatistics):
                readings.append(part.mean)
            elif not isinstance(part, JournalEntry):
                with suppress(ValueError):
                    readings += map(float, part.open().states)
        usable = [each for each in readings if each >= 0] or readings
        return usable[-1] if usable else None

    def history_period(self, source: SourceEntity) -> Period | None:
        """Return the part of the period in which the record lacks an entity."""
        if source.recorded is None:
            return self.period
        return before_the_record(self.spans[source.recorded[0]])

    def count_history(self, source: SourceEntity, at_most: int) -> int:
        """Count an entity's states in Home Assistant's database, up to `at_most`."""
        period = self.history_period(source)
        if not (self._recorder and period and source.in_history):
            return 0
        return self._recorder.count(source.entity_id, period, at_most)

    def count_record(self, source: SourceEntity, at_most: int) -> int:
        """Count an entity's values in the record, stopping near `at_most`."""
        count = 0
        if source.recorded:
            name, point = source.recorded
            for part in self.readers[name].segments(self.spans[name], point):
                count += (
                    part.summary.changes
                    if isinstance(part, Packed)
                    else len(part.times)
                )
                if count >= at_most:
                    break
        return count

    def outages(self, sources: Iterable[SourceEntity]) -> list[Period]:
        """Return when Home Assistant was not running, or did not poll, in order."""
        gaps = (gap for span in self.spans.values() for gap in span.gaps)
        found = [(g.times[0], g.until) for g in gaps if g.status in NOT_POLLING]
        for period in filter(None, set(map(self.history_period, sources))):
            found += [
                (max(each.start, period.start), min(each.end, period.end))
                for each in (self._recorder.outages if self._recorder else ())
                if each.start < period.end and each.end > period.start
            ]
        # The same outage shows in each instrument's record and in the database.
        joined: list[Period] = []
        for start, end in sorted(found):
            if joined and start <= joined[-1].end:
                joined[-1] = Period(joined[-1].start, max(joined[-1].end, end))
            else:
                joined.append(Period(start, end))
        return joined


def _in_named_unit(part: Segment | Packed, source: SourceEntity) -> Segment | Packed:
    """Give values the unit that the user has named, unless they have their own."""
    unit = source.native_unit if part.unit is None else part.unit or None
    if isinstance(part, Segment):
        return replace(part, unit=unit)
    return Packed(
        part.summary, unit, lambda: replace(part.open(), unit=unit), part.numbers
    )


def before_the_record(span: Span) -> Period | None:
    """Return the part of a span from before the record began, or that was purged."""
    gaps = [gap for gap in span.gaps if gap.status == NO_DATA]
    return Period(gaps[0].times[0], gaps[-1].until) if gaps else None
