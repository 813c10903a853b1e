"""What a notification says, and what is kept of who was notified."""

import json
from pathlib import Path
import re

import pytest

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from ..alarms.conftest import ALARM_BIT, FAULT_BIT, STORE
from ..alarms.test_blueprint import RELEASED
from ..channels.test_names import rename
from ..past import text_of
from ..plant import until
from ..reports.test_unattended import notifications
from .conftest import DAY, HOUR, MINUTE, pass_time


async def test_renamed_event_entity_is_followed(site, staff, hass):
    await site.add("datavu_5")
    rig = await site.add(pref_disable_polling=True)
    mail = await staff.address()
    await site.listen(staff.automation(mail, alarm_events=[rig.id("alarm")]))
    er.async_get(hass).async_update_entity(rig.id("alarm"), new_entity_id="event.cold")
    await site.wait(5)
    await site.poll({FAULT_BIT: True})
    assert mail.texts() == ["logoscreen_600: Fault"]
    await site.wait(15)
    await site.restart()
    await site.poll({ALARM_BIT: True})
    site.cut()
    await site.poll()
    await site.wait(121)
    alarm, loss = mail.texts()
    assert "alarm 1" in alarm
    assert "connection lost" in loss


async def test_run_actions_sends_a_test_message(site, staff, hass):
    await site.add()
    phones = await staff.phone(), await staff.phone("Offline")
    addresses = await staff.addresses("sound", "full")
    await site.listen(staff.automation(*phones, *addresses))
    phones[1].works = addresses[1].works = False
    await hass.services.async_call(
        "automation", "trigger", {"entity_id": "automation.alarms"}, blocking=True
    )
    await site.wait(0)
    phones[1].works = addresses[1].works = True
    await pass_time(site, HOUR, 10 * MINUTE)
    for each in (phones[0], addresses[0]):
        (text,) = each.texts()
        assert "This is a test" in text
    # It must get past a phone's power saving as an alarm does.
    assert phones[0].messages[0].data["priority"] == "high"
    shown = [text for _, text in notifications(hass)]
    assert all(text.strip() for text in shown)
    failures = [text.lower() for text in shown if "was not sent" in text]
    assert len(failures) == 2
    assert all(name in " ".join(failures) for name in ("offline", "full"))


async def test_subject_names_the_instrument_and_the_alarm(site, staff):
    rig = await site.add()
    rename(rig, "analog_input_1", "Kühlraum\nBcc: x@example.com")
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    await site.poll({FAULT_BIT: True})
    await site.poll({ALARM_BIT: True})
    fault, named = mail.take()
    assert fault.title == "logoscreen_600: Fault"
    assert named.title.startswith("logoscreen_600: Kühlraum")


@pytest.mark.parametrize(
    "name", ["https://example.com/a", "www.example.com", "bob@example.com"]
)
async def test_bare_url_stays_text(site, staff, hass, name):
    rename(await site.add(), "analog_input_1", name)
    mail = await staff.address()
    await site.listen(staff.automation(mail))
    await site.poll({ALARM_BIT: True})
    ((_, markdown),) = notifications(hass)
    assert name in mail.texts()[0]
    assert name in markdown.replace("\\", "")
    assert not re.search(r"https://|www\.|bob@", markdown)


async def test_alarm_shows_who_was_notified(site, staff):
    rig = await site.add()
    phone, full = await staff.phone(), await staff.address("full")
    await site.listen(staff.automation(phone, full))
    full.works = False
    await site.poll({FAULT_BIT: True})
    await pass_time(site, 10 * MINUTE)
    await rig.call("acknowledge_alarm")
    await site.poll({FAULT_BIT: False})
    await site.restart()
    (alarm,) = await site.alarms()
    by_name = {each["recipient"]: each for each in alarm["notifications"]}
    assert by_name["Shift phone"]["sent_at"] >= alarm["start"]
    assert by_name["Mail full"]["sent_at"] is None
    assert by_name["Mail full"]["error"]
    report = await rig.call("create_report", True, start=alarm["start"])
    text = text_of(report)
    assert "Sent to Shift phone at" in text
    assert "Sending to Mail full failed at" in text
    assert "received" not in text.lower()


async def mail_a_report(site, *addresses):
    rig = site.rig
    assert await async_setup_component(site.hass, "media_source", {})
    await site.wait(MINUTE)
    await site.poll()
    start = rig.entry.created_at
    email = [each.entity_id for each in addresses]
    report = await rig.call("create_report", True, start=start, email=email)
    await site.wait(5)
    return report


async def test_report_is_mailed_once_its_recipient_recovers(site, staff, hass):
    await site.add()
    sound, full = await staff.addresses("sound", "full")
    full.works = False
    report = await mail_a_report(site, sound, full)
    assert len(sound.messages) == 1
    ((_, text),) = notifications(hass)
    assert "tried again for a day" in text
    await site.restart(kill=True)
    await pass_time(site, 23 * HOUR, HOUR)
    full.works = True
    await pass_time(site, 15 * MINUTE, 5 * MINUTE)
    pdf = await hass.async_add_executor_job(Path(report["pdf"]).read_bytes)
    for each in (sound, full):
        (mail,) = each.take()
        assert list(mail.attachments.values()) == [pdf]
    assert not notifications(hass)


async def test_report_is_given_up_after_a_day(site, staff, hass):
    await site.add()
    full = await staff.address()
    full.works = False
    await mail_a_report(site, full)
    await pass_time(site, DAY + 2 * HOUR, 2 * HOUR)
    full.works = True
    await pass_time(site, 15 * MINUTE, 5 * MINUTE)
    assert not full.take()
    ((_, text),) = notifications(hass)
    assert "is not tried again" in text


async def test_new_alarm_goes_ahead_of_reports_that_wait(site, staff):
    rig = await site.add(pref_disable_polling=True)
    slow, phone = await staff.address(), await staff.phone()
    await site.listen(staff.automation(slow, phone, repeat_on_phones=False))
    slow.works = False
    for _ in range(3):
        await mail_a_report(site, slow)
    slow.works = True
    slow.answers.clear()
    refused, site.skipped = slow.offers, site.skipped + 5 * MINUTE
    await until(lambda: slow.offers > refused)
    rig.instrument.put(FAULT_BIT, [1])
    await rig.poll()
    await until(lambda: phone.messages)
    slow.answers.set()
    await site.wait(0)
    is_report = [bool(each.attachments) for each in slow.messages]
    assert is_report == [True, False, True, True]


@pytest.mark.parametrize("unsent", [False, True])
async def test_state_of_1_2_0_sends_only_what_was_unsent(site, staff, unsent):
    rig = await site.add()
    phone, mail = await staff.phone(), await staff.address()
    await site.listen(staff.automation(phone, mail))
    await site.stop()
    stored = json.loads((RELEASED / "1.2.0" / "storage.json").read_text())[STORE]
    (state,) = stored["data"].values()
    fault = state["alarms"][-1]
    change = {
        "event_type": "alarm_raised",
        "attributes": {"point": "fault", "summary": "Fault", "found_on": False},
        "number": fault["number"],
        "worth_a_message": True,
    }
    state["untold"] = [[change]] * unsent
    site.storage[STORE] = stored | {"data": {rig.entry.entry_id: state}}
    rig.instrument.put(FAULT_BIT, [1])
    await site.start()
    await site.wait(MINUTE)
    for each in (phone, mail):
        texts = each.texts()
        assert [text[:21] for text in texts] == ["logoscreen_600: Fault"] * unsent
        assert "Probe" not in "".join(texts)
    assert site.unacknowledged == 2
