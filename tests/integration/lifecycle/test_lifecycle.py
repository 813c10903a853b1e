"""Running operations, when their caller is cancelled or their entry unloads."""

import asyncio

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from ..instruments.test_backup import backup_of
from ..plant import DOMAIN, Rig, advance, reads, until, writes

pytestmark = pytest.mark.usefixtures("fast_clock")

OLD, NEW = "o" * 1200, "n" * 1000
LEVELS = ("low_red", "low_yellow", "high_yellow", "high_red")
BUZZERS = ("low_on", "low_off", "high_on", "high_off")
THRESHOLDS = {
    f"channel_{n}_{name}": 1.5
    for n in (1, 2, 3, 4)
    for name in (*(f"threshold_{x}" for x in LEVELS), *(f"buzzer_{x}" for x in BUZZERS))
}


def set_option(rig, **options):
    rig.hass.config_entries.async_update_entry(
        rig.entry, options={**rig.entry.options, **options}
    )


async def interrupt(rig, how):
    entries = rig.hass.config_entries
    match how:
        case "read_only":
            set_option(rig, read_only=True)
        case "reload":
            await entries.async_reload(rig.entry.entry_id)
        case "delete":
            await entries.async_remove(rig.entry.entry_id)
        case "stop":
            rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)


@pytest.mark.parametrize("how", ["read_only", "reload", "delete", "stop"])
async def test_restore_stops_and_says_what_it_wrote(hass_storage, plant, how):
    rig = await plant.add("fischer_touch", "rtu_over_tcp")
    display = rig.instrument
    restore = asyncio.create_task(
        rig.call("restore_parameters", backup=backup_of(**THRESHOLDS))
    )
    await until(lambda: writes(display))
    sent = len(writes(display))
    await interrupt(rig, how)
    with pytest.raises(HomeAssistantError, match="Written before that") as error:
        await restore
    await rig.settle()

    assert len(writes(display)) <= sent + 1
    listed = str(error.value).partition("Written before that")[2]
    assert listed.count("channel") == len(writes(display))
    stored = hass_storage.get(f"{DOMAIN}.{rig.entry.entry_id}")
    if how == "delete":
        assert stored is None
    else:
        assert stored["data"]["total"] == len(writes(display))


async def test_unload_shows_the_write_in_hand_before_the_entities_go(hass, plant):
    rig = await plant.add(proxy=True)
    states = rig.record("limit_value_1")
    rig.proxy.choose_fault = lambda: 0.1
    write = asyncio.create_task(rig.set("limit_value_1", 77))
    await until(lambda: writes(rig.instrument))
    await hass.config_entries.async_unload(rig.entry.entry_id)
    await write
    assert [state.state for state in states] == ["77.0", "unavailable"]


async def test_every_write_is_counted_across_a_reload(plant):
    rig = await plant.add("fischer_touch")
    first = asyncio.create_task(
        rig.call("restore_parameters", backup=backup_of(**THRESHOLDS))
    )
    await until(lambda: len(writes(rig.instrument)) >= 3)
    await rig.hass.config_entries.async_reload(rig.entry.entry_id)
    other = backup_of(**dict.fromkeys(THRESHOLDS, 2.5))
    await rig.call("restore_parameters", backup=other)
    await asyncio.gather(first, return_exceptions=True)
    await rig.reload()
    assert rig.state("stored_writes") == str(len(writes(rig.instrument)))


async def add_with_recipe(plant, **settings):
    rig = await plant.add(transport="rtu_over_tcp", **settings)
    rig.instrument.put_text(0xA000, OLD)
    return rig


async def test_stopped_script_leaves_a_whole_recipe(hass, plant):
    rig = await add_with_recipe(plant)
    step = {
        "action": f"{DOMAIN}.set_batch",
        "data": {"device_id": rig.device.id, "recipe": NEW},
    }
    await async_setup_component(
        hass, "script", {"script": {"brew": {"sequence": step}}}
    )
    script = {"entity_id": "script.brew"}
    await hass.services.async_call("script", "turn_on", script)
    await until(lambda: writes(rig.instrument))
    await hass.services.async_call("script", "turn_off", script, blocking=True)
    await rig.settle()
    assert rig.instrument.get_text(0xA000) == NEW


@pytest.mark.parametrize("how", ["read_only", "reload", "delete", "stop"])
async def test_recipe_that_has_begun_is_finished(plant, how):
    rig = await add_with_recipe(plant)
    call = asyncio.create_task(rig.call("set_batch", recipe=NEW))
    await until(lambda: writes(rig.instrument))
    await interrupt(rig, how)
    await call
    assert rig.instrument.get_text(0xA000) == NEW


async def test_shutdown_waits_for_a_recipe(hass, plant):
    rig = await add_with_recipe(plant, shared=True)
    at_stop = []
    hass.bus.async_listen_once(
        EVENT_HOMEASSISTANT_STOP,
        lambda _: at_stop.append(rig.instrument.get_text(0xA000)),
    )
    call = asyncio.create_task(rig.call("set_batch", recipe=NEW))
    await until(lambda: writes(rig.instrument))
    await hass.async_stop()
    await call
    assert at_stop == [NEW]


async def test_batches_at_the_same_time_do_not_mix(plant):
    rig = await plant.add()
    await asyncio.gather(
        rig.call("set_batch", texts={1: "A", 2: "A"}),
        rig.call("set_batch", texts={2: "B", 1: "B"}),
    )
    assert [rig.instrument.get_text(at) for at in (0x1540, 0x15BA)] == ["B", "B"]


