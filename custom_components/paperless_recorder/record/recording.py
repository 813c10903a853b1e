"""Turn one instrument's polls into chunks, each of which can be read alone."""

from collections.abc import Iterable, Mapping
from typing import TypedDict, cast

from homeassistant.util.json import json_loads

from .encoding import as_json
from .segment import NO_POLL

MILLISECONDS_PER_HOUR = 3_600_000
# Retries, or other instruments on the line, can delay a poll.
MAX_LATENESS_MILLISECONDS = 10_000
MAX_CHUNK_MOMENTS = 1000

type RecordedValue = bool | int | float | str | list[str] | None
"""A value, the name of an error marker in a list, or None if it could not be read."""


class Chunk(TypedDict):
    """Consecutive polls without a gap. The times are milliseconds since 1970."""

    start: int
    until: int
    ended: str | None
    """The reason for the gap that follows. A gap after None means a killed process."""
    units: Mapping[str, str]
    first: dict[str, RecordedValue]
    """Every point's value at the start."""
    times: list[int]
    changes: list[Mapping[str, RecordedValue]]
    """The points that changed at each of the `times`, with their values."""


def gap_marker(time: int, reason: str) -> Chunk:
    """Return a chunk of no duration, which marks that a gap begins or continues."""
    return Chunk(
        start=time, until=time, ended=reason, units={}, first={}, times=[], changes=[]
    )


def as_stored(chunks: Iterable[Chunk]) -> list[Chunk]:
    """Return the chunks as they would be after writing and reading them as JSON."""
    return [cast(Chunk, json_loads(as_json(chunk))) for chunk in chunks]


class Recording:
    """Collects an instrument's polls into chunks. An overdue poll begins a gap."""

    def __init__(self, scan_interval: float) -> None:
        """Start without a chunk. The first poll begins one."""
        self._interval = round(scan_interval * 1000)
        self._max_poll_distance = self._interval * 3 // 2 + MAX_LATENESS_MILLISECONDS
        self._shown: dict[str, RecordedValue] = {}
        self._units: Mapping[str, str] = {}
        self._open: Chunk | None = None
        self._closed: list[Chunk] = []
        self._last_poll = 0
        self._rule_changed = 0
        self._gap: Chunk | None = None
        """A marker for the latest time at which the present gap still lasted."""

    def note(
        self,
        time: float,
        changes: Mapping[str, RecordedValue],
        units: Mapping[str, str],
        *,
        polled: bool,
    ) -> None:
        """Record changed values. Only a poll also confirms the unchanged ones."""
        now = int(time * 1000)
        if 0 < self._rule_changed - now < 1000:
            now = self._rule_changed  # This poll itself has changed the rule.
        if self._open and not self._can_extend(self._open, now):
            self._close(self._open, now, NO_POLL)
        if polled and (gap := self._gap):
            self._gap = None
            self._closed += [gap] * (now < gap["until"])
        if chunk := self._open:
            if now // MILLISECONDS_PER_HOUR != chunk["start"] // MILLISECONDS_PER_HOUR:
                # A poll on the full hour leaves no old value in the new hour.
                if not now % MILLISECONDS_PER_HOUR:
                    self._shown.update(changes)
                self._cut(now // MILLISECONDS_PER_HOUR * MILLISECONDS_PER_HOUR)
            elif len(chunk["times"]) >= MAX_CHUNK_MOMENTS:
                self._cut(chunk["until"])
        self._shown.update(changes)
        if units != self._units:
            self._units = dict(units)
            changes = {}
            if self._open:
                self._cut(now)
        if polled:
            self._last_poll = now
            if self._open is None:
                self._open, changes = self._begin(now), {}
        if chunk := self._open:
            if now == self._rule_changed == chunk["start"] and not chunk["times"]:
                # The earlier values must not be judged by the new rule.
                chunk["first"] = dict(self._shown)
            chunk["until"] = now
            chunk["times"].append(now)
            chunk["changes"].append(changes)

    def end(self, time: float, reason: str) -> None:
        """Begin or continue a gap. It begins no later than the next poll was due."""
        now, gap = int(time * 1000), self._gap
        if chunk := self._open:
            self._close(chunk, now, reason)
            # If the clock has just gone back, the gap begins at the new time.
            self._closed += [gap_marker(now, reason)] * (now < chunk["until"])
        elif gap and now < gap["until"]:
            # The clock went back. Each pass through this time needs its own marker.
            self._closed += [gap, gap_marker(now, reason)]
        self._gap = gap_marker(now, reason)

    def cut(self, time: float) -> list[Chunk]:
        """End the open chunk because a rule changes, and return the new chunks."""
        if (chunk := self._open) and self._can_extend(chunk, now := int(time * 1000)):
            due = self._last_poll + self._interval
            until = self._rule_changed = max(chunk["until"], min(now, due))
            hour = until // MILLISECONDS_PER_HOUR * MILLISECONDS_PER_HOUR
            if hour > chunk["start"]:
                self._cut(hour)
            if self._open and until > self._open["start"]:
                self._cut(until)
        return self.take()

    def take(self) -> list[Chunk]:
        """Return and forget the chunks that are new since the last call."""
        if self._open and self._open["times"]:
            self._cut(self._open["until"])
        taken, self._closed = self._closed, []
        return taken

    def since_taken(self, time: float) -> list[Chunk]:
        """Return the new chunks without taking them, extended up to `time` if valid."""
        if (chunk := self._open) is None:
            return [*self._closed]
        rest, now = chunk.copy(), int(time * 1000) + 1
        if not self._can_extend(chunk, now):
            now, rest["ended"] = self._last_poll + self._interval, NO_POLL
        rest["until"] = max(now, chunk["until"])
        rest["times"], rest["changes"] = [*chunk["times"]], [*chunk["changes"]]
        return [*self._closed, rest]

    def _close(self, chunk: Chunk, now: int, reason: str) -> None:
        due, set_back = self._last_poll + self._interval, now < chunk["until"]
        chunk["until"] = max(chunk["until"], due if set_back else min(due, now))
        chunk["ended"], self._open = reason, None
        self._closed.append(chunk)

    def _can_extend(self, chunk: Chunk, now: int) -> bool:
        return chunk["until"] <= now <= self._last_poll + self._max_poll_distance

    def _begin(self, now: int) -> Chunk:
        return Chunk(
            start=now,
            until=now,
            ended=None,
            units=self._units,
            first=dict(self._shown),
            times=[],
            changes=[],
        )

    def _cut(self, now: int) -> None:
        assert self._open is not None
        self._open["until"] = now
        self._closed.append(self._open)
        self._open = self._begin(now)
