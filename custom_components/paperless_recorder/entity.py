"""What all entities have in common."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from itertools import batched
from typing import Any, cast, override

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import (
    CONF_UNIT_OF_MEASUREMENT,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
    EntityCategory,
    Platform,
)
from homeassistant.core import callback
from homeassistant.helpers.device_registry import ChildDeviceInfo, DeviceInfo
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .channels.names import RENAMED, name_after_channel
from .channels.options import channel_options
from .channels.units import standard_unit
from .common.presentation import platform_of, point_name, section_name
from .common.registry import instrument_id, unique_id
from .common.shown import Reading
from .const import ATTR_ERROR, DOMAIN
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .instruments import Access, Derived, Fault, Kind, Point, Rate, Traits, Value
from .record.polls import async_note_settings

# Home Assistant adds a batch without a pause, and an instrument has up to 1,000 points.
ENTITIES_PER_BATCH = 20

CATEGORIES = {
    Kind.BATTERY: EntityCategory.DIAGNOSTIC,
    Kind.CLOCK: EntityCategory.DIAGNOSTIC,
    Kind.INFO: EntityCategory.DIAGNOSTIC,
    Kind.PLUGGED: EntityCategory.DIAGNOSTIC,
    Kind.TALLY: EntityCategory.DIAGNOSTIC,
    Kind.TROUBLE: EntityCategory.DIAGNOSTIC,
    Kind.LIMIT: EntityCategory.CONFIG,
    Kind.SETTING: EntityCategory.CONFIG,
}


def _frame_of(entry: RecorderConfigEntry, section: str | None) -> ConfigSubentry | None:
    return next(
        (
            sub
            for sub in entry.subentries.values()
            if section and sub.unique_id == section
        ),
        None,
    )


async def async_add_point_entities(
    entry: RecorderConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    platform: Platform,
    entity_class: Callable[[RecorderCoordinator, Point], PointEntity],
) -> None:
    """Add an entity for each of the instrument's points on this platform."""
    coordinator = entry.runtime_data
    by_subentry: defaultdict[str | None, list[PointEntity]] = defaultdict(list)
    for point in coordinator.model.points:
        if point.rate is not Rate.ON_DEMAND and platform_of(point) is platform:
            frame = _frame_of(entry, point.section)
            subentry_id = frame.subentry_id if frame else None
            by_subentry[subentry_id].append(entity_class(coordinator, point))
    for subentry_id, entities in by_subentry.items():
        for batch in batched(entities, ENTITIES_PER_BATCH, strict=False):
            async_add_entities(batch, config_subentry_id=subentry_id)
            await asyncio.sleep(0)


class RecorderEntity(CoordinatorEntity[RecorderCoordinator]):
    """An entity of an instrument."""

    _attr_has_entity_name = True

    def __init__(
        self, coordinator: RecorderCoordinator, key: str, point: Point | None = None
    ) -> None:
        """Listen to one point, or to every update."""
        super().__init__(coordinator, point)
        self._section = point.section if point else None
        self._attr_translation_key = point.name if point else key
        self._attr_unique_id = unique_id(coordinator.config_entry, key)

    @property
    @override
    def device_info(self) -> DeviceInfo | ChildDeviceInfo:
        """Return the instrument, one of its sections, or one of its frames."""
        entry, parent = self.coordinator.config_entry, self.coordinator.device_id
        if self._section is None:
            return DeviceInfo(identifiers={(DOMAIN, instrument_id(entry))})
        identifiers = {(DOMAIN, unique_id(entry, self._section))}
        # A child device cannot belong to another subentry than its parent.
        if frame := _frame_of(entry, self._section):
            return DeviceInfo(
                identifiers=identifiers,
                name=f"{entry.title} {frame.title}",
                via_device_id=parent,
            )
        return ChildDeviceInfo(
            identifiers=identifiers,
            parent_device_id=parent,
            translation_key=section_name(self._section),
            translation_placeholders={"n": self._section.rpartition("_")[2]},
        )

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # Without a point of its own, an entity hears of every poll.
        shown = self.hass.states.get(self.entity_id)
        state = self.state if self.available else STATE_UNAVAILABLE
        if shown is None or shown.state != (
            STATE_UNKNOWN if state is None else str(state)
        ):
            self.async_write_ha_state()

    @override
    async def async_update(self) -> None:
        """Read settings and texts too, and without a cooldown."""
        await self.coordinator.async_refresh_all()


