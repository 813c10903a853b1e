"""An instrument's enabled entities by what they are for, from the registries alone.

So it also works while the instrument is off, and its entry not loaded.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.sensor import ATTR_STATE_CLASS, SensorStateClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import DOMAIN
from .registry import async_device_of, instrument_id

ALARM_CLASSES = (BinarySensorDeviceClass.PROBLEM, BinarySensorDeviceClass.BATTERY)
LINK_KEYS = ("connection", "failed_requests", "poll_time", "line_load", "pause")


class Role(Enum):
    """What an entity is for."""

    MEASUREMENT = auto()
    COUNTER = auto()
    STATE = auto()
    ALARM = auto()
    LIMIT = auto()
    BATCH_LINE = auto()
    INPUT = auto()
    TEXT = auto()
    LINK = auto()
    OTHER = auto()


@dataclass(frozen=True, kw_only=True)
class Item:
    """One entity."""

    entity_id: str
    key: str
    name: str
    unit: str | None
    page: str | None
    """The name of its sub-device."""
    hidden: bool


@dataclass(frozen=True)
class Inventory:
    """One instrument."""

    device: dr.DeviceEntry
    items: dict[Role, list[Item]]

    @property
    def name(self) -> str:
        """Return the instrument's name."""
        return _device_name(self.device)

    def of(self, *roles: Role) -> list[Item]:
        """Return the entities with these roles."""
        return [item for role in roles for item in self.items.get(role, ())]

    def visible(self) -> Inventory:
        """Return it without the entities that the user has hidden."""
        shown = {r: [i for i in each if not i.hidden] for r, each in self.items.items()}
        return Inventory(self.device, shown)

    def find(self, key: str) -> Item | None:
        """Return the entity with this key."""
        return next((item for item in self.of(*Role) if item.key == key), None)


def _device_name(device: dr.AnyDeviceEntry) -> str:
    return device.name_by_user or device.name or ""


def _role(entity: er.RegistryEntry, key: str, *, among_texts: bool) -> Role:
    state_class = (entity.capabilities or {}).get(ATTR_STATE_CLASS)
    if key == "unacknowledged_alarms":
        return Role.OTHER
    if key in LINK_KEYS:
        return Role.LINK
    if entity.domain == Platform.BINARY_SENSOR and (
        entity.original_device_class in ALARM_CLASSES
    ):
        return Role.ALARM
    match entity.domain, entity.entity_category:
        case Platform.NUMBER, EntityCategory.CONFIG:
            return Role.LIMIT
        case Platform.SENSOR, None if among_texts:
            return Role.BATCH_LINE
        case Platform.SENSOR, None if state_class not in (
            None,
            SensorStateClass.MEASUREMENT,
        ):
            return Role.COUNTER
        case Platform.SENSOR, None if state_class or entity.unit_of_measurement:
            return Role.MEASUREMENT
        case Platform.SENSOR | Platform.BINARY_SENSOR, None:
            return Role.STATE
        case Platform.NUMBER | Platform.SWITCH, None:
            return Role.INPUT
        case Platform.TEXT, None:
            return Role.TEXT
    return Role.OTHER


@callback
def async_inventory(
    hass: HomeAssistant,
    entry: ConfigEntry,
    may_read: Callable[[str], bool],
    *,
    disabled_too: bool = False,
) -> Inventory | None:
    """Return what a user may see of an instrument, if it has ever been set up."""
    devices, prefix = dr.async_get(hass), instrument_id(entry)
    if (device := async_device_of(hass, entry)) is None:
        return None
    items = defaultdict(list)
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    # They were made in the order of the manual.
    entities.sort(key=lambda each: (each.device_id != device.id, each.created_at))
    for entity in entities:
        page = devices.async_get(entity.device_id or "")
        if (
            (entity.disabled and not disabled_too)
            or page is None
            or not may_read(entity.entity_id)
        ):
            continue
        key = entity.unique_id.removeprefix(f"{prefix}_")
        among_texts = (DOMAIN, f"{prefix}_texts") in page.identifiers
        items[_role(entity, key, among_texts=among_texts)].append(
            Item(
                entity_id=entity.entity_id,
                key=key,
                name=entity.name or entity.original_name or key,
                unit=entity.unit_of_measurement,
                page=None if page.id == device.id else _device_name(page),
                hidden=entity.hidden,
            )
        )
    return Inventory(device, dict(items))
