"""Raise a repair issue if a channel is set to °C but is sent in °F, or vice versa."""

from functools import partial

from homeassistant.const import CONF_UNIT_OF_MEASUREMENT, UnitOfTemperature
from homeassistant.core import HomeAssistant, callback

from ..common import issues
from ..common.presentation import point_name
from ..const import CONF_CHANNELS
from ..coordinator import RecorderConfigEntry
from ..instruments import Point, Traits
from .units import standard_unit

ISSUE_KEY = "temperature_unit"
UNIT_BY_FAHRENHEIT_FLAG = {
    False: UnitOfTemperature.CELSIUS,
    True: UnitOfTemperature.FAHRENHEIT,
}


def _named_unit(entry: RecorderConfigEntry, point: Point) -> str | None:
    chosen = entry.options.get(CONF_CHANNELS, {}).get(point.key, {})
    of_frame = point.traits.unit if isinstance(point.traits, Traits) else None
    return standard_unit(of_frame or chosen.get(CONF_UNIT_OF_MEASUREMENT))


@callback
def async_watch_temperature_unit(
    hass: HomeAssistant, entry: RecorderConfigEntry
) -> None:
    """Poll and check the Fahrenheit flag, if any point is set to °C or °F."""
    coordinator = entry.runtime_data
    model = coordinator.model
    units = {
        point: unit
        for point in model.points
        if (unit := _named_unit(entry, point)) in UNIT_BY_FAHRENHEIT_FLAG.values()
    }
    if model.fahrenheit_flag and units:
        review = partial(_async_review, hass, entry, model.fahrenheit_flag, units)
        entry.async_on_unload(
            coordinator.async_add_listener(review, model.by_key[model.fahrenheit_flag])
        )
        review()


@callback
def _async_review(
    hass: HomeAssistant,
    entry: RecorderConfigEntry,
    flag: str,
    units: dict[Point, str | None],
) -> None:
    fahrenheit = entry.runtime_data.instrument.values.get(flag)
    if not isinstance(fahrenheit, bool):
        return
    sent = UNIT_BY_FAHRENHEIT_FLAG[fahrenheit]
    if wrong := [point_name(hass, p) for p, unit in units.items() if unit != sent]:
        issues.async_raise(
            hass,
            entry,
            ISSUE_KEY,
            ISSUE_KEY,
            sent=sent,
            named=UNIT_BY_FAHRENHEIT_FLAG[not fahrenheit],
            names=", ".join(wrong),
        )
    else:
        issues.async_withdraw(hass, entry, ISSUE_KEY)
