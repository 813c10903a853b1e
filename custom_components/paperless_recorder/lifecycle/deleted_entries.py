"""Remember the deleted entries of instruments that have no serial number.

The record and the device of such an instrument are identified by an ID that only its
entry had. A new entry needs that ID to continue the record.
"""

import asyncio
from dataclasses import asdict, dataclass
from typing import Any

import probatio

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MAC, CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..common.registry import async_instrument_ids, instrument_id
from ..common.stores import async_load_if_readable
from ..const import CONF_SERIAL_NUMBER, DOMAIN
from ..link.pool import async_same_endpoint
from ..link.settings import CONNECTION_KEYS, Settings
from ..record.writer import async_get_record

DELETED_ENTRIES: HassKey[DeletedEntries] = HassKey(f"{DOMAIN}_deleted_entries")
STORAGE_VERSION = 1
MAX_DELETED_ENTRIES = 64
# The entry data that is remembered. It must not include the password.
KEPT_KEYS = CONNECTION_KEYS | {CONF_MODEL, CONF_MAC}
STORAGE_SCHEMA = probatio.Schema([{"instrument_id": str, "title": str, "data": dict}])


@dataclass(frozen=True)
class DeletedEntry:
    """The data by which a deleted entry's instrument is recognized again."""

    instrument_id: str
    title: str
    data: dict[str, Any]

    async def async_matches(self, hass: HomeAssistant, new: Settings) -> bool:
        """Whether a new entry has the same model, and the same connection or MAC."""
        old = Settings(self.data)
        if new.instrument != (self.data[CONF_MODEL], None):
            return False
        if (mac := new.data.get(CONF_MAC)) and mac == self.data.get(CONF_MAC):
            return True
        return old.unit_id == new.unit_id and await async_same_endpoint(hass, old, new)


def _parse(stored: object) -> list[DeletedEntry]:
    return [DeletedEntry(**each) for each in STORAGE_SCHEMA(stored)]


class DeletedEntries:
    """The deleted entries whose record a new entry can continue, oldest first."""

    def __init__(self, hass: HomeAssistant) -> None:
        """Initialize the store. It is rarely used, so its content is not cached."""
        self._hass = hass
        self._lock = asyncio.Lock()
        self._store: Store[list[dict[str, Any]]] = Store(
            hass, STORAGE_VERSION, f"{DOMAIN}.deleted_entries", atomic_writes=True
        )

    async def async_remember(self, entry: ConfigEntry) -> None:
        """Remember an entry that is being deleted, unless it has a serial number."""
        if not entry.data[CONF_SERIAL_NUMBER]:
            data = {key: entry.data[key] for key in KEPT_KEYS & entry.data.keys()}
            await self._async_update(
                DeletedEntry(instrument_id(entry), entry.title, data)
            )

    async def async_find(self, new: Settings) -> DeletedEntry | None:
        """Return the latest deleted entry that matches a new entry's settings."""
        for deleted in reversed(await self._async_update()):
            if await deleted.async_matches(self._hass, new):
                return deleted
        return None

    async def async_prune(self) -> None:
        """Forget the entries whose record was taken over or has expired."""
        await self._async_update()

    async def _async_update(self, *added: DeletedEntry) -> list[DeletedEntry]:
        """Prune the stored entries, append `added`, and return the result."""
        async with self._lock:
            stored = await async_load_if_readable(self._store, _parse) or []
            taken = async_instrument_ids(self._hass) | {e.instrument_id for e in added}
            kept = [
                each
                for each in stored
                if each.instrument_id not in taken
                and not await self._async_has_expired(each)
            ]
            kept = [*kept, *added][-MAX_DELETED_ENTRIES:]
            if kept != stored:
                await self._store.async_save([asdict(each) for each in kept])
            return kept

    async def _async_has_expired(self, deleted: DeletedEntry) -> bool:
        """Whether an entry's record has no values left. False if it is unreadable."""
        record = async_get_record(self._hass)
        retention = await record.async_retention(deleted.instrument_id)
        return retention is not None and retention.expiring(0) is None


@singleton(DELETED_ENTRIES)
@callback
def async_get_deleted_entries(hass: HomeAssistant) -> DeletedEntries:
    """Return the shared list of deleted entries."""
    return DeletedEntries(hass)
