"""Find the alarms that were already on under release 1.0.0 or 1.1.0.

Those releases notified of an alarm when it came on, but stored nothing about it. Only
Home Assistant's history tells such an alarm from one that came on during the update.
"""

import asyncio
from collections.abc import Mapping
import logging

from homeassistant.components.recorder import DOMAIN as RECORDER_DOMAIN
from homeassistant.const import STATE_ON, STATE_UNAVAILABLE, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance

from ..alarms.state import COUNT
from ..common.registry import async_entity_id, unique_id
from ..const import ATTR_ERROR, DOMAIN
from ..coordinator import RecorderCoordinator
from ..instruments import ALARMS, CHANNELS, Fault

_LOGGER = logging.getLogger(__name__)

HISTORY_TIMEOUT_SECONDS = 3
# An entity is unavailable after each start at which its instrument is slow to answer.
MAX_STATES_SEARCHED = 5

type Symptom = tuple[str, Fault | None]
"""The ID of an entity that shows an alarm, and the error marker of a failed probe."""


async def async_notified_before_update(coordinator: RecorderCoordinator) -> set[str]:
    """Return the keys of the points whose alarm was on before the update, and still is.

    Call this after the first poll, and before the entry registers its entities. Without
    a readable history the result is empty, so every alarm is notified.
    """
    hass, entry = coordinator.hass, coordinator.config_entry
    # The count of unacknowledged alarms came with 1.2.0, as did the stored alarms.
    has_stored_alarms = er.async_get(hass).async_get_entity_id(
        Platform.SENSOR, DOMAIN, unique_id(entry, COUNT)
    )
    if has_stored_alarms or RECORDER_DOMAIN not in hass.config.components:
        return set()
    if not (symptoms := _present_symptoms(coordinator)):
        return set()
    try:
        async with asyncio.timeout(HISTORY_TIMEOUT_SECONDS):
            return await get_instance(hass).async_add_executor_job(
                _unchanged_in_history, hass, symptoms
            )
    except Exception as error:  # noqa: BLE001
        # Alarms must work whatever is wrong with the recorder or its database.
        _LOGGER.warning(
            "The history was not read, so the alarms of %s are notified again: %r",
            entry.title,
            error,
        )
        return set()


def _present_symptoms(coordinator: RecorderCoordinator) -> dict[str, Symptom]:
    """Return the active alarms and failed probes that have an entity, by their keys."""
    hass, entry, symptoms = coordinator.hass, coordinator.config_entry, {}
    for point in coordinator.model.points:
        value = coordinator.instrument.values.get(point.key)
        fault = value if point.kind in CHANNELS and isinstance(value, Fault) else None
        is_on = fault is not None or (point.kind in ALARMS and value is True)
        if is_on and (entity_id := async_entity_id(hass, entry, point)):
            symptoms[point.key] = entity_id, fault
    return symptoms


def _unchanged_in_history(
    hass: HomeAssistant, symptoms: Mapping[str, Symptom]
) -> set[str]:
    """Return the keys whose entity last showed the same symptom. This blocks."""
    from homeassistant.components.recorder.history import get_last_state_changes  # noqa: PLC0415

    unchanged = set()
    for key, (entity_id, fault) in symptoms.items():
        history = get_last_state_changes(hass, MAX_STATES_SEARCHED, entity_id)
        seen = [e for e in history.get(entity_id, ()) if e.state != STATE_UNAVAILABLE]
        if seen and (
            seen[-1].attributes.get(ATTR_ERROR) == fault.value
            if fault
            else seen[-1].state == STATE_ON
        ):
            unchanged.add(key)
    return unchanged
