"""Describe a search's results, and what it has tried, for the config flow."""

from collections.abc import Iterable

from homeassistant.core import HomeAssistant

from ..common.presentation import phrase
from ..const import CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS, Transport
from ..instruments import join
from ..link.settings import PARITIES, Settings
from .search import Find, Search

MAX_LISTED_RANGES = 6


def _ranges(addresses: Iterable[int]) -> str:
    runs = join((range(each, each + 1) for each in addresses), touching=True)
    texts = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(
        texts[:MAX_LISTED_RANGES] + ["…"] * (len(texts) > MAX_LISTED_RANGES)
    )


def line_label(hass: HomeAssistant, settings: Settings) -> str:
    """Return a label for a gateway's mode, or a serial port's baud rate and format."""
    data = settings.data
    if settings.transport is not Transport.SERIAL:
        return phrase(hass, f"search_{settings.transport}")
    return f"{data[CONF_BAUDRATE]} 8{PARITIES[data[CONF_PARITY]]}{data[CONF_STOPBITS]}"


def find_label(hass: HomeAssistant, find: Find) -> str:
    """Return a label with a found instrument's name, address and serial number."""
    identity = find.identity
    name = " ".join(filter(None, (identity.family.name, identity.name)))
    label = phrase(hass, "search_find", name=name, address=find.settings.unit_id)
    return f"{label} ({identity.serial})" if identity.serial else label


def summary(hass: HomeAssistant, search: Search) -> dict[str, str]:
    """Return the placeholders of the message that nothing was found."""
    by_addresses: dict[str, list[str]] = {}
    for settings, addresses in search.tried:
        by_addresses.setdefault(_ranges(addresses), []).append(
            line_label(hass, settings)
        )
    tried = (
        phrase(hass, "search_tried", settings=", ".join(labels), addresses=addresses)
        for addresses, labels in by_addresses.items()
    )
    heard = [
        phrase(hass, f"search_heard_{what}", addresses=_ranges(addresses))
        for what, addresses in search.heard.items()
    ]
    return {
        "tried": "; ".join(tried),
        "heard": " ".join(heard) or phrase(hass, "search_heard_silence"),
        "more": phrase(hass, "search_more") if search.can_go_on else "",
    }
