"""All that is known of one instrument's alarms, whether its entry is loaded or not."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
import time
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util.signal_type import SignalTypeFormat

from ..common.registry import (
    async_device_of,
    async_is_disabled,
    instrument_id,
    unique_id,
)
from ..const import DOMAIN
from ..instruments import Level, Side
from ..record.journal import JournalEntry
from ..record.writer import async_get_record
from .alarm import Alarm, Sending
from .alarm_list import AlarmList
from .description import ALARM_CLEARED, PROBE_RECOVERED
from .evaluator import Condition, Excursion
from .losses import Loss, Losses, LossKind
from .notices import Change, Notice
from .suspensions import Suspensions

ALARMS_CHANGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_alarms")
"""Sent with an entry's ID in its name, when its `AlarmState` has changed."""
COUNT = "unacknowledged_alarms"
"""The key of the sensor that counts an instrument's unacknowledged alarms."""
# Polls with changes, while Home Assistant is starting.
MAX_HELD_POLLS = 100


class AlarmState:
    """One instrument's alarms, losses and suspensions. It works without the record."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        stored: Mapping[str, Any],
        on_change: Callable[..., None],
    ) -> None:
        """Restore the state from `as_stored`. Until a poll, the instrument is lost."""
        self.hass = hass
        self.entry = entry
        self._on_change = on_change
        self.list = AlarmList(stored, self._journal)
        self.suspensions = Suspensions(
            hass, entry, stored.get("suspensions", {}), self._async_suspensions_changed
        )
        self.conditions = {
            key: Condition(Level(level), side and Side(side), error)
            for key, (level, side, error) in stored.get("conditions", {}).items()
        }
        """The last condition of each point whose alarm is on."""
        self.excursions = {
            key: Excursion(**each | {"side": each["side"] and Side(each["side"])})
            for key, each in stored.get("excursions", {}).items()
        }
        """The excursions under way, by the key of their range's alarm."""
        self._was_suspended = self.suspensions.holds(None)
        self.losses = Losses(stored.get("losses", {}))
        self.losses.go_down("connection", time.time())
        self.notices = deque[Notice](maxlen=MAX_HELD_POLLS)
        """What triggers are offered. An alarm that drops out stays `unannounced`."""
        self.unfired: list[list[Change]] = list(stored.get("unfired", ()))
        """What the event entity is yet to fire, poll by poll."""

    def as_stored(self) -> dict[str, Any]:
        """Return the state for storage across a restart."""
        return {
            **self.list.as_stored(),
            "suspensions": self.suspensions.as_stored(),
            "conditions": {key: list(each) for key, each in self.conditions.items()},
            "excursions": {
                key: asdict(each) | {"inside_since": None}
                for key, each in self.excursions.items()
            },
            "losses": self.losses.as_stored(),
            "unfired": list(self.unfired),
        }

    @property
    def device(self) -> dr.DeviceEntry | None:
        """Return the instrument's device, if it has ever been set up."""
        return async_device_of(self.hass, self.entry)

    @property
    def is_disabled(self) -> bool:
        """Whether the instrument is disabled, so that nobody is notified of it."""
        return async_is_disabled(self.hass, self.entry)

    @property
    def name(self) -> str:
        """Return the instrument's name."""
        device = self.device
        return (device and (device.name_by_user or device.name)) or self.entry.title

    def entity_of(self, point: str) -> str | None:
        """Return the entity whose permissions hold for a point's alarms."""
        return self.entity_id(point) or self.entity_id(COUNT)

    def entity_id(self, key: str) -> str | None:
        """Return the ID of the instrument's sensor or binary sensor with this key."""
        registry, own = er.async_get(self.hass), unique_id(self.entry, key)
        found = (
            registry.async_get_entity_id(each, DOMAIN, own)
            for each in (Platform.BINARY_SENSOR, Platform.SENSOR)
        )
        return next(filter(None, found), None)

    def reminded(self, levels: Collection[Level]) -> Iterator[Alarm]:
        """Yield the unacknowledged alarms of these levels that are not suspended."""
        return (
            each
            for each in self.list.unacknowledged
            if each.level in levels and not self.suspensions.holds(each.channel)
        )

    @callback
    def _async_suspensions_changed(self) -> None:
        suspended = self.suspensions.holds(None)
        if self._was_suspended and not suspended:
            # A loss that is left over gets its delay anew.
            for loss in self.losses.by_kind.values():
                if not loss.notified_after:
                    loss.since = loss.up_since or time.time()
        self._was_suspended = suspended
        self.async_changed()

    @callback
    def async_changed(self) -> None:
        """Have the alarm manager announce, show and save what has changed."""
        self._on_change(self)

    @callback
    def async_add(self, changes: list[Change], *, has_event_entity: bool) -> None:
        """Queue one poll's changes for the triggers and the event entity."""
        if notifying := [each for each in changes if each["notifies"]]:
            self.notices.append(Notice(changes))
        for alarm in filter(
            None, (self.list.find(e["number"] or 0) for e in notifying)
        ):
            alarm.unannounced = True
        self.unfired = (
            [*self.unfired, changes][-MAX_HELD_POLLS:] if has_event_entity else []
        )
        cleared = ALARM_CLEARED, PROBE_RECOVERED
        self._on_change(
            self, has_cleared=any(each["event_type"] in cleared for each in changes)
        )

    @callback
    def async_set_lost(self, kind: LossKind, *, lost: bool) -> None:
        """Note whether the connection, or some of the alarms, are lost right now."""
        if lost == self.losses.is_down(kind) or self.hass.is_stopping:
            return
        if not lost:
            self._async_loss_ended(kind, self.losses.go_up(kind, time.time()))
        elif not self.is_disabled:
            self.losses.go_down(kind, time.time())
            self.async_changed()

    @callback
    def async_link_steady(self, kind: LossKind) -> None:
        """End a loss, because the link has worked for `STEADY_SECONDS`."""
        self._async_loss_ended(kind, self.losses.become_steady(kind))

    @callback
    def _async_loss_ended(self, kind: LossKind, loss: Loss | None) -> None:
        is_announced = self.hass.is_running and not self._was_suspended
        if loss and (loss.notified_after or is_announced):
            self.notices.append(Notice(ended=(kind, replace(loss))))
        self.async_changed()

    def forget_unannounced_losses(self) -> None:
        """Drop the losses that nobody was notified of, for a disabled instrument."""
        losses = self.losses.by_kind
        self.losses.by_kind = {k: e for k, e in losses.items() if e.notified_after}

    @property
    def active_loss(self) -> tuple[LossKind, Loss] | None:
        """Return the loss that lasts, unless a suspension holds it back."""
        return None if self.suspensions.holds(None) else self.losses.present

    @property
    def reminded_loss(self) -> tuple[LossKind, Loss] | None:
        """Return the loss that lasts, if it is announced and unacknowledged."""
        active_loss = self.active_loss
        return (
            active_loss
            if active_loss and self.is_unacknowledged(active_loss[1].number)
            else None
        )

    def loss_with(self, number: int) -> tuple[LossKind, Loss] | None:
        """Return the announced loss that has this number."""
        losses = self.losses.by_kind.items()
        return next((e for e in losses if number and e[1].number == number), None)

    def is_unacknowledged(self, number: int) -> bool:
        """Whether an alarm, or a loss that lasts, is yet to be acknowledged."""
        if found := self.loss_with(number):
            return found[1].lasts and not found[1].is_acknowledged
        return self.list.find(number) is not None

    def is_urgent(self, number: int, *, only_if_on: bool) -> bool:
        """Whether an unacknowledged alarm or loss calls for a repeat."""
        if (alarm := self.list.find(number)) is None:
            return self.is_unacknowledged(number) and not self.suspensions.holds(None)
        is_over = only_if_on and alarm.end is not None
        return not (is_over or self.suspensions.holds(alarm.channel))

    def was_sent(self, number: int, recipient: str) -> bool:
        """Whether an alarm has been sent to a recipient."""
        alarm = self.list.find(number)
        sending = alarm and alarm.notifications.get(recipient)
        return bool(sending and sending["sent_at"])

    @callback
    def async_note_sending(
        self,
        alarms: Iterable[Alarm],
        recipient: str,
        name: str,
        time: float,
        error: str | None,
    ) -> None:
        """Note in some alarms that they were sent to a recipient, or failed to be.

        Only the first failure is kept.
        """
        for alarm in alarms:
            before = alarm.notifications.get(recipient)
            now = Sending(recipient=name, sent_at=None, failed_at=time, error=error)
            if error is None:
                now = (before or now | {"failed_at": None}) | {"sent_at": time}
            elif before:
                continue
            alarm.notifications = alarm.notifications | {recipient: now}
            self.list.write(alarm)
        self.async_changed()

    @callback
    def async_acknowledge(
        self,
        alarms: Iterable[Alarm],
        backlog: Iterable[str],
        user: str | None,
        note: str | None,
    ) -> None:
        """Acknowledge these alarms, and the backlog of these points."""
        self.list.acknowledge(alarms, backlog, user, time.time(), note)
        self.async_changed()

    def _journal(self, entry: JournalEntry) -> None:
        async_get_record(self.hass).async_note(instrument_id(self.entry), entry)
