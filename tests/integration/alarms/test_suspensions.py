"""Planned time without alarms: declared, by another entity, or by a calibration."""

from datetime import timedelta
import time

import pytest

from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util

from ..past import text_of
from .conftest import (
    ALARM,
    ALARM_BIT,
    BROKEN,
    COLLECTIVE_BIT,
    FAULT_BIT,
    INPUT,
    VALUE,
    automation,
)
from .test_levels import OUT, cold_room  # noqa: F401

AQUA_VALUE, AQUA_SIGNALS = 0x0035, 0x0030
HOUR = {"hours": 1}
SCHEDULE = "input_boolean.in_use"
RAISED = automation("alarm_raised")
LOST = automation("instrument_lost"), automation("instrument_back")


@pytest.fixture
def add(cold_room):  # noqa: F811
    return cold_room


async def report(site, start, key=INPUT):
    rig, since = site.rig, dt_util.utc_from_timestamp(start)
    made = await rig.call("create_report", True, start=since, channels=[rig.id(key)])
    return made, made["channels"][rig.id(key)]


async def test_a_channels_alarms_are_held_back_until_the_end(site, add):
    rig = await add(delay={"minutes": 5})
    await rig.call("suspend_alarms", channels=[rig.id(INPUT)], duration=HOUR)
    await site.poll({COLLECTIVE_BIT: True})
    for value in (BROKEN, 25, 25):
        await site.poll({VALUE: value, ALARM_BIT: True})
    await site.wait(1800)
    await site.restart(kill=True)
    await site.poll()
    assert (site.take(), site.unacknowledged) == ([], 0)
    assert (rig.state(ALARM), rig.state(OUT)) == ("on", "off")
    await site.poll({FAULT_BIT: True})
    assert site.take("points") == [["fault"]]
    await site.wait(1801)
    assert site.take("points") == [[ALARM]]
    await site.wait(301)
    assert site.take("points") == [[OUT]]


async def test_an_alarm_that_is_on_ends_without_a_word_and_comes_again(site, add):
    rig = await add()
    await site.listen(
        RAISED, automation("alarm_cleared"), automation("alarm_unanswered")
    )
    await site.poll({VALUE: 25})
    await rig.call("suspend_alarms", duration=HOUR)
    await site.wait(1000)
    assert site.take("event_type") == ["alarm_raised"]
    await rig.call("resume_alarms", channels=[rig.id(INPUT)])
    await rig.settle()
    assert site.take("event_type") == ["alarm_raised"]
    await site.poll({ALARM_BIT + 2: True})
    assert (site.take(), site.unacknowledged) == ([], 2)


@pytest.mark.parametrize("whole", [True, False])
async def test_only_a_whole_instruments_suspension_holds_its_loss(site, add, whole):
    rig = await add()
    await site.listen(*LOST)
    channels = {} if whole else {"channels": [rig.id(INPUT)]}
    await rig.call("suspend_alarms", duration=HOUR, **channels)
    site.cut()
    await site.poll()
    await site.wait(3601)
    assert len(site.take()) == (not whole)
    await site.wait(121)
    assert len(site.take()) == whole


async def test_a_wrong_clock_prolongs_no_suspension(site, add, monkeypatch):
    rig = await add()
    await rig.call("suspend_alarms", duration=HOUR)
    await site.poll({VALUE: 25})
    right = time.time
    monkeypatch.setattr(time, "time", lambda: right() - 10 * 86400)
    await site.restart()
    await site.wait(3500)
    assert site.take() == []
    await site.wait(101)
    assert site.take("points") == [[OUT]]


async def test_bad_suspensions_are_refused(site, add, hass_read_only_user):
    rig = await add()
    other = await site.plant.add("datavu_5")
    for fields, key in (
        ({"duration": {"days": 180, "seconds": 1}}, "suspension_duration"),
        ({"duration": 0}, "suspension_duration"),
        ({"duration": "-01:00"}, "suspension_duration"),
        ({"reason": "x" * 1001}, "reason_too_long"),
        ({"channels": []}, "no_channel_named"),
        ({"channels": [rig.id(INPUT), other.id("channel_1")]}, "not_a_channel"),
        ({"channels": [rig.id(ALARM)]}, "not_a_channel"),
    ):
        with pytest.raises(ServiceValidationError) as refusal:
            await rig.call("suspend_alarms", **{"duration": HOUR} | fields)
        assert refusal.value.translation_key.endswith(key)
    for action, fields in (("suspend", {"duration": HOUR}), ("resume", {})):
        with pytest.raises(Unauthorized):
            await rig.call(f"{action}_alarms", user=hass_read_only_user, **fields)
    await site.poll({VALUE: 25})
    assert site.take("points") == [[OUT]]


