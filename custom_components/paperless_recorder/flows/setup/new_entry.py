"""What is stored for an instrument that is being added."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from homeassistant.const import CONF_MAC, CONF_MODEL, CONF_PASSWORD

from ...const import CONF_SERIAL_NUMBER, CONF_UNIT_ID
from ...instruments import Identity
from ...link.settings import reply_delay_of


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


def told_apart(newcomers: list[Newcomer]) -> list[Newcomer]:
    """Add the address to titles that are the same."""
    count = Counter(each.title for each in newcomers)
    return [
        replace(each, title=f"{each.title} ({each.data[CONF_UNIT_ID]})")
        if count[each.title] > 1
        else each
        for each in newcomers
    ]
