"""A send that has failed is repeated, for that recipient alone."""

from itertools import pairwise

import pytest

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..alarms.conftest import ALARM_BIT, FAULT_BIT, automation
from ..plant import issues, until
from .conftest import DAY, HOUR, MINUTE, pass_time

FAULT = "logoscreen_600: Fault"


async def test_only_the_failed_recipient_is_retried(site, staff):
    await site.add()
    sound, full = await staff.addresses("sound", "full")
    await site.listen(staff.automation(sound, full))
    full.works = False
    await site.poll({FAULT_BIT: True})
    (alarm,) = await site.alarms()
    assert sound.texts() == [FAULT]
    first = len(full.refusals)
    await site.wait(30)
    assert len(full.refusals) > first > 0
    await pass_time(site, 30 * MINUTE, 20)
    assert max(b.at - a.at for a, b in pairwise(full.refusals)) <= 5 * MINUTE + 20
    assert len(full.refusals) < 40

    full.works = True
    await site.wait(5 * MINUTE)
    (late,) = full.texts()
    start = dt_util.as_local(dt_util.parse_datetime(alarm["start"]))
    assert late.startswith(FAULT)
    assert f"{start:%H:%M}" in late
    await pass_time(site, DAY, 4 * HOUR)
    assert (sound.take(), full.take()) == ([], [])


@pytest.mark.parametrize("trouble", ["restart", "kill", "reload", "saved automation"])
async def test_retries_go_on(site, staff, trouble):
    rig = await site.add()
    sound, full = await staff.addresses("sound", "full")
    await site.listen(staff.automation(sound, full))
    full.works = False
    await site.poll({FAULT_BIT: True})
    await site.poll({FAULT_BIT: False})
    await site.wait(5)
    if trouble == "reload":
        await rig.reload()
    elif trouble == "saved automation":
        await site.listen(staff.automation(sound, full, lost_after={"minutes": 9}))
    else:
        await site.restart(kill=trouble == "kill")
    full.works = True
    await pass_time(site, 10 * MINUTE)
    for each in (sound, full):
        (text,) = each.texts()
        assert text.startswith(FAULT)


async def test_acknowledgement_ends_the_retries_and_the_repair(site, staff, hass):
    rig = await site.add()
    full = await staff.address()
    await site.listen(staff.automation(full))
    full.works = False
    await site.poll({FAULT_BIT: True})
    await pass_time(site, 20 * MINUTE, 5 * MINUTE)
    assert "recipient_failing" in issues(hass)
    await rig.call("acknowledge_alarm")
    full.works = True
    await pass_time(site, 10 * MINUTE, 5 * MINUTE)
    assert not full.messages
    assert "recipient_failing" not in issues(hass)


async def test_repair_names_the_recipient_and_the_cause(site, staff, hass):
    await site.add()
    full = await staff.address("quality")
    await site.listen(staff.automation(full))
    full.works = False
    await site.poll({FAULT_BIT: True})
    await pass_time(site, 14 * MINUTE)
    assert "recipient_failing" not in issues(hass)
    await site.restart()
    await pass_time(site, 2 * MINUTE, 30)
    words = issues(hass)["recipient_failing"].translation_placeholders
    assert "quality" in words["recipient"]
    assert "mail" in words["cause"].lower()
    assert "_" not in words["cause"]
    full.works = True
    await site.wait(5 * MINUTE)
    assert "recipient_failing" not in issues(hass)


async def test_power_returns_before_the_router(site, staff, hass):
    rig = await site.add()
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail))
    await site.wait(5)
    await site.stop(kill=True)
    rig.instrument.put(FAULT_BIT, [1])
    staff.mail_server.reachable = phone.works = False
    await hass.config_entries.async_reload(mail.entry.entry_id)
    assert mail.entry.state is ConfigEntryState.SETUP_RETRY
    await site.start()
    assert (phone.take(), mail.take()) == ([], [])

    staff.mail_server.reachable = phone.works = True
    await pass_time(site, 60, 10)
    for each in (phone, mail):
        (text,) = each.texts()
        assert text.startswith(FAULT)


