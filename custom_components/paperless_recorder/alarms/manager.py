"""Tell every instrument's alarms and losses, once automations listen.

The timers are here and not in the triggers, so they outlast a reload of an automation.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
import logging
import time
from typing import Any, Literal

from homeassistant.config_entries import (
    SIGNAL_CONFIG_ENTRY_CHANGED,
    ConfigEntry,
    ConfigEntryChange,
    ConfigEntryState,
)
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import (
    CALLBACK_TYPE,
    CoreState,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..instruments import Level
from . import messages
from .description import ALARM_CLEARED, ATTR_LEVEL, PROBE_RECOVERED
from .state import ALARMS_CHANGED, AlarmState, Change, LossKind
from .storage import AlarmStore

_LOGGER = logging.getLogger(__name__)

MANAGER: HassKey[AlarmManager] = HassKey(f"{DOMAIN}_alarms")
# The seconds that a message gets to go out. A kill before then tells it again.
SAVE_DELAY = 2
# Less than any scan interval, so that only a storm of ends has to wait.
SAVES_APART = 0.5
# The seconds for which messages are kept for an automation that may be reloading.
RELOAD_TIME = 10

# A muted alarm that stays on for so long is no chatter.
MAX_MUTED_SECONDS = 600
UNREADABLE = (AttributeError, LookupError, TypeError, ValueError)

type Topic = Literal["changes", "unanswered", "lost", "back"]
type TimerKey = tuple[AlarmState, LossKind | Literal["unanswered", "muted"], float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Listener:
    """One trigger of one automation."""

    topic: Topic
    concerns: Callable[[AlarmState], bool]
    tell: Callable[[messages.Message], object]
    delay: float = 0
    event_types: Collection[str] = ()
    levels: Collection[Level] = frozenset(Level)

    def is_like(self, other: Listener) -> bool:
        """Whether both wait for the same kind of message."""
        return (self.topic, self.delay, self.event_types) == (
            other.topic,
            other.delay,
            other.event_types,
        )


@dataclass
class Absence:
    """What a listener misses just after it has left."""

    until: float
    missed: list[tuple[AlarmState, messages.Message]] = field(default_factory=list)


class AlarmManager:
    """The states of all entries, and who listens to them."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Start empty."""
        self._hass = hass
        self._store = AlarmStore(hass)
        self._states: dict[str, AlarmState] = {}
        self._listeners: list[Listener] = []
        self._absent: dict[Listener, Absence] = {}
        self._timers: dict[TimerKey, CALLBACK_TYPE] = {}
        self._save_due = False
        self._next_early_save = 0.0
        self._just_told: set[tuple[str, str]] = set()
        """The entries and points whose messages may not have gone out yet."""

    async def async_load(self) -> None:
        """Go on from the last run. What cannot be read is told again."""
        try:
            stored = await self._store.async_load() or {}
        except (HomeAssistantError, NotImplementedError, *UNREADABLE) as error:
            _LOGGER.error("The state of the alarms was not read: %r", error)
            stored = {}
        for entry in self._hass.config_entries.async_entries(
            DOMAIN, include_ignore=False
        ):
            try:
                self._add(entry, stored.get(entry.entry_id, {}))
            except UNREADABLE as error:
                _LOGGER.error("The alarms of %s were not read: %r", entry.title, error)
                self._add(entry, {})
        self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STARTED, self._async_started)
        self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_stop)
        async_dispatcher_connect(
            self._hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
        )

    @callback
    def _async_started(self, _event: object) -> None:
        for state in self._states.values():
            state.suspensions.async_review()
        self._async_review_all()

    @callback
    def _async_stop(self, _event: object) -> None:
        for state in self._states.values():
            state.suspensions.async_stop()
        if self._states:
            self._async_save_soon()

    @callback
    def _async_entry_changed(
        self, _change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        """Follow an entry that is disabled, or enabled again."""
        if state := self._states.get(entry.entry_id):
            if entry.state is ConfigEntryState.SETUP_IN_PROGRESS:
                state.async_set_lost("connection", lost=True)
            state.suspensions.async_follow_ranges()
            self._async_review(state)

    def _add(self, entry: ConfigEntry, stored: Mapping[str, Any]) -> AlarmState:
        state = AlarmState(self._hass, entry, stored, self._async_changed)
        self._states[entry.entry_id] = state
        state.suspensions.async_start()
        return state

    @callback
    def async_state(self, entry: ConfigEntry) -> AlarmState:
        """Return an entry's state."""
        if (state := self._states.get(entry.entry_id)) is None:
            self._async_review(state := self._add(entry, {}))
        return state

    @callback
    def async_remove(self, entry: ConfigEntry) -> None:
        """Forget an instrument that is gone. The journal keeps its alarms."""
        if state := self._states.pop(entry.entry_id, None):
            for point in list(state.list.on):
                state.list.end(point, time.time())
            state.suspensions.async_resume(None)
            state.suspensions.async_stop()
            self._async_set_timers(state, {})
            self._async_save_soon()

    @callback
    def async_listen(self, listener: Listener) -> CALLBACK_TYPE:
        """Add a listener, and return what removes it."""

        @callback
        def remove() -> None:
            self._listeners.remove(listener)
            # The other topics have timers, which find their own place again.
            if listener.topic in ("changes", "back"):
                self._absent[listener] = Absence(time.monotonic() + RELOAD_TIME)
            self._async_review_all()

        self._listeners.append(listener)
        self._async_catch_up(listener)
        self._async_review_all()
        return remove

    @callback
    def _async_catch_up(self, listener: Listener) -> None:
        """Tell a listener what came while its automation was being reloaded."""
        self._forget_absent()
        former = next(filter(listener.is_like, self._absent), None)
        for state, message in self._absent.pop(former).missed if former else ():
            if listener.concerns(state):
                listener.tell(message)

    def _forget_absent(self) -> None:
        now = time.monotonic()
        self._absent = {k: each for k, each in self._absent.items() if each.until > now}

    def _tell(
        self, listener: Listener, state: AlarmState, message: messages.Message
    ) -> None:
        if absence := self._absent.get(listener):
            absence.missed.append((state, message))
        else:
            listener.tell(message)

    async def async_save(self) -> None:
        """Save now."""
        await self._store.async_save(self._as_stored())

    def _as_stored(self) -> dict[str, Any]:
        self._save_due, self._just_told = False, set()
        return {entry_id: state.as_stored() for entry_id, state in self._states.items()}

    def _as_stored_early(self) -> dict[str, Any]:
        """Leave what was just told to the next save."""
        just_told, stored = self._just_told, self._as_stored()
        for entry_id, point in just_told:
            if entry_id in stored:
                stored[entry_id]["conditions"].pop(point, None)
        if just_told:
            self._just_told = just_told
            self._async_save_soon()
        return stored

    @callback
    def _async_guard_against_kill(self, state: AlarmState, poll: list[Change]) -> None:
        """Save an end at once. If it is forgotten, the next alarm passes as told."""
        for each in poll:
            if each["event_type"] not in (ALARM_CLEARED, PROBE_RECOVERED):
                self._just_told.add((state.entry.entry_id, each["attributes"]["point"]))
            elif time.monotonic() >= self._next_early_save:
                self._next_early_save = time.monotonic() + SAVES_APART
                self._save_due = True
                self._store.async_delay_save(self._as_stored_early)

    @callback
    def _async_save_soon(self) -> None:
        # Each call would put the save off, and an alarm can chatter.
        if not self._save_due:
            self._save_due = True
            self._store.async_delay_save(self._as_stored, SAVE_DELAY)

    @callback
    def _async_changed(self, state: AlarmState) -> None:
        if self._states.get(state.entry.entry_id) is state:
            self._async_review(state)
            self._async_save_soon()

    @callback
    def _async_review_all(self, _event: object = None) -> None:
        for state in self._states.values():
            self._async_review(state)

    def _listening(self, state: AlarmState, topic: Topic) -> list[Listener]:
        return [
            each
            for each in (*self._listeners, *self._absent)
            if each.topic == topic and each.concerns(state)
        ]

    @callback
    def _async_review(self, state: AlarmState) -> None:
        self._forget_absent()
        if state.entry.disabled_by:
            # Nobody misses it. Only a loss that was told still needs its end.
            state.losses = {k: each for k, each in state.losses.items() if each.told}
        if self._hass.state is CoreState.running:
            if state.untold or state.unfired or state.ended_losses:
                self._async_save_soon()
            self._async_tell_back(state)
            self._async_tell_changes(state)
            self._async_set_timers(state, dict(self._wanted_timers(state)))
        async_dispatcher_send(self._hass, ALARMS_CHANGED.format(state.entry.entry_id))

    @callback
    def _async_tell_changes(self, state: AlarmState) -> None:
        while state.untold:
            poll = state.untold.pop(0)
            self._async_guard_against_kill(state, poll)
            for listener in self._listening(state, "changes"):
                changes = [
                    each
                    for each in poll
                    if each["event_type"] in listener.event_types
                    and each["attributes"][ATTR_LEVEL] in listener.levels
                ]
                if any(each["notifies"] for each in changes):
                    self._tell(listener, state, messages.of_changes(state, changes))

    @callback
    def _async_tell_back(self, state: AlarmState) -> None:
        while state.ended_losses:
            kind, loss = state.ended_losses.pop(0)
            paired = {each.delay for each in self._listening(state, "lost")}
            for listener in self._listening(state, "back"):
                long_enough = (loss.until or 0) - loss.since >= listener.delay
                if listener.delay in loss.told or (
                    long_enough and listener.delay not in paired
                ):
                    self._tell(listener, state, messages.of_loss(state, kind, "back"))

    def _wanted_timers(self, state: AlarmState) -> Iterator[tuple[TimerKey, float]]:
        """Yield the timers that should run, each with its seconds from now."""
        now = time.time()
        # A lost connection says all that there is to say.
        kind: LossKind = "connection" if "connection" in state.losses else "alarms"
        is_missed = not (state.entry.disabled_by or state.suspensions.holds(None))
        if is_missed and (loss := state.losses.get(kind)):
            for each in self._listening(state, "lost"):
                if each.delay not in loss.told:
                    yield (
                        (state, kind, each.delay),
                        min(loss.since - now, 0) + each.delay,
                    )
        for each in self._listening(state, "unanswered"):
            if each.delay and (oldest := next(state.reminded(each.levels), None)):
                waited = max(now - oldest.start, 0) % each.delay
                yield (state, "unanswered", each.delay), each.delay - waited
        if muted := next(state.list.muted(), None):
            seconds = min(muted.start - now, 0) + MAX_MUTED_SECONDS
            yield (state, "muted", muted.number), seconds

    @callback
    def _async_set_timers(
        self, state: AlarmState, wanted: Mapping[TimerKey, float]
    ) -> None:
        for key in [
            key for key in self._timers if key[0] is state and key not in wanted
        ]:
            self._timers.pop(key)()
        for key in wanted.keys() - self._timers.keys():
            self._async_start_timer(key, wanted[key])

    @callback
    def _async_start_timer(self, key: TimerKey, seconds: float) -> None:
        job = HassJob(partial(self._async_time_is_up, key), cancel_on_shutdown=True)
        self._timers[key] = async_call_later(self._hass, max(seconds, 0), job)

    @callback
    def _async_time_is_up(self, key: TimerKey, _now: object) -> None:
        state, kind, delay = key
        del self._timers[key]
        if kind == "muted":
            self._async_unmute(state, int(delay))
        elif kind == "unanswered":
            self._async_start_timer(key, delay)
            for listener in self._listening(state, kind):
                alarms = list(state.reminded(listener.levels))
                if alarms and listener.delay == delay:
                    listener.tell(messages.of_unacknowledged(state, alarms))
        else:
            state.losses[kind].told.append(delay)
            self._async_save_soon()
            for listener in self._listening(state, "lost"):
                if listener.delay == delay:
                    listener.tell(messages.of_loss(state, kind, "lost"))

    @callback
    def _async_unmute(self, state: AlarmState, number: int) -> None:
        """Notify of a muted alarm that has stayed on."""
        alarm = next(each for each in state.list.muted() if each.number == number)
        alarm.muted = False
        state.list.write(alarm)
        state.async_add([messages.as_change(state, alarm)], has_event_entity=True)


@singleton(MANAGER, async_=True)
async def async_get_manager(hass: HomeAssistant) -> AlarmManager:
    """Return the manager."""
    manager = AlarmManager(hass)
    await manager.async_load()
    return manager
