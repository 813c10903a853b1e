"""The alarms that are on or wait for an answer, within bounds however they chatter."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

# So often, one point is told and listed. Then it chatters, until it is answered or
# has been off for the quiet time.
MOST_REPEATS = 10
QUIET_TIME = 1800


@dataclass(eq=False, kw_only=True)
class Alarm:
    """One time that an alarm was on, or a probe had failed."""

    number: int
    point: str
    summary: str
    start: float
    end: float | None = None
    found_on: bool = False
    """Whether it came on while nobody looked."""
    times: int = 1
    """How often it came on. Only those past the list's bound are joined."""
    accompanies: bool = False
    """Whether it is a collective alarm that is part of another."""
    acknowledged_by: str | None = None
    acknowledged_at: float | None = None
    note: str | None = None

    @property
    def waits(self) -> bool:
        """Whether it is yet to be answered."""
        return self.acknowledged_at is None and not self.accompanies


class AlarmList:
    """One instrument's. What is neither on nor waiting is left to the journal."""

    def __init__(
        self, stored: Mapping[str, Any], journal: Callable[[Alarm], None]
    ) -> None:
        """Go on from what `as_stored` gave."""
        self._alarms: dict[int, Alarm] = {}
        self.on: dict[str, Alarm] = {}
        """Those that have not ended, by their points."""
        self._waiting: dict[int, Alarm] = {}
        self._waiting_at: defaultdict[str, dict[int, Alarm]] = defaultdict(dict)
        for each in stored.get("alarms", ()):
            self._place(Alarm(**each))
        self._streaks: dict[str, tuple[int, float]] = {
            point: (count, time)
            for point, (count, time) in stored.get("streaks", {}).items()
        }
        self._last_number: int = stored.get("last_number", 0)
        self._journal = journal

    def as_stored(self) -> dict[str, Any]:
        """Return what must outlast a restart."""
        return {
            "alarms": [vars(each).copy() for each in self.alarms],
            "streaks": dict(self._streaks),
            "last_number": self._last_number,
        }

    @property
    def alarms(self) -> Collection[Alarm]:
        """Return all, the oldest first."""
        return self._alarms.values()

    @property
    def waiting(self) -> Collection[Alarm]:
        """Return those that are yet to be answered, the oldest first."""
        return self._waiting.values()

    def repeats(self, point: str) -> int:
        """Return how often a point has come on in a row."""
        return self._streaks.get(point, (0, 0))[0]

    def begin(
        self,
        point: str,
        summary: str,
        time: float,
        *,
        found_on: bool,
        accompanies: bool = False,
    ) -> Alarm:
        """Note that a point has come on."""
        # What was never told must not silence a collective alarm that comes alone.
        if not accompanies:
            count, last = self._streaks.get(point, (0, 0))
            self._streaks[point] = (count if time - last < QUIET_TIME else 0) + 1, time
        earlier = self._waiting_at[point].values()
        if len(earlier) >= MOST_REPEATS and not accompanies:
            alarm = next(reversed(earlier))
            alarm.end, alarm.times = None, alarm.times + 1
        else:
            # The time keeps a number unique in a journal that outlasts this list.
            self._last_number = max(self._last_number + 1, int(time * 1000))
            alarm = Alarm(
                number=self._last_number,
                point=point,
                summary=summary,
                start=time,
                found_on=found_on,
                accompanies=accompanies,
            )
        self._changed(alarm)
        return alarm

    def end(self, point: str, time: float) -> Alarm | None:
        """Note that a point is on no more."""
        if alarm := self.on.get(point):
            alarm.end = max(time, alarm.start)
            if not alarm.accompanies:
                self._streaks[point] = self.repeats(point), time
            self._changed(alarm)
        return alarm

    def absorb(self, alarm: Alarm) -> None:
        """Make a collective alarm part of the one that has followed it."""
        alarm.accompanies = True
        self._place(alarm)
        if self.repeats(alarm.point) <= MOST_REPEATS:
            self._journal(alarm)

    def acknowledge(
        self, alarms: Iterable[Alarm], user: str | None, time: float, note: str | None
    ) -> None:
        """Answer these."""
        for alarm in alarms:
            alarm.acknowledged_by, alarm.acknowledged_at, alarm.note = user, time, note
            self._streaks.pop(alarm.point, None)
            self._changed(alarm)

    def _changed(self, alarm: Alarm) -> None:
        self._place(alarm)
        if not alarm.accompanies and self.repeats(alarm.point) <= MOST_REPEATS:
            self._journal(alarm)

    def _place(self, alarm: Alarm) -> None:
        """Keep it where it belongs. A large plant can have thousands that wait."""
        if alarm.end is None:
            self.on[alarm.point] = alarm
        elif self.on.get(alarm.point) is alarm:
            del self.on[alarm.point]
        for place, belongs in (
            (self._alarms, alarm.waits or alarm.end is None),
            (self._waiting, alarm.waits),
            (self._waiting_at[alarm.point], alarm.waits),
        ):
            if belongs:
                place[alarm.number] = alarm
            else:
                place.pop(alarm.number, None)
