"""Paperless Recorder: JUMO, WEST and FISCHER instruments over Modbus."""

import time

from homeassistant.components import websocket_api
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import Platform
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .alarms.actions import async_setup_buttons
from .alarms.manager import async_get_manager
from .alarms.monitor import Monitor
from .channels.active_while import async_follow_active_while
from .channels.exchanges import async_watch_statistics
from .channels.names import async_announce_renames
from .channels.new_channels import async_watch_for_new_channels
from .channels.range_changes import async_announce_range_changes
from .channels.temperature_unit import async_watch_temperature_unit
from .channels.unit_statistics import async_setup_unit_statistics
from .common import issues
from .common.presentation import async_load_texts
from .common.registry import (
    async_register_instrument,
    async_remove_former_frame_entries,
    device_identifiers,
    instrument_id,
)
from .common.renames import async_setup_renames
from .common.storage import async_forget, async_remove_budget
from .const import DOMAIN
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .dashboard import async_setup_dashboard
from .feeds.feed import Feeds
from .lifecycle.automation_repairs import AutomationRepairs
from .lifecycle.blueprints import async_setup_blueprints
from .lifecycle.connecting import async_open_instrument, async_retry_soon
from .lifecycle.deleted_entries import async_get_deleted_entries
from .lifecycle.notified_alarms import async_notified_before_update
from .lifecycle.origin import async_remove_origin
from .lifecycle.reloading import async_reload_on_change
from .lifecycle.supervisor import Supervisor
from .moved_modules import keep_released_paths
from .outbox.outbox import async_get_outbox
from .record.polls import async_record_polls
from .record.writer import async_get_record
from .reports.action import async_setup_downloads
from .reports.loading.signals import async_watch_signals
from .reports.pdf.library import async_setup_pdf_library
from .reports.trend.command import trend_command
from .services import async_setup_services

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
    Platform.SWITCH,
    Platform.TEXT,
]

# The seconds for which silent instruments may hold up a start. Home Assistant tries
# them again as soon as it runs.
START_UP_GRACE = 4

keep_released_paths()


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what all instruments share."""
    await async_load_texts(hass)
    await async_setup_renames(hass)
    async_get_record(hass)
    await async_get_manager(hass)
    await async_get_outbox(hass)
    async_setup_buttons(hass)
    async_setup_services(hass)
    async_watch_signals(hass)
    async_setup_dashboard(hass)
    websocket_api.async_register_command(hass, trend_command)
    async_setup_blueprints(hass)
    AutomationRepairs(hass).async_start()
    async_setup_downloads(hass)
    async_setup_pdf_library(hass)
    async_announce_range_changes(hass)
    async_follow_active_while(hass)
    async_watch_statistics(hass)
    await async_setup_unit_statistics(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: RecorderConfigEntry) -> bool:
    """Set up one instrument."""
    async_reload_on_change(entry)
    began, alarms = time.time(), (await async_get_manager(hass)).async_state(entry)
    grace = None if hass.state is CoreState.running else START_UP_GRACE
    try:
        instrument = await async_open_instrument(hass, entry, grace)
        device_id = async_register_instrument(hass, entry, instrument.identity)
        coordinator = RecorderCoordinator(hass, entry, instrument, device_id)
        await coordinator.async_config_entry_first_refresh()
    except ConfigEntryNotReady:
        async_retry_soon(hass, entry)
        raise
    entry.runtime_data = coordinator
    already_notified = await async_notified_before_update(coordinator)

    Supervisor(hass, entry).async_start()
    async_watch_temperature_unit(hass, entry)
    async_announce_renames(hass, entry)
    async_remove_former_frame_entries(hass, entry, instrument.model)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)

    # A range can be judged only now that its channel's entity is there.
    Monitor(coordinator, alarms, already_notified).async_start(began)
    async_record_polls(hass, entry)
    async_watch_for_new_channels(hass, entry)

    feeds = Feeds(coordinator)

    async def async_sync_feeds(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
        if entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
            feeds.async_sync()

    entry.async_on_unload(entry.add_update_listener(async_sync_feeds))
    entry.async_on_unload(feeds.async_stop)
    feeds.async_sync()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: RecorderConfigEntry) -> bool:
    """Unload an instrument."""
    # First, so that the entities still show the outcome of the write in hand.
    await entry.runtime_data.instrument.close()
    async_get_record(hass).async_end(instrument_id(entry))
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    issues.async_withdraw_all(hass, entry)
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
    """Remove what was kept about an instrument, but for the way to its record."""
    issues.async_withdraw_all(hass, entry)
    async_forget(hass, entry)
    (await async_get_manager(hass)).async_remove(entry)
    await async_remove_budget(hass, entry)
    await async_remove_origin(hass, entry)
    await async_get_deleted_entries(hass).async_remember(entry)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: RecorderConfigEntry, device: dr.AnyDeviceEntry
) -> bool:
    """Let the user delete a page for something that a replacement does not have."""
    return entry.state is ConfigEntryState.LOADED and device.identifiers.isdisjoint(
        device_identifiers(entry, entry.runtime_data.model)
    )
