"""Keep a channel's statistics when the user changes its unit.

The user only names the unit that the values always had. Home Assistant would convert
the values, even from no unit to % or ppm, or else stop compiling statistics. So the
unit is renamed in the statistics, and in the few states that are not yet compiled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
import logging

from homeassistant.components.recorder import DOMAIN as RECORDER_DOMAIN
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..common import issues
from ..common.internals import (
    InternalsChangedError,
    async_preload,
    relying_on_internals,
)
from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

LAST_UNIT = "unit"


@contextmanager
def _reporting_errors(hass: HomeAssistant) -> Iterator[None]:
    """Report a statistics error without raising it, so set-up and polling go on."""
    try:
        with relying_on_internals():
            yield
    except InternalsChangedError as error:
        issues.async_raise_general(hass, "statistics_left_behind", cause=error.cause)
    except Exception:
        _LOGGER.exception("Statistics cannot follow a change of unit")


async def async_setup_unit_statistics(hass: HomeAssistant) -> None:
    """Preload the code that renames units, and raise an issue if it cannot load."""
    if RECORDER_DOMAIN in hass.config.components:
        with _reporting_errors(hass):
            await async_preload(hass, ".unit_renaming", __package__)


@callback
def async_follow_unit(
    hass: HomeAssistant, entity: er.RegistryEntry, unit: str | None, *, reported: bool
) -> None:
    """Rename the unit in an entity's statistics, if the unit has changed.

    Call this before a state with the new unit is written. A unit is `reported` if it
    comes from the instrument. Between two reported units the values change too, so that
    case is left to Home Assistant's own conversion.
    """
    former = entity.options[DOMAIN][LAST_UNIT] if DOMAIN in entity.options else None
    if former == unit:
        return
    if RECORDER_DOMAIN in hass.config.components and not (reported and former and unit):
        with _reporting_errors(hass):
            from .unit_renaming import async_queue_renaming  # noqa: PLC0415

            async_queue_renaming(hass, entity.entity_id, former, unit)
    er.async_get(hass).async_update_entity_options(
        entity.entity_id, DOMAIN, {LAST_UNIT: unit}
    )
