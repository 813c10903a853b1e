"""Pass a config entry's polls and changed settings on to the record."""

from collections.abc import Iterable
import time

from homeassistant.core import Context, HomeAssistant, callback

from ..common.registry import instrument_id
from ..const import CONF_KEEP_DAYS
from ..coordinator import RecorderConfigEntry
from ..instruments import Fault
from .journal import SETTING, JournalEntry
from .recording import RecordedValue
from .segment import PAUSED, UNAVAILABLE
from .writer import async_get_record


@callback
def async_record_polls(hass: HomeAssistant, entry: RecorderConfigEntry) -> None:
    """Record an entry's latest poll, and every further one until it is unloaded."""
    record, coordinator, name = (
        async_get_record(hass),
        entry.runtime_data,
        instrument_id(entry),
    )
    keep_days = entry.options.get(CONF_KEEP_DAYS)
    if not (
        recording := record.async_begin(name, coordinator.scan_interval, keep_days)
    ):
        return
    shown, polls = coordinator.shown, 0

    @callback
    def note() -> None:
        nonlocal polls
        # All values of a poll get one time, so none is recorded before it ends.
        if coordinator.polling:
            return
        polled, polls = polls != coordinator.polls, coordinator.polls
        if not coordinator.last_update_success:
            recording.end(
                time.time(), PAUSED if coordinator.instrument.paused else UNAVAILABLE
            )
            return
        changes: dict[str, RecordedValue] = {
            key: [value.value] if isinstance(value, Fault) else value
            for key, value in shown.take_changes().items()
        }
        if polled or changes:
            recording.note(coordinator.updated_at, changes, shown.units, polled=polled)

    note()
    entry.async_on_unload(coordinator.async_add_listener(note))
    entry.async_on_unload(lambda: record.async_end(name))


async def async_note_settings(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    keys: Iterable[str],
    context: Context | None,
) -> None:
    """Add to the journal which user has just changed these settings."""
    user = (
        await hass.auth.async_get_user(context.user_id)
        if context and context.user_id
        else None
    )
    for key in keys:
        written = JournalEntry(
            time.time(), SETTING, key, {"user": user.name if user else None}
        )
        async_get_record(hass).async_note(instrument_id(entry), written)
