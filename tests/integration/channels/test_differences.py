"""Degrees that may be a difference, which must not be treated as a temperature."""

import pytest

from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from .test_names import NAMES, rows

CELSIUS = {"unit_of_measurement": "°C"}


async def give_unit(rig, name, unit):
    form = await rig.options(NAMES)
    headings = form["description_placeholders"]
    row = next(row for row in rows(form) if headings[row].startswith(f"{name}:"))
    await rig.options(NAMES, {row: {"unit_of_measurement": unit}})
    await rig.settle()


@pytest.mark.parametrize(
    ("model", "key", "address", "shown"),
    [
        ("logoscreen_600", "math_1", 0x1032, (5, "°C")),
        ("logoscreen_600", "analog_output_1", 0x101E, (5, "°C")),
        ("datavu_5", "math_1", 0x0059, (5, "°C")),
        ("logoscreen_600", "analog_input_1", 0x1006, (41, "°F")),
        ("datavu_5", "channel_1", 0x0035, (41, "°F")),
    ],
)
async def test_only_a_measured_temperature_is_converted(
    hass, plant, model, key, address, shown
):
    hass.config.units = US_CUSTOMARY_SYSTEM
    rig = await plant.add(model)
    rig.instrument.put_float(address, 5)
    await rig.enable(key)
    await give_unit(rig, rig.entities[key].original_name, "°C")
    assert (float(rig.state(key)), rig.attributes(key)["unit_of_measurement"]) == shown


@pytest.mark.parametrize(
    ("key", "name", "chosen", "unit"),
    [
        ("math_1", "Math 1", "temperature", "°C"),
        ("analog_input_1", "Analog input 1", "temperature_delta", "°F"),
    ],
)
async def test_chosen_class_stays(plant, key, name, chosen, unit):
    rig = await plant.add(
        options={"channels": {key: CELSIUS | {"device_class": chosen}}}
    )
    await give_unit(rig, name, unit)
    assert rig.attributes(key)["device_class"] == chosen


@pytest.mark.parametrize(
    ("key", "device_class", "expected"),
    [
        ("analog_input_1", "temperature_delta", None),
        ("analog_input_1", None, 5),
        ("math_1", "temperature", 5),
        ("math_1", None, None),
    ],
)
async def test_difference_has_no_kinetic_temperature(past, key, device_class, expected):
    attributes = CELSIUS | {"device_class": device_class}
    past.record(key, {0: 5}, **attributes)
    past.hass.states.async_set(past.rig.id(key), "5", attributes)
    figures = await past.figures(key)
    assert figures["mean_kinetic_temperature"] == pytest.approx(expected)
