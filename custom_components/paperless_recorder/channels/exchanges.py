"""Keep the jump to a replacement instrument's counters out of the statistics.

The sensors show the instrument's own values, so Home Assistant's recorder counts the
jump as consumption. The jump is removed as soon as the period with the first new state
has been compiled.
"""

from functools import partial
import logging
import time

import probatio

from homeassistant.components.recorder import DOMAIN as RECORDER_DOMAIN
from homeassistant.components.sensor import ATTR_STATE_CLASS, SensorStateClass
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_RECORDER_5MIN_STATISTICS_GENERATED
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..common.internals import (
    InternalsChangedError,
    async_preload,
    relying_on_internals,
)
from ..common.stores import async_load_if_readable
from ..const import DOMAIN
from .options import TOTALS

_LOGGER = logging.getLogger(__name__)

EXCHANGES: HassKey[PendingReplacements] = HassKey(f"{DOMAIN}_exchanges")
STORAGE_VERSION = 1
STORAGE_SCHEMA = probatio.Schema({str: [probatio.Any(int, float)]})


def _state_class(entity: er.RegistryEntry) -> str | None:
    return (entity.capabilities or {}).get(ATTR_STATE_CLASS)


class PendingReplacements:
    """The instrument replacements whose jump is still in the statistics.

    The list is stored, so that it survives a restart.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        """Initialize the list and its store."""
        self._hass = hass
        self._store = Store[dict[str, list[float]]](
            hass, STORAGE_VERSION, f"{DOMAIN}.exchanges", atomic_writes=True
        )
        self._times: dict[str, list[float]] = {}
        """The times of replacement by entity registry ID, which survives a rename."""

    async def async_load(self) -> None:
        """Load the replacements that were pending before a restart."""
        self._times = await async_load_if_readable(self._store, STORAGE_SCHEMA) or {}

    async def async_note(self, entry: ConfigEntry) -> None:
        """Note that an unloaded entry's next values come from another instrument."""
        registry = er.async_get(self._hass)
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
            if _state_class(entity) in TOTALS:
                self._times.setdefault(entity.id, []).append(time.time())
        await self._store.async_save(self._times)

    async def async_correct_sums(self) -> None:
        """Queue a correction for each sensor with a pending replacement."""
        if not self._times:
            return
        with relying_on_internals():
            await async_preload(self._hass, ".exchange_steps", __package__)
            from .exchange_steps import async_queue_correction  # noqa: PLC0415

            for key, times in list(self._times.items()):
                settled = partial(self._async_forget, key)
                entity = er.async_get(self._hass).async_get(key)
                if entity is None or _state_class(entity) not in TOTALS:
                    settled(times)
                    continue
                resets = _state_class(entity) == SensorStateClass.TOTAL_INCREASING
                async_queue_correction(
                    self._hass, entity.entity_id, times, settled, resets=resets
                )

    @callback
    def _async_forget(self, key: str, settled: list[float]) -> None:
        if left := [each for each in self._times.pop(key, ()) if each not in settled]:
            self._times[key] = left
        self._store.async_delay_save(self._times.copy)


@singleton(EXCHANGES, async_=True)
async def _async_get_replacements(hass: HomeAssistant) -> PendingReplacements:
    replacements = PendingReplacements(hass)
    await replacements.async_load()
    return replacements


async def async_note_replacement(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Note that an entry's instrument is replaced, so that its sums get corrected.

    Call this between the old instrument's last state and the new one's first.
    """
    if RECORDER_DOMAIN in hass.config.components:
        await (await _async_get_replacements(hass)).async_note(entry)


@callback
def async_watch_statistics(hass: HomeAssistant) -> None:
    """Correct the sums of replaced instruments after each statistics run."""

    async def compiled(_event: Event) -> None:
        try:
            await (await _async_get_replacements(hass)).async_correct_sums()
        except (InternalsChangedError, ImportError) as error:
            _LOGGER.warning(
                "Statistics may count the step to a replacement's counters: %s",
                error.cause if isinstance(error, InternalsChangedError) else error,
            )

    hass.bus.async_listen(EVENT_RECORDER_5MIN_STATISTICS_GENERATED, compiled)
