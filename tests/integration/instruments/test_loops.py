"""Detecting a FISCHER's failed probe from its 4-20 mA or 2-10 V input signal."""

import pytest

from custom_components.paperless_recorder import coordinator
from custom_components.paperless_recorder.instruments import Fault
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.setup import async_setup_component

from ..clock import skipping_waits
from ..plant import DOMAIN, issues, reads

VALUE, SIGNAL, TYPE, ACTIVE = 0, 8, 11005, 11015
CURRENT, VOLTAGE = 0, 1
RANGED = {"channels": {"channel_1": {"low": -60, "high": 60}}}


def configure(display, kind, minimum, maximum):
    display.put(TYPE, [kind])
    at = 11010 if kind == VOLTAGE else 11006
    display.put_float(at, minimum)
    display.put_float(at + 2, maximum)


def send(display, signal, value=-50):
    display.put_float(VALUE, value)
    display.put_float(SIGNAL, signal)
    return display


def shown(rig):
    return rig.attributes("channel_1").get("error") or rig.state("channel_1")


async def test_signals_are_judged_by_the_inputs_span(plant):
    rig = await plant.add("fischer_touch")
    await rig.enable("channel_1", only=True)
    for span, failed, sound in (
        (
            (CURRENT, 4, 20),
            {0: "break", 3.59: "break", 21.1: "short_circuit"},
            (3.6, 21),
        ),
        ((CURRENT, 20, 4), {0: "break"}, (4, 20, float("nan"))),
        ((CURRENT, 0, 20), {}, (0, 22)),
        ((CURRENT, 20, 0), {}, (0, 2)),
        ((VOLTAGE, 2, 10), {0: "break", 1.79: "break"}, (1.8, 3, 10.5)),
        ((VOLTAGE, 0, 10), {}, (0, 1)),
        ((VOLTAGE, 10, 0), {}, (0, 1)),
    ):
        configure(rig.instrument, *span)
        await rig.entry.runtime_data.async_refresh_all()
        for signal in (*failed, *sound):
            send(rig.instrument, signal)
            await rig.poll()
            expected = f"probe_{failed[signal]}" if signal in failed else "-50.0"
            assert shown(rig) == expected, (span, signal)


@pytest.mark.parametrize("options", [{}, {"max_words": 8}])
async def test_broken_loop_shows_no_value_and_adds_no_reads(plant, options):
    rig = await plant.add("fischer_touch", options=options)
    display, states = rig.instrument, rig.record("channel_1")

    async def reads_of_a_poll():
        display.requests.clear()
        await rig.poll()
        return reads(display)

    usual = await reads_of_a_poll()
    display.broken_loops.add(1)
    display.move(0)
    await rig.poll()
    await rig.settle()
    assert [state.state for state in states] == ["unknown"]
    assert rig.state("channel_1_color") == "low_red"
    assert await reads_of_a_poll() == usual

    send(display, 12, 25)
    await rig.poll()
    assert shown(rig) == "25.0"


async def test_reconfigured_input_causes_no_probe_fault(plant):
    rig = await plant.add("fischer_touch")
    configure(send(rig.instrument, 1, 5), VOLTAGE, 0, 10)
    await rig.poll()
    assert shown(rig) == "5.0"

    configure(send(rig.instrument, 12), CURRENT, 4, 20)
    await rig.entry.runtime_data.async_refresh_all()
    send(rig.instrument, 0).put(ACTIVE, [1])
    await rig.poll()
    assert shown(rig) == "inactive"


@pytest.mark.parametrize("fault", ["refused", "unanswered"])
async def test_unreadable_settings_cause_no_probe_fault(plant, fault):
    display = plant.instrument("fischer_touch")
    getattr(display, fault).add(TYPE)
    with skipping_waits():
        rig = await plant.add("fischer_touch", instrument=display)
        send(display, 0)
        await rig.poll()
    assert shown(rig) == "-50.0"


async def test_input_that_never_had_a_signal_fails_only_with_a_range(plant):
    display = send(plant.instrument("fischer_touch"), 0)
    rig = await plant.add("fischer_touch", instrument=display)
    assert shown(rig) == "-50.0"
    instrument = rig.entry.runtime_data.instrument
    for ranged, value in ((["channel_1"], Fault.PROBE_BREAK), ([], -50)):
        instrument.expect_signals(ranged)
        assert instrument.values["channel_1"] == value
        assert instrument.take_changes() == {"channel_1"}


async def test_ranged_channel_shows_no_false_value_at_set_up(plant):
    display = send(plant.instrument("fischer_touch"), 0)
    rig = await plant.add("fischer_touch", instrument=display, options=RANGED)
    states = rig.record("channel_1")
    await rig.reload()
    assert {state.state for state in states} == {"unavailable", "unknown"}
    assert shown(rig) == "probe_break"


async def test_loop_that_breaks_during_a_power_cut_fails(plant, monkeypatch):
    rig = await plant.add("fischer_touch")
    await plant.stop()
    send(rig.instrument, 0)
    # As on a slow line, the first values are published before the settings are read.
    monkeypatch.setattr(coordinator, "SETTINGS_GRACE_SECONDS", 0)
    states = rig.record("channel_1")
    await plant.start()
    assert {state.state for state in states} == {"unknown"}
    assert shown(rig) == "probe_break"


async def test_replaced_instrument_forgets_the_signals_seen(hass, plant):
    assert await async_setup_component(hass, "repairs", {})
    rig = await plant.add("fischer_touch")
    spare = plant.instrument("fischer_touch", serial="1703456.01.00043")
    rig.server.units[1] = send(spare, 0)
    await rig.reload()
    (issue,) = (each for each in issues(hass).values() if each.is_fixable)
    flows = repairs_flow_manager(hass)
    form = await flows.async_init(DOMAIN, data={"issue_id": issue.issue_id})
    await flows.async_configure(form["flow_id"], {})
    await rig.settle()
    assert shown(rig) == "-50.0"


async def test_broken_loop_holds_signal(plant):
    display = plant.instrument("fischer_touch", "broken_loop_holds_signal")
    options = {"channels": {"channel_1": {"low": 0, "high": 50}}}
    rig = await plant.add("fischer_touch", instrument=display, options=options)
    display.broken_loops.add(1)
    display.move(0)
    await rig.poll()
    assert (shown(rig), rig.state("channel_1_out_of_range")) == ("-12.5", "on")
