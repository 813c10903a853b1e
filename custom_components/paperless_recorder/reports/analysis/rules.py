"""The range and the suspensions that held for one channel, as the journal has them."""

from collections.abc import Iterator, Mapping
import math
from typing import Any, NamedTuple

from ...channels.ranges import Range
from ...record.journal import RANGE, SUSPENDING, JournalEntry
from ..data_types import Period, SourceEntity


class Suspended(NamedTuple):
    """A suspension of a channel's alarms, as the journal has it."""

    kind: str
    """The kind of the journal entry: by a user, `active_while` or a calibration."""
    until: float
    """The time at which the suspension ends at the latest."""
    user: str | None
    reason: str | None
    """The user's words, or the `active_while` entity."""

    def end_in(self, start: float, until: float, *, has_value: bool) -> float:
        """Return where the suspension ends in a time that began under it."""
        # During a gap, the suspension may have run out without a journal entry.
        return until if has_value else min(max(self.until, start), until)


def range_in(
    source: SourceEntity, rule: JournalEntry | None, unit: str | None
) -> Range | None:
    """Return a journal entry's range in `unit`, or None if it cannot be converted."""
    if not (stored := rule and rule.details.get(RANGE)):
        return None
    return Range(**stored).in_unit(source.native_unit, unit, source.device_class)


class Periods[T]:
    """Consecutive times, each with a value. Neighbours with equal values are joined."""

    def __init__(self) -> None:
        """Start without times."""
        self._times: list[tuple[float, float, T]] = []

    def add(self, start: float, end: float, of: T) -> None:
        """Append a time and the value that held in it."""
        if times := self._times:
            since, until, last = times[-1]
            if until == start and (last is of or last == of):
                start = since
                times.pop()
        if start < end:
            times.append((start, end, of))

    def __iter__(self) -> Iterator[tuple[Period, T]]:
        """Yield each time with what held in it."""
        return ((Period(start, end), of) for start, end, of in self._times)


class Rules:
    """The range and the suspensions that hold for a channel at one moment.

    Feed it the journal's entries in order, to follow them through a period.
    """

    def __init__(self, point: str | None) -> None:
        """Take the channel's key. Another integration's entity has none."""
        self.range: JournalEntry | None = None
        self._point = point
        self._suspended: dict[str, list[Suspended]] = {}
        self._damaged: set[str] = set()

    @property
    def is_damaged(self) -> bool:
        """Whether damage to the record has hit the present range or suspension."""
        return bool(self._damaged)

    @property
    def suspension(self) -> Suspended | None:
        """Return the present suspension. Of several, return the one that ends last."""
        every = (each for same in self._suspended.values() for each in same)
        return max(every, key=lambda each: each.until, default=None)

    def take(self, rule: JournalEntry) -> None:
        """Apply a journal entry, which replaces the last entry of its kind."""
        self._damaged = self._damaged - {rule.kind} | (
            {rule.kind} if rule.damaged else set()
        )
        if rule.kind == RANGE:
            self.range = rule
        elif rule.kind in SUSPENDING:
            listed = rule.details.get(rule.kind) or {}
            self._suspended[rule.kind] = list(self._own(rule.kind, listed))

    def _own(self, kind: str, listed: Mapping[str, Any]) -> Iterator[Suspended]:
        # The empty key stands for the whole instrument.
        for each in filter(None, map(listed.get, ("", self._point or ""))):
            if self._point not in each.get("resumed", ()):
                reason = each.get("reason") or each.get("entity_id")
                yield Suspended(
                    kind, each.get("until", math.inf), each.get("user"), reason
                )
