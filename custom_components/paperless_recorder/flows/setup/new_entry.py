"""The title, data and options of a config entry that is about to be created."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Self

from homeassistant.const import CONF_MAC, CONF_MODEL, CONF_PASSWORD
from homeassistant.core import HomeAssistant

from ...common.registry import known_instrument_id
from ...const import (
    CONF_INSTRUMENT_ID,
    CONF_KEEP_DAYS,
    CONF_SERIAL_NUMBER,
    CONF_UNIT_ID,
    DEFAULT_KEEP_DAYS,
    DOMAIN,
)
from ...instruments import Identity
from ...link.settings import reply_delay_of
from ...record.writer import async_get_record


@dataclass(frozen=True)
class NewEntry:
    """The title and data of a config entry that is about to be created."""

    title: str
    data: dict[str, Any]

    @classmethod
    def of(
        cls, identity: Identity, connection: Mapping[str, Any], password: int | None
    ) -> Self:
        """Return the new entry for an instrument identified on this connection."""
        data = {
            CONF_MODEL: identity.family.key,
            CONF_SERIAL_NUMBER: identity.serial,
            CONF_MAC: identity.mac,
            **connection,
            **reply_delay_of(identity),
        }
        if password is not None:
            data[CONF_PASSWORD] = password
        return cls(identity.name or identity.family.name, data)

    def with_instrument_id(self, instrument_id: str) -> Self:
        """Return a copy that takes over the instrument ID of a deleted entry."""
        return replace(self, data=self.data | {CONF_INSTRUMENT_ID: instrument_id})

    def free_title(self, hass: HomeAssistant) -> str:
        """Return a title that no entry has, since messages name instruments by title.

        The title holds no host or serial number, which would show in entity IDs, and so
        in diagnostics.
        """
        entries = hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        addresses = {entry.title: entry.data[CONF_UNIT_ID] for entry in entries}
        if self.title not in addresses:
            return self.title
        address = self.data[CONF_UNIT_ID]
        with_address = f"{self.title} ({address})"
        if addresses[self.title] != address and with_address not in addresses:
            return with_address
        numbered = (f"{self.title} #{number}" for number in count(2))
        return next(title for title in numbered if title not in addresses)

    async def async_options(self, hass: HomeAssistant) -> dict[str, Any]:
        """Return the initial options: `keep_days` of an existing record, if any.

        If the record cannot be read now, the option is left out, so that the record
        keeps its own `keep_days`.
        """
        name = known_instrument_id(self.data)
        if not name or not (kept := await async_get_record(hass).async_retention(name)):
            return {}
        # Users set 0 to delete the values before they delete an entry. A new entry
        # should record again.
        return {CONF_KEEP_DAYS: kept.keep_days or DEFAULT_KEEP_DAYS}


def with_distinct_titles(new_entries: list[NewEntry]) -> list[NewEntry]:
    """Return the new entries, with the device address added to duplicate titles."""
    uses = Counter(each.title for each in new_entries)
    return [
        replace(each, title=f"{each.title} ({each.data[CONF_UNIT_ID]})")
        if uses[each.title] > 1
        else each
        for each in new_entries
    ]
