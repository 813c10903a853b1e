"""Selectors that several forms use."""

from collections.abc import Iterable

import probatio

from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
)

from ..common.presentation import point_name
from ..const import MAX_DECIMALS
from ..instruments import Point


def whole_number(
    minimum: int, maximum: int, unit: str | None = None
) -> probatio.All[int]:
    """Return a selector for a whole number."""
    config = NumberSelectorConfig(min=minimum, max=maximum, mode=NumberSelectorMode.BOX)
    if unit:
        config["unit_of_measurement"] = unit
    return probatio.All(NumberSelector(config), probatio.Coerce(int))


def choice(translation_key: str, options: Iterable[str]) -> SelectSelector:
    """Return a selector with translated options."""
    return SelectSelector(
        SelectSelectorConfig(options=list(options), translation_key=translation_key)
    )


def point_choice(
    hass: HomeAssistant, points: Iterable[Point], *, multiple: bool = False
) -> SelectSelector:
    """Return a selector for points, labelled with the names of their entities."""
    options = [SelectOptionDict(value=p.key, label=point_name(hass, p)) for p in points]
    return SelectSelector(
        SelectSelectorConfig(
            options=options, multiple=multiple, mode=SelectSelectorMode.DROPDOWN
        )
    )


COMMON_UNITS = (
    "°C °F K % bar mbar Pa hPa kPa psi m³/h L/h L/min L/s m³ L kWh kW W V mV A mA"
    " μS/cm mS/cm mg/L ppm NTU pH Hz rpm m mm kg h"
)
UNIT = SelectSelector(
    SelectSelectorConfig(
        options=COMMON_UNITS.split(),
        custom_value=True,
        mode=SelectSelectorMode.DROPDOWN,
    )
)
DECIMALS = whole_number(0, MAX_DECIMALS)


ANY_NUMBER = NumberSelector(
    NumberSelectorConfig(mode=NumberSelectorMode.BOX, step="any")
)
