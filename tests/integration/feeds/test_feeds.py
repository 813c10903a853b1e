"""Feeds, which write the states of entities to an instrument's inputs."""

import pytest

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er

from ..plant import advance, issues, reads, writes

SOURCE = "sensor.cellar"
ANALOG = {"source": SOURCE, "input": "external_analog_input_3"}
INVALID = [0x8E52, 0x7DB4]


async def feed(
    hass, plant, state="8.5", form=ANALOG, model="logoscreen_600", **settings
):
    hass.states.async_set(SOURCE, state)
    rig = await plant.add(model, **settings)
    assert (await rig.subentry("feed", {"source": SOURCE, **form}))[
        "type"
    ] == "create_entry"
    return rig


async def change(hass, state):
    hass.states.async_set(SOURCE, state)
    await hass.async_block_till_done(wait_background_tasks=True)
    await advance(hass, 6)


async def test_writes_on_change_at_most_once_an_interval(hass, plant):
    rig = await feed(hass, plant)
    assert rig.instrument.get_float(0x1042) == 8.5
    for value in ("9", "10", "11"):
        hass.states.async_set(SOURCE, value)
        await advance(hass, 1)
    assert len(writes(rig.instrument)) == 1
    await advance(hass, 6)
    assert rig.instrument.get_float(0x1042) == 11
    await change(hass, "11.0")
    await rig.poll()
    await advance(hass, 6)
    assert len(writes(rig.instrument)) == 2

    hass.states.async_set(SOURCE, "12")
    await rig.settle()
    assert rig.state("external_analog_input_3") == "12.0"


async def test_adding_and_removing_interrupts_nothing(hass, plant):
    hass.states.async_set(SOURCE, "1")
    rig = await plant.add()
    states = rig.record("analog_input_1")
    await rig.subentry("feed", ANALOG)
    hass.config_entries.async_remove_subentry(rig.entry, *rig.entry.subentries)
    await change(hass, "2")
    assert rig.instrument.get_float(0x1042) == 1
    assert not states


@pytest.mark.parametrize("state", ["unavailable", "unknown", "warm", "nan", "1e37"])
async def test_analog_input_gets_the_invalid_marker(hass, plant, state):
    rig = await feed(hass, plant)
    await change(hass, state)
    assert rig.instrument.get(0x1042, 2) == INVALID
    assert ("feed_unfit" in issues(hass)) == (not state.startswith("un"))
    await change(hass, "3")
    assert rig.instrument.get_float(0x1042) == 3
    assert not issues(hass)


@pytest.mark.parametrize(
    ("model", "key", "address", "state", "words", "fallback", "fallback_words"),
    [
        (
            "mtron_t_840",
            "external_integer_input_16",
            0x11A9,
            "6.6",
            [0, 7],
            "-1",
            [0xFFFF] * 2,
        ),
        (
            "mtron_t_840",
            "external_integer_input_1",
            0x118B,
            "70000",
            [1, 4464],
            "off",
            [0, 0],
        ),
        ("mtron_t_840", "external_digital_input_54", 0x1625, "on", [1], "keep", [1]),
        ("mtron_t_840", "batch_text_1", 0x1209, "AB", [0x4142], "?", [0x3F00]),
        ("logoscreen_600", "text_variable_1", 0x1540, "AB", [0x4142], "off", [0]),
        (
            "logoscreen_600",
            "external_digital_input_9",
            0x114C,
            "closed",
            [0],
            "on",
            [1],
        ),
        ("logoscreen_aqua_500", "modbus_flag", 0x33, "on", [1], "off", [0]),
        ("datavu_5", "modbus_flag", 0x33, "on", [1], "off", [0]),
    ],
)
async def test_other_inputs_and_their_fallbacks(
    hass, plant, model, key, address, state, words, fallback, fallback_words
):
    form = {"input": key, "fallback": fallback}
    if fallback not in ("keep", "off", "on"):
        form |= {"fallback": "custom", "fallback_value": fallback}
    rig = await feed(hass, plant, state, form, model)
    assert rig.instrument.get(address, len(words)) == words
    await change(hass, "unavailable")
    assert rig.instrument.get(address, len(words)) == fallback_words


async def test_text_that_does_not_fit_is_not_cut(hass, plant):
    rig = await feed(hass, plant, "short", {"input": "batch_text_1"}, "mtron_t_840")
    await change(hass, "x" * 64)
    assert rig.instrument.get_text(0x1209) == "short"
    assert (
        "only 63 fit" in issues(hass)["feed_unfit"].translation_placeholders["reason"]
    )


async def test_lost_value_is_written_again(hass, plant):
    rig = await feed(hass, plant, form={"input": "external_analog_input_24"})
    assert "external_analog_input_24" not in rig.enabled
    rig.instrument.put(0x106C, INVALID)
    await rig.poll()
    await advance(hass, 6)
    assert rig.instrument.get_float(0x106C) == 8.5


async def test_link_lost_midway(hass, plant, caplog):
    rig = await feed(hass, plant, proxy=True)
    rig.proxy.choose_fault = lambda: "gateway_error"
    rig.instrument.ignores_writes = True
    await change(hass, "9")
    await advance(hass, 6)
    await rig.poll()
    await change(hass, "10")
    assert caplog.text.count("is failing") == 1

    rig.proxy.choose_fault = lambda: None
    rig.instrument.ignores_writes = False
    await rig.poll()
    await advance(hass, 6)
    assert rig.instrument.get_float(0x1042) == 10


async def test_value_is_written_again_after_an_outage(hass, plant):
    rig = await feed(hass, plant, proxy=True)
    for fault in ("gateway_error", None):
        rig.proxy.choose_fault = lambda fault=fault: fault
        await rig.poll()
        await advance(hass, 6)
    assert len(writes(rig.instrument)) == 2


