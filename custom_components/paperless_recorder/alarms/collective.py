"""Suppress a collective alarm while another alarm explains it.

A collective alarm is the instrument's signal that any of its alarms is on.
"""

from collections.abc import Collection, Mapping

from ..instruments import COLLECTIVE, LATCHED, Level, Point
from .alarm_list import AlarmList


class CollectiveAlarms:
    """Suppresses a collective alarm for as long as it has a known cause."""

    def __init__(self, alarms: AlarmList, points: Mapping[str, Point]) -> None:
        """Take an instrument's alarms, and the points that are monitored."""
        self.keys = {key for key, point in points.items() if point.name in COLLECTIVE}
        self.latched = {key for key in self.keys if points[key].name == LATCHED}
        self.suspended_causes: set[str] = set()
        """The instrument's alarms that are on, but which a suspension holds back."""
        self._list = alarms
        self._raised_in: dict[str, int] = {}
        """The poll in which each point came on."""
        self._alone_since: int | None = None

    def take(self, key: str, level: Level, poll: int, *, any_suspended: bool) -> bool:
        """Note a new alarm, and return whether it is a collective one to suppress.

        If the new alarm is itself a cause, a collective alarm that has just come on is
        suppressed instead.
        """
        if level is Level.WARNING:
            return False
        on, is_collective = self._list.on, key in self.keys
        # The two can lie in different requests, and so show one poll apart.
        beside = [
            on[each]
            for each in (on if is_collective else self.keys)
            if poll - self._raised_in.get(each, -2) <= 1
            and each in on
            and not on[each].suppressed
        ]
        self._raised_in[key] = poll
        if not is_collective:
            for alarm in beside:
                if alarm.is_unacknowledged:
                    self._list.suppress(alarm)
            return False
        # A suspended cause may show in the next poll. If none does, `alone` finds it.
        may_follow = any_suspended and (
            key not in self.latched or self.keys & on.keys()
        )
        return bool(beside or self.suspended_causes or may_follow)

    def alone(self, poll: int, unread: Collection[str]) -> str | None:
        """Return a suppressed collective alarm that has outlasted all its causes."""
        on = self._list.on
        keys = sorted(k for k in (self.keys - self.latched) & on.keys())
        if (
            not keys
            or self.suspended_causes
            or any(not e.suppressed and e.level is Level.ALARM for e in on.values())
            or any(key in on for key in unread)
        ):
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = poll
        elif poll > self._alone_since:
            return keys[0]
        return None