async def test_renamed_recipient_gets_what_waits_and_what_follows(site, staff, hass):
    await site.add()
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail))
    mail.works = False
    await site.poll({FAULT_BIT: True})
    for each in (phone, mail):
        er.async_get(hass).async_update_entity(
            each.entity_id, new_entity_id=f"{each.entity_id}_renamed"
        )
    mail.works = True
    await site.wait(30)
    assert len(mail.take()) == len(phone.take()) == 1
    await site.wait(5)
    await site.restart()
    await site.poll({ALARM_BIT: True})
    for each in (phone, mail):
        assert "alarm 1" in each.texts()[-1]


@pytest.mark.parametrize("error", [-365 * DAY, 365 * DAY])
@pytest.mark.parametrize("restart", [False, True])
async def test_wrong_clock_stops_no_retry_and_no_repeat(site, staff, error, restart):
    await site.add()
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail))
    mail.works = phone.works = False
    await site.poll({FAULT_BIT: True})
    await site.wait(5)
    if restart:
        await site.stop()
    site.clock_error = error
    if restart:
        await site.start()
    mail.works = phone.works = True
    await pass_time(site, 5 * MINUTE, 30)
    assert len(mail.take()) == 1
    assert 1 <= len(phone.take()) <= 2


async def test_deleted_recipient_is_not_tried_for_ever(site, staff, hass):
    await site.add(pref_disable_polling=True)
    phone = await staff.phone()
    await site.listen(staff.automation(phone, event_types=["alarm_cleared"]))
    await hass.config_entries.async_remove(phone.entry.entry_id)
    for on in (True, False):
        await site.poll({FAULT_BIT: on})
    await pass_time(site, 6 * DAY, 3 * DAY)
    assert "recipient_failing" in issues(hass)
    await site.wait(2 * DAY)
    assert "recipient_failing" not in issues(hass)


async def test_long_outage_ends_in_one_summary_for_each_instrument(site, staff):
    other = await site.add("datavu_5")
    await site.add()
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    staff.mail_server.reachable = False
    for address in range(ALARM_BIT, ALARM_BIT + 4):
        for on in (True, False) * 3:
            await site.poll({address: on})
        await site.wait(HOUR)
    await site.poll({FAULT_BIT: True})
    await other.entry.runtime_data.async_set_paused(paused=True)
    await pass_time(site, 10 * MINUTE, 5 * MINUTE)
    staff.mail_server.reachable = True
    await pass_time(site, 15 * MINUTE, 5 * MINUTE)
    lost, alarms = sorted(mail.texts())
    assert lost.startswith("datavu_5: connection lost")
    assert "Fault" in alarms
    assert "Analog input 2, alarm 2" in alarms


async def test_recipient_that_hangs_delays_no_other(site, staff):
    rig = await site.add()
    stuck_phone, phone = await staff.phone("Stuck"), await staff.phone()
    stuck_mail, mail = await staff.address("stuck"), await staff.address()
    await site.listen(staff.automation(stuck_phone, phone, stuck_mail, mail))
    stuck = stuck_phone, stuck_mail
    for each in stuck:
        each.answers.clear()
    for count, address in enumerate((FAULT_BIT, ALARM_BIT), 1):
        rig.instrument.put(address, [1])
        await rig.poll()
        await until(lambda n=count: len(phone.messages) == len(mail.messages) == n)
    for each in stuck:
        assert not each.messages
        each.answers.set()
    await site.wait(0)
    for each in stuck:
        assert "alarm 1" in each.texts()[-1]


@pytest.mark.parametrize("before", [[], [automation("alarm_cleared")]])
async def test_instrument_first_and_blueprint_second(site, staff, before):
    rig = await site.add()
    mail = await staff.address()
    await site.listen(*before)
    await site.poll({FAULT_BIT: True, ALARM_BIT: True})
    await rig.call("acknowledge_alarm", point="analog_input_1_alarm_1")
    await site.wait(HOUR)
    await site.restart()
    await site.listen(staff.automation(mail))
    await site.wait(1)
    (text,) = mail.texts()
    assert text.startswith(f"{FAULT} (at ")
    assert "alarm 1" not in text
    await site.listen(staff.automation(mail, alias="Edited"))
    await site.wait(HOUR)
    assert not mail.take()