async def test_text_is_checked_after_a_quick_reconnect(hass, plant):
    rig = await feed(hass, plant, "AB", {"input": "text_variable_1"}, proxy=True)
    await advance(hass, 6)
    rig.instrument.put_text(0x1540, "")
    rig.proxy.faults.append("hang_up")
    await rig.poll()
    await advance(hass, 6)
    assert rig.instrument.get_text(0x1540) == "AB"


async def test_refusals(hass, plant):
    rig = await feed(hass, plant)
    for entity_id, state, attributes in (
        ("sensor.word", "warm", {}),
        ("light.hall", "unavailable", {}),
        ("sensor.mode", "unknown", {"device_class": "enum"}),
        ("sensor.off", "unavailable", {}),
    ):
        hass.states.async_set(entity_id, state, attributes)
    analog, digital = "external_analog_input_1", "external_digital_input_1"
    for form, error in (
        (ANALOG, "already_used"),
        ({"source": rig.id(analog), "input": analog}, "own_entity"),
        ({"source": "sensor.nothing", "input": analog}, "source_missing"),
        ({"source": "sensor.word", "input": analog}, "source_not_numeric"),
        ({"source": "light.hall", "input": analog}, "source_not_numeric"),
        ({"source": "sensor.mode", "input": analog}, "source_not_numeric"),
        ({"source": SOURCE, "input": digital}, "source_not_on_off"),
        ({"source": "sensor.off", "input": digital}, "source_not_on_off"),
        (
            {
                "source": "light.hall",
                "input": digital,
                "fallback": "custom",
                "fallback_value": "7",
            },
            "fallback_unfit",
        ),
    ):
        assert (await rig.subentry("feed", form))["errors"] == {"base": error}
    assert len(rig.entry.subentries) == 1

    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert (await rig.subentry("feed", ANALOG))["reason"] == "not_loaded"
    assert (await plant.add("fischer_touch")).entry.supported_subentry_types == {}


@pytest.mark.parametrize("loaded", [True, False])
async def test_renamed_source_is_followed(hass, plant, loaded):
    registry = er.async_get(hass)
    registry.async_get_or_create("sensor", "test", "1", suggested_object_id="cellar")
    rig = await feed(hass, plant)
    await advance(hass, 6)
    if not loaded:
        await hass.config_entries.async_unload(rig.entry.entry_id)
    hass.states.async_remove(SOURCE)
    registry.async_update_entity(SOURCE, new_entity_id="sensor.vault")
    await rig.settle()
    hass.states.async_set("sensor.vault", "4")
    if not loaded:
        await rig.reload()
    await advance(hass, 6)
    (subentry,) = rig.entry.subentries.values()
    assert (subentry.data["source"], subentry.title) == (
        "sensor.vault",
        "sensor.vault → External analog input 3",
    )
    assert rig.instrument.get_float(0x1042) == 4
    assert len(writes(rig.instrument)) == 2
    assert not issues(hass)


async def test_removed_source_raises_a_repair_until_changed(hass, plant):
    er.async_get(hass).async_get_or_create(
        "sensor", "test", "1", suggested_object_id="cellar"
    )
    rig = await feed(hass, plant)
    er.async_get(hass).async_remove(SOURCE)
    hass.states.async_remove(SOURCE)
    await rig.settle()
    await advance(hass, 6)
    assert "feed_source_removed" in issues(hass)
    assert rig.instrument.get(0x1042, 2) == INVALID

    hass.states.async_set("sensor.other", "2")
    result = await rig.subentry(
        "feed", ANALOG | {"source": "sensor.other"}, *rig.entry.subentries
    )
    assert result["reason"] == "reconfigure_successful"
    assert rig.instrument.get_float(0x1042) == 2
    assert not issues(hass)


async def test_nothing_is_fed_before_home_assistant_has_started(hass, plant):
    rig = await feed(hass, plant)
    hass.set_state(CoreState.starting)
    await rig.reload()
    hass.states.async_remove(SOURCE)
    await advance(hass, 6)
    hass.states.async_set(SOURCE, "1")
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await rig.settle()
    assert rig.instrument.get_float(0x1042) == 1
    assert len(writes(rig.instrument)) == 2


async def test_read_only_pauses_feeds(hass, plant):
    rig = await feed(hass, plant)
    await rig.options({"next_step_id": "general"}, {"read_only": True, "timeout": 1})
    await change(hass, "9")
    assert len(writes(rig.instrument)) == 1
    assert "feed_read_only" in issues(hass)
    assert (await rig.subentry("feed", ANALOG))["errors"] == {"base": "read_only"}


async def test_feed_causes_no_read_of_all_settings(hass, plant):
    rig = await feed(hass, plant)
    assert writes(rig.instrument)
    rig.instrument.requests.clear()
    await rig.poll()
    await rig.settle()
    after_a_write = reads(rig.instrument)
    rig.instrument.requests.clear()
    await rig.poll()
    await rig.settle()
    assert reads(rig.instrument) == after_a_write


@pytest.mark.parametrize("reading", ["marker_refused", "marker_changed"])
@pytest.mark.parametrize(
    ("fallback", "held"),
    [({}, 8.5), ({"fallback": "custom", "fallback_value": "-99"}, -99)],
)
async def test_marker_that_is_not_taken(hass, plant, reading, fallback, held):
    recorder = plant.instrument("logoscreen_600", reading)
    rig = await feed(hass, plant, form=ANALOG | fallback, instrument=recorder)
    await change(hass, "unavailable")
    await advance(hass, 6)
    assert recorder.get_float(0x1042) == held
    assert "feed_marker_refused" in issues(hass)
    await change(hass, "4")
    assert (rig.state("external_analog_input_3"), issues(hass)) == ("4.0", {})
