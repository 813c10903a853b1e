"""Setting a range, by the two forms and by the action."""

import asyncio
import math

import pytest

from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM

from ..plant import SERIALS, writes

FIRST, SECOND = "analog_input_1", "analog_input_2"
CELSIUS = {"unit_of_measurement": "°C", "device_class": "temperature"}
PAGE = {"next_step_id": "ranges"}
CHANNEL_FORM = {"next_step_id": "channels"}, {"channels": [FIRST]}
WHOLE = {
    "low": 2,
    "high": 8,
    "warn_low": 3,
    "warn_high": 7,
    "delay": {"hours": 0, "minutes": 10, "seconds": 0},
    "active_while": "input_boolean.in_use",
}


async def cold_store(plant, **options):
    return await plant.add(options={"channels": {FIRST: CELSIUS | options}})


def stored(rig, key=FIRST):
    return rig.entry.options["channels"][key]


async def set_range(rig, key=FIRST, **data):
    await rig.call("set_range", channel=rig.id(key), **data)
    await rig.settle()


def helper(hass):
    entity = er.async_get(hass).async_get_or_create("input_boolean", "test", "in_use")
    return entity.entity_id


def rename(hass, old, new):
    er.async_get(hass).async_update_entity(old, new_entity_id=new)


def show_in(rig, unit):
    er.async_get(rig.hass).async_update_entity_options(
        rig.id(FIRST), "sensor", {"unit_of_measurement": unit}
    )


async def test_forms_and_action_store_the_same(plant):
    rig = await plant.add(options={"read_only": True, "channels": {FIRST: CELSIUS}})
    await rig.options(PAGE, {"row_1": WHOLE})
    assert stored(rig) == CELSIUS | WHOLE
    await set_range(rig, high="9")
    assert stored(rig) == CELSIUS | {"high": 9}
    await rig.options(*CHANNEL_FORM, CELSIUS | WHOLE)
    assert stored(rig) == CELSIUS | WHOLE
    for delay in ("00:10:00", 600, {"minutes": 10}):
        await set_range(rig, delay=delay, active_while="switch.any")
        assert stored(rig) == CELSIUS
        await set_range(rig, **WHOLE | {"delay": delay})
        assert stored(rig) == CELSIUS | WHOLE
    assert writes(rig.instrument) == []


async def test_forms_and_action_refuse_the_same(plant):
    rig = await cold_store(plant, high=8)
    warning = er.async_get(rig.hass).async_get_or_create(
        "binary_sensor",
        rig.entry.domain,
        f"{rig.prefix}{FIRST}_warning",
        config_entry=rig.entry,
    )
    for typed, error in (
        ({"low": 9, "high": 8}, "range_reversed"),
        ({"low": math.nan}, "range_not_finite"),
        ({"high": 8, "warn_low": -math.inf}, "range_not_finite"),
        ({"warn_high": 7}, "range_warning_alone"),
        ({"high": 8, "warn_high": 9}, "range_warning_order"),
        ({"high": 8, "warn_low": 9}, "range_warning_order"),
        ({"low": 2, "warn_low": 1}, "range_warning_order"),
        ({"low": 2, "warn_low": 6, "warn_high": 5}, "range_warning_order"),
        ({"high": 8, "delay": {"days": 7, "seconds": 1}}, "range_delay"),
        ({"high": 8, "active_while": rig.id(SECOND)}, "range_not_on_off"),
        ({"high": 8, "active_while": warning.entity_id}, "range_own_alarm"),
        (
            {"high": 8, "active_while": rig.id(f"{FIRST}_out_of_range")},
            "range_own_alarm",
        ),
    ):
        for forms in ((PAGE, {"row_1": typed}), (*CHANNEL_FORM, typed)):
            assert (await rig.options(*forms))["errors"] == {"base": error}
        with pytest.raises(ServiceValidationError, match=rig.id(FIRST)) as refusal:
            await set_range(rig, **typed)
        assert refusal.value.translation_key == error
    assert stored(rig) == CELSIUS | {"high": 8}
    await set_range(rig, SECOND, low=0, active_while=warning.entity_id)
    assert stored(rig, SECOND)["active_while"] == warning.entity_id


async def test_ranges_cannot_suspend_each_other_for_ever(plant):
    rig, other = await plant.add(), await plant.add("datavu_5")
    for each, key in ((rig, FIRST), (rig, SECOND), (other, "channel_1")):
        await set_range(each, key, high=800)
    first, second = (rig.id(f"{key}_out_of_range") for key in (FIRST, SECOND))
    rows = {
        "row_1": {"high": 8, "active_while": second},
        "row_2": {"high": 8, "active_while": first},
    }
    assert (await rig.options(PAGE, rows))["errors"] == {"base": "range_own_alarm"}

    await set_range(other, "channel_1", high=8, active_while=second)
    await set_range(rig, SECOND, high=8, active_while=first)
    for entity_id in (second, other.id("channel_1_out_of_range")):
        with pytest.raises(ServiceValidationError) as refusal:
            await set_range(rig, high=8, active_while=entity_id)
        assert refusal.value.translation_key == "range_own_alarm"
    assert stored(rig) == {"high": 800}

    # One page can turn a dependency round.
    await rig.options(PAGE, rows | {"row_2": {"high": 8}})
    assert stored(rig) == {"high": 8, "active_while": second}


