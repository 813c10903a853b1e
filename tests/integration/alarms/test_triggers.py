"""Losses, reminders, and the choice of instruments."""

import pytest

from .conftest import BROKEN, FAULT_BIT, INPUT, VALUE, automation

LOSS = automation("instrument_lost"), automation("instrument_back")


@pytest.mark.parametrize("reloaded", ["entry", "automation", "everything"])
async def test_timer_of_a_loss_goes_on(site, reloaded):
    rig = await site.add()
    await site.listen(*LOSS)
    site.cut()
    await site.poll()
    await site.wait(70)
    if reloaded == "entry":
        await rig.reload()
    elif reloaded == "automation":
        await site.listen(automation("instrument_lost", "edited"), LOSS[1])
    else:
        await site.restart()
    assert not site.calls
    await site.wait(51)
    assert site.take() == ["logoscreen_600: connection lost. Its alarms are not seen."]
    await site.restart()
    await site.wait(121)
    site.cut(False)
    await rig.reload()
    assert site.take() == ["logoscreen_600: connection is back."]


async def test_sound_plant_is_never_lost(site):
    rig = await site.add(options={"channels": {INPUT: {"high": 99}}})
    await site.listen(*LOSS)
    await rig.enable()
    await site.restart()
    await site.poll({VALUE: BROKEN})
    await site.wait(600)
    assert not site.calls


async def test_unreadable_alarm_is_a_loss(site):
    rig = await site.add(
        "fischer_touch", {"channels": {"channel_1": {"high": 5, "range_unit": "kg"}}}
    )
    await site.listen(*LOSS)
    assert rig.state("channel_1_out_of_range") == "unavailable"
    await site.wait(121)
    assert "some of its alarms cannot be read" in site.take()[0]
    # The same number, saved again, is in the unit that the channel now has.
    await rig.options({"next_step_id": "ranges"}, {"row_1": {"high": 5}})
    assert site.take() == ["fischer_touch: all of its alarms can be read again."]


async def test_pause_is_a_loss(site):
    rig = await site.add()
    await site.listen(*LOSS)
    await rig.entry.runtime_data.async_set_paused(paused=True)
    await site.wait(121)
    await rig.entry.runtime_data.async_set_paused(paused=False)
    await rig.settle()
    assert site.take("event_type") == ["lost", "back"]


@pytest.mark.parametrize("what", ["entry", "device"])
async def test_disabled_instrument_is_lost_only_once_it_is_enabled(site, what):
    rig = await site.add()
    await site.listen(*LOSS)
    await rig.disable(what)
    site.cut()
    if what == "device":
        await site.poll()
    await site.wait(600)
    await rig.disable(what, False)
    if what == "device":
        await site.poll()
    await site.wait(60)
    assert not site.calls
    await site.wait(61)
    assert site.take("event_type") == ["lost"]


async def test_removed_entry_is_silent(site, hass):
    rig = await site.add()
    await site.poll({FAULT_BIT: True})
    await site.listen(*LOSS, automation("alarm_unanswered"))
    await hass.config_entries.async_remove(rig.entry.entry_id)
    await site.wait(1000)
    assert not site.calls


async def test_reminder_goes_on_until_acknowledged(site):
    rig = await site.add()
    await site.listen(automation("alarm_unanswered"))
    await site.poll({FAULT_BIT: True})
    await site.poll({FAULT_BIT: False})
    await site.wait(600)
    await site.restart()
    assert not site.calls
    for seconds in (301, 901):
        await site.wait(seconds)
        assert site.take() == ["logoscreen_600: not yet acknowledged: Fault"]
    await rig.call("acknowledge_alarm")
    await site.wait(901)
    assert not site.calls


async def test_trigger_concerns_the_chosen_instruments(site):
    other = await site.add("datavu_5")
    rig = await site.add()
    await site.listen(
        automation("alarm_raised", device_id=[other.device.id, "gone"]),
        automation("alarm_cleared", device_id=rig.device.id),
    )
    for on in (True, False):
        await site.poll({FAULT_BIT: on})
    assert site.take("event_type") == ["alarm_cleared"]


async def test_messages_are_german(site, hass):
    await hass.config.async_update(language="de")
    rig = await site.add()
    await site.listen(*LOSS, automation("alarm_raised"), automation("alarm_unanswered"))
    site.cut()
    await site.poll({FAULT_BIT: True})
    await site.wait(121)
    site.cut(False)
    await rig.reload()
    await site.wait(901)
    lost, back, raised, reminder = site.take()
    assert "Verbindung" in lost
    assert "Verbindung" in back
    assert "Störung (" in raised
    assert "quittiert" in reminder
