"""Map the units that instruments and users write to Home Assistant's units."""

from collections.abc import Callable, Mapping

from homeassistant.components import sensor
from homeassistant.components.sensor import (
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
    SensorDeviceClass,
    SensorStateClass,
)
from homeassistant.const import UnitOfTemperature

# Not a public API. It is needed only to unify the two Unicode micro signs.
AMBIGUOUS_UNITS: Mapping[str | None, str] = getattr(sensor, "AMBIGUOUS_UNITS", {})
SPELLINGS = {
    "degC": "°C",
    "degF": "°F",
    "m3": "m³",
    "m3/h": "m³/h",
    "m3/s": "m³/s",
    "l": "L",
    "l/h": "L/h",
    "l/min": "L/min",
    "l/s": "L/s",
    "inH2O": "inH₂O",
    "uS/cm": "μS/cm",
}
HUMIDITY_UNITS = frozenset({"%rF", "%rH", "%RH", "% rF", "% rH", "% RH"})

# The device classes that a unit can imply. A unit that several classes share, such as
# %, implies no class.
IMPLIED_DEVICE_CLASSES = (
    SensorDeviceClass.TEMPERATURE,
    SensorDeviceClass.PRESSURE,
    SensorDeviceClass.VOLUME_FLOW_RATE,
    SensorDeviceClass.CURRENT,
    SensorDeviceClass.VOLTAGE,
    SensorDeviceClass.FREQUENCY,
    SensorDeviceClass.POWER,
    SensorDeviceClass.CONDUCTIVITY,
    SensorDeviceClass.SPEED,
    SensorDeviceClass.DISTANCE,
    SensorDeviceClass.WEIGHT,
    SensorDeviceClass.DURATION,
)

# The names of points that are computed rather than measured. In degrees, such a point
# holds a difference as often as a temperature. Converted like a temperature, a
# difference of 5 °C would show as 41 °F.
COMPUTED = frozenset({"math", "analog_output"})


def standard_unit(unit: str | None) -> str | None:
    """Return the unit as Home Assistant spells it."""
    if unit in HUMIDITY_UNITS:
        return "%"
    return AMBIGUOUS_UNITS.get(unit, SPELLINGS.get(unit or "", unit))


def device_class_of(unit: str | None) -> SensorDeviceClass | None:
    """Return the device class that an instrument's own unit implies."""
    if unit == UnitOfTemperature.KELVIN:
        # Kelvin is mostly a difference, which must not be converted like a temperature.
        return None
    if unit in HUMIDITY_UNITS:
        return SensorDeviceClass.HUMIDITY
    return next(
        (c for c in IMPLIED_DEVICE_CLASSES if unit and unit_fits(c, unit)), None
    )


def unit_fits(device_class: SensorDeviceClass, unit: str | None) -> bool:
    """Whether the device class allows the unit."""
    units = DEVICE_CLASS_UNITS.get(device_class)
    return units is None or standard_unit(unit) in units


def state_class_fits(
    device_class: SensorDeviceClass, state_class: SensorStateClass | None
) -> bool:
    """Whether the device class allows the state class."""
    return state_class in {None, *DEVICE_CLASS_STATE_CLASSES[device_class]}


def unambiguous_device_class(
    unit: str | None, state_class: SensorStateClass | None, *, computed: bool
) -> str | None:
    """Return the device class that a user's unit implies, or None if in doubt."""
    device_class = device_class_of(unit)
    if computed and device_class is SensorDeviceClass.TEMPERATURE:
        return None
    if unit_fits(SensorDeviceClass.ENERGY, unit):
        device_class = SensorDeviceClass.ENERGY
    fits = device_class and state_class_fits(device_class, state_class)
    return str(device_class) if fits else None


def conversion(
    device_class: str | None, old: str | None, new: str | None
) -> Callable[[float], float] | None:
    """Return Home Assistant's display conversion between two units, if it has one.

    The device class decides which conversion applies.
    """
    converter = getattr(sensor, "UNIT_CONVERTERS", {}).get(device_class)
    if not (converter and old and new and {old, new} <= converter.VALID_UNITS):
        return None
    convert = converter.converter_factory(old, new)
    # Round off the floating-point error, which could put a value at a limit out of
    # range.
    return lambda value: float(f"{convert(value):.12g}")
