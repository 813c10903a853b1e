"""Describe alarm events in the logbook."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.logbook import (
    LOGBOOK_ENTRY_ENTITY_ID,
    LOGBOOK_ENTRY_MESSAGE,
    LOGBOOK_ENTRY_NAME,
)
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import Event, HomeAssistant, callback

from .alarms.description import ATTR_SUMMARY
from .const import DOMAIN, EVENT_ALARM


@callback
def async_describe_events(
    hass: HomeAssistant,
    async_describe_event: Callable[[str, str, Callable[[Event], dict[str, Any]]], None],
) -> None:
    """Describe the alarm event."""

    @callback
    def describe(event: Event) -> dict[str, Any]:
        return {
            # The logbook shows this name as the cause in the event entity's own line.
            LOGBOOK_ENTRY_NAME: event.data[ATTR_SUMMARY],
            LOGBOOK_ENTRY_MESSAGE: event.data[ATTR_SUMMARY],
            LOGBOOK_ENTRY_ENTITY_ID: event.data[ATTR_ENTITY_ID],
        }

    async_describe_event(DOMAIN, EVENT_ALARM, describe)
