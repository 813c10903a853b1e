"""Contain what relies on names that Home Assistant does not promise.

A module that uses such names is imported only inside `relying_on_internals`, so that
losing one costs its feature and nothing else. Home Assistant is blamed only on
evidence: any other error is this integration's own, and passes as it is.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
import logging
from traceback import walk_tb
from types import ModuleType

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

# SQLAlchemy comes with the recorder.
SUPPLIED_PACKAGES = ("homeassistant", "sqlalchemy")
RECORDER_PACKAGE = "homeassistant.components.recorder"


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


def _is_from_recorder(thing: object) -> bool:
    """Whether a module, a class or an instance is one of the recorder's."""
    if isinstance(thing, ModuleType):
        module = thing.__name__
    else:
        module = (thing if isinstance(thing, type) else type(thing)).__module__
    return f"{module}.".startswith(f"{RECORDER_PACKAGE}.")


def _shows_a_change(error: ImportError | AttributeError | TypeError) -> bool:
    """Whether an error itself points at something of Home Assistant's."""
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0] in SUPPLIED_PACKAGES
    if isinstance(error, AttributeError):
        return _is_from_recorder(error.obj)
    # A `TypeError` names no culprit. But while a module is being imported it has no
    # input other than what it imports, such as a base class.
    return any(
        frame.f_code.co_name == "<module>"
        and any(map(_is_from_recorder, frame.f_globals.values()))
        for frame, _ in walk_tb(error.__traceback__)
    )


@contextmanager
def relying_on_internals() -> Iterator[None]:
    """Explain a module or a name that Home Assistant has lost, around any work."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        if not _shows_a_change(error):
            raise
        _LOGGER.debug("Home Assistant's internals have changed", exc_info=True)
        raise InternalsChangedError(error) from error


@contextmanager
def calling_internals() -> Iterator[None]:
    """Explain a changed signature, around calls that run none of our own code."""
    try:
        yield
    except (AttributeError, TypeError) as error:
        _LOGGER.debug("Home Assistant refused a call", exc_info=True)
        raise InternalsChangedError(error) from error


async def async_preload(hass: HomeAssistant, module: str, package: str | None) -> None:
    """Read a module from the disk, so that importing it does not block the loop."""
    await hass.async_add_import_executor_job(import_module, module, package)
