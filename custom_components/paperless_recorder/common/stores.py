"""Load a storage file, which a bad sector or a later release can make unreadable."""

from collections.abc import Callable
import logging
from typing import Any

import probatio

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

_LOGGER = logging.getLogger(__name__)

UNREADABLE_ERRORS = (
    HomeAssistantError,
    NotImplementedError,
    probatio.Invalid,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)
"""What a file that cannot be read, or has an unexpected content, raises."""


async def async_load_if_readable[T](
    store: Store[Any], parse: Callable[[Any], T]
) -> T | None:
    """Return a storage file's parsed content, or None if it is missing or unreadable.

    Home Assistant does that only for a file that is not JSON. But polling and alarms
    must go on whatever is wrong with a file.
    """
    try:
        stored = await store.async_load()
        return None if stored is None else parse(stored)
    except UNREADABLE_ERRORS as error:
        _LOGGER.error("%s cannot be read, and is begun anew: %r", store.path, error)
        return None