@pytest.mark.parametrize(
    ("action", "data"),
    [("get_batch", {"response": True}), ("set_batch", {"recipe": NEW})],
)
async def test_closing_does_not_wait_for_a_silent_read(hass, plant, action, data):
    rig = await plant.add(transport="rtu_over_tcp", options={"timeout": 30})
    rig.instrument.silent = True
    rig.instrument.requests.clear()
    call = asyncio.create_task(rig.call(action, **data))
    await until(lambda: rig.instrument.requests)
    await hass.config_entries.async_unload(rig.entry.entry_id)
    assert rig.entry.state is ConfigEntryState.NOT_LOADED
    with pytest.raises(HomeAssistantError, match="Stopped, because"):
        await call
    assert len(rig.instrument.requests) == 1


async def test_write_that_waits_for_the_line_is_held_back(plant):
    rig = await plant.add(transport="rtu_over_tcp", proxy=True, options={"timeout": 5})
    rig.proxy.faults.append(0.5)
    poll = asyncio.create_task(rig.poll())
    await until(lambda: not rig.proxy.faults)
    write = asyncio.create_task(rig.call("log_event", text="Late"))
    await asyncio.sleep(0.05)
    set_option(rig, read_only=True)
    with pytest.raises(HomeAssistantError, match="read-only"):
        await write
    await poll
    assert not writes(rig.instrument)


async def test_failure_without_a_caller_is_logged(plant, caplog):
    rig = await plant.add()
    rig.instrument.ignores_writes = True
    write = asyncio.create_task(rig.set("external_digital_input_1", True))
    await until(lambda: writes(rig.instrument))
    write.cancel()
    await rig.settle()
    assert "failed after its caller had left: write_not_applied" in caplog.text


@pytest.mark.parametrize("address", [0x0001, 0x1A34], ids=["early", "late"])
async def test_options_saved_during_set_up_hold(hass, plant, address):
    wiring = await plant.wire({1: plant.instrument("logoscreen_600")}, "rtu_over_tcp")
    entry = plant.entry("logoscreen_600", wiring, 1)
    rig = Rig(hass, entry, wiring.server.units[1], wiring)
    set_up = asyncio.create_task(hass.config_entries.async_setup(entry.entry_id))
    await until(lambda: address in dict(reads(rig.instrument)))
    assert entry.state is ConfigEntryState.SETUP_IN_PROGRESS
    set_option(rig, read_only=True, scan_interval=2)
    await set_up
    await rig.settle()

    with pytest.raises(HomeAssistantError, match="read-only"):
        await rig.set("limit_value_1", 1)
    rig.instrument.put_float(0x1006, 4.5)
    await advance(hass, 3)
    assert rig.state("analog_input_1") == "4.5"
    assert not writes(rig.instrument)


async def test_listener_that_raises_costs_the_others_nothing(plant, caplog):
    rig = await plant.add()
    coordinator = rig.entry.runtime_data
    keys = ("analog_input_1_alarm_1", "analog_input_1_alarm_2")
    for key in keys:
        coordinator.async_add_listener(lambda: 1 / 0, coordinator.model.by_key[key])
    rig.instrument.put(0x106F, [1, 1])
    await rig.poll()
    assert [rig.state(key) for key in keys] == ["on", "on"]
    assert rig.attributes("alarm")["event_type"] == "alarm_raised"
    assert caplog.text.count("a listener failed") == 2
    caplog.clear()


async def test_nothing_from_before_an_outage_shows_after_it(plant):
    rig = await plant.add(proxy=True)
    rig.proxy.choose_fault = lambda: "gateway_error"
    await rig.poll()
    rig.instrument.put_float(0x1A34, 70)
    rig.instrument.put_text(0xA600, "Bock")
    states = rig.record()
    # Measurements are back, but the first request for settings and texts fails.
    rig.proxy.choose_fault = lambda: (
        "gateway_error"
        if 0x1358 <= int.from_bytes(rig.proxy.sent[-1][8:10]) < 0x1A04
        else None
    )
    await rig.poll()
    assert rig.state("fault") == "off"
    rig.proxy.choose_fault = lambda: None
    await rig.poll()
    await rig.settle()
    assert (rig.state("limit_value_1"), rig.state("batch_line_1")) == ("70.0", "Bock")
    assert not {"68.0", "Pilsner"} & {state.state for state in states}


async def test_setting_is_not_shown_from_before_an_outage_while_it_is_read(
    plant, monkeypatch
):
    monkeypatch.setattr(
        f"custom_components.{DOMAIN}.coordinator.SETTINGS_GRACE_SECONDS", 0
    )
    rig = await plant.add(transport="rtu_over_tcp")
    rig.instrument.silent = True
    await rig.poll()
    rig.instrument.silent = False
    rig.instrument.put_float(0x1A34, 70)
    rig.instrument.put_text(0xA600, "Bock")
    limit, line = rig.record("limit_value_1"), rig.record("batch_line_1")
    await rig.poll()
    await rig.settle()
    assert [state.state for state in (*limit, *line)] == ["70.0", "Bock"]


async def test_instrument_that_was_off_for_long_is_set_up_soon(hass, plant):
    wiring = await plant.wire({1: (recorder := plant.instrument("datavu_5"))})
    recorder.silent = True
    rig = await plant.connect("datavu_5", wiring, 1, options={"timeout": 0.05})
    for _ in range(3):
        await advance(hass, 100)
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY
    recorder.silent = False
    await advance(hass, 11)
    assert rig.entry.state is ConfigEntryState.LOADED
