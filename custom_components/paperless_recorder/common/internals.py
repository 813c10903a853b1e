"""Contain what relies on names that Home Assistant does not promise.

A module that uses such names is imported only inside `relying_on_internals`, so that
losing one costs its feature and nothing else.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
import logging

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)


class InternalsChangedError(HomeAssistantError):
    """A feature does not work with this version of Home Assistant."""

    def __init__(self, cause: Exception) -> None:
        """Keep what Python said, which names what is gone."""
        self.cause = str(cause)
        super().__init__(
            translation_domain=DOMAIN,
            translation_key="internals_changed",
            translation_placeholders={"cause": self.cause},
        )


@contextmanager
def relying_on_internals() -> Iterator[None]:
    """Explain a module, a name or a signature that is no longer the same."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        _LOGGER.debug("Home Assistant's internals have changed", exc_info=True)
        raise InternalsChangedError(error) from error


async def async_preload(hass: HomeAssistant, module: str, package: str | None) -> None:
    """Read a module from the disk, so that importing it does not block the loop."""
    await hass.async_add_import_executor_job(import_module, module, package)
