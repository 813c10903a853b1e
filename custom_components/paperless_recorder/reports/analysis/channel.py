"""Go through one channel's history once, for its figures, verdict and CSV rows."""

from collections.abc import Callable, Iterator, Sequence

from ...alarms.evaluator import Excursion
from ...channels.ranges import Range
from ...const import SECONDS_PER_HOUR
from ...instruments import Level
from ...record.journal import RANGE, REPLACED, JournalEntry
from ...record.segment import DAMAGED, GAPS, OK, UNKNOWN, Packed
from ..data_types import HourlyStatistics, Period, SourceEntity
from ..loading.history_source import HistorySource
from ..request import Scope
from ..wording import Wording
from .buckets import Buckets
from .counter import Counter
from .excursions import Excursions
from .figures import Figures
from .incidents import Incidents, IncidentState
from .rules import Periods, Rules, Suspended, range_in
from .table import Table
from .verdict import MAX_GAP_SECONDS, MIN_COVERAGE, Gaps, Verdict, overridden

RANGE_ALARM = "_out_of_range"


class Channel:
    """One channel's figures, gaps, suspensions and verdict in a report's period."""

    def __init__(
        self,
        source: SourceEntity,
        scope: Scope,
        wording: Wording,
        history: HistorySource,
        days: Sequence[float],
    ) -> None:
        """Start without values. `days` has the edges of the daily rows, if any."""
        self.source = source
        self.gaps = Gaps()
        self.hourly_until: float | None = None
        self._scope = scope
        self._say = wording
        self._history = history
        self._days = days
        self._by_unit: dict[str | None, Figures] = {}
        self.range_entries: list[JournalEntry] = []
        """The ranges that have held in the period, each with the time it began."""
        self.range_damaged = False
        """Whether damage to the record has hit a range or a suspension."""
        self.damaged = False
        """Whether damage to the record has hit values."""
        self.has_unexplained_alarm = False
        """Whether the range raised an alarm that no recorded excursion explains."""
        self._suspended = Periods[Suspended]()
        self._rules = Rules(source.recorded and source.recorded[1])
        self._suspension: Suspended | None = None
        self._has_range = False
        """Whether the channel had a range at any time that was not suspended."""
        self._ruled = Periods[JournalEntry | None]()
        self._unjudged = Gaps()
        """The times without a value, or without a range to judge it by."""
        self._seconds = self._seconds_without_range = 0.0
        reader = history.readers[source.recorded[0]] if source.recorded else None
        self._exchanges = (
            sorted(e.time for e in reader.entries(REPLACED)) if reader else []
        )

    @property
    def parts(self) -> list[Figures]:
        """Return the channel's figures for each unit it had, the latest last."""
        return list(self._by_unit.values())

    @property
    def latest(self) -> Figures:
        """Return the channel's figures in the latest unit."""
        return next(reversed(self._by_unit.values()))

    @property
    def excursions(self) -> list[Excursion]:
        """Return the excursions that the report lists, which are the first ones."""
        return [each for part in self.parts for each in part.excursions.listed]

    @property
    def suspensions(self) -> list[tuple[Period, Suspended]]:
        """Return the times in which alarms were suspended, each with the reason."""
        return list(self._suspended)

    @property
    def seconds_suspended(self) -> float:
        """Return how long alarms were suspended. The verdict skips that time."""
        return round(sum(period.seconds for period, _ in self.suspensions), 6)

    @property
    def verdict(self) -> Verdict | None:
        """Return the verdict, or None if the monitored time had no range."""
        parts = self.parts
        if any(part.excursions.long_count for part in parts):
            return Verdict.OUTSIDE
        if not (self.range_damaged or self._has_range):
            return None
        judged = sum(part.excursions.judged_seconds for part in parts)
        monitored = self.latest.period_seconds - self.seconds_suspended
        complete = (
            self._scope.is_whole
            and self._unjudged.longest <= MAX_GAP_SECONDS
            and judged >= MIN_COVERAGE * monitored - 1e-6
            # However short it is, damage may have taken an excursion that was seen.
            and not (self.hourly_until or self.damaged or self.range_damaged)
            and not self.has_unexplained_alarm
        )
        return Verdict.WITHIN if complete else Verdict.INCOMPLETE

    @property
    def lacked_range(self) -> bool:
        """Whether the channel had a range for only a part of its monitored time."""
        return self._has_range and self._seconds_without_range > 1

    def _limits(self, entry: JournalEntry | None, unit: str | None) -> Range | None:
        """Return the alarm limits that a journal entry sets, in the given unit."""
        if self.source.is_counter:
            return None
        own = range_in(self.source, entry, unit)
        return overridden(own and own.at(Level.ALARM), self._scope.limits)

    def _figures_in(self, unit: str | None) -> Figures:
        if (figures := self._by_unit.pop(unit, None)) is None:
            source, period = self.source, self._scope.period
            is_first = not self._by_unit
            counter = Counter(
                self._exchanges,
                lambda: self._history.reading_before(source) if is_first else None,
                resets=source.state_class == "total_increasing",
            )
            figures = Figures(source, unit, period, Excursions(period), counter)
            self._apply_rules(figures)
            if self._days and not source.is_counter:
                figures.days = Buckets(self._days)
        self._by_unit[unit] = figures
        return figures

    def _take_rule(self, rule: JournalEntry) -> None:
        self._rules.take(rule)
        self._suspension = self._rules.suspension
        if rule.kind == RANGE:
            self.range_entries.append(rule)
        for figures in self.parts:
            self._apply_rules(figures)

    def _apply_rules(self, figures: Figures) -> None:
        figures.excursions.evaluator.set_limits(
            self._limits(self._rules.range, figures.unit),
            suspended=self._suspension is not None or self._rules.is_damaged,
        )

    def _pass(self, start: float, until: float, *, has_value: bool) -> None:
        """Count a time as suspended, judged or unjudged, by the present rules."""
        self._seconds += until - start
        self._ruled.add(start, until, self._rules.range)
        if suspension := self._suspension:
            end = suspension.end_in(start, until, has_value=has_value)
            self._suspended.add(start, end, suspension)
            start = end
        if start == until:
            return
        self.range_damaged |= self._rules.is_damaged and not self.source.is_counter
        if has_value and self.latest.excursions.evaluator.limits:
            self._has_range = True
            return
        self._unjudged.add(start, until, "")
        if has_value:
            self._seconds_without_range += until - start
        elif not self._has_range:
            unit = self.latest.unit if self._by_unit else self.source.unit
            self._has_range = self._limits(self._rules.range, unit) is not None

    def read(
        self, table: Table, checkpoint: Callable[[], None]
    ) -> Iterator[tuple[float, IncidentState]]:
        """Fill the figures and the CSV, and yield the probe's state over time."""
        table.next_channel(self.source)
        for part in self._history.parts(self.source):
            checkpoint()
            if isinstance(part, JournalEntry):
                self._take_rule(part)
            elif isinstance(part, HourlyStatistics):
                self._figures_in(part.unit).add_hour(part)
                table.add_hour(part)
                self.hourly_until = part.start + SECONDS_PER_HOUR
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
            elif values := (segment := part.open()).numbers():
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
                    figures.excursions.evaluator.begin_gap()
                yield (
                    time,
                    None if status in GAPS else self._say.fault(status),
                )

    def finish(self, incidents: Incidents) -> None:
        """End the last excursion, and link each excursion to its alarm."""
        scope = self._scope
        *earlier, _ = self.parts or [self._figures_in(self.source.unit)]
        for figures in self.parts:
            figures.period_seconds = max(scope.period.seconds, round(self._seconds, 6))
            if scope.limits.given and figures in earlier:
                # The action's limits are in the latest unit.
                self._unjudged.add(0, figures.excursions.judged_seconds, "")
                figures.excursions = Excursions(scope.period)
                continue
            figures.excursions.bands = [
                (period, limits)
                for period, rule in self._ruled
                if (limits := self._limits(rule, figures.unit))
            ]
            excursions = figures.excursions
            excursions.evaluator.finish()
            for each in excursions.listed:
                alarm = incidents.alarm_during(
                    self.source, each.start, each.end, RANGE_ALARM
                )
                if alarm and alarm.side in (None, each.side):
                    excursions.alarms[each] = alarm
                    on_since = max(alarm.start, scope.period.start)
                    if (
                        each.start <= on_since
                        and alarm.start < each.end
                        and not scope.limits.given
                    ):
                        excursions.count_as_long(each)
        if not (scope.limits.given or any(e.excursions.long_count for e in self.parts)):
            self.has_unexplained_alarm = any(
                each.start >= scope.period.start
                for each in incidents.alarms_of(self.source, RANGE_ALARM)
            )
