"""A phone hides its failures, so it gets an alarm until somebody acknowledges it."""

import logging
import time

import pytest

from homeassistant.helpers import device_registry as dr

from ..alarms.conftest import ALARM_BIT, FAULT_BIT
from ..plant import issues
from .conftest import DAY, HOUR, MINUTE, pass_time
from .servers import CLEAR


async def test_repeats_replace_each_other_while_the_alarm_is_on(site, staff):
    await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    began = time.monotonic()
    await site.poll({FAULT_BIT: True})
    await pass_time(site, 155 * MINUTE)
    minutes = [(each.at - began) // MINUTE for each in phone.take()]
    assert minutes == [0, 2, 10, 30, 90, 150]
    (shown,) = phone.screen
    assert "Fault" in shown.text
    assert (shown.data["priority"], shown.data["ttl"]) == ("high", 0)
    await site.poll({FAULT_BIT: False})
    await pass_time(site, 3 * HOUR, HOUR)
    assert not phone.take()


async def test_repeat_covers_a_failure_that_is_not_logged(site, staff, monkeypatch):
    logger = logging.getLogger("homeassistant.components.mobile_app.notify")
    monkeypatch.setattr(logger, "disabled", True)
    await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    phone.works = False
    await site.poll({FAULT_BIT: True})
    await site.poll({FAULT_BIT: False})
    phone.works = True
    await site.wait(2 * MINUTE)
    (text,) = phone.texts()
    assert "Fault" in text


async def test_short_alarm_outlasts_a_night_without_internet(site, staff, hass):
    await site.add()
    phone, other = await staff.phone(), await staff.phone("Other")
    await site.listen(staff.automation(phone, other))
    phone.works = False
    await site.poll({FAULT_BIT: True})
    await site.poll({FAULT_BIT: False})
    await pass_time(site, 3 * HOUR, 20 * MINUTE)
    repair = issues(hass)["recipient_failing"]
    assert repair.translation_placeholders["title"] == "Shift phone"
    (alarm,) = await site.alarms()
    sent = {each["recipient"]: bool(each["sent_at"]) for each in alarm["notifications"]}
    assert sent == {"Shift phone": False, "Other": True}
    phone.works = True
    await site.wait(5 * MINUTE)
    (text,) = phone.texts()
    assert text.startswith("logoscreen_600: Fault (from ")
    assert "recipient_failing" not in issues(hass)


async def test_repair_ends_with_the_last_repeat(site, staff, hass):
    await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    await site.poll({FAULT_BIT: True})
    await pass_time(site, HOUR, 10 * MINUTE)
    phone.works = False
    await pass_time(site, 2 * HOUR, 20 * MINUTE)
    assert "recipient_failing" in issues(hass)
    await site.poll({FAULT_BIT: False})
    assert "recipient_failing" not in issues(hass)


async def test_repeats_can_be_turned_off(site, staff):
    await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone, repeat_on_phones=False))
    await site.poll({FAULT_BIT: True})
    await pass_time(site, 2 * HOUR, 10 * MINUTE)
    (message,) = phone.take()
    await phone.press(message)
    assert (site.unacknowledged, phone.screen) == (0, [])


async def test_acknowledgement_clears_every_phone(site, staff, hass_admin_user):
    await site.add()
    phones = await staff.phone("Jörg's phone"), await staff.phone()
    await site.listen(staff.automation(*phones))
    await site.poll({FAULT_BIT: True})
    await site.wait(5)
    await site.restart()
    await phones[0].press(*phones[0].screen, note="Door shut")
    await pass_time(site, HOUR, 10 * MINUTE)
    for phone in phones:
        assert phone.texts() == ["logoscreen_600: Fault", CLEAR]
        assert not phone.screen
    (alarm,) = await site.alarms()
    assert alarm["acknowledged_by"] == hass_admin_user.name
    assert alarm["note"] == "Door shut"


async def test_acknowledging_one_alarm_leaves_the_other_on_the_phone(site, staff):
    rig = await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    await site.poll({FAULT_BIT: True})
    await site.poll({ALARM_BIT: True})
    shown = " ".join(each.text for each in phone.screen)
    assert "Fault" in shown
    assert "alarm 1" in shown
    await rig.call("acknowledge_alarm", point="fault")
    await site.wait(2 * MINUTE + 5)
    (left,) = phone.screen
    assert "Fault" not in left.text
    await phone.press(left)
    assert (site.unacknowledged, phone.screen) == (0, [])


async def test_refused_acknowledgement_is_reported_to_that_phone(
    site, staff, hass_read_only_user
):
    await site.add()
    guest, other = await staff.phone("Guest", hass_read_only_user), await staff.phone()
    await site.listen(staff.automation(guest, other))
    await site.poll({FAULT_BIT: True})
    other.take()
    await guest.press(*guest.take())
    (refusal,) = guest.texts()
    assert "not acknowledged. Your user may not" in refusal
    assert (site.unacknowledged, other.take()) == (1, [])


async def test_tap_opens_the_instrument(site, staff):
    rig = await site.add()
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    await site.poll({FAULT_BIT: True})
    (message,) = phone.take()
    page = f"/config/devices/device/{rig.device.id}"
    assert message.data["url"] == message.data["clickAction"] == page


@pytest.mark.parametrize("twin", ["iPhone", "iphone"])
@pytest.mark.parametrize("both", [False, True])
async def test_second_iphone_takes_no_alarm_of_the_first(site, staff, hass, twin, both):
    await site.add()
    first = await staff.phone("iPhone")
    second = await staff.phone(twin)
    await site.listen(staff.automation(first, *[second] * both))
    await site.poll({FAULT_BIT: True})
    assert first.texts() == ["logoscreen_600: Fault"]
    assert second.texts() == ["logoscreen_600: Fault"] * both
    assert "phone_name_shared" in issues(hass)

    await hass.config_entries.async_remove(second.entry.entry_id)
    await site.wait(2 * MINUTE + 5)
    await first.press(*first.take())
    assert site.unacknowledged == 0
    assert "phone_name_shared" not in issues(hass)


async def test_phone_with_a_name_of_the_users_keeps_its_buttons(site, staff, hass):
    await site.add()
    phone = await staff.phone()
    dr.async_get(hass).async_update_device(phone.device_id, name_by_user="Night")
    await site.listen(staff.automation(phone))
    await site.poll({FAULT_BIT: True})
    await phone.press(*phone.take())
    assert site.unacknowledged == 0
    assert "phone_name_shared" not in issues(hass)


async def test_many_instruments_stay_within_the_daily_limit(site, staff):
    units, rigs = range(8), []
    for unit in units:
        rig = await site.add(
            instrument=site.plant.instrument("logoscreen_600", serial=f"S{unit}"),
            serial_number=f"S{unit}",
            pref_disable_polling=True,
        )
        dr.async_get(site.hass).async_update_device(
            rig.device.id, name_by_user=f"Store {unit}."
        )
        rigs.append(rig)
    phone = await staff.phone()
    await site.listen(staff.automation(phone))
    for site.rig in rigs:
        await site.poll({FAULT_BIT: True})
        await pass_time(site, 4 * MINUTE)
    await pass_time(site, DAY - HOUR, 10 * MINUTE)
    assert len(phone.take()) < 8 + 92
    await pass_time(site, HOUR, 4 * MINUTE)
    repeated = " ".join(phone.texts())
    assert all(f"Store {unit}." in repeated for unit in units)
    await site.restart()
    for shown in [each for each in phone.screen if "actions" in each.data]:
        await phone.press(shown)
    assert {rig.state("unacknowledged_alarms") for rig in rigs} == {"0"}
    assert not phone.screen
