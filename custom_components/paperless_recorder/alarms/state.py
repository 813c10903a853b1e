"""All that is known of one instrument's alarms, whether its entry is loaded or not."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
import time
from typing import Any, Literal, TypedDict

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util.signal_type import SignalTypeFormat

from ..common.registry import instrument_id, unique_id
from ..const import DOMAIN
from ..instruments import Level, Side
from ..record.journal import JournalEntry
from ..record.writer import async_get_record
from .alarm import Alarm
from .alarm_list import AlarmList
from .evaluator import Condition, Excursion
from .suspensions import Suspensions

ALARMS_CHANGED: SignalTypeFormat[()] = SignalTypeFormat(DOMAIN + "_{}_alarms")
"""Sent with an entry's ID in its name, when its `AlarmState` has changed."""
COUNT = "unacknowledged_alarms"
"""The key of the sensor that counts an instrument's unacknowledged alarms."""
# Polls with changes, while nobody listens yet.
MAX_HELD_POLLS = 100

type LossKind = Literal["connection", "alarms"]


class Change(TypedDict):
    """An alarm or a probe that came on, or went off."""

    event_type: str
    attributes: dict[str, Any]
    number: int | None
    """That of its alarm, if it has one to acknowledge."""
    notifies: bool
    is_event: bool
    """Whether the event entity fires for it."""


@dataclass
class Loss:
    """A time in which alarms are not seen."""

    since: float
    told: list[float] = field(default_factory=list)
    """The delays after which it has been told."""
    until: float | None = None


class AlarmState:
    """One instrument's alarms, losses and suspensions. They need no record."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        stored: Mapping[str, Any],
        on_change: Callable[[AlarmState], None],
    ) -> None:
        """Go on from what `as_stored` gave. Until a poll, the instrument is lost."""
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
        """What was last seen of the points that are on."""
        self.excursions = {
            key: Excursion(**each | {"side": each["side"] and Side(each["side"])})
            for key, each in stored.get("excursions", {}).items()
        }
        """The excursions under way, by the key of their range's alarm."""
        self._was_suspended = self.suspensions.holds(None)
        self.losses: dict[LossKind, Loss] = {
            kind: Loss(**each) for kind, each in stored.get("losses", {}).items()
        }
        self.losses.setdefault("connection", Loss(time.time()))
        self.ended_losses: list[tuple[LossKind, Loss]] = []
        self.untold: list[list[Change]] = list(stored.get("untold", ()))
        """What the triggers are yet to get, poll by poll."""
        self.unfired: list[list[Change]] = list(stored.get("unfired", ()))
        """The same for the event entity."""

    def as_stored(self) -> dict[str, Any]:
        """Return what must outlast a restart."""
        return {
            **self.list.as_stored(),
            "suspensions": self.suspensions.as_stored(),
            "conditions": {key: list(each) for key, each in self.conditions.items()},
            "excursions": {
                key: asdict(each) | {"inside_since": None}
                for key, each in self.excursions.items()
            },
            "losses": {kind: asdict(each) for kind, each in self.losses.items()},
            "untold": list(self.untold),
            "unfired": list(self.unfired),
        }

    @property
    def device(self) -> dr.DeviceEntry | None:
        """Return the instrument's device, if it has ever been set up."""
        identifier = DOMAIN, instrument_id(self.entry)
        return dr.async_get(self.hass).async_get_device_by_identifier(
            identifier, self.entry.entry_id
        )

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
            for loss in (each for each in self.losses.values() if not each.told):
                loss.since = time.time()
        self._was_suspended = suspended
        self.async_changed()

    @callback
    def async_changed(self) -> None:
        """Have what is new told, shown and saved."""
        self._on_change(self)

    @callback
    def async_add(self, changes: list[Change], *, has_event_entity: bool) -> None:
        """Take the changes of one poll."""
        # Chatter must not push another alarm's message out.
        if any(each["notifies"] for each in changes):
            self.untold = [*self.untold, changes][-MAX_HELD_POLLS:]
        self.unfired = (
            [*self.unfired, changes][-MAX_HELD_POLLS:] if has_event_entity else []
        )
        self.async_changed()

    @callback
    def async_set_lost(self, kind: LossKind, *, lost: bool) -> None:
        """Begin or end a loss."""
        if lost == (kind in self.losses) or self.hass.is_stopping:
            return
        if lost:
            self.losses[kind] = Loss(time.time())
        else:
            loss = self.losses.pop(kind)
            loss.until = time.time()
            if loss.told or (self.hass.is_running and not self._was_suspended):
                self.ended_losses.append((kind, loss))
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
