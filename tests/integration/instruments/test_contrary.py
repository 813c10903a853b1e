"""Instruments that contradict an assumption in docs/assumptions.md."""

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from ..feeds.test_feeds import change, feed
from ..flows.test_config_flow import Stranger, flow
from ..plant import DOMAIN, Rig, issues, writes
from .test_batches import RECIPE
from .test_frames import entry


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp"])
@pytest.mark.parametrize(
    ("model", "quirks", "has", "lacks"),
    [
        ("mtron_t_840", {"version": 2}, "batch_text_27", "batch_text_28"),
        ("logoscreen_600", {"version": 1}, "limit_monitor_6", "limit_value_1"),
        (
            "fischer_touch",
            {"channels": 2, "switch_outputs": 2},
            "channel_2",
            "switch_output_3",
        ),
        ("datavu_5", {"jbus": True}, "math_1", "electrode_calibration"),
        ("logoscreen_aqua_500", {}, "electrode_calibration", "math_1"),
    ],
)
async def test_silent_unlisted(hass, plant, transport, model, quirks, has, lacks):
    instrument = plant.instrument(model, "silent_unlisted", **quirks)
    wiring = await plant.wire({1: instrument}, transport)
    entry = (await flow(hass, {"transport": transport}, wiring.form | {"unit_id": 1}))[
        "result"
    ]
    rig = Rig(hass, entry, instrument, wiring)
    assert (entry.data["model"], entry.state) == (model, ConfigEntryState.LOADED)
    assert {has, lacks} & set(rig.entities) == {has}
    assert "unavailable" not in {rig.state(key) for key in rig.enabled}


@pytest.mark.usefixtures("short_time_outs")
async def test_other_device_with_silent_addresses_stays_unknown(hass, plant):
    oven = Stranger(0x2020, [(0, 0x2B), (0x1000, 0x1400)])
    oven.unanswered = {0x03E8, 0x219C, 0x7008}
    wiring = await plant.wire({1: oven}, "rtu_over_tcp")
    result = await flow(hass, {"transport": "rtu_over_tcp"}, wiring.form)
    assert result["errors"] == {"base": "unknown_device"}
    assert not writes(oven)


@pytest.mark.usefixtures("short_time_outs")
@pytest.mark.parametrize("shared", [False, True])
async def test_silent_listed_address_affects_only_its_entity(plant, shared):
    rig = await plant.add(transport="rtu_over_tcp", shared=shared)
    rig.instrument.unanswered = {0x1009, 0x1A36}
    for _ in range(2):
        await rig.update("fault")
    lost = {key for key in rig.enabled if rig.state(key) == "unavailable"}
    assert lost == {"analog_input_2", "limit_value_2"}


async def test_terminator_needed(plant):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "terminator_needed")
    )
    for recipe in (RECIPE, "x" * 489, "y" * 488):
        await rig.call("set_batch", recipe=recipe)
        assert rig.instrument.get_text(0xA000) == recipe
    assert [r.exception for r in writes(rig.instrument) if r.exception] == [3]


@pytest.mark.parametrize(
    ("reading", "limit"), [("no_read_from_middle", 249), ("no_write_from_middle", 245)]
)
async def test_refused_text_parts_leave_the_old_text(plant, reading, limit):
    rig = await plant.add(instrument=plant.instrument("logoscreen_600", reading))
    before = rig.instrument.get_text(0xA000)
    with pytest.raises(HomeAssistantError, match=f"within {limit} bytes"):
        await rig.call("set_batch", recipe=RECIPE)
    assert rig.instrument.get_text(0xA000) == before
    await rig.call("set_batch", recipe="x" * limit)
    assert (await rig.call("get_batch", True))["recipe"] == "x" * limit


async def test_text_that_cannot_be_read_to_its_end_is_unavailable(plant, caplog):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "no_read_from_middle")
    )
    rig.instrument.put_text(0xA600, "x" * 300)
    rig.instrument.put_text(0xA000, "x" * 300)
    for _ in range(2):
        await rig.update("batch_line_1")
    assert rig.state("batch_line_1") == "unavailable"
    assert caplog.text.count("from its middle") == 1
    with pytest.raises(HomeAssistantError, match="in parts"):
        await rig.call("get_batch", True)
    await rig.call("set_batch", texts=["Short"], recipe="Short")
    await rig.update("batch_line_1")
    assert rig.state("batch_line_1") == "Short"


@pytest.mark.parametrize("reading", ["event_text_write_only", "event_text_cleared"])
@pytest.mark.parametrize("model", ["mtron_t_840", "datavu_5"])
async def test_event_that_cannot_be_read_back(plant, model, reading):
    rig = await plant.add(model, instrument=plant.instrument(model, reading))
    with pytest.raises(HomeAssistantError, match="Look in its event list"):
        await rig.call("log_event", text="Door")
    assert rig.instrument.events == ["Door"]


