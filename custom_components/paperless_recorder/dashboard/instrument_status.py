"""What is wrong with one instrument and how its channels stand, as one user sees it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_DELAY
from homeassistant.core import HomeAssistant

from ..alarms.alarm import Alarm
from ..alarms.range_monitor import NAMES
from ..alarms.state import COUNT, AlarmState
from ..alarms.suspensions import Suspension
from ..alarms.wording import AlarmWording
from ..channels.known_points import known_points
from ..channels.range_units import range_as_typed, shown_unit
from ..common.inventory import Item, Role, async_inventory
from ..const import CONF_ACTIVE_WHILE
from ..instruments import CHANNELS, Kind, Level, Point

type Json = dict[str, Any]


@dataclass(frozen=True)
class ChannelSetup:
    """An enabled channel, with its range in the unit that it shows."""

    item: Item
    point: Point
    unit: str | None
    range: Json


@dataclass(frozen=True)
class Setup:
    """An instrument's entities and ranges, until its entry or a registry changes."""

    items: dict[str, Item]
    """The enabled entities, by their keys."""
    alarms: list[Item]
    channels: dict[str, ChannelSetup]

    @classmethod
    def of(cls, hass: HomeAssistant, entry: ConfigEntry) -> Self:
        """Read an instrument's entities and ranges from the registries and entry."""
        if (inventory := async_inventory(hass, entry, lambda _: True)) is None:
            return cls({}, [], {})
        items = {item.key: item for item in inventory.of(*Role)}
        points, channels = known_points(entry), {}
        for key, item in items.items():
            if (point := points.get(key)) and point.kind in CHANNELS:
                typed = range_as_typed(hass, entry, point)
                if delay := typed.get(CONF_DELAY):
                    typed[CONF_DELAY] = timedelta(**delay).total_seconds()
                unit = shown_unit(hass, entry, point)
                channels[key] = ChannelSetup(item, point, unit, typed)
        return cls(items, inventory.of(Role.ALARM), channels)

    def has_its_units(self, hass: HomeAssistant, entry: ConfigEntry) -> bool:
        """Whether each channel still shows the unit that its range is given in."""
        return all(
            each.unit == shown_unit(hass, entry, each.point)
            for each in self.channels.values()
        )