@pytest.mark.parametrize("loaded", [True, False])
async def test_action_refuses_what_no_form_can_send(plant, hass, loaded):
    rig, other = await cold_store(plant, high=8), await plant.add("datavu_5")
    if not loaded:
        await hass.config_entries.async_unload(rig.entry.entry_id)
    before = rig.entry.options
    for data, error in (
        *(({"high": x}, "range_not_finite") for x in ("", None, "hot", True, 10**400)),
        *(
            ({"delay": x}, "range_delay")
            for x in (-1, "soon", math.inf, math.nan, None)
        ),
        ({"channel": rig.id("counter_1")}, "range_of_counter"),
        ({"channel": rig.id("connection")}, "range_no_channel"),
        ({"channel": other.id("channel_1")}, "range_no_channel"),
        ({"channel": "sensor.missing"}, "range_no_channel"),
    ):
        with pytest.raises(ServiceValidationError) as refusal:
            await rig.call("set_range", **{"channel": rig.id(FIRST), "low": 0} | data)
        assert refusal.value.translation_key == error
    assert rig.entry.options == before


async def test_action_is_for_administrators_and_names_them(
    plant, hass, hass_admin_user, hass_read_only_user
):
    rig = await cold_store(plant)
    with pytest.raises(Unauthorized):
        await set_range(rig, high=1, user=hass_read_only_user)
    await set_range(rig, high=8, user=hass_admin_user)
    await rig.reload()
    record = async_get_record(hass)
    (change,) = await record.async_journal(SERIALS["logoscreen_600"], "range")
    assert change.details["user"] == hass_admin_user.name


@pytest.mark.parametrize("loaded", [True, False])
async def test_limits_are_in_the_display_unit(plant, hass, loaded):
    rig = await cold_store(plant)
    if not loaded:
        await hass.config_entries.async_unload(rig.entry.entry_id)
    show_in(rig, "°F")
    await rig.settle()
    await set_range(rig, high=50, warn_high=41)
    assert stored(rig) == CELSIUS | {"high": 50, "warn_high": 41, "range_unit": "°F"}
    await rig.reload()
    show_in(rig, "°C")
    await rig.settle()
    fields = (await rig.options(PAGE))["data_schema"].schema["row_1"].schema.schema
    assert {f: f.description["suggested_value"] for f in fields if f.description} == {
        "high": 10,
        "warn_high": 5,
    }


async def test_unloaded_channel_has_the_unit_that_it_showed(plant, hass):
    hass.config.units = US_CUSTOMARY_SYSTEM
    rigs = {
        FIRST: await cold_store(plant),
        "channel_1": await plant.add("fischer_touch"),
    }
    for key, rig in rigs.items():
        unit = rig.attributes(key)["unit_of_measurement"]
        await hass.config_entries.async_unload(rig.entry.entry_id)
        await set_range(rig, key, high=50)
        assert stored(rig, key)["range_unit"] == unit


async def test_unloaded_frame_entry_takes_a_range(plant, hass):
    rig = await plant.add()
    entries = [{"name": "Level", "address": "0x9000", "data_type": "int16"}]
    await rig.subentry("frame", {"number": 1, "entries": entries})
    await hass.config_entries.async_unload(rig.entry.entry_id)
    await set_range(rig, "writing_frame_1_9000", high=5)
    assert stored(rig, "writing_frame_1_9000") == {"high": 5}


async def test_two_calls_at_once_both_hold(plant, hass_admin_user):
    rig = await plant.add()
    await asyncio.gather(
        set_range(rig, FIRST, high=1, user=hass_admin_user),
        set_range(rig, SECOND, high=2, user=hass_admin_user),
    )
    assert rig.entry.options["channels"] == {FIRST: {"high": 1}, SECOND: {"high": 2}}


@pytest.mark.parametrize("shown", [{}, {"high": 8}])
@pytest.mark.parametrize("meanwhile", [{}, {"low": 1}])
async def test_open_form_keeps_a_range_that_it_did_not_touch(
    plant, hass, shown, meanwhile
):
    rig = await cold_store(plant, **shown)
    page, form = await rig.options(PAGE), await rig.options(*CHANNEL_FORM)
    await set_range(rig, **meanwhile)
    for flow, typed in (
        (page, {"row_1": shown, "row_2": {"high": 3}}),
        (form, CELSIUS | shown | {"decimals": 1}),
    ):
        await hass.config_entries.options.async_configure(flow["flow_id"], typed)
        await rig.settle()
    assert stored(rig) == CELSIUS | meanwhile | {"decimals": 1}
    assert stored(rig, SECOND) == {"high": 3}


async def test_renamed_entity_is_followed(plant, hass):
    first = helper(hass)
    rig = await cold_store(plant, high=8, active_while=first)
    page = await rig.options(PAGE)
    rename(hass, first, "input_boolean.second")
    await rig.settle()
    assert stored(rig)["active_while"] == "input_boolean.second"
    await hass.config_entries.options.async_configure(
        page["flow_id"], {"row_1": {"high": 9, "active_while": first}}
    )
    await rig.settle()
    await hass.config_entries.async_set_disabled_by(
        rig.entry.entry_id, ConfigEntryDisabler.USER
    )
    rename(hass, "input_boolean.second", "input_boolean.third")
    await rig.settle()
    assert stored(rig) == CELSIUS | {"high": 9, "active_while": "input_boolean.third"}