@pytest.mark.parametrize(
    ("model", "readings", "key", "address", "sent"),
    [
        ("fischer_touch", [], "channel_1_name", 11000, [0x54FC, 0x7200]),
        ("fischer_touch", ["utf_8_texts"], "channel_1_name", 11000, [0x54C3, 0xBC72]),
        ("mtron_t_840", [], "batch_text_1", 0x1209, [0x54C3, 0xBC72]),
        ("mtron_t_840", ["latin_1_texts"], "batch_text_1", 0x1209, [0x54FC, 0x7200]),
        (
            "logoscreen_600",
            ["latin_1_texts"],
            "text_variable_1",
            0x1540,
            [0x54FC, 0x7200],
        ),
    ],
)
async def test_texts_follow_the_instruments_encoding(
    plant, model, readings, key, address, sent
):
    rig = await plant.add(model, instrument=plant.instrument(model, *readings))
    await rig.enable(key, only=True)
    await rig.set(key, "Tür")
    assert (rig.instrument.get(address, 2), rig.state(key)) == (sent, "Tür")


async def test_undetectable_encoding_can_be_set_as_an_option(plant):
    display = plant.instrument("fischer_touch", "utf_8_texts", channels=1)
    rig = await plant.add("fischer_touch", instrument=display)
    await rig.options(
        {"next_step_id": "general"}, {"text_encoding": "utf_8", "timeout": 1}
    )
    await rig.enable("channel_1_name")
    await rig.set("channel_1_name", "Szűrő")
    assert display.get_text(11000) == "Szűrő"
    await rig.options({"next_step_id": "general"}, {})
    assert "text_encoding" not in rig.entry.options


async def test_msb_low_word_first(hass, plant):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "msb_low_word_first")
    )
    form = {"number": 2, "entries": [entry("0x9080", "float_msb", "A|B")]}
    result = await rig.subentry("frame", form)
    assert result["errors"] == {"base": "frame_float_order"}
    assert (
        r"| A\|B | 2.718389e+23 | 21.3 |"
        in result["description_placeholders"]["preview"]
    )

    # The user can submit again despite the warning, and the chosen word order then
    # applies.
    flows = hass.config_entries.subentries
    await flows.async_configure(result["flow_id"], form)
    await rig.settle()
    assert rig.state("writing_frame_2_9080") == "2.718389e+23"
    form = {"number": 2, "entries": [entry("0x9080", "float_lsb")]}
    await rig.subentry("frame", form, *rig.entry.subentries)
    assert rig.state("writing_frame_2_9080") == "21.3"


async def test_frames_from_start(plant):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "frames_from_start"), proxy=True
    )
    result = await rig.subentry("frame", {"entries": [entry("0x9001")]})
    assert result["errors"] == {"base": "frame_refused"}
    await rig.subentry("frame", {"entries": [entry("0x9000"), entry("0x9001")]})
    assert rig.state("writing_frame_1_9001") == "0"
    # If the instrument does not answer, the form gives no warning.
    rig.proxy.choose_fault = lambda: "gateway_error"
    result = await rig.subentry("frame", {"number": 2, "entries": [entry("0x9081")]})
    assert result["type"] == "create_entry"


async def test_frame_fields_compensate_for_other_integer_encodings(plant):
    recorder = plant.instrument(
        "logoscreen_600", "byte_in_high_half", "integer_error_saturates"
    )
    rig = await plant.add(instrument=recorder)
    entries = [entry("0x9082", factor=256), entry("0x9083")]
    await rig.subentry("frame", {"number": 2, "entries": entries, "error_value": 32767})
    assert (rig.state("writing_frame_2_9082"), rig.state("writing_frame_2_9083")) == (
        "42.0",
        "unknown",
    )


async def test_month_elsewhere(plant):
    rig = await plant.add(
        "fischer_touch", instrument=plant.instrument("fischer_touch", "month_elsewhere")
    )
    assert rig.state("clock_drift") == "unknown"
    with pytest.raises(HomeAssistantError, match="Set the clock on the instrument"):
        await rig.call("sync_clock")
    assert not writes(rig.instrument)