class LinkEntity(RecorderEntity):
    """An entity that is of use while the link is down, too."""

    @property
    @override
    def available(self) -> bool:
        """Return True."""
        return True


class PointEntity(RecorderEntity):
    """An entity that shows one point."""

    reading: Value | None
    """The point's value, or why it has none."""

    def __init__(self, coordinator: RecorderCoordinator, point: Point) -> None:
        """Take name and category from the point."""
        super().__init__(coordinator, point.key, point)
        self.point = point
        self._attr_translation_placeholders = point.placeholders
        self._attr_entity_category = CATEGORIES.get(point.kind)
        self._attr_entity_registry_enabled_default = coordinator.instrument.is_featured(
            point
        )
        self._traits: Traits | None = None
        if not self._take_reading():
            self._apply_traits(Traits())

    @property
    def channel_options(self) -> Mapping[str, Any]:
        """Return what the user has set for this point's channel."""
        return channel_options(self.coordinator.config_entry, self.point)

    def _unit(self, traits: Traits) -> str | None:
        return traits.unit or self.channel_options.get(CONF_UNIT_OF_MEASUREMENT)

    def _apply_traits(self, traits: Traits) -> None:
        """Take over unit, range and name, which can change on the instrument."""
        self._update_name()

    def _update_name(self) -> None:
        label = self._traits and self._traits.label
        named = name_after_channel(self.coordinator, self.point)
        if label or named or hasattr(self, "_attr_name"):
            name = named or point_name(self.coordinator.hass, self.point)
            self._attr_name = f"{name} {label}" if label else name

    @callback
    def _async_channel_renamed(self) -> None:
        self._update_name()
        self.async_write_ha_state()

    def _take_reading(self) -> bool:
        """Look the point up once a change, and return whether its traits are new."""
        values = self.coordinator.instrument.values
        traits, reading = self.point.traits_for(values), values.get(self.point.key)
        self._is_read = traits is not None and reading is not None
        self.reading = reading if traits is None or traits.active else Fault.INACTIVE
        if traits is None or traits is self._traits or traits == self._traits:
            return False
        self._traits = traits
        self._apply_traits(traits)
        return True

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        if self._take_reading():
            self._async_traits_changed()
        self._show()
        self.async_write_ha_state()

    def _show(self) -> None:
        reading = self._shown_reading() if self._is_read else None
        self.coordinator.shown.show(self.point.key, reading)

    def _shown_reading(self) -> Reading:
        return cast(Reading, self.reading)

    @override
    async def async_added_to_hass(self) -> None:
        """Catch up with what was read while the entity was being added."""
        await super().async_added_to_hass()
        if self.point.about:
            channel = unique_id(self.coordinator.config_entry, self.point.about)
            self.async_on_remove(
                async_dispatcher_connect(
                    self.hass, RENAMED.format(channel), self._async_channel_renamed
                )
            )
        self._take_reading()
        if self._traits is not None:
            self._async_traits_changed()
        self._show()
        self.async_on_remove(partial(self.coordinator.shown.remove, self.point.key))

    @callback
    def _async_traits_changed(self) -> None:
        """Prepare for the first state with new traits."""
        if isinstance(self.point.traits, Derived) and self._traits:
            self.coordinator.shown.units[self.point.key] = (
                standard_unit(self._traits.unit) or ""
            )
        # A display unit that the user chose may no longer be convertible.
        self.async_registry_entry_updated()

    @property
    @override
    def available(self) -> bool:
        """Whether the point, and all that gives it meaning, has been read."""
        return self._is_read and self.coordinator.last_update_success

    def reading_as[T](self, kind: type[T]) -> T | None:
        """Return the point's value, or None for an error marker."""
        return reading if isinstance(reading := self.reading, kind) else None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """Say why the state is unknown."""
        reading = self.reading
        return {ATTR_ERROR: reading.value} if isinstance(reading, Fault) else None

    async def _async_write(self, value: object) -> None:
        context, before = self._context, self.reading
        await self.coordinator.async_write(self.point, value)
        if self.point.access is Access.STORED and self.reading != before:
            entry = self.coordinator.config_entry
            await async_note_settings(self.hass, entry, [self.point.key], context)
