"""Hold each poll against what was last seen, also before a restart."""

import time

from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er

from ..common.presentation import phrase
from ..common.registry import unique_id
from ..const import DOMAIN
from ..coordinator import RecorderCoordinator
from ..instruments import ALARMS, CHANNELS, COLLECTIVE, LATCHED, Fault, Point
from .board import Board, Change
from .description import ATTR_FOUND_ON, ATTR_SUMMARY, describe
from .out_of_range import range_points
from .waiting import MOST_REPEATS

# After a shorter blindness, the words of an alarm need not say that it was found on.
BRIEF = 60


class Watch:
    """Looks at the enabled alarms and channels of a loaded entry."""

    def __init__(self, coordinator: RecorderCoordinator, board: Board) -> None:
        """Start blind."""
        self._coordinator = coordinator
        self._board = board
        self._list = board.list
        self._shown = coordinator.shown.values
        ranges = range_points(coordinator)
        watched = (p for p in coordinator.model.points if p.kind in ALARMS | CHANNELS)
        self._points = {p.key: p for p in (*watched, *ranges) if p.key in self._shown}
        self._ranges = self._points.keys() & {point.key for point in ranges}
        self._collective = {k for k, p in self._points.items() if p.name in COLLECTIVE}
        self._due = set(self._points)
        self._blind_since = dict.fromkeys(self._points, 0.0)
        self._raised_in: dict[str, int] = {}
        """The poll in which each point came on."""
        self._alone_since: int | None = None

    @callback
    def async_start(self) -> None:
        """Tell what is found, and watch until the entry is unloaded."""
        board, entry = self._board, self._coordinator.config_entry
        for key in board.conditions.keys() - self._points.keys():
            del board.conditions[key]
        for key in self._list.on.keys() - board.conditions.keys():
            self._list.end(key, time.time())
        board.async_changed()
        self._async_look()
        entry.async_on_unload(self._coordinator.async_add_listener(self._async_look))
        entry.async_on_unload(lambda: board.async_set_lost("connection", lost=True))

    @callback
    def _async_look(self) -> None:
        coordinator, board = self._coordinator, self._board
        self._due |= self._points.keys() & coordinator.changed
        if coordinator.polling:
            return
        board.async_set_lost("connection", lost=not coordinator.last_update_success)
        if not coordinator.last_update_success:
            self._blind_since = (
                dict.fromkeys(self._points, time.time()) | self._blind_since
            )
            return
        due, self._due = {*self._due, *self._ranges, *self._blind_since}, set()
        # What a collective alarm accompanies must be known before it.
        order = sorted(
            due,
            key=lambda key: (
                key in self._collective,
                self._points[key].name == LATCHED,
                key,
            ),
        )
        changes = [
            change for key in order if (change := self._judge(self._points[key]))
        ]
        changes += self._left_alone()
        if changes:
            changes.sort(key=lambda change: change["attributes"]["point"])
            board.async_add(changes, has_event_entity=self._has_event_entity())
        board.async_set_lost(
            "alarms", lost=any(map(self._is_unreadable, self._blind_since))
        )

    def _has_event_entity(self) -> bool:
        registry = er.async_get(self._coordinator.hass)
        own = unique_id(self._coordinator.config_entry, "alarm")
        entity_id = registry.async_get_entity_id(Platform.EVENT, DOMAIN, own)
        return entity_id is not None and not registry.entities[entity_id].disabled

    def _is_unreadable(self, key: str) -> bool:
        point = self._points[key]
        # A range alarm says nothing while its probe has failed, which is told.
        excused = key in self._ranges and isinstance(
            self._shown.get(point.about or ""), Fault
        )
        return (
            point.kind in ALARMS
            and not excused
            and self._shown[key] is not Fault.INACTIVE
        )

    def _condition(self, point: Point) -> bool | Fault | None:
        """Return whether an alarm is on, or a channel's fault. None says nothing."""
        value = self._shown[point.key]
        if point.kind in ALARMS:
            return value if isinstance(value, bool) else None
        if value is None or value is Fault.INACTIVE:
            return None
        return value if isinstance(value, Fault) else False

    def _judge(self, point: Point) -> Change | None:
        key, conditions, now = (
            point.key,
            self._board.conditions,
            self._coordinator.updated_at,
        )
        if (condition := self._condition(point)) is None:
            self._blind_since.setdefault(key, now)
            return None
        blind_since = self._blind_since.pop(key, None)
        stored = condition.value if isinstance(condition, Fault) else condition
        if stored == conditions.pop(key, False):
            conditions |= {key: stored} if stored else {}
            return None
        ended = self._list.end(key, now)
        if stored:
            conditions[key] = stored
            return self._raise(point, condition, blind_since)
        event_type, attributes = describe(self._coordinator, point, condition)
        # The last word on an alarm that chatters must not be that it has cleared.
        told = (
            ended and not ended.accompanies and self._list.repeats(key) < MOST_REPEATS
        )
        return Change(
            event_type=event_type,
            attributes=attributes,
            number=None,
            worth_a_message=bool(told),
        )

    def _raise(
        self, point: Point, condition: bool | Fault, blind_since: float | None
    ) -> Change:
        coordinator, found_on = self._coordinator, blind_since is not None
        hass, now = coordinator.hass, coordinator.updated_at
        event_type, attributes = describe(coordinator, point, condition)
        if blind_since is not None and now - blind_since > BRIEF:
            attributes[ATTR_SUMMARY] = phrase(
                hass, "alarm_found_on", summary=attributes[ATTR_SUMMARY]
            )
        accompanies = self._join_collective(point)
        self._raised_in[point.key] = coordinator.polls
        alarm = self._list.begin(
            point.key,
            attributes[ATTR_SUMMARY],
            now,
            found_on=found_on,
            accompanies=accompanies,
        )
        repeats = self._list.repeats(point.key)
        if repeats == MOST_REPEATS and not accompanies:
            attributes[ATTR_SUMMARY] = phrase(
                hass, "alarm_chatters", summary=attributes[ATTR_SUMMARY]
            )
        return Change(
            event_type=event_type,
            attributes=attributes | {ATTR_FOUND_ON: found_on},
            number=None if accompanies else alarm.number,
            worth_a_message=not accompanies and repeats <= MOST_REPEATS,
        )

    def _join_collective(self, point: Point) -> bool:
        """Return whether a new alarm sums up another. Else absorb those that do."""
        on, collective = self._list.on, point.name in COLLECTIVE
        # The two can lie in different requests, and so show one poll apart.
        beside = [
            on[key]
            for key in (on if collective else self._collective & on.keys())
            if self._coordinator.polls - self._raised_in.get(key, -2) <= 1
            and not on[key].accompanies
        ]
        for alarm in () if collective else beside:
            if alarm.waits:
                self._list.absorb(alarm)
        return collective and bool(beside)

    def _left_alone(self) -> list[Change]:
        """Make an alarm of a collective one that outlasts all that it accompanied."""
        on, polls = self._list.on, self._coordinator.polls
        alone = (
            [self._points[key] for key in on if self._points[key].name != LATCHED]
            if all(each.accompanies for each in on.values())
            else []
        )
        if not alone or self._blind_since.keys() & on.keys():
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = polls
        elif polls > self._alone_since:
            self._list.end(alone[0].key, self._coordinator.updated_at)
            return [self._raise(alone[0], True, None) | {"is_event": False}]
        return []