@dataclass(frozen=True)
class InstrumentStatus:
    """Describes an instrument at this moment, without what the user may not read."""

    state: AlarmState
    setup: Setup
    user: User
    say: AlarmWording

    def as_json(self) -> Json | None:
        """Return the status, or None if the user may read nothing of the instrument."""
        items = self.setup.items.values()
        readable = sum(self._may(POLICY_READ, each.entity_id) for each in items)
        if not (readable or self.user.permissions.access_all_entities(POLICY_READ)):
            return None
        device, alarms = self.state.device, self._alarms_on()
        # The worst of a channel's alarms comes last, and so is kept.
        worst = {each.channel: each for each in reversed(alarms)}
        return {
            "device_id": device and device.id,
            "name": self.state.name,
            "partial": readable < len(items),
            "problems": [
                *map(self._alarm, alarms),
                *self._losses(),
                *self._unacknowledged(),
                *self._suspensions(),
            ],
            "channels": {
                each.item.entity_id: self._channel(each, worst.get(key))
                for key, each in self.setup.channels.items()
                if self._may(POLICY_READ, each.item.entity_id)
            },
        }

    def _may(self, permission: str, entity_id: str | None) -> bool:
        permissions = self.user.permissions
        if entity_id is None:
            return permissions.access_all_entities(permission)
        return permissions.check_entity(entity_id, permission)

    def _entity_of(self, point: str) -> str | None:
        item = self.setup.items.get(point)
        return item.entity_id if item else self.state.entity_of(point)

    def _may_read(self, point: str) -> bool:
        return self._may(POLICY_READ, self._entity_of(point))

    def _alarms_on(self) -> list[Alarm]:
        """Return the active alarms, then warnings, except those that repeat another."""
        on = [e for e in self.state.list.on.values() if self._may_read(e.point)]
        causes = {e.channel for e in on if e.level is Level.ALARM and not e.suppressed}

        def repeats(alarm: Alarm) -> bool:
            if alarm.level is Level.WARNING:
                return alarm.channel in causes
            return bool(causes) or self.state.suspensions.holds_any

        return sorted(
            (each for each in on if not (each.suppressed and repeats(each))),
            key=lambda each: (each.level is not Level.ALARM, each.number),
        )

    def _alarm(self, alarm: Alarm) -> Json:
        return {
            "kind": alarm.level.value,
            "summary": self.say.summary(alarm),
            "since": alarm.start,
            "entity_id": self._entity_of(alarm.point),
        }

    def _losses(self) -> Iterator[Json]:
        """Yield why the instrument's alarms are not seen right now, if they are not."""
        entry, losses = self.state.entry, self.state.losses
        is_loaded = entry.state is ConfigEntryState.LOADED
        if is_loaded and entry.runtime_data.instrument.paused:
            yield {"kind": "paused"}
        elif is_loaded and entry.pref_disable_polling:
            yield {"kind": "polling_off"}
        elif entry.state is ConfigEntryState.SETUP_IN_PROGRESS:
            yield {"kind": "not_polled"}
        elif losses.is_down("connection") or not is_loaded:
            loss = losses.by_kind.get("connection")
            yield {"kind": "connection_lost", "since": loss and loss.start}
        elif losses.is_down("alarms"):
            yield {"kind": "alarms_lost", "since": losses.by_kind["alarms"].start}
        elif unsteady := losses.present:
            yield {"kind": "unsteady", "since": unsteady[1].start}

    def _unacknowledged(self) -> Iterator[Json]:
        alarms = self.state.list
        count = sum(self._may_read(each.point) for each in alarms.unacknowledged) + sum(
            older.count
            for point, older in alarms.backlog.items()
            if self._may_read(point)
        )
        if count:
            yield {"kind": "unacknowledged", "count": count}

    def _suspensions(self) -> Iterator[Json]:
        """Yield the instrument's suspensions, each once with all of its channels."""
        if whole := self.state.suspensions.declared.get(None):
            items = [
                *self.setup.alarms,
                *(e.item for e in self.setup.channels.values()),
            ]
            yield self._declared(whole, COUNT) | {
                "resumed": [
                    each.item.name
                    for key, each in self.setup.channels.items()
                    if key in whole.resumed and self._may_read(key)
                ],
                "may_resume": all(
                    self._may(POLICY_CONTROL, each.entity_id) for each in items
                ),
            }
        groups: defaultdict[tuple[tuple[str, Any], ...], list[Item]] = defaultdict(list)
        for key, channel in self.setup.channels.items():
            if self._may_read(key) and (own := self._own_suspension(key)):
                groups[tuple(own.items())].append(channel.item)
        for suspension, items in groups.items():
            yield dict(suspension) | {
                "channels": {each.entity_id: each.name for each in items},
                "may_resume": all(
                    self._may(POLICY_CONTROL, each.entity_id) for each in items
                ),
            }

    def _declared(self, suspension: Suspension, point: str) -> Json:
        details = {"user": suspension.user, "reason": suspension.reason}
        return {
            "kind": "suspended",
            "until": round(suspension.until),
            **(details if self._may_read(point) else {}),
        }

    def _own_suspension(self, key: str) -> Json | None:
        """Return a channel's own suspension, apart from the whole instrument's."""
        suspensions = self.state.suspensions
        if declared := suspensions.declared.get(key):
            return self._declared(declared, key)
        if until := suspensions.calibrating.get(key):
            return {"kind": "calibrating", "until": round(until)}
        return {"kind": "inactive"} if key in suspensions.inactive else None

    def _suspension(self, key: str) -> Json | None:
        """Return the suspension that applies to a channel, preferring a user's."""
        declared = self.state.suspensions.declared
        whole, own = declared.get(None), declared.get(key)
        if whole and key not in whole.resumed and not (own and own.until > whole.until):
            return self._declared(whole, COUNT)
        return self._own_suspension(key)

    def _channel(self, channel: ChannelSetup, alarm: Alarm | None) -> Json:
        entry, key, limits = self.state.entry, channel.item.key, dict(channel.range)
        if not self._may(POLICY_READ, limits.get(CONF_ACTIVE_WHILE)):
            limits.pop(CONF_ACTIVE_WHILE, None)
        shown = (
            entry.runtime_data.shown.values
            if entry.state is ConfigEntryState.LOADED and not entry.pref_disable_polling
            else {}
        )
        return {
            "unit": channel.unit,
            "range": limits or None,
            "judged": isinstance(shown.get(f"{key}_{NAMES[Level.ALARM]}"), bool),
            "alarm": alarm
            and {
                "level": alarm.level.value,
                "side": alarm.side and alarm.side.value,
                "summary": self.say.summary(alarm),
                "probe_failed": "error" in alarm.facts,
            },
            "suspension": self._suspension(key),
            "may_suspend": self._may(POLICY_CONTROL, channel.item.entity_id),
            "may_set_range": self.user.is_admin and channel.point.kind is Kind.CHANNEL,
        }
