"""Reduce each channel's history to buckets, with its gaps, ranges and suspensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...channels.ranges import Range
from ...const import SECONDS_PER_HOUR
from ...record.journal import JournalEntry
from ...record.segment import NO_DATA, OK, UNKNOWN, Packed
from ..analysis.buckets import Buckets
from ..analysis.rules import Periods, Rules, Suspended, range_in
from ..analysis.verdict import Gaps
from ..data_types import HourlyStatistics, SourceEntity
from ..loading.history_source import HistorySource


@dataclass
class ChannelTrend:
    """One channel over a period, in the unit that its entity shows now."""

    source: SourceEntity
    buckets: Buckets
    gaps: Gaps = field(default_factory=Gaps)
    ranges: Periods[Range] = field(default_factory=Periods)
    suspensions: Periods[Suspended] = field(default_factory=Periods)

    def columns(self) -> dict[str, list[Any]]:
        """Return the lowest, highest and mean value and the coverage of each bucket."""
        buckets = self.buckets
        rows = [self._figures(index) for index in range(len(buckets))]
        return {
            "min": [low for low, _, _ in rows],
            "max": [high for _, high, _ in rows],
            "mean": [mean for _, _, mean in rows],
            "coverage": [round(buckets.coverage(at), 4) for at in range(len(buckets))],
        }

    def _figures(self, index: int) -> tuple[float | None, float | None, float | None]:
        """Return a bucket's lowest, highest and mean value, without rounding errors."""
        buckets = self.buckets
        if not buckets.has(index):
            return None, None, None
        low = float(f"{buckets.low[index]:.12g}")
        high = float(f"{buckets.high[index]:.12g}")
        mean = float(f"{buckets.mean(index):.7g}")
        # The mean has fewer digits, which must not take it beyond the extremes.
        return low, high, min(max(mean, low), high)


def read_trend(
    history: HistorySource,
    source: SourceEntity,
    edges: Sequence[float],
    checkpoint: Callable[[], None],
) -> ChannelTrend:
    """Reduce one channel's history to buckets. `checkpoint` raises to cancel that."""
    trend = ChannelTrend(source, Buckets(edges))
    buckets, rules = trend.buckets, Rules(source.recorded and source.recorded[1])
    limits: Range | None = None
    suspension: Suspended | None = None
    for part in history.parts(source):
        checkpoint()
        if isinstance(part, JournalEntry):
            rules.take(part)
            limits = range_in(source, rules.range, source.unit)
            suspension = rules.suspension
            continue
        status = OK if part.unit == source.unit else UNKNOWN
        if isinstance(part, HourlyStatistics):
            start, until = part.start, part.start + SECONDS_PER_HOUR
            if status == OK and not buckets.add_hour(part):
                status = NO_DATA
        elif isinstance(part, Packed) and status == OK and buckets.add_packed(part):
            start, until = part.summary.start, part.summary.until
        else:
            segment = part.open()
            start, until = segment.times[0], segment.until
            if status == OK and (values := segment.numbers()):
                buckets.add(segment.times, values, until)
            else:
                status = UNKNOWN if segment.status == OK else segment.status
        if status != OK and start < until:
            trend.gaps.add(start, until, status)
        if limits:
            trend.ranges.add(start, until, limits)
        if suspension:
            end = suspension.end_in(start, until, has_value=status == OK)
            trend.suspensions.add(start, end, suspension)
    return trend
