"""Each alarm is notified once, whatever happens in between, and chatter has bounds."""

from collections import Counter
import json
import random
import sqlite3

import pytest

from custom_components.paperless_recorder.alarms import alarm_list, state
from custom_components.paperless_recorder.record.database import Database
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from .conftest import (
    ALARM,
    ALARM_BIT,
    BROKEN,
    COLLECTIVE_BIT,
    FAULT_BIT,
    INPUT,
    STORE,
    VALUE,
    automation,
)

RAISED, CLEARED = automation("alarm_raised"), automation("alarm_cleared")
# The address of each point, with its values for off and on.
POINTS = {
    ALARM: (ALARM_BIT, False, True),
    "fault": (FAULT_BIT, False, True),
    "analog_input_2": (0x1008, 20, BROKEN),
    f"{INPUT}_out_of_range": (VALUE, 5, 12),
}


def raised_events(site):
    """Count what the event entity fires from now on, by point."""
    fired, entity_id = Counter(), site.rig.id("alarm")

    @callback
    def note(event):
        old, new = event.data["old_state"], event.data["new_state"]
        if (
            event.data["entity_id"] == entity_id
            and old
            and new
            and "unavailable" not in (old.state, new.state)
            and new.attributes["event_type"] in ("alarm_raised", "probe_failed")
        ):
            fired[new.attributes["point"]] += 1

    site.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    return fired


@pytest.mark.parametrize("seed", range(3))
async def test_every_alarm_that_a_poll_saw_is_notified_once(site, seed):
    chance = random.Random(seed)
    instrument = site.plant.instrument("logoscreen_600")
    instrument.put_float(VALUE, 5)
    rig = await site.add(
        instrument=instrument, options={"channels": {INPUT: {"high": 8}}}
    )
    await rig.enable(INPUT, *POINTS, "alarm", "unacknowledged_alarms", only=True)
    await site.listen(RAISED)
    fired, on, seen, total = raised_events(site), set(), set(), 0
    troubles = ["none", "outage", "reload", "failed set-up", "restart", "kill"] * 2
    chance.shuffle(troubles)
    for trouble in troubles:
        if trouble in ("restart", "kill"):
            await site.stop(kill=trouble == "kill")
        elif trouble != "none":
            site.cut(trouble != "reload")
        for point in chance.sample(sorted(POINTS), 2):
            on ^= {point}
            address, *values = POINTS[point]
            if isinstance(value := values[point in on], bool):
                instrument.put(address, [value])
            else:
                instrument.put_float(address, value)
        if trouble == "outage":
            await site.poll()
        elif trouble == "failed set-up":
            await rig.reload()
            assert rig.entry.state is ConfigEntryState.SETUP_RETRY
        assert not site.calls
        site.cut(False)
        if trouble in ("restart", "kill"):
            await site.start()
        elif trouble in ("reload", "failed set-up"):
            await rig.reload()
        await site.poll()

        notified = Counter(point for points in site.take("points") for point in points)
        assert notified == fired, trouble
        assert set(notified.values()) <= {1}
        if trouble == "kill":
            assert on - seen <= set(notified) <= on
        else:
            assert set(notified) == on - seen, trouble
        total += len(notified)
        fired.clear()
        seen = set(on)
        await site.wait(chance.choice((0, 3)))
    assert total >= 6


async def test_kill_does_not_hide_an_alarm_that_came_again(site):
    await site.add()
    await site.listen(RAISED)
    await site.poll({ALARM_BIT: True})
    await site.wait(3)
    await site.poll({ALARM_BIT: False, FAULT_BIT: True})
    await site.wait(0)
    await site.stop(kill=True)
    site.rig.instrument.put(ALARM_BIT, [1])
    await site.start()
    *_, after_the_kill = site.take("points")
    assert ALARM in after_the_kill


@pytest.mark.parametrize(("earlier_alarms", "seconds"), [(0, 0), (100, 0.6)])
async def test_kill_loses_no_end_that_closely_follows_another(
    site, earlier_alarms, seconds
):
    await site.add()
    await site.listen(RAISED)
    for is_on in (True, False) * earlier_alarms:
        await site.poll({FAULT_BIT: is_on})
    await site.poll({ALARM_BIT: True, FAULT_BIT: True})
    await site.wait(3)
    for address in (FAULT_BIT, ALARM_BIT):
        await site.poll({address: False})
        await site.wait(0)
    await site.wait(seconds)
    site.take()
    await site.stop(kill=True)
    site.rig.instrument.put(ALARM_BIT, [1])
    await site.start()
    assert site.take("points") == [[ALARM]]


async def test_kill_just_after_a_message_sends_it_again(site):
    await site.add()
    await site.listen(RAISED)
    await site.wait(3)
    saved = site.storage[STORE]
    await site.poll({FAULT_BIT: True})
    site.storage[STORE] = saved
    await site.restart(kill=True)
    assert site.take() == [
        "logoscreen_600: Fault",
        "logoscreen_600: Fault (found on, start not seen)",
    ]
    first, second = await site.alarms()
    assert (first["end"], second["end"]) == (second["start"], None)


async def test_new_instrument_tells_what_it_finds(site):
    await site.add("datavu_5")
    await site.listen(RAISED)
    instrument = site.plant.instrument("logoscreen_600")
    instrument.put(FAULT_BIT, [1])
    await site.add(instrument=instrument)
    assert site.take("found_on") == [True]


