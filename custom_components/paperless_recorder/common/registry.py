"""Helpers for an instrument's entries in the device and entity registries."""

from collections.abc import Mapping
from typing import Any

from yarl import URL

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MAC, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..const import CONF_INSTRUMENT_ID, CONF_MODEL_CONFIRMED, CONF_SERIAL_NUMBER, DOMAIN
from ..instruments import Identity, Model, Point, Rate
from ..link.settings import Settings
from .presentation import platform_of, refusal


def instrument_id(entry: ConfigEntry) -> str:
    """Return the ID that prefixes an entry's unique IDs and names its record."""
    return known_instrument_id(entry.data) or entry.entry_id


def known_instrument_id(data: Mapping[str, Any]) -> str | None:
    """Return an entry's serial number, or else the ID taken from a deleted entry."""
    known: str | None = data[CONF_SERIAL_NUMBER] or data.get(CONF_INSTRUMENT_ID)
    return known


@callback
def async_instrument_ids(hass: HomeAssistant) -> set[str]:
    """Return the instrument IDs of all entries, disabled ones included."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return set(map(instrument_id, entries))


@callback
def async_device_of(hass: HomeAssistant, entry: ConfigEntry) -> dr.DeviceEntry | None:
    """Return an instrument's main device, if it has ever been set up."""
    return dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, instrument_id(entry)), entry.entry_id
    )


@callback
def async_is_disabled(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Whether a user has disabled an instrument, by its entry or by its device."""
    device = async_device_of(hass, entry)
    return bool(entry.disabled_by or (device and device.disabled))


@callback
def async_enabled_entries(hass: HomeAssistant) -> list[ConfigEntry]:
    """Return the entries of the instruments that are not disabled."""
    entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    return [each for each in entries if not async_is_disabled(hass, each)]


def unique_id(entry: ConfigEntry, key: str) -> str:
    """Return the unique ID of an entity, or the identifier of a sub-device."""
    return f"{instrument_id(entry)}_{key}"


def device_identifiers(entry: ConfigEntry, model: Model) -> set[tuple[str, str]]:
    """Return the identifiers of an instrument and of all its sub-devices."""
    sections = {unique_id(entry, p.section) for p in model.points if p.section}
    return {(DOMAIN, identifier) for identifier in (instrument_id(entry), *sections)}


@callback
def async_entity_id(
    hass: HomeAssistant, entry: ConfigEntry, point: Point
) -> str | None:
    """Return the ID of a point's entity, if it is registered."""
    return er.async_get(hass).async_get_entity_id(
        platform_of(point), DOMAIN, unique_id(entry, point.key)
    )


@callback
def async_enabled_and_new_points(
    hass: HomeAssistant, entry: ConfigEntry, model: Model
) -> tuple[list[Point], list[Point]]:
    """Return the points with an enabled entity, and the points with no entity yet."""
    registry = er.async_get(hass)
    enabled, new = [], []
    for point in model.points:
        if point.rate is Rate.ON_DEMAND:
            continue
        if not (entity_id := async_entity_id(hass, entry, point)):
            new.append(point)
        elif not registry.entities[entity_id].disabled:
            enabled.append(point)
    return enabled, new


@callback
def async_register_instrument(
    hass: HomeAssistant, entry: ConfigEntry, identity: Identity
) -> str:
    """Register an instrument's main device, and return the device ID."""
    mac = identity.mac or entry.data.get(CONF_MAC)
    url = None
    if identity.family.ethernet and Settings(entry.data).is_own_ethernet_port:
        url = URL.build(scheme="http", host=Settings(entry.data).host)
    return (
        dr.async_get(hass)
        .async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, instrument_id(entry))},
            connections={(dr.CONNECTION_NETWORK_MAC, mac)} if mac else set(),
            configuration_url=url,
            manufacturer=identity.family.manufacturer,
            model=identity.family.name,
            model_id=identity.model_id,
            name=entry.title,
            serial_number=identity.serial,
            sw_version=identity.software,
            hw_version=identity.hardware,
        )
        .id
    )


@callback
def async_remove_former_frame_entries(
    hass: HomeAssistant, entry: ConfigEntry, model: Model
) -> None:
    """Remove the devices and entities of deleted Modbus frames and frame entries."""
    devices = dr.async_get(hass)
    for device in dr.async_entries_for_config_entry(devices, entry.entry_id):
        frame = entry.subentries.get(device.config_subentry_id or "")
        # A frame's identifier changes with its number or direction.
        if frame and device.identifiers != {
            (DOMAIN, unique_id(entry, str(frame.unique_id)))
        }:
            devices.async_remove_device(device.id)

    registry = er.async_get(hass)
    current = {(platform_of(p), unique_id(entry, p.key)) for p in model.points}
    for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
        if (
            entity.config_subentry_id
            and (Platform(entity.domain), entity.unique_id) not in current
        ):
            registry.async_remove(entity.entity_id)


@callback
def async_hand_over(
    hass: HomeAssistant, entry: ConfigEntry, serial: str | None
) -> None:
    """Move an unloaded entry's devices and entities to a replacement instrument."""
    old = instrument_id(entry)
    data = {**entry.data, CONF_SERIAL_NUMBER: serial, CONF_MAC: None}
    data.pop(CONF_MODEL_CONFIRMED, None)
    data.pop(CONF_INSTRUMENT_ID, None)
    hass.config_entries.async_update_entry(entry, data=data, unique_id=serial)

    def renamed(identifier: str) -> str:
        return instrument_id(entry) + identifier.removeprefix(old)

    entities, devices = er.async_get(hass), dr.async_get(hass)
    for entity in er.async_entries_for_config_entry(entities, entry.entry_id):
        entities.async_update_entity(
            entity.entity_id, new_unique_id=renamed(entity.unique_id)
        )
    for device in dr.async_entries_for_config_entry(devices, entry.entry_id):
        devices.async_update_device(
            device.id,
            new_identifiers={(DOMAIN, renamed(id_)) for _, id_ in device.identifiers},
            new_connections=set(),
        )
    for child in dr.async_child_entries_for_config_entry(devices, entry.entry_id):
        devices.async_update_child_device(
            child.id,
            new_identifiers={(DOMAIN, renamed(id_)) for _, id_ in child.identifiers},
        )


@callback
def async_entry_of(hass: HomeAssistant, device_id: str) -> ConfigEntry:
    """Return a device's config entry, or raise if it is not this integration's.

    The entry need not be loaded, because recorded values need no instrument.
    """
    device = dr.async_get(hass).async_get(device_id)
    entry = device and hass.config_entries.async_get_entry(device.config_entry_id)
    if not entry or entry.domain != DOMAIN:
        raise refusal("report_no_instrument")
    return entry
