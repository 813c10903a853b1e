"""Raise and clear an instrument's alarms, by comparing each poll with the last."""

from collections.abc import Iterable
import time

from homeassistant.const import Platform
from homeassistant.core import Event, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.util.signal_type import SignalTypeFormat

from ..channels.ranges import RANGES_CHANGED
from ..common.presentation import phrase
from ..common.registry import async_enabled_and_new_points, unique_id
from ..const import DOMAIN
from ..coordinator import RecorderCoordinator
from ..instruments import ALARMS, CHANNELS, Fault, Level, Point
from .alarm import Alarm, Facts
from .alarm_list import MAX_REPEATS
from .collective import CollectiveAlarms
from .description import ATTR_FOUND_ON, ATTR_SUMMARY, Describer, channel_of
from .evaluator import Condition
from .notices import Change
from .range_monitor import RangeMonitor
from .state import ALARMS_CHANGED, AlarmState

RANGES_JUDGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_ranges_judged")
"""Sent with an entry's ID in its name, once the ranges' alarms are up to date."""
# After a shorter time unread, an alarm's words need not say that its start is unseen.
MAX_UNMENTIONED_SECONDS = 60


class Monitor:
    """Raises and clears the alarms of a loaded entry's enabled points and ranges."""

    def __init__(
        self,
        coordinator: RecorderCoordinator,
        state: AlarmState,
        already_notified: Iterable[str] = (),
    ) -> None:
        """Start with every point unread.

        If a point in `already_notified` is found on, its alarm is listed in silence.
        """
        self._already_notified = set(already_notified)
        self._coordinator = coordinator
        self._state = state
        self._list = state.list
        self._shown = coordinator.shown.values
        self._ranges = RangeMonitor(coordinator, state)
        self._points = {
            point.key: point
            for point in coordinator.model.points
            if point.kind in ALARMS | CHANNELS and point.key in self._shown
        }
        self._collective = CollectiveAlarms(state.list, self._points)
        self._describer = Describer(coordinator)
        self._due = set(self._points)
        self._unread_since = dict.fromkeys(self._points, 0.0)
        self._suspensions_seen = -1
        self._options = state.entry.options
        self._points_are_outdated = False
        self._is_judging = False

    @callback
    def async_start(self, since: float) -> None:
        """Raise the alarms that are on, and monitor until the entry is unloaded."""
        state, coordinator = self._state, self._coordinator
        hass, entry = state.hass, state.entry
        self._load_points(since)
        self._unread_since |= dict.fromkeys(self._ranges.alarms, 0.0)
        for stop in (
            coordinator.async_add_listener(self._async_judge_poll),
            *(
                async_dispatcher_connect(hass, signal.format(entry.entry_id), target)
                for signal, target in (
                    (RANGES_CHANGED, coordinator.async_update_listeners),
                    (ALARMS_CHANGED, self._async_follow_suspensions),
                )
            ),
            hass.bus.async_listen(
                er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_entity_changed
            ),
            self._ranges.async_stop,
            lambda: state.async_set_lost("connection", lost=True),
        ):
            entry.async_on_unload(stop)
        self._suspensions_seen = state.suspensions.revision
        coordinator.async_update_listeners()

    @callback
    def _async_entity_changed(
        self, event: Event[er.EventEntityRegistryUpdatedData]
    ) -> None:
        self._describer.forget_names()
        # Home Assistant reloads an entry only when an entity is enabled.
        if event.data["action"] == "update" and "disabled_by" in event.data["changes"]:
            self._points_are_outdated = True

    def _load_points(self, since: float) -> None:
        """Take the entry's ranges, and end the alarms of removed or disabled points."""
        state, former = self._state, self._points
        self._options, self._points_are_outdated = state.entry.options, False
        self._ranges.async_load_ranges(since)
        self._describer.forget_names()
        state.suspensions.async_follow_ranges()
        enabled, _ = async_enabled_and_new_points(
            state.hass, state.entry, self._coordinator.model
        )
        self._points = {each.key: each for each in enabled if each.key in former}
        self._points |= {key: each.point for key, each in self._ranges.alarms.items()}
        for key in former.keys() - self._points.keys():
            self._unread_since.pop(key, None)
            self._due.discard(key)
            self._collective.suspended_causes.discard(key)
        for key in state.conditions.keys() - self._points.keys():
            del state.conditions[key]
        for key in self._list.on.keys() - state.conditions.keys():
            self._list.end(key, time.time())
        state.async_changed()

    @callback
    def _async_follow_suspensions(self) -> None:
        """Judge again at once when a suspension begins or ends between two polls."""
        coordinator = self._coordinator
        if self._suspensions_seen != self._state.suspensions.revision and not (
            self._is_judging or coordinator.polling
        ):
            coordinator.async_update_listeners()

    @callback
    def _async_judge_poll(self) -> None:
        coordinator, state = self._coordinator, self._state
        self._due |= self._points.keys() & coordinator.changed
        if coordinator.polling:
            return
        self._is_judging = True
        try:
            if self._options is not state.entry.options or self._points_are_outdated:
                self._load_points(time.time())
            self._ranges.async_evaluate()
            if self._suspensions_seen != state.suspensions.revision:
                self._suspensions_seen = state.suspensions.revision
                self._due = set(self._points)
            if self._ranges.alarms:
                judged = RANGES_JUDGED.format(state.entry.entry_id)
                async_dispatcher_send(state.hass, judged)
            state.async_set_lost("connection", lost=not coordinator.last_update_success)
            if coordinator.last_update_success:
                self._judge_all()
            else:
                unread = dict.fromkeys(self._points, time.time())
                self._unread_since = unread | self._unread_since
        finally:
            self._is_judging = False

    def _judge_all(self) -> None:
        coordinator, state, collective = (
            self._coordinator,
            self._state,
            self._collective,
        )
        due, self._due = {*self._due, *self._ranges.alarms, *self._unread_since}, set()
        # The cause of a collective alarm must be known before it.
        order = [
            *sorted(due - collective.keys),
            *sorted(due & (collective.keys - collective.latched)),
            *sorted(due & collective.latched),
        ]
        self._describer.follow_language()
        changes = list(filter(None, map(self._judge, order)))
        if key := collective.alone(coordinator.polls, self._unread_since):
            self._list.end(key, coordinator.updated_at)
            alone = self._raise(self._points[key], Condition(), None, is_alone=True)
            changes.append(alone | {"is_event": False})
        if changes:
            changes.sort(key=lambda change: change["attributes"]["point"])
            state.async_add(changes, has_event_entity=self._has_event_entity())
        state.async_set_lost("alarms", lost=any(map(self._is_lost, self._unread_since)))

    def _has_event_entity(self) -> bool:
        registry = er.async_get(self._coordinator.hass)
        own = unique_id(self._coordinator.config_entry, "alarm")
        entity_id = registry.async_get_entity_id(Platform.EVENT, DOMAIN, own)
        return entity_id is not None and not registry.entities[entity_id].disabled

    def _is_lost(self, key: str) -> bool:
        """Whether a point that has no value leaves an alarm unmonitored."""
        point = self._points[key]
        if key in self._ranges.alarms:
            # A failed probe has an alarm of its own. A switched-off channel has none.
            value = self._shown.get(point.about or "")
            return not isinstance(value, Fault) or value is Fault.INACTIVE
        return point.kind in ALARMS and self._shown.get(key) is not Fault.INACTIVE

    def _condition(self, point: Point) -> Condition | bool | None:
        """Return what is wrong with a point, False if nothing, or None if unknown."""
        value = self._shown.get(point.key)
        if point.kind not in ALARMS:
            if value is None or value is Fault.INACTIVE:
                return None
            return isinstance(value, Fault) and Condition(error=value.value)
        if value is not True:
            return value if value is False else None
        if range_alarm := self._ranges.alarms.get(point.key):
            return range_alarm.condition
        detail = self._coordinator.instrument.alarm_detail(point)
        return Condition(detail.level, detail.side)

    def _judge(self, key: str) -> Change | None:
        point, now, state = self._points[key], self._coordinator.updated_at, self._state
        condition, causes = self._condition(point), self._collective.suspended_causes
        if state.suspensions.holds(channel_of(point)):
            self._hold_back(point, condition)
            return None
        causes.discard(key)
        if condition is None:
            self._unread_since.setdefault(key, now)
            return None
        unread_since = self._unread_since.pop(key, None)
        before = state.conditions.pop(key, None)
        is_notified = key in self._already_notified
        self._already_notified.discard(key)
        if isinstance(condition, Condition):
            state.conditions[key] = condition
            if key in self._list.on and not condition.is_new_after(before):
                if condition != before:
                    state.async_changed()
                return None
            self._list.end(key, now)
            change = self._raise(point, condition, unread_since)
            if not is_notified:
                return change
            state.async_changed()
            return None
        return self._clear(point, before) if before else None

    def _hold_back(self, point: Point, condition: Condition | bool | None) -> None:
        """End a suspended point's alarm. It has not cleared, so nobody is notified."""
        key, collective = point.key, self._collective
        self._unread_since.pop(key, None)
        if condition is False:
            collective.suspended_causes.discard(key)
        elif (
            condition and key not in self._ranges.alarms and key not in collective.keys
        ):
            collective.suspended_causes.add(key)
        if self._list.end(key, self._coordinator.updated_at):
            self._state.async_changed()

    def _clear(self, point: Point, before: Condition) -> Change:
        ended = self._list.end(point.key, self._coordinator.updated_at)
        event_type, attributes, _ = self._describer.describe(
            point, self._describer.measured(point), before, is_on=False
        )
        is_own = ended is not None and not ended.suppressed
        return Change(
            event_type=event_type,
            attributes=attributes,
            number=None,
            # The last message on a chattering alarm must not say that it has cleared.
            notifies=ended is not None
            and is_own
            and self._list.repeats(ended) < MAX_REPEATS,
            is_event=ended is None or is_own or ended.level is Level.ALARM,
        )

    def _facts(self, point: Point, condition: Condition) -> Facts:
        coordinator = self._coordinator
        facts = self._describer.measured(point)
        if condition.error:
            facts["error"] = condition.error
        elif range_alarm := self._ranges.alarms.get(point.key):
            range_alarm.add_facts(facts)
        elif (detail := coordinator.instrument.alarm_detail(point)).graded:
            facts["since"] = coordinator.updated_at
            if detail.text:
                facts["text"] = detail.text
        return facts

    def _is_suppressed(self, point: Point, condition: Condition) -> bool:
        """Whether a new condition only repeats another alarm."""
        if point.key in self._ranges.alarms:
            return self._ranges.is_surpassed(point.key) or self._collective.take(
                point.key, condition.level, self._coordinator.polls, any_suspended=False
            )
        return self._collective.take(
            point.key,
            condition.level,
            self._coordinator.polls,
            any_suspended=self._state.suspensions.holds_any,
        )

    def _raise(
        self,
        point: Point,
        condition: Condition,
        unread_since: float | None,
        *,
        is_alone: bool = False,
    ) -> Change:
        coordinator, now = self._coordinator, self._coordinator.updated_at
        facts = self._facts(point, condition)
        if unread_since is not None and now - unread_since > MAX_UNMENTIONED_SECONDS:
            facts["start_unseen"] = True
        event_type, attributes, facts = self._describer.describe(
            point, facts, condition, is_on=True
        )
        alarm = Alarm(
            number=self._list.next_number(now),
            point=point.key,
            start=now,
            channel=channel_of(point),
            level=condition.level,
            side=condition.side,
            facts=facts,
            found_on=unread_since is not None,
            suppressed=not is_alone and self._is_suppressed(point, condition),
        )
        self._list.begin(alarm)
        attributes[ATTR_FOUND_ON] = alarm.found_on
        if not alarm.suppressed and self._list.repeats(alarm) == MAX_REPEATS:
            attributes[ATTR_SUMMARY] = phrase(
                coordinator.hass, "alarm_chatters", summary=attributes[ATTR_SUMMARY]
            )
        return Change(
            event_type=event_type,
            attributes=attributes,
            number=None if alarm.suppressed else alarm.number,
            notifies=not (alarm.suppressed or alarm.muted),
            # A warning fires no event while its channel's alarm is on.
            is_event=not alarm.suppressed or alarm.level is Level.ALARM,
        )