async def test_messages_wait_for_the_start_and_chatter_pushes_none_out(
    site, monkeypatch
):
    monkeypatch.setattr(state, "MAX_HELD_POLLS", 22)
    await site.add()
    await site.listen(RAISED)
    await site.stop()

    async def while_starting():
        fired = raised_events(site)
        await site.poll({FAULT_BIT: True})
        for on in (True, False) * 13:
            await site.poll({ALARM_BIT: on})
        assert not fired

    await site.start(while_starting)
    assert site.take("points") == [["fault"], *[[ALARM]] * 10]


@pytest.mark.parametrize("away", [0, 60])
async def test_alarm_waits_for_an_automation_that_is_reloading(site, away):
    await site.add()
    await site.listen(RAISED)
    await site.listen()
    await site.poll({FAULT_BIT: True})
    await site.wait(away)
    await site.listen(RAISED)
    await site.listen(automation("alarm_raised", "edited"))
    assert site.take("points") == [["fault"]]


@pytest.mark.parametrize("collective_leads", [False, True])
async def test_chatter_has_bounds(site, monkeypatch, collective_leads):
    monkeypatch.setattr(alarm_list, "MAX_LISTED", 5)
    rig = await site.add()
    await site.listen(RAISED, CLEARED)

    async def chatter(times):
        for _ in range(times):
            if collective_leads:
                await site.poll({COLLECTIVE_BIT: True})
            for on in (True, False):
                await site.poll({ALARM_BIT: on, COLLECTIVE_BIT: on})
        await site.wait(3)
        return len(json.dumps(site.storage[STORE]))

    size = await chatter(11)
    assert "keeps coming back" in site.take()[-1]
    assert await chatter(5) < size + 100
    await site.restart()
    assert (site.take(), site.unacknowledged) == ([], 16)
    await rig.call("acknowledge_alarm", note="Loose wire")
    alarms = [(each["times"], each["note"]) for each in await site.alarms()]
    assert (alarms, site.unacknowledged) == ([(1, "Loose wire")] * 16, 0)
    await site.poll({ALARM_BIT: True})
    assert site.take("points") == [[ALARM]]


async def test_chatter_does_not_silence_a_collective_alarm_of_its_own(site):
    await site.add()
    await site.listen(RAISED)
    for on in (True, False) * 11:
        await site.poll({ALARM_BIT: on, COLLECTIVE_BIT: on})
    site.take()
    await site.poll({COLLECTIVE_BIT: True})
    await site.wait(1801)
    await site.poll({ALARM_BIT: True})
    assert site.take("points") == [["collective_alarm"], [ALARM]]


async def test_collective_alarm_that_outlasts_its_cause_is_notified(site):
    await site.add()
    await site.listen(RAISED)
    await site.poll({ALARM_BIT: True, COLLECTIVE_BIT: True})
    assert site.unacknowledged == 1
    for _ in range(3):
        await site.poll({ALARM_BIT: False})
    assert site.take("points") == [[ALARM, "collective_alarm"], ["collective_alarm"]]
    assert site.unacknowledged == 2


@pytest.mark.parametrize("trouble", ["record off", "record broken", "disk full"])
async def test_alarms_need_no_disk(site, monkeypatch, trouble):
    def fail(*_):
        raise (
            sqlite3.OperationalError("disk I/O error")
            if trouble == "record broken"
            else WriteError
        )

    rig = await site.add(options={"keep_days": 0} if trouble == "record off" else {})
    await site.listen(RAISED)
    with monkeypatch.context() as broken:
        if trouble == "record broken":
            broken.setattr(Database, "write", fail)
        elif trouble == "disk full":
            broken.setattr(Store, "_async_write_data", fail)
        await site.poll({FAULT_BIT: True})
        await rig.reload()
        assert (site.take("points"), site.unacknowledged) == ([["fault"]], 1)
        await rig.call("acknowledge_alarm", note="Seen")
        assert [each["note"] for each in await site.alarms()] == ["Seen"]


@pytest.mark.parametrize(
    "damage", [{"version": 99}, {"data": [1]}, {"alarms": [{"x": 1}]}, {"losses": 3}]
)
async def test_unreadable_state_tells_again(site, damage):
    rig = await site.add()
    await site.listen(RAISED)
    await site.poll({FAULT_BIT: True})
    await site.stop()
    stored = site.storage[STORE]
    (
        stored if damage.keys() <= stored.keys() else stored["data"][rig.entry.entry_id]
    ).update(damage)
    await site.start()
    assert site.take("points") == [["fault"], ["fault"]]


async def test_storm_of_alarms_is_listed_and_acknowledged_point_by_point(site):
    rig = await site.add()
    await site.listen(RAISED)
    for on in (True, False, True):
        await site.poll({ALARM_BIT: on, ALARM_BIT + 1: on, FAULT_BIT: on})
    await rig.call("acknowledge_alarm", point=ALARM)
    await site.restart()
    assert (site.unacknowledged, len(site.take())) == (4, 2)
    await site.poll({ALARM_BIT: False, FAULT_BIT: False})
    still_on = [each["point"] for each in await site.alarms() if not each["end"]]
    assert still_on == ["analog_input_1_alarm_2"]
