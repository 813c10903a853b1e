"""Keep a channel's statistics when its unit gets another name.

The user only names the unit that the numbers always had. Home Assistant would convert
them, even from no unit to % or ppm, or else stop the statistics. So the new name goes
to the statistics, and to the few states that they have yet to take in.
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
def _sparing_the_polls(hass: HomeAssistant) -> Iterator[None]:
    """Report a failure of the statistics, which must not stop set-up or a state."""
    try:
        with relying_on_internals():
            yield
    except InternalsChangedError as error:
        issues.async_raise_general(hass, "statistics_left_behind", cause=error.cause)
    except Exception:
        _LOGGER.exception("Statistics cannot follow a change of unit")


async def async_setup_unit_statistics(hass: HomeAssistant) -> None:
    """Get ready, or warn before the user changes a unit."""
    if RECORDER_DOMAIN in hass.config.components:
        with _sparing_the_polls(hass):
            await async_preload(hass, ".unit_renaming", __package__)


@callback
def async_follow_unit(
    hass: HomeAssistant, entity: er.RegistryEntry, unit: str | None, *, reported: bool
) -> None:
    """Call this before a state in this unit is written.

    A unit is `reported` if the instrument tells it. From one such unit to another the
    numbers change too, which is Home Assistant's case.
    """
    former = entity.options[DOMAIN][LAST_UNIT] if DOMAIN in entity.options else None
    if former == unit:
        return
    if RECORDER_DOMAIN in hass.config.components and not (reported and former and unit):
        with _sparing_the_polls(hass):
            from .unit_renaming import async_queue_renaming  # noqa: PLC0415

            async_queue_renaming(hass, entity.entity_id, former, unit)
    er.async_get(hass).async_update_entity_options(
        entity.entity_id, DOMAIN, {LAST_UNIT: unit}
    )
