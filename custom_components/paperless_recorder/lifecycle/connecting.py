"""Connect to a config entry's instrument, and disconnect when the entry unloads."""

from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from functools import partial

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import (
    CONF_MODEL,
    CONF_PASSWORD,
    CONF_SCAN_INTERVAL,
    CONF_TIMEOUT,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import Event, HassJob, HomeAssistant, callback
from homeassistant.exceptions import ConfigEntryAuthFailed, ConfigEntryNotReady
from homeassistant.helpers.event import async_call_later

from ..channels.options import only_rises
from ..channels.ranges import ranges_of
from ..common import issues
from ..common.entry_updates import async_handle_wrong_instrument
from ..common.presentation import translated
from ..common.storage import async_load_carryover, async_memory
from ..const import (
    CONF_MAX_WORDS,
    CONF_MODEL_CONFIRMED,
    CONF_READ_ONLY,
    CONF_REFILL_HOURS,
    CONF_SERIAL_NUMBER,
    CONF_SWAP_WORDS,
    CONF_TEXT_ENCODING,
    CONF_WRITE_BUDGET,
    DEFAULT_REFILL_HOURS,
    DEFAULT_SCAN_INTERVAL,
    DEFAULT_WRITE_BUDGET,
    DOMAIN,
)
from ..coordinator import RecorderConfigEntry
from ..instruments import (
    FAMILIES,
    Configuration,
    Instrument,
    InstrumentError,
    PasswordError,
    WrongInstrumentError,
    open_instrument,
)
from ..link.pool import async_open_station
from ..link.settings import ENCODINGS, Settings
from .origin import async_is_from_first_release
from .reloading import frames_of

# How long a running operation may delay Home Assistant's shutdown.
SHUTDOWN_GRACE_SECONDS = 10
SETUP_RETRY_SECONDS = 10


@contextmanager
def _set_up_errors(hass: HomeAssistant, entry: RecorderConfigEntry) -> Iterator[None]:
    try:
        yield
    except PasswordError as error:
        raise translated(ConfigEntryAuthFailed, error, entry.title) from error
    except InstrumentError as error:
        if isinstance(error, WrongInstrumentError):
            async_handle_wrong_instrument(hass, entry, error)
        raise translated(ConfigEntryNotReady, error, entry.title) from error


@callback
def async_retry_soon(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
    """Schedule a retry of a failed set-up, since core's back-off grows to minutes."""
    endpoint, memory = Settings(entry.data).endpoint, async_memory(hass, entry)
    # Each attempt blocks the line for two time-outs, so the wait grows with the number
    # of entries that are retrying on this line.
    others = sum(
        each.state is ConfigEntryState.SETUP_RETRY
        and Settings(each.data).endpoint == endpoint
        for each in hass.config_entries.async_entries(DOMAIN, include_ignore=False)
    )

    @callback
    def retry(_now: object) -> None:
        if (
            entry.state is ConfigEntryState.SETUP_RETRY
            and hass.config_entries.async_get_entry(entry.entry_id)
        ):
            hass.config_entries.async_schedule_reload(entry.entry_id)

    memory.cancel_retry()
    job = HassJob(retry, cancel_on_shutdown=True)
    memory.cancel_retry = async_call_later(
        hass, SETUP_RETRY_SECONDS * (1 + others), job
    )


def _configuration(entry: RecorderConfigEntry) -> Configuration:
    options = entry.options
    return Configuration(
        family=FAMILIES[entry.data[CONF_MODEL]],
        serial=entry.data[CONF_SERIAL_NUMBER],
        password=entry.data.get(CONF_PASSWORD),
        scan_interval=options.get(CONF_SCAN_INTERVAL, DEFAULT_SCAN_INTERVAL),
        frames=frames_of(entry),
        swap_words=options.get(CONF_SWAP_WORDS, False),
        encoding=ENCODINGS[options.get(CONF_TEXT_ENCODING, "auto")],
        write_budget=options.get(CONF_WRITE_BUDGET, DEFAULT_WRITE_BUDGET),
        refill_seconds=3600 * options.get(CONF_REFILL_HOURS, DEFAULT_REFILL_HOURS),
        read_only=lambda: entry.options.get(CONF_READ_ONLY, False),
        only_rises=partial(only_rises, entry),
    )


async def async_open_instrument(
    hass: HomeAssistant, entry: RecorderConfigEntry, first_answer_within: float | None
) -> Instrument:
    """Connect to an entry's instrument, and keep the link until the entry unloads."""
    configuration, settings = _configuration(entry), Settings(entry.data)
    wire = settings.wire(configuration.family, entry.options.get(CONF_TIMEOUT))
    wire = replace(wire, max_words=entry.options.get(CONF_MAX_WORDS))
    resources = AsyncExitStack()
    entry.async_on_unload(resources.aclose)
    afterwards = await resources.enter_async_context(AsyncExitStack())
    with _set_up_errors(hass, entry):
        instrument = await open_instrument(
            await async_open_station(hass, settings, wire, resources, entry),
            configuration,
            await async_load_carryover(hass, entry),
            spawn=partial(entry.async_create_task, hass, eager_start=False),
            first_answer_within=first_answer_within,
        )
    resources.push_async_callback(instrument.close)
    instrument.expect_signals(ranges_of(entry))

    afterwards.callback(lambda: issues.async_review_line(hass, instrument.line_load))

    async def async_close(_event: Event) -> None:
        await resources.aclose()

    # Shutdown jobs run while every link is still open, the Modbus integration's too,
    # and while automations may still write. So this job only waits for running
    # operations, and the stop event closes the link.
    finish = HassJob(instrument.wait_for_operations)
    entry.async_on_unload(hass.async_add_shutdown_job(finish, SHUTDOWN_GRACE_SECONDS))
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, async_close))
    if configuration.family.has_siblings and not entry.data.get(CONF_MODEL_CONFIRMED):
        await _async_check_register_map(hass, entry, instrument)
    return instrument


async def _async_check_register_map(
    hass: HomeAssistant, entry: RecorderConfigEntry, instrument: Instrument
) -> None:
    # Updating the integration must not stop writes that a plant already relies on.
    stop = not await async_is_from_first_release(hass, entry, instrument.budget.usage)
    with _set_up_errors(hass, entry):
        misfits = await instrument.compare_with_manual(stop_writes=stop)
    issues.async_review_register_map(hass, entry, misfits, writes_stopped=stop)
