"""Go through one channel's past once, for its figures, its verdict and the CSV."""

from collections.abc import Callable, Iterator, Sequence
import math

from ...channels.ranges import Range
from ...record.database import RANGE, JournalEntry
from ...record.stretch import GAPS, OK, UNKNOWN, Packed, Stretch
from ...record.writer import REPLACED
from ..order import HOUR, Hour, Order, Source
from ..past.parts import Past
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
        journal = (
            past.readers[source.recorded[0]].journal(RANGE, REPLACED)
            if source.recorded
            else []
        )
        self._exchanges = [each.time for each in journal if each.kind == REPLACED]
        self.range_entries = [
            each
            for each in journal
            if source.recorded
            and (each.kind, each.point) == (RANGE, source.recorded[1])
        ]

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
        judged = [part for part in parts if part.judge.bands]
        if not judged:
            return None
        if any(part.judge.long_count for part in parts):
            return Verdict.OUTSIDE
        complete = (
            self._order.is_whole
            and self.gaps.longest <= LONGEST_GAP
            and sum(part.coverage for part in judged) >= LEAST_COVERAGE
            and not self.hourly_until
        )
        return Verdict.WITHIN if complete else Verdict.INCOMPLETE

    def range_in(self, entry: JournalEntry, unit: str | None) -> Range | None:
        """Return a journal entry's range in a unit, if it has one there."""
        source, stored = self.source, entry.details["range"]
        return (
            Range(**stored).in_unit(source.native_unit, unit, source.device_class)
            if stored
            else None
        )

    def _figures_in(self, unit: str | None) -> Figures:
        if (figures := self._by_unit.pop(unit, None)) is None:
            period, limits = self._order.period, self._order.limits
            # The record keeps milliseconds, and the journal more.
            own = [
                (0.0, None),
                *(
                    (int(e.time * 1000) / 1000, self.range_in(e, unit))
                    for e in self.range_entries
                ),
            ]
            ranges = [(time, overridden(each, limits)) for time, each in own]
            judge = Judge(period, [] if self.source.is_counter else ranges)
            figures = Figures(self.source, unit, period, judge, self._exchanges)
            if self._days and not self.source.is_counter:
                figures.days = Intervals(self._days)
        self._by_unit[unit] = figures
        return figures

    def read(
        self, table: Table, checkpoint: Callable[[], None]
    ) -> Iterator[tuple[float, Condition]]:
        """Fill the figures and the table, and yield what is wrong with the probe."""
        table.next_channel(self.source)
        for part in self._past.parts(self.source):
            checkpoint()
            if isinstance(part, Hour):
                self._figures_in(part.unit).add_hour(part)
                table.add_hour(part)
                self.hourly_until = part.start + HOUR
                yield part.start, None
            elif (
                isinstance(part, Packed)
                and table.takes(part)
                and self._figures_in(part.unit).add_packed(part)
            ):
                table.add_packed(part)
                yield part.summary.start, False
            elif (stretch := part.open()).status == OK and (
                values := _numbers(stretch)
            ):
                self._figures_in(stretch.unit).add(stretch.times, values, stretch.until)
                table.add(stretch, values)
                yield stretch.times[0], False
            elif stretch.until > (time := stretch.times[0]):
                status = UNKNOWN if stretch.status == OK else stretch.status
                table.add_gap(time, status)
                self.gaps.add(time, stretch.until, status)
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
        for figures in earlier if order.limits.given else ():
            figures.judge = Judge(order.period, [])  # Those are in the latest unit.
        for figures in self.parts:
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


def _numbers(stretch: Stretch) -> list[float] | None:
    try:
        values = list(map(float, stretch.states))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None
