"""Follow other integrations' batch signals, which the record does not hold."""

import asyncio
from dataclasses import dataclass, field

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED, STATE_OFF, STATE_ON
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ...const import DOMAIN, SECONDS_PER_DAY
from .batch import Batch

# Home Assistant's recorder never purges a state that is younger than this.
MIN_PURGED_AGE_SECONDS = SECONDS_PER_DAY


@dataclass
class _Signals:
    long_batches: dict[str, Batch] = field(default_factory=dict)
    """Each signal's last batch, if its only row "on" may have been purged."""
    users: dict[str, set[str]] = field(default_factory=dict)
    """The entries that have been asked for a report by each signal."""


SIGNALS: HassKey[_Signals] = HassKey(f"{DOMAIN}_signals")


@callback
def async_watch_signals(hass: HomeAssistant) -> None:
    """Follow all on/off entities, since any of them can mark a batch.

    A long batch is remembered when it ends, because its start may have been purged.
    When a batch begins, the instruments that it concerns read their batch lines.
    """
    signals = hass.data[SIGNALS] = _Signals()

    @callback
    def is_of_interest(data: EventStateChangedData) -> bool:
        old, new = data["old_state"], data["new_state"]
        if not (old and new) or old.state == new.state:
            return False
        if new.state == STATE_ON:
            return new.entity_id in signals.users
        seconds = new.last_changed_timestamp - old.last_changed_timestamp
        return old.state == STATE_ON and seconds > MIN_PURGED_AGE_SECONDS

    @callback
    def note(event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        assert old and new  # noqa: PT018
        start, end = old.last_changed_timestamp, new.last_changed_timestamp
        if new.state == STATE_ON:
            for entry_id in signals.users[new.entity_id]:
                entry = hass.config_entries.async_get_entry(entry_id)
                if entry and entry.state is ConfigEntryState.LOADED:
                    entry.runtime_data.async_read_batch_lines()
        else:
            seen = new.state == STATE_OFF
            signals.long_batches[new.entity_id] = Batch(
                start, end, None, False, end, seen
            )

    hass.bus.async_listen(EVENT_STATE_CHANGED, note, is_of_interest)


async def async_note_signal(
    hass: HomeAssistant, entry: ConfigEntry, entity_id: str
) -> None:
    """Note that an entity marks an instrument's batches.

    If a batch is running, the instrument reads its batch lines now.
    """
    users = hass.data[SIGNALS].users.setdefault(entity_id, set())
    is_new = entry.entry_id not in users
    users.add(entry.entry_id)
    if (
        is_new
        and hass.states.is_state(entity_id, STATE_ON)
        and entry.state is ConfigEntryState.LOADED
    ):
        await asyncio.wait([entry.runtime_data.async_read_batch_lines()])


@callback
def async_purged_batch(hass: HomeAssistant, entity_id: str) -> Batch | None:
    """Return a batch that was seen to end, and of which the history has nothing."""
    return hass.data[SIGNALS].long_batches.get(entity_id)
