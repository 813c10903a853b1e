"""An instrument's alarms that are on or unacknowledged, in bounded memory."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..instruments import Level
from ..record.journal import ACKNOWLEDGED, ALARM, JournalEntry
from .alarm import Alarm

# After so many alarms in a row, a condition chatters, and its next alarms are muted.
# That ends when it is acknowledged, or has been off for `QUIET_SECONDS`.
MAX_REPEATS = 10
QUIET_SECONDS = 1800
# Beyond so many, older unacknowledged alarms are only counted. The journal has them.
MAX_LISTED = 300


@dataclass
class Backlog:
    """A point's unacknowledged alarms that have ended, and only the journal lists."""

    count: int
    first: int
    last: int
    """The numbers of the oldest and the latest."""


def _streak_key(alarm: Alarm) -> str:
    """Return the key under which an alarm's repeats are counted.

    It includes level and side, so that a chattering warning never mutes an alarm.
    """
    if alarm.level is Level.ALARM and alarm.side is None:
        return alarm.point
    return f"{alarm.point} {alarm.level} {alarm.side}"


class AlarmList:
    """An instrument's alarms that are on or unacknowledged.

    Every change of an alarm is made here, and is written to the journal.
    """

    def __init__(
        self, stored: Mapping[str, Any], journal: Callable[[JournalEntry], None]
    ) -> None:
        """Restore the list from `as_stored`. `journal` is called for each change."""
        self.on: dict[str, Alarm] = {}
        """The alarms that have not ended, by their points."""
        self.backlog = {
            point: Backlog(**each) for point, each in stored.get("backlog", {}).items()
        }
        self._unacknowledged: dict[int, Alarm] = {}
        self._superseded: dict[int, Alarm] = {}
        """The unacknowledged alarms whose point has a later one, oldest first."""
        self._latest_at: dict[str, Alarm] = {}
        for each in stored.get("alarms", ()):
            self._add(Alarm.from_stored(each))
        self._streaks: dict[str, tuple[int, float]] = {
            key: (count, time)
            for key, (count, time) in stored.get("streaks", {}).items()
        }
        self._last_number: int = stored.get("last_number", 0)
        self._journal = journal

    def as_stored(self) -> dict[str, Any]:
        """Return the list for storage across a restart."""
        return {
            "alarms": [each.as_stored() for each in self.alarms],
            # `asdict` takes ten times as long, and a storm saves after every poll.
            "backlog": {point: {**vars(each)} for point, each in self.backlog.items()},
            "streaks": dict(self._streaks),
            "last_number": self._last_number,
        }

    @property
    def alarms(self) -> list[Alarm]:
        """Return the alarms that are on or unacknowledged, oldest first."""
        both = {each.number: each for each in self.on.values()} | self._unacknowledged
        return [both[number] for number in sorted(both)]

    @property
    def unacknowledged(self) -> Collection[Alarm]:
        """Return the unacknowledged alarms but for the backlog, the oldest first."""
        return self._unacknowledged.values()

    @property
    def unacknowledged_count(self) -> int:
        """Return how many alarms are unacknowledged, with the backlog."""
        backlog = sum(each.count for each in self.backlog.values())
        return len(self._unacknowledged) + backlog

    def find(self, number: int) -> Alarm | None:
        """Return the alarm with this number, if it is listed as unacknowledged."""
        return self._unacknowledged.get(number)

    def muted(self) -> Iterator[Alarm]:
        """Yield the muted alarms that are on and unacknowledged, the oldest first."""
        return (e for e in self.on.values() if e.muted and e.is_unacknowledged)

    def repeats(self, alarm: Alarm) -> int:
        """Return how often an alarm's condition has come on in a row."""
        return self._streaks.get(_streak_key(alarm), (0, 0))[0]

    def next_number(self, time: float) -> int:
        """Return a new alarm's number.

        It grows with the time, so it is also unique if the stored list was lost.
        """
        self._last_number = max(self._last_number + 1, int(time * 1000))
        return self._last_number

    def begin(self, alarm: Alarm) -> None:
        """Add a new alarm, and mute it if its condition chatters."""
        # Suppressed alarms do not count, or they would mute one that comes alone.
        if not alarm.suppressed:
            key, now = _streak_key(alarm), alarm.start
            count, last = self._streaks.get(key, (0, 0))
            count = count + 1 if now - last < QUIET_SECONDS else 1
            self._streaks[key] = count, now
            alarm.muted = count > MAX_REPEATS
            self.write(alarm)
        self._add(alarm)

    def end(self, point: str, time: float) -> Alarm | None:
        """End a point's alarm, and return it."""
        if alarm := self.on.pop(point, None):
            alarm.end = max(time, alarm.start)
            if not alarm.suppressed:
                count, _ = self._streaks.get(key := _streak_key(alarm), (0, 0))
                self._streaks[key] = count, time
                self.write(alarm)
        return alarm

    def suppress(self, alarm: Alarm) -> None:
        """Suppress a collective alarm, because its cause has come on after it."""
        alarm.suppressed = True
        self._unlist(alarm)
        self.write(alarm)

    def acknowledge(
        self,
        alarms: Iterable[Alarm],
        backlog: Iterable[str],
        user: str | None,
        time: float,
        note: str | None,
    ) -> None:
        """Acknowledge these alarms, and the backlog of these points."""
        for alarm in [each for each in alarms if each.number in self._unacknowledged]:
            alarm.acknowledged_by, alarm.acknowledged_at, alarm.note = user, time, note
            self._streaks.pop(_streak_key(alarm), None)
            self._unlist(alarm)
            self.write(alarm)
        for point in self.backlog.keys() & backlog:
            older = self.backlog.pop(point)
            details = {"first": older.first, "last": older.last}
            details_and_user = {**details, "user": user, "note": note}
            self._journal(JournalEntry(time, ACKNOWLEDGED, point, details_and_user))

    def write(self, alarm: Alarm) -> None:
        """Write an alarm's present state to the journal."""
        self._journal(JournalEntry(alarm.start, ALARM, alarm.point, alarm.as_stored()))

    def _add(self, alarm: Alarm) -> None:
        if alarm.end is None:
            self.on[alarm.point] = alarm
        if not alarm.is_unacknowledged:
            return
        self._unacknowledged[alarm.number] = alarm
        if earlier := self._latest_at.get(alarm.point):
            self._superseded[earlier.number] = earlier
        self._latest_at[alarm.point] = alarm
        if len(self._superseded) > MAX_LISTED:
            self._unlist(old := next(iter(self._superseded.values())))
            older = self.backlog.setdefault(old.point, Backlog(0, old.number, 0))
            older.count, older.last = older.count + 1, old.number

    def _unlist(self, alarm: Alarm) -> None:
        self._unacknowledged.pop(alarm.number, None)
        self._superseded.pop(alarm.number, None)
        if self._latest_at.get(alarm.point) is alarm:
            del self._latest_at[alarm.point]
