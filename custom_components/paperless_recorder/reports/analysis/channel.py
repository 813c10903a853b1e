"""Go through one channel's past once, for its figures, its verdict and the CSV."""

from collections.abc import Callable, Iterator, Sequence
import math

from ...channels.ranges import Range
from ...record.journal import RANGE, REPLACED, JournalEntry
from ...record.segment import DAMAGED, GAPS, OK, UNKNOWN, Packed, Segment
from ..order import HOUR, Hour, Order, Period, Source
from ..past.parts import Past
from .counter import Counter
from .figures import Figures
from .incidents import Condition, Incidents
from .intervals import Intervals
from .table import Table
from .verdict import (
    LEAST_COVERAGE,
    LONGEST_GAP,
    Gaps,
    Judge,
    Outside,
    Verdict,
    overridden,
)

RANGE_ALARM = "_out_of_range"


class Channel:
    """What one channel did."""

    def __init__(
        self, source: Source, order: Order, past: Past, days: Sequence[float]
    ) -> None:
        """Take the edges of the days, if they get rows."""
        self.source = source
        self.gaps = Gaps()
        self.hourly_until: float | None = None
        self._order = order
        self._past = past
        self._days = days
        self._by_unit: dict[str | None, Figures] = {}
        self.range_entries: list[JournalEntry] = []
        """The ranges that have held in the period, each with the time it began."""
        self.range_damaged = False
        self.damaged = False
        """Whether damage has cost it values."""
        self._ruled: list[tuple[Period, JournalEntry | None]] = []
        self._unjudged = Gaps()
        """The times without a value, or without a range to judge it by."""
        self._seconds = 0.0
        reader = past.readers[source.recorded[0]] if source.recorded else None
        self._exchanges = (
            sorted(e.time for e in reader.entries(REPLACED)) if reader else []
        )

    @property
    def parts(self) -> list[Figures]:
        """Return its figures by unit, with the latest unit last."""
        return list(self._by_unit.values())

    @property
    def latest(self) -> Figures:
        """Return its figures in the latest unit."""
        return self.parts[-1]

    @property
    def excursions(self) -> list[Outside]:
        """Return those that are listed."""
        return [each for part in self.parts for each in part.judge.excursions]

    @property
    def verdict(self) -> Verdict | None:
        """Return whether it was in range, unless it had none."""
        parts = self.parts
        if any(part.judge.long_count for part in parts):
            return Verdict.OUTSIDE
        if not (self.range_damaged or any(part.judge.bands for part in parts)):
            return None
        judged = sum(part.judge.judged_seconds for part in parts)
        complete = (
            self._order.is_whole
            and self._unjudged.longest <= LONGEST_GAP
            and round(judged / self.latest.period_seconds, 9) >= LEAST_COVERAGE
            # However short it is, damage may have taken an excursion that was seen.
            and not (self.hourly_until or self.damaged or self.range_damaged)
        )
        return Verdict.WITHIN if complete else Verdict.INCOMPLETE

    @property
    def lacked_range(self) -> bool:
        """Whether it had values without a range, beside others that had one."""
        judged = sum(part.judge.judged_seconds for part in self.parts)
        seen = sum(part.coverage * part.period_seconds for part in self.parts)
        return any(part.judge.bands for part in self.parts) and seen - judged > 1

    def range_in(self, entry: JournalEntry | None, unit: str | None) -> Range | None:
        """Return a journal entry's range in a unit, if it has one there."""
        if not (stored := entry and entry.details.get(RANGE)):
            return None
        source = self.source
        return Range(**stored).in_unit(source.native_unit, unit, source.device_class)

    def _limits(self, entry: JournalEntry | None, unit: str | None) -> Range | None:
        """Return what values in a unit are judged by while a journal entry holds."""
        if self.source.is_counter:
            return None
        return overridden(self.range_in(entry, unit), self._order.limits)

    @property
    def _rule(self) -> JournalEntry | None:
        return self.range_entries[-1] if self.range_entries else None

    def _figures_in(self, unit: str | None) -> Figures:
        if (figures := self._by_unit.pop(unit, None)) is None:
            source, period = self.source, self._order.period
            is_first = not self._by_unit
            counter = Counter(
                self._exchanges,
                lambda: self._past.reading_before(source) if is_first else None,
                resets=source.state_class == "total_increasing",
            )
            figures = Figures(source, unit, period, Judge(period), counter)
            figures.judge.limits = self._limits(self._rule, unit)
            if self._days and not source.is_counter:
                figures.days = Intervals(self._days)
        self._by_unit[unit] = figures
        return figures

    def _take_rule(self, entry: JournalEntry) -> None:
        self.range_entries.append(entry)
        for figures in self.parts:
            figures.judge.limits = self._limits(entry, figures.unit)

    def _pass(self, start: float, until: float, *, has_value: bool) -> None:
        """Count a part's time, under the rule that holds."""
        self._seconds += until - start
        if not (has_value and self.latest.judge.limits):
            self._unjudged.add(start, until, "")
        rule, ruled = self._rule, self._ruled
        if ruled and ruled[-1][1] is rule and ruled[-1][0].end == start:
            start = ruled.pop()[0].start
        ruled.append((Period(start, until), rule))

    def read(
        self, table: Table, checkpoint: Callable[[], None]
    ) -> Iterator[tuple[float, Condition]]:
        """Fill the figures and the table, and yield what is wrong with the probe."""
        table.next_channel(self.source)
        for part in self._past.parts(self.source):
            checkpoint()
            if isinstance(part, JournalEntry):
                self._take_rule(part)
            elif isinstance(part, Hour):
                self._figures_in(part.unit).add_hour(part)
                table.add_hour(part)
                self.hourly_until = part.start + HOUR
                self._pass(part.start, self.hourly_until, has_value=False)
                yield part.start, None
            elif (
                isinstance(part, Packed)
                and table.takes(part)
                and self._figures_in(part.unit).add_packed(part)
            ):
                table.add_packed(part)
                self._pass(part.summary.start, part.summary.until, has_value=True)
                yield part.summary.start, False
            elif (segment := part.open()).status == OK and (
                values := _numbers(segment)
            ):
                self._figures_in(segment.unit).add(segment.times, values, segment.until)
                table.add(segment, values)
                self._pass(segment.times[0], segment.until, has_value=True)
                yield segment.times[0], False
            elif segment.until > (time := segment.times[0]):
                status = UNKNOWN if segment.status == OK else segment.status
                table.add_gap(time, status)
                self.gaps.add(time, segment.until, status)
                self.damaged |= status == DAMAGED
                self._pass(time, segment.until, has_value=False)
                for figures in self.parts:
                    figures.judge.lose_sight(time)
                yield (
                    time,
                    None if status in GAPS else self._order.wording.fault(status),
                )

    def finish(self, incidents: Incidents) -> None:
        """End the last excursion, and give each its alarm."""
        order = self._order
        *earlier, _ = self.parts or [self._figures_in(self.source.unit)]
        self.range_damaged = not self.source.is_counter and any(
            rule and rule.damaged for _, rule in self._ruled
        )
        for figures in self.parts:
            figures.period_seconds = max(order.period.seconds, round(self._seconds, 6))
            if order.limits.given and figures in earlier:
                # The action's limits are in the latest unit.
                self._unjudged.add(0, figures.judge.judged_seconds, "")
                figures.judge = Judge(order.period)
                continue
            figures.judge.bands = [
                (period, limits)
                for period, rule in self._ruled
                if (limits := self._limits(rule, figures.unit))
            ]
            figures.judge.close()
            for each in figures.judge.excursions:
                each.alarm = incidents.alarm_during(
                    self.source, each.start, each.end, RANGE_ALARM
                )
                if (
                    each.alarm
                    and each.start == order.period.start
                    and each.alarm.start < each.end
                    and not order.limits.given
                ):
                    figures.judge.count_first()


def _numbers(segment: Segment) -> list[float] | None:
    try:
        values = list(map(float, segment.states))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None