@pytest.mark.parametrize("state", ["on", "unknown", "unavailable", None])
async def test_only_off_suspends(site, add, hass, state):
    hass.states.async_set(SCHEDULE, "off")
    await add(active_while=SCHEDULE)
    await site.poll({VALUE: 25})
    assert site.take() == []
    if state:
        hass.states.async_set(SCHEDULE, state)
    else:
        hass.states.async_remove(SCHEDULE)
    await site.wait(0)
    assert site.take("points") == [[OUT]]


@pytest.mark.parametrize("comes_back", [True, False])
async def test_a_restart_alone_raises_nothing(site, add, hass, comes_back):
    hass.states.async_set(SCHEDULE, "off")
    await add(active_while=SCHEDULE)
    await site.poll({VALUE: 25})
    await site.wait(3)
    await site.stop()
    hass.states.async_remove(SCHEDULE)
    await site.start()
    await site.wait(30)
    assert site.take() == []
    if comes_back:
        hass.states.async_set(SCHEDULE, "off")
    await site.wait(31)
    assert len(site.take()) == (not comes_back)


async def test_a_renamed_entity_still_suspends(site, add, hass):
    config = {"input_boolean": {"in_use": None}}
    assert await async_setup_component(hass, "input_boolean", config)
    await add(active_while=SCHEDULE)
    await site.poll({VALUE: 25})
    er.async_get(hass).async_update_entity(SCHEDULE, new_entity_id=f"{SCHEDULE}_now")
    await site.wait(0)
    await site.wait(100)
    assert site.take() == []
    await hass.services.async_call(
        "input_boolean", "turn_on", {"entity_id": f"{SCHEDULE}_now"}, blocking=True
    )
    await site.wait(0)
    assert site.take("points") == [[OUT]]


async def test_the_verdict_judges_the_monitored_time(site, add, hass_admin_user):
    rig, start = await add(), time.time()
    await site.wait(600)
    suspended = time.time()
    await rig.call(
        "suspend_alarms", user=hass_admin_user, duration=HOUR, reason="<b>Cleaning</b>"
    )
    await site.poll({VALUE: 25})
    await site.wait(600)
    assert (await report(site, suspended + 1))[0]["verdict"] is None
    await site.stop()
    rig.instrument.put_float(VALUE, 5)
    await site.wait(1200)
    await site.start()
    await site.wait(1801)
    await site.poll()
    made, figures = await report(site, start)
    assert (made["verdict"], figures["max"]) == ("within", 25)
    assert figures["seconds_suspended"] == pytest.approx(3600, abs=20)
    assert f"{hass_admin_user.name} <b>Cleaning</b>" in text_of(made)


async def test_a_stop_prolongs_no_suspension_in_the_report(site, add, hass):
    hass.states.async_set(SCHEDULE, "off")
    rig, start = await add(active_while=SCHEDULE), time.time()
    await rig.call("suspend_alarms", duration=timedelta(minutes=10))
    await site.stop()
    await site.wait(7200)
    await site.start()
    made, figures = await report(site, start)
    assert made["verdict"] == "incomplete"
    assert figures["seconds_suspended"] == pytest.approx(600, abs=20)


async def test_a_calibration_suspends_its_channel_for_two_hours(site):
    options = {"channels": {"channel_1": {"low": 6, "high": 8}}}
    instrument = site.plant.instrument("logoscreen_aqua_500")
    instrument.put_float(AQUA_VALUE, 7)
    await site.add("logoscreen_aqua_500", instrument=instrument, options=options)
    await site.listen(RAISED)
    start = time.time()
    for calibrating, value in ((1, 4), (0, 7)):
        instrument.put(AQUA_SIGNALS, [calibrating])
        await site.poll({AQUA_VALUE: value})
        await site.wait(600)
    made, _ = await report(site, start, "channel_1")
    assert (site.take(), made["verdict"]) == ([], "within")
    assert "being calibrated" in made["notes"][0]

    instrument.put(AQUA_SIGNALS, [1])
    await site.poll({AQUA_VALUE: 4})
    await site.wait(7000)
    await site.restart()
    assert site.take() == []
    await site.wait(201)
    assert site.take("points") == [["channel_1_out_of_range"]]
