"""Acknowledging an alarm, and where that shows."""

from datetime import datetime, timedelta
import random

import pytest

from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.util import dt as dt_util

from ..past import PolledPast, WallClock, at, text_of
from ..plant import writes
from .conftest import (
    ALARM,
    ALARM_BIT,
    COLLECTIVE_BIT,
    FAULT_BIT,
    INPUT,
    STORE,
    VALUE,
    automation,
)

NOTE = "<b>Door</b> **shut** {{ 1 }}"


async def test_alarm_is_listed_until_it_is_acknowledged(site, hass, hass_admin_user):
    rig = await site.add()
    for on in (True, False):
        await site.poll({ALARM_BIT: on, FAULT_BIT: True})
    await site.restart()
    assert site.unacknowledged == 2
    await rig.call("acknowledge_alarm", user=hass_admin_user, point=ALARM, note=NOTE)
    await site.restart(kill=True)
    assert site.unacknowledged == 1
    await hass.config_entries.async_unload(rig.entry.entry_id)
    await rig.call("acknowledge_alarm", note="x" * 1000)
    cleared, still_on = await site.alarms()
    assert (cleared["point"], cleared["note"]) == (ALARM, NOTE)
    assert cleared["acknowledged_by"] == hass_admin_user.name
    assert cleared["start"] < cleared["end"] < cleared["acknowledged_at"]
    assert (still_on["summary"], still_on["end"]) == ("Fault", None)
    assert (still_on["acknowledged_by"], len(still_on["note"])) == (None, 1000)
    assert not writes(rig.instrument)

    later = dt_util.utcnow() + timedelta(hours=1)
    assert await site.alarms(start=later) == [still_on]
    assert await site.alarms(end=later - timedelta(hours=2)) == []


@pytest.mark.parametrize("seed", range(3))
async def test_period_lists_exactly_the_alarms_that_were_on_in_it(site, seed):
    rig, chance = await site.add(), random.Random(seed)
    bits = dict.fromkeys((ALARM_BIT, FAULT_BIT), False)
    for _ in range(40):
        address = chance.choice((ALARM_BIT, ALARM_BIT, FAULT_BIT))
        bits[address] = not bits[address]
        await site.poll(bits)
        await site.wait(chance.uniform(60, 900))
        if chance.random() < 0.15:
            site.clock_error += chance.choice((-3600, 3600))
        if chance.random() < 0.2:
            await rig.call("acknowledge_alarm")
    await rig.call("acknowledge_alarm")
    await site.restart()

    def span(alarm):
        end = alarm["end"] or "9999-01-01T00:00Z"
        return datetime.fromisoformat(alarm["start"]), datetime.fromisoformat(end)

    everything = await site.alarms()
    assert len(everything) >= 20
    for alarm in everything:
        start = span(alarm)[0] + timedelta(seconds=30)
        end = start + timedelta(minutes=10)
        assert await site.alarms(start=start, end=end) == [
            each for each in everything if span(each)[0] < end and span(each)[1] > start
        ]


async def test_period_lists_an_earlier_alarm_whose_end_was_lost(site):
    rig = await site.add()
    await site.poll({ALARM_BIT: True})
    await site.stop(kill=True)
    # Only the journal knows of the alarm now, and it has no end there.
    site.storage.pop(STORE, None)
    rig.instrument.put(ALARM_BIT, [0])
    await site.start()
    await site.wait(3600)
    start = dt_util.utcnow()
    await site.wait(60)
    await site.poll({ALARM_BIT: True})

    earlier, later = await site.alarms(start=start)
    assert datetime.fromisoformat(earlier["start"]) < start
    assert (earlier["end"], later["end"]) == (later["start"], None)


async def test_bad_acknowledgements_are_refused(site, hass_read_only_user):
    rig = await site.add()
    await site.poll({FAULT_BIT: True})
    for action, fields, key in (
        ("acknowledge_alarm", {"note": "x" * 1001}, "note_too_long"),
        ("acknowledge_alarm", {"point": "nothing"}, "unknown_alarm"),
        ("get_alarms", {"start": at(1), "end": at(0)}, "report_end_before_start"),
    ):
        with pytest.raises(ServiceValidationError) as refusal:
            await rig.call(action, action == "get_alarms", **fields)
        assert refusal.value.translation_key == key
    with pytest.raises(Unauthorized):
        await rig.call("acknowledge_alarm", user=hass_read_only_user)
    await rig.call("acknowledge_alarm", point=ALARM)
    assert site.unacknowledged == len(await site.alarms(user=hass_read_only_user)) == 1


async def test_button_acknowledges_what_its_message_named(
    site, hass, hass_admin_user, hass_read_only_user
):
    rig = await site.add()
    await site.listen(automation("alarm_raised"))
    await site.poll({FAULT_BIT: True})
    ((_, with_note),) = site.take("buttons")
    await site.poll({ALARM_BIT: True})
    for user, count in ((hass_read_only_user, 2), (hass_admin_user, 1)):
        hass.bus.async_fire(
            "mobile_app_notification_action",
            {"action": with_note["action"], "reply_text": NOTE},
            context=Context(user_id=user.id),
        )
        await rig.settle()
        assert site.unacknowledged == count
    acknowledgements = [
        (each["acknowledged_by"], each["note"]) for each in await site.alarms()
    ]
    assert acknowledgements == [(hass_admin_user.name, NOTE), (None, None)]


@pytest.mark.parametrize("cause", [{ALARM_BIT: True}, {VALUE: 99}])
async def test_report_has_one_line_with_the_acknowledgement_after_the_purge(
    recorder_mock, hass, plant, monkeypatch, hass_admin_user, cause
):
    options = {"channels": {INPUT: {"high": 80}}}
    past = await PolledPast.begin(plant, WallClock(monkeypatch), options=options)
    warm = cause | {COLLECTIVE_BIT: True}
    calm = {ALARM_BIT: False, COLLECTIVE_BIT: False, VALUE: 20}
    await past.poll({10: warm, 20: calm, 30: {}})
    await past.rig.call("acknowledge_alarm", user=hass_admin_user, note=NOTE)
    await past.purge(20 * 24 * 60)
    (alarm,) = (await past.rig.call("get_alarms", True))["alarms"]
    assert dt_util.parse_datetime(alarm["acknowledged_at"]) == at(30)
    text = text_of(await past.report(INPUT, end=30))
    assert text.count(NOTE) == text.count(f":30:00 by {hass_admin_user.name}") == 1
    assert "Collective alarm" not in text
    assert "Not acknowledged" not in text
