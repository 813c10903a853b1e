"""A channel's range: its forms, and its alarm."""

from random import Random

import pytest

from custom_components.paperless_recorder.flows.options import ranges
from custom_components.paperless_recorder.record.writer import async_get_record
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from ..plant import SERIALS
from .conftest import BROKEN, INPUT, VALUE, automation

OUT, SECOND = f"{INPUT}_out_of_range", "analog_input_2"
CELSIUS = {"unit_of_measurement": "°C", "device_class": "temperature"}
PAGE = {"next_step_id": "ranges"}
TEN_MINUTES = {"minutes": 10}


async def cold_store(site, **options):
    instrument = site.plant.instrument("logoscreen_600")
    instrument.put_float(VALUE, 5)
    channel = {**CELSIUS, "low": 2, "high": 8, **options}
    rig = await site.add(instrument=instrument, options={"channels": {INPUT: channel}})
    await site.listen(automation("alarm_raised"))
    return rig


async def states(site, *values):
    shown = []
    for value in values:
        await site.poll({VALUE: value})
        shown.append(site.rig.state(OUT))
    return shown


def choose(*keys):
    return {"next_step_id": "channels"}, {"channels": list(keys)}


def suggested(form, row):
    fields = form["data_schema"].schema[row].schema.schema
    return {str(f): f.description["suggested_value"] for f in fields if f.description}


async def test_value_is_judged_as_shown(site):
    rig = await cold_store(site, decimals=1)
    assert await states(site, 8.04, 2, 8.3, BROKEN, 5, 1) == [
        "off",
        "off",
        "on",
        "unknown",
        "off",
        "on",
    ]
    assert site.take("points") == [[OUT], [INPUT], [OUT]]
    site.cut()
    await site.poll()
    assert rig.state(OUT) == "unavailable"


async def test_delay_outlasts_a_reload_and_a_restart(site):
    rig = await cold_store(site, delay=TEN_MINUTES)
    assert await states(site, 12, 5) == ["off", "off"]
    await site.wait(700)
    await states(site, 12)
    for interrupt in (rig.reload, site.restart):
        await site.wait(240)
        await interrupt()
        assert rig.state(OUT) == "off"
    await site.wait(121)
    await site.restart()
    assert (rig.state(OUT), site.take("points")) == ("on", [[OUT]])


@pytest.mark.parametrize("error", [-300, -3600, -365 * 86400])
@pytest.mark.parametrize("during", ["polling", "reload", "restart", "kill"])
async def test_clock_that_is_set_back_does_not_prolong_the_delay(site, during, error):
    rig = await cold_store(site, delay=TEN_MINUTES)
    await states(site, 25)
    await site.wait(240)
    await states(site, 25)
    if during in ("restart", "kill"):
        await site.stop(kill=during == "kill")
    site.clock_error = error
    if during == "reload":
        await rig.reload()
    elif during != "polling":
        await site.start()
    assert await states(site, 25) == ["off"]
    await site.wait(300)
    assert await states(site, 25) == ["off"]
    # A kill loses for how long the value had been outside.
    await site.wait(310 if during == "kill" else 70)
    assert (rig.state(OUT), site.take("points")) == ("on", [[OUT]])


async def test_dithering_makes_one_alarm_and_cannot_dodge_the_delay(site):
    rig = await cold_store(site, delay=TEN_MINUTES)
    for value in (8.1, 7.9) * 8:
        await site.wait(60)
        await states(site, value)
    assert (rig.state(OUT), site.take("points")) == ("on", [[OUT]])
    await site.wait(121)
    assert rig.state(OUT) == "off"


@pytest.mark.parametrize("gap", ["outage", "restart"])
async def test_unseen_time_does_not_count_as_inside(site, gap):
    rig = await cold_store(site, delay=TEN_MINUTES)
    await states(site, 8.1, 7.9)
    if gap == "outage":
        site.cut()
        await site.poll()
    else:
        await site.stop()
    await site.wait(601)
    site.cut(False)
    rig.instrument.put_float(VALUE, 9)
    await (site.poll() if gap == "outage" else site.start())
    assert rig.state(OUT) == "on"


@pytest.mark.parametrize("seed", range(2))
async def test_alarm_and_report_agree(site, seed):
    rig, chance = await cold_store(site, delay={"seconds": 150}), Random(seed)
    start = dt_util.utcnow()
    for value in (*chance.choices((5, 7.9, 7.9, 8, 8.1, 12, 12, BROKEN), k=40), 5):
        await states(site, value)
        await site.wait(55)
    report = await rig.call("create_report", True, start=start, channels=rig.id(INPUT))
    excursions = report["channels"][rig.id(INPUT)]["excursions"]
    alarms = [each for each in await site.alarms() if each["point"] == OUT]
    assert alarms
    for alarm, excursion in zip(
        alarms, (each for each in excursions if each["over_delay"]), strict=True
    ):
        assert excursion["start"] < alarm["start"] < excursion["end"]


async def test_range_is_watched_if_set_up_ends_during_a_poll(site, hass, monkeypatch):
    rig = await cold_store(site)
    forward = hass.config_entries.async_forward_entry_setups

    async def slowly(entry, platforms):
        await forward(entry, platforms)
        entry.runtime_data.polling = True

    monkeypatch.setattr(hass.config_entries, "async_forward_entry_setups", slowly)
    await rig.reload()
    await states(site, 12)
    assert site.take("points") == [[OUT]]


