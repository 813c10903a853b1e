"""Announce every instrument's alarms and losses to the triggers.

The timers are here and not in the triggers, so they outlast a reload of an automation.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from itertools import count
import logging
import math
import time
from typing import Any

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
    Event,
    HassJob,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import (
    async_dispatcher_connect,
    async_dispatcher_send,
)
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..common.stores import UNREADABLE_ERRORS, async_load_if_readable
from ..const import DOMAIN
from . import messages
from .losses import STEADY_SECONDS, Loss, LossKind
from .notices import Listener, Notice, Topic
from .state import ALARMS_CHANGED, AlarmState
from .storage import AlarmStore

_LOGGER = logging.getLogger(__name__)

MANAGER: HassKey[AlarmManager] = HassKey(f"{DOMAIN}_alarms")
LISTENERS_CHANGED: SignalType[()] = SignalType(f"{DOMAIN}_listeners")

# Time for a message to go out. After a kill within it, the alarm is announced again.
SAVE_DELAY_SECONDS = 2
# With so many unacknowledged alarms a save is large, so saves keep a distance. That is
# shorter than any scan interval.
MIN_STORM_ALARMS = 100
MIN_SECONDS_BETWEEN_STORM_SAVES = 0.5
# For so long, a notice is also offered to automations that are being loaded.
NOTICE_SECONDS = 10
# A muted alarm that stays on for so long is no chatter.
MAX_MUTED_SECONDS = 600

type Timer = tuple[Callable[..., None], AlarmState, *tuple[Hashable, ...]]
"""What to call when the time is up, and its arguments."""


class AlarmManager:
    """The alarm state of every entry, and the triggers that listen to them."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Create the manager. `async_load` reads the stored state."""
        self.listeners: dict[Listener, Hashable] = {}
        """Each listener, with an ID that outlasts a reload of its automation."""
        self._hass = hass
        self._store = AlarmStore(hass)
        self._states: dict[str, AlarmState] = {}
        self._timers: dict[Timer, CALLBACK_TYPE] = {}
        # Both are on the monotonic clock.
        self._saved_at, self._save_due_at = -math.inf, math.inf

    async def async_load(self) -> None:
        """Load the stored state. If that is unreadable, alarms are announced again."""
        hass = self._hass
        stored = await async_load_if_readable(self._store, dict) or {}
        for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False):
            try:
                self._add(entry, stored.get(entry.entry_id, {}))
            except UNREADABLE_ERRORS as error:
                _LOGGER.error("The alarms of %s were not read: %r", entry.title, error)
                self._add(entry, {})
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STARTED, self._async_started)
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_stop)
        hass.bus.async_listen(
            dr.EVENT_DEVICE_REGISTRY_UPDATED, self._async_device_changed
        )
        async_dispatcher_connect(
            hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._async_entry_changed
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
            self._async_save_soon()

    @callback
    def _async_entry_changed(
        self, _change: ConfigEntryChange, entry: ConfigEntry
    ) -> None:
        """Follow a change of an entry's options, or that it is disabled or enabled."""
        if state := self._states.get(entry.entry_id):
            if entry.state is ConfigEntryState.SETUP_IN_PROGRESS:
                state.async_set_lost("connection", lost=True)
            state.suspensions.async_follow_ranges()
            self._async_review(state, catch_up=True)

    @callback
    def _async_device_changed(
        self, event: Event[dr.EventDeviceRegistryUpdatedData]
    ) -> None:
        """Follow that an instrument's device is disabled or enabled."""
        if event.data["action"] == "update" and "disabled_by" in event.data["changes"]:
            self._async_review_all()

    def _add(self, entry: ConfigEntry, stored: Mapping[str, Any]) -> AlarmState:
        state = AlarmState(self._hass, entry, stored, self._async_changed)
        self._states[entry.entry_id] = state
        state.suspensions.async_start()
        return state

    @callback
    def async_state(self, entry: ConfigEntry) -> AlarmState:
        """Return an entry's alarm state."""
        if (state := self._states.get(entry.entry_id)) is None:
            self._async_review(state := self._add(entry, {}))
        return state

    def find(self, entry_id: str) -> AlarmState | None:
        """Return the alarm state of an entry that may have been deleted."""
        return self._states.get(entry_id)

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
            async_dispatcher_send(self._hass, ALARMS_CHANGED.format(entry.entry_id))

    @callback
    def async_listen(self, listener: Listener) -> CALLBACK_TYPE:
        """Add a listener, and return what removes it."""

        @callback
        def changed() -> None:
            self._async_review_all()
            async_dispatcher_send(self._hass, LISTENERS_CHANGED)

        @callback
        def remove() -> None:
            del self.listeners[listener]
            changed()

        ids = ((listener.settings, number) for number in count())
        self.listeners[listener] = next(
            each for each in ids if each not in self.listeners.values()
        )
        changed()
        return remove

    async def async_save(self) -> None:
        """Save the state of all alarms at once."""
        await self._store.async_save(self._as_stored())

    def _as_stored(self) -> dict[str, Any]:
        self._saved_at, self._save_due_at = time.monotonic(), math.inf
        return {entry_id: state.as_stored() for entry_id, state in self._states.items()}

    @callback
    def _async_save_soon(self, seconds: float = SAVE_DELAY_SECONDS) -> None:
        # Each call of `async_delay_save` puts the save off, and an alarm can chatter.
        if (due_at := time.monotonic() + seconds) < self._save_due_at:
            self._save_due_at = due_at
            self._store.async_delay_save(self._as_stored, seconds)

    @callback
    def _async_changed(self, state: AlarmState, *, has_cleared: bool = False) -> None:
        if self._states.get(state.entry.entry_id) is not state:
            return
        self._async_review(state)
        self._async_save_soon()
        # If a kill lost an alarm's end, the point's next alarm would not seem new.
        if has_cleared:
            is_storm = len(state.list.unacknowledged) >= MIN_STORM_ALARMS
            pause = MIN_SECONDS_BETWEEN_STORM_SAVES if is_storm else 0
            self._async_save_soon(max(self._saved_at + pause - time.monotonic(), 0))

    @callback
    def _async_review_all(self) -> None:
        for state in list(self._states.values()):
            self._async_review(state, catch_up=True)

    def _listening(self, state: AlarmState, topic: Topic) -> list[Listener]:
        return [e for e in self.listeners if e.topic == topic and e.concerns(state)]

    @callback
    def _async_review(self, state: AlarmState, *, catch_up: bool = False) -> None:
        """Announce an instrument's new alarms, and bring its timers up to date.

        With `catch_up`, also offer what a listener has missed.
        """
        if state.is_disabled:
            state.forget_unannounced_losses()
        # Automations are armed just before Home Assistant runs.
        if self._hass.state is CoreState.running:
            if state.unfired:
                self._async_save_soon()
            self._async_offer_notices(state, catch_up=catch_up)
            self._async_set_timers(state, dict(self._wanted_timers(state)))
        async_dispatcher_send(self._hass, ALARMS_CHANGED.format(state.entry.entry_id))

    @callback
    def _async_offer_notices(self, state: AlarmState, *, catch_up: bool) -> None:
        notices, now = state.notices, time.monotonic()
        while notices and (notices[0].offered_at or now) + NOTICE_SECONDS < now:
            notices.popleft()
        if catch_up and not state.is_disabled:
            offered = {each["number"] for one in notices for each in one.changes}
            if unannounced := [
                messages.as_change(state, each)
                for each in state.list.unacknowledged
                if each.unannounced and each.number not in offered
            ]:
                notices.append(Notice(unannounced))
        for notice in [each for each in notices if catch_up or not each.offered_at]:
            notice.offered_at = notice.offered_at or now
            for listener in self._listening(
                state, "back" if notice.ended else "changes"
            ):
                if (own_id := self.listeners.get(listener)) not in notice.offered_to:
                    notice.offered_to.add(own_id)
                    self._async_offer(state, notice, listener)

    @callback
    def _async_offer(
        self, state: AlarmState, notice: Notice, listener: Listener
    ) -> None:
        if notice.ended:
            kind, loss = notice.ended
            paired = {each.delay for each in self._listening(state, "lost")}
            long_enough = (loss.up_since or 0) - loss.since >= listener.delay
            if listener.delay in loss.notified_after or (
                long_enough and listener.delay not in paired
            ):
                listener.notify(messages.of_loss(state, kind, "back"))
            return
        changes = [
            each
            for each in listener.wanted(notice.changes)
            if not each["number"] or state.list.find(each["number"])
        ]
        if any(each["notifies"] for each in changes):
            for each in changes:
                if alarm := state.list.find(each["number"] or 0):
                    alarm.unannounced = False
            self._async_save_soon()
            listener.notify(messages.of_changes(state, changes))

    def _wanted_timers(self, state: AlarmState) -> Iterator[tuple[Timer, float]]:
        """Yield the timers that should run, each with its seconds from now."""
        now = time.time()

        def after(start: float, seconds: float) -> float:
            return min(start - now, 0) + seconds

        for kind, loss in state.losses.by_kind.items():
            if loss.up_since is not None:
                timer = AlarmState.async_link_steady, state, kind
                yield timer, after(loss.up_since, STEADY_SECONDS)
        if state.is_disabled:
            return
        if (active_loss := state.active_loss) and active_loss[1].up_since is None:
            kind, loss = active_loss
            for each in self._listening(state, "lost"):
                if each.delay not in loss.notified_after:
                    lost = self._async_announce_loss, state, kind, each.delay
                    yield lost, after(loss.since, each.delay)
        for each in self._listening(state, "unanswered"):
            oldest = next(state.reminded(each.levels), None)
            lasting = state.reminded_loss if each.reminds_of_losses else None
            start = oldest.start if oldest else lasting and lasting[1].number / 1000
            if each.delay and start:
                waited = max(now - start, 0) % each.delay
                yield (self._async_remind, state, each.delay), each.delay - waited
        if muted := next(state.list.muted(), None):
            unmute = self._async_unmute, state, muted.number
            yield unmute, after(muted.start, MAX_MUTED_SECONDS)

    @callback
    def _async_set_timers(
        self, state: AlarmState, wanted: Mapping[Timer, float]
    ) -> None:
        for timer in [t for t in self._timers if t[1] is state and t not in wanted]:
            self._timers.pop(timer)()
        for timer in wanted.keys() - self._timers.keys():
            self._async_start_timer(timer, wanted[timer])

    @callback
    def _async_start_timer(self, timer: Timer, seconds: float) -> None:
        job = HassJob(partial(self._async_time_is_up, timer), cancel_on_shutdown=True)
        self._timers[timer] = async_call_later(self._hass, max(seconds, 0), job)

    @callback
    def _async_time_is_up(self, timer: Timer, _now: object) -> None:
        del self._timers[timer]
        timer[0](*timer[1:])

    @callback
    def _async_remind(self, state: AlarmState, delay: float) -> None:
        self._async_start_timer((self._async_remind, state, delay), delay)
        for listener in self._listening(state, "unanswered"):
            alarms = list(state.reminded(listener.levels))
            loss = state.reminded_loss if listener.reminds_of_losses else None
            if (alarms or loss) and listener.delay == delay:
                listener.notify(messages.of_unacknowledged(state, alarms, loss))

    @callback
    def _async_announce_loss(
        self, state: AlarmState, kind: LossKind, delay: float
    ) -> None:
        loss: Loss = state.losses.by_kind[kind]
        loss.notified_after.append(delay)
        loss.number = loss.number or state.list.next_number(time.time())
        state.async_changed()
        for listener in self._listening(state, "lost"):
            if listener.delay == delay:
                listener.notify(messages.of_loss(state, kind, "lost", loss.number))

    @callback
    def _async_unmute(self, state: AlarmState, number: int) -> None:
        """Announce a muted alarm that has stayed on."""
        if alarm := state.list.find(number):
            alarm.muted = False
            state.list.write(alarm)
            state.async_add([messages.as_change(state, alarm)], has_event_entity=True)


@singleton(MANAGER, async_=True)
async def async_get_manager(hass: HomeAssistant) -> AlarmManager:
    """Return the alarm manager, which is loaded on first use."""
    manager = AlarmManager(hass)
    await manager.async_load()
    return manager
