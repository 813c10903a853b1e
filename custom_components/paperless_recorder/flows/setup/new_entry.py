"""What is stored for an instrument that is being added."""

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
class Newcomer:
    """An entry to be."""

    title: str
    data: dict[str, Any]

    @classmethod
    def of(
        cls, identity: Identity, connection: Mapping[str, Any], password: int | None
    ) -> Self:
        """Describe an instrument that has answered on this connection."""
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

    def carrying_on(self, instrument_id: str) -> Self:
        """Return the entry with the instrument ID that a deleted one had."""
        return replace(self, data=self.data | {CONF_INSTRUMENT_ID: instrument_id})

    def free_title(self, hass: HomeAssistant) -> str:
        """Return a title that no entry has, since messages name an instrument by it.

        A host or a serial number would show in entity IDs, and so in diagnostics.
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
        """Return the days of the record that the entry takes over, if it has one.

        Without the option, a record that cannot be read now keeps its days too.
        """
        name = known_instrument_id(self.data)
        if not name or not (kept := await async_get_record(hass).async_retention(name)):
            return {}
        # 0 is how values are deleted before an entry is. A new entry records again.
        return {CONF_KEEP_DAYS: kept.keep_days or DEFAULT_KEEP_DAYS}


def told_apart(newcomers: list[Newcomer]) -> list[Newcomer]:
    """Add the address to titles that are the same."""
    uses = Counter(each.title for each in newcomers)
    return [
        replace(each, title=f"{each.title} ({each.data[CONF_UNIT_ID]})")
        if uses[each.title] > 1
        else each
        for each in newcomers
    ]
