"""Isolate the use of Home Assistant's non-public API.

A module that uses a non-public name is imported only inside `relying_on_internals`, so
that the removal of that name breaks one feature and nothing else. An error is
attributed to Home Assistant only on evidence. Any other error is this integration's
own, and is raised unchanged.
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

# SQLAlchemy is a requirement of Home Assistant's recorder.
SUPPLIED_PACKAGES = ("homeassistant", "sqlalchemy")
RECORDER_PACKAGE = "homeassistant.components.recorder"


class InternalsChangedError(HomeAssistantError):
    """A feature does not work with this version of Home Assistant."""

    def __init__(self, cause: Exception) -> None:
        """Keep the original error message, which names what is missing."""
        self.cause = str(cause)
        super().__init__(
            translation_domain=DOMAIN,
            translation_key="internals_changed",
            translation_placeholders={"cause": self.cause},
        )


def _is_from_recorder(thing: object) -> bool:
    """Whether a module, class or instance belongs to Home Assistant's recorder."""
    if isinstance(thing, ModuleType):
        module = thing.__name__
    else:
        module = (thing if isinstance(thing, type) else type(thing)).__module__
    return f"{module}.".startswith(f"{RECORDER_PACKAGE}.")


def _shows_a_change(error: ImportError | AttributeError | TypeError) -> bool:
    """Whether an error shows that a module or name of Home Assistant has changed."""
    if isinstance(error, ImportError):
        return (error.name or "").partition(".")[0] in SUPPLIED_PACKAGES
    if isinstance(error, AttributeError):
        return _is_from_recorder(error.obj)
    # A `TypeError` does not name the object at fault. But a module that is being
    # imported has no input other than what it imports, such as a base class.
    return any(
        frame.f_code.co_name == "<module>"
        and any(map(_is_from_recorder, frame.f_globals.values()))
        for frame, _ in walk_tb(error.__traceback__)
    )


@contextmanager
def relying_on_internals() -> Iterator[None]:
    """Raise `InternalsChangedError` if Home Assistant lacks a module or a name.

    Other errors pass unchanged, so this can wrap any code.
    """
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        if not _shows_a_change(error):
            raise
        _LOGGER.debug("Home Assistant's internals have changed", exc_info=True)
        raise InternalsChangedError(error) from error


@contextmanager
def calling_internals() -> Iterator[None]:
    """Raise `InternalsChangedError` if a call does not match Home Assistant's API.

    Every `AttributeError` and `TypeError` is attributed to Home Assistant, so wrap only
    calls that run none of this integration's code.
    """
    try:
        yield
    except (AttributeError, TypeError) as error:
        _LOGGER.debug("Home Assistant refused a call", exc_info=True)
        raise InternalsChangedError(error) from error


async def async_preload(hass: HomeAssistant, module: str, package: str | None) -> None:
    """Import a module in the executor, so a later import does not block the loop."""
    await hass.async_add_import_executor_job(import_module, module, package)