@pytest.mark.parametrize(
    ("reading", "version", "address"),
    [
        ("larger_sibling", 2, "0x1088"),
        ("larger_sibling", 1, "0x1088"),
        ("zero_unlisted", 1, "0x1A94"),
    ],
)
async def test_differing_register_map_blocks_writes_until_confirmed(
    hass, hass_client, plant, reading, version, address
):
    recorder = plant.instrument("logoscreen_600", reading, version=version)
    rig = await plant.add(instrument=recorder)
    assert rig.state("analog_input_1") == "65.0"
    with pytest.raises(HomeAssistantError, match="another model"):
        await rig.set("external_digital_input_1", True)
    assert not writes(recorder)

    await async_setup_component(hass, "repairs", {})
    client = await hass_client()
    issue = {"handler": DOMAIN, "issue_id": issues(hass)["map_misfit"].issue_id}
    form = await (await client.post("/api/repairs/issues/fix", json=issue)).json()
    assert address in form["description_placeholders"]["addresses"]
    await client.post(f"/api/repairs/issues/fix/{form['flow_id']}", json={})
    await rig.settle()
    await rig.set("external_digital_input_1", True)
    assert not issues(hass)


async def test_low_word_first(plant):
    panel = plant.instrument("mtron_t_840", "low_word_first")
    rig = await plant.add("mtron_t_840", instrument=panel, options={"swap_words": True})
    await rig.enable("interface_com_1_cycle_time")
    assert rig.state("interface_com_1_cycle_time") == "210.0"


async def test_inputs_in_flash_are_written_only_on_change(hass, plant):
    recorder = plant.instrument("logoscreen_600", "inputs_in_flash")
    rig = await feed(hass, plant, instrument=recorder)
    for state in ("8.5", "8.50", "9"):
        await change(hass, state)
        await rig.poll()
    assert recorder.flash_writes == 2


async def test_repeated_event_ignored(plant):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "repeated_event_ignored")
    )
    for text in ("Door", "Door", "Door 08:15", "Door 08:16"):
        await rig.call("log_event", text=text)
    assert rig.instrument.events == ["Door", "Door 08:15", "Door 08:16"]


async def test_batch_on_edge(plant):
    rig = await plant.add(
        instrument=plant.instrument("logoscreen_600", "batch_on_edge")
    )
    for running in (True, False):
        for level in (True, False):
            await rig.set("external_digital_input_1", level)
        assert rig.instrument.batch_running is running


async def test_mtrons_other_numberings(plant):
    panel = plant.instrument("mtron_t_840", "third_block_from_28", "recipes_from_1")
    rig = await plant.add("mtron_t_840", instrument=panel)
    await rig.call("set_batch", texts={28: "Lot"})
    assert panel.get_text(0x27AC) == "Lot"
    assert (await rig.call("get_batch", True, batch=2))["recipe"].startswith("Ramp")


async def test_fischers_other_outputs_and_version(plant):
    readings = (
        "channel_4_not_assignable",
        "one_analog_output",
        "absent_outputs_answer",
        "three_part_version",
    )
    display = plant.instrument("fischer_touch", *readings, switch_outputs=2)
    rig = await plant.add("fischer_touch", instrument=display)
    await rig.enable(
        "switch_output_1_assignment",
        "output_1_assignment",
        "output_2_assignment",
        "channel_2",
        only=True,
    )
    assert (rig.state("output_1_assignment"), rig.state("output_2_assignment")) == (
        "channel_1",
        "unavailable",
    )
    assert rig.device.sw_version == "11.20"
    with pytest.raises(HomeAssistantError, match="parameter 148"):
        await rig.set("switch_output_1_assignment", "channel_4")


async def test_flow_uses_linear_range(plant):
    display = plant.instrument("fischer_touch", "flow_uses_linear_range")
    display.put(11179, [2])
    display.put_float(11194, 500)
    rig = await plant.add("fischer_touch", instrument=display)
    with pytest.raises(HomeAssistantError, match="parameter 48"):
        await rig.set("channel_1_threshold_high_red", 400)


async def test_replies_overtake(plant):
    rig = await plant.add("datavu_5", instrument=plant.instrument("datavu_5"))
    rig.server.contrary.add("replies_overtake")
    rig.server.hold_time = 0.7
    for step in range(8):
        rig.instrument.put_float(0x35, step)
        await rig.poll()
        assert rig.state("channel_1") in (f"{step}.0", "unavailable")


async def test_slow_line(plant):
    rig = await plant.add("datavu_5", options={"timeout": 3})
    rig.server.contrary.add("slow_line")
    rig.instrument.put_float(0x35, 1.5)
    await rig.poll()
    assert rig.state("channel_1") == "1.5"


@pytest.mark.usefixtures("short_time_outs")
async def test_other_baud_rate(hass, plant):
    wiring = await plant.wire({1: plant.instrument("logoscreen_600")}, "serial")
    await wiring.unplug()
    await wiring.plug_in(19200)
    result = await flow(hass, {"transport": "serial"}, wiring.form | {"baudrate": 9600})
    assert result["errors"] == {"base": "no_answer"}
    result = await flow(hass, wiring.form | {"baudrate": 19200}, result=result)
    assert result["type"] == "create_entry"
