"""Paperless Recorder: JUMO, WEST and FISCHER instruments over Modbus."""

from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import cast

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import (
    CONF_MODEL,
    CONF_PASSWORD,
    CONF_SCAN_INTERVAL,
    CONF_TIMEOUT,
    EVENT_HOMEASSISTANT_STOP,
    Platform,
)
from homeassistant.core import CoreState, Event, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryAuthFailed, ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .channels.names import async_announce_renames
from .channels.new_channels import async_watch_for_new_channels
from .channels.options import only_rises
from .channels.temperature_unit import async_watch_temperature_unit
from .common import issues
from .common.entry_updates import async_meet_stranger
from .common.presentation import translated
from .common.registry import (
    async_register_instrument,
    async_remove_former_frame_entries,
    device_identifiers,
)
from .common.storage import (
    async_forget,
    async_load_budget,
    async_memory,
    async_remove_budget,
)
from .const import (
    CONF_MAX_WORDS,
    CONF_MODEL_CONFIRMED,
    CONF_READ_ONLY,
    CONF_SERIAL_NUMBER,
    CONF_SWAP_WORDS,
    CONF_TEXT_ENCODING,
    DEFAULT_SCAN_INTERVAL,
    DOMAIN,
    SUBENTRY_FRAME,
)
from .coordinator import RecorderConfigEntry, RecorderCoordinator
from .dashboard import async_setup_dashboard
from .feeds.feed import Feeds
from .instruments.errors import InstrumentError, PasswordError, WrongInstrumentError
from .instruments.instrument import Instrument
from .instruments.models import FAMILIES
from .instruments.reading.counters import FallGuard
from .instruments.recognition.session import Session
from .instruments.registers.frames import Frame, with_frames
from .lifecycle.supervisor import Supervisor
from .link.pool import async_open_station
from .link.settings import ENCODINGS, Settings
from .moved_modules import keep_released_paths
from .reports.action import async_setup_downloads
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

# The seconds for which a running operation may hold up a shutdown.
SHUTDOWN_GRACE = 10


# The seconds for which silent instruments may hold up a start. Home Assistant tries
# them again as soon as it runs.
START_UP_GRACE = 4

keep_released_paths()


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions, the dashboard and the downloads."""
    async_setup_services(hass)
    async_setup_dashboard(hass)
    async_setup_downloads(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: RecorderConfigEntry) -> bool:
    """Set up one instrument."""
    _async_reload_on_change(entry)
    instrument = await _async_open_instrument(hass, entry)
    if not entry.data.get(CONF_MODEL_CONFIRMED):
        with _set_up_errors(hass, entry):
            issues.async_review_fit(hass, entry, await instrument.hold_against_manual())
    device_id = async_register_instrument(hass, entry, instrument.identity)
    coordinator = RecorderCoordinator(hass, entry, instrument, device_id)
    await coordinator.async_config_entry_first_refresh()
    entry.runtime_data = coordinator

    Supervisor(hass, entry).async_start()
    async_watch_temperature_unit(hass, entry)
    async_announce_renames(hass, entry)
    async_remove_former_frame_entries(hass, entry, instrument.model)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)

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
    instrument = entry.runtime_data.instrument
    await instrument.close()
    unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    issues.async_withdraw_all(hass, entry)
    return unloaded


async def async_remove_entry(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
    """Remove what was kept about an instrument."""
    issues.async_withdraw_all(hass, entry)
    async_forget(hass, entry)
    await async_remove_budget(hass, entry)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: RecorderConfigEntry, device: dr.AnyDeviceEntry
) -> bool:
    """Let the user delete a page for something that a replacement does not have."""
    return entry.state is ConfigEntryState.LOADED and device.identifiers.isdisjoint(
        device_identifiers(entry, entry.runtime_data.model)
    )


def _frames(entry: RecorderConfigEntry) -> list[Frame]:
    subentries = entry.get_subentries_of_type(SUBENTRY_FRAME)
    return [cast(Frame, sub.data) for sub in subentries]


@callback
def _async_reload_on_change(entry: RecorderConfigEntry) -> None:
    """Watch from before the first setting is used, since set-up can take a while."""
    in_effect = (entry.data, entry.options, _frames(entry))

    async def async_compare(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
        # A feed comes and goes without interrupting the measurements.
        changed = (entry.data, entry.options, _frames(entry)) != in_effect
        if changed and entry.state is not ConfigEntryState.UNLOAD_IN_PROGRESS:
            hass.config_entries.async_schedule_reload(entry.entry_id)

    entry.async_on_unload(entry.add_update_listener(async_compare))


@contextmanager
def _set_up_errors(hass: HomeAssistant, entry: RecorderConfigEntry) -> Iterator[None]:
    try:
        yield
    except PasswordError as error:
        raise translated(ConfigEntryAuthFailed, error, entry.title) from error
    except InstrumentError as error:
        if isinstance(error, WrongInstrumentError):
            async_meet_stranger(hass, entry, error)
        raise translated(ConfigEntryNotReady, error, entry.title) from error


async def _async_open_instrument(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> Instrument:
    """Reach the entry's instrument, and hold the link until the entry is unloaded."""
    family = FAMILIES[entry.data[CONF_MODEL]]
    password = entry.data.get(CONF_PASSWORD)
    settings = Settings(entry.data)
    wire = settings.wire(family, entry.options.get(CONF_TIMEOUT))
    wire = replace(wire, max_words=entry.options.get(CONF_MAX_WORDS))
    resources = AsyncExitStack()
    entry.async_on_unload(resources.aclose)
    afterwards = await resources.enter_async_context(AsyncExitStack())
    with _set_up_errors(hass, entry):
        station = await async_open_station(hass, settings, wire, resources, entry)
        starting = hass.state is not CoreState.running
        async with station.answering_within(START_UP_GRACE if starting else None):
            session = await Session.open(
                station, family, entry.data[CONF_SERIAL_NUMBER], password
            )
    swap_words = entry.options.get(CONF_SWAP_WORDS, False)
    model = with_frames(
        session.identity.build_model(swap_words=swap_words), _frames(entry)
    )
    rising = {point.key for point in model.points if only_rises(entry, point)}
    instrument = Instrument(
        session,
        model,
        await async_load_budget(hass, entry),
        scan_interval=entry.options.get(CONF_SCAN_INTERVAL, DEFAULT_SCAN_INTERVAL),
        read_only=lambda: entry.options.get(CONF_READ_ONLY, False),
        encoding=ENCODINGS[entry.options.get(CONF_TEXT_ENCODING, "auto")],
        guard=FallGuard(rising, async_memory(hass, entry).counts),
        spawn=partial(entry.async_create_task, hass, eager_start=False),
    )
    resources.push_async_callback(instrument.close)

    afterwards.callback(lambda: issues.async_review_line(hass, instrument.line_load))

    async def async_close(_event: Event) -> None:
        await resources.aclose()

    # Shutdown jobs run while every link is still open, the Modbus integration's too,
    # and while automations may still write. So this one only waits.
    finish = HassJob(instrument.wait_for_operations)
    entry.async_on_unload(hass.async_add_shutdown_job(finish, SHUTDOWN_GRACE))
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, async_close))
    return instrument