async def test_disabled_channel_keeps_its_alarm(site):
    rig = await cold_store(site)
    await rig.enable(OUT, only=True)
    assert await states(site, 5, 12) == ["off", "on"]
    site.hass.states.async_remove(rig.id(INPUT))  # As a restart does.
    form = await rig.options(PAGE)
    assert form["description_placeholders"]["row_1"] == "Analog input 1 (°C)"


async def test_removed_range_ends_its_alarm_which_still_waits(site):
    rig = await cold_store(site)
    await states(site, 12)
    await rig.options(PAGE, {"row_1": {}})
    assert OUT not in rig.entities
    assert rig.entry.options["channels"] == {INPUT: CELSIUS}
    (alarm,) = await site.alarms()
    assert alarm["end"]
    await rig.call("acknowledge_alarm", point=OUT)
    assert site.unacknowledged == 0


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        ({"low": 9, "high": 8}, "range_reversed"),
        ({"high": 1e38}, "range_not_finite"),
        ({"high": 8, "delay": {"days": 8}}, "range_delay"),
        ({"delay": {"hours": "1"}}, "range_delay"),
    ],
)
async def test_both_forms_refuse(site, typed, error):
    rig = await site.add()
    for forms in ((PAGE, {"row_1": typed}), (*choose(INPUT), typed)):
        result = await rig.options(*forms)
        assert result["errors"] == {"base": error}
        assert result["description_placeholders"]["channel"] == "Analog input 1"
    assert "channels" not in rig.entry.options


async def test_several_channels_at_once(site):
    rig = await site.add()
    await rig.options(*choose(INPUT, SECOND), {"low": 0})
    assert {OUT, f"{SECOND}_out_of_range"} <= rig.enabled
    await rig.options(PAGE, {"row_2": {"high": 3}})
    # Ranges that differ are not shown, so empty fields must not remove them.
    both = {**CELSIUS, "delay": TEN_MINUTES}
    await rig.options(*choose(INPUT, SECOND), both)
    assert rig.entry.options["channels"] == {
        INPUT: both | {"low": 0},
        SECOND: both | {"high": 3},
    }


async def test_naming_page_keeps_the_range(site, hass):
    rig = await cold_store(site)
    row = {"name": "Cold store", "unit_of_measurement": "°C", "decimals": 1}
    await rig.options({"next_step_id": "names"}, {"row_1": row})
    assert await states(site, 12) == ["on"]
    (message,) = site.take()
    assert message.startswith("logoscreen_600: Cold store is too high: 12.0 °C,")
    er.async_get(hass).async_update_entity(rig.id(INPUT), name="Cellar")
    await rig.settle()
    assert rig.attributes(OUT)["friendly_name"].endswith("Cellar out of range")


async def test_limits_are_typed_in_the_display_unit(site, hass):
    rig = await cold_store(site)

    async def display(unit):
        er.async_get(hass).async_update_entity_options(
            rig.id(INPUT), "sensor", {"unit_of_measurement": unit}
        )
        await rig.settle()
        return suggested(await rig.options(PAGE), "row_1")

    before = rig.entry.options
    shown = await display("°F")
    assert shown == {"low": 35.6, "high": 46.4}
    await rig.options(PAGE, {"row_1": shown})
    assert rig.entry.options == before
    await rig.options(PAGE, {"row_1": {"high": 50}})
    assert await states(site, 10, 11, 5) == ["off", "on", "off"]
    assert await display("°C") == {"high": 10}
    assert await states(site, 10, 11) == ["off", "on"]
    # Typed along with a new unit, the limit is in that.
    await rig.options(*choose(INPUT), {"unit_of_measurement": "bar", "high": 10})
    assert await states(site, 5, 11) == ["off", "on"]


async def test_fischers_range_keeps_its_unit(site):
    rig = await site.add("fischer_touch")
    await rig.options(*choose("channel_1"), {"high": -1000})
    unit = rig.attributes("channel_1")["unit_of_measurement"]
    assert rig.entry.options["channels"]["channel_1"]["range_unit"] == unit
    assert rig.state("channel_1_out_of_range") == "on"


async def test_page_continues_and_needs_channels(site, hass, monkeypatch):
    rig = await site.add()
    count = len((await rig.options(PAGE))["data_schema"].schema)
    monkeypatch.setattr(ranges, "SECTIONS", count - 1)
    await rig.options(PAGE, {"row_1": {"low": 1}}, {"row_1": {"low": 2}})
    assert list(rig.entry.options["channels"].values()) == [{"low": 1}, {"low": 2}]
    await rig.options(PAGE, {"row_1": {}}, {"row_1": {}})
    await rig.enable("alarm", only=True)
    assert (await rig.options(PAGE))["reason"] == "no_channel_in_use"
    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await rig.options(PAGE))["reason"] == "not_loaded"


async def test_journal_keeps_each_change_with_its_user(
    site, hass, hass_client, hass_admin_user
):
    rig = await cold_store(site)
    assert await async_setup_component(hass, "config", {})
    client, url = await hass_client(), "/api/config/config_entries/options/flow"
    flow = await (await client.post(url, json={"handler": rig.entry.entry_id})).json()
    for form in (PAGE, {"row_1": {"high": 9}}):
        await client.post(f"{url}/{flow['flow_id']}", json=form)
    await rig.settle()
    await rig.reload()
    await rig.options(PAGE, {"row_1": {}})
    journal = await async_get_record(hass).async_journal(
        SERIALS["logoscreen_600"], "range"
    )
    assert [
        (each.details["range"] and each.details["range"]["high"], each.details["user"])
        for each in journal
    ] == [(8, None), (9, hass_admin_user.name), (None, None)]
